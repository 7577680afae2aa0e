"""The HDF5 filter, for h5py on Linux and macOS. Importing this module registers it."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from typing import Any

import h5py

from . import _native
from ._options import loss, whole

__all__ = ["FILTER_ID", "Imgz"]

FILTER_ID, _address = _native.hdf5_filter()
h5py.h5z.register_filter(_address)


class Imgz(Mapping[str, Any]):
    """The arguments that give a dataset the filter: `create_dataset(..., **Imgz(level=3))`.

    The parameters are those of `imgz.encode`. Under a bound, the dataset's fill value stays exact,
    and the error does not grow when a chunk is written again.
    """

    def __init__(
        self, level: int = 3, max_error: float | None = None, keep_bits: int | None = None
    ) -> None:
        asked, bound = loss(max_error, keep_bits, None), [0, 0, 0]
        if asked.keep_bits is not None:
            bound = [2, asked.keep_bits, 0]
        elif asked.max_error:
            bound = [1, *struct.unpack("<2I", struct.pack("<d", asked.max_error))]
        options = (whole("level", level, 1, 9), *bound)
        self._arguments = {"compression": FILTER_ID, "compression_opts": options}

    def __getitem__(self, key: str) -> Any:
        return self._arguments[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arguments)

    def __len__(self) -> int:
        return len(self._arguments)
