"""The xarray backend. It is found through an entry point: `xarray.open_dataarray("x.tif.imgz")`."""

from __future__ import annotations

import json
import os
from typing import Any

import numpy as np
from xarray import Dataset, Variable
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from . import _lazy

__all__ = ["ImgzBackend"]

_DIMENSIONS = {"X": "x", "Y": "y", "Z": "z", "T": "time", "C": "channel", "S": "sample"}


class _Values(BackendArray):  # type: ignore[misc]
    def __init__(self, array: _lazy.Array) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        # numpy would move an index array's axis to the front, were a number to stand apart from it.
        kept = [slice(it, it + 1 or None) if isinstance(it, int) else it for it in map(_plain, key)]
        return self._array[tuple(kept)][tuple(0 if np.isscalar(it) else slice(None) for it in key)]


def _plain(item: Any) -> Any:
    return item.item() if isinstance(item, np.generic) else item


def _dimensions(axes: tuple[str, ...]) -> list[str]:
    names = [_DIMENSIONS.get(axis, "frame" if axis in ("I", "Q") else axis) for axis in axes]
    return [name if names.count(name) == 1 else f"{name}_{at}" for at, name in enumerate(names)]


class ImgzBackend(BackendEntrypoint):  # type: ignore[misc]
    """Opens an archive lazily as one variable. The parameters are those of `imgz.open`."""

    description = "Opens the array in an .imgz archive"

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_named = isinstance(filename_or_obj, str | os.PathLike)
        return is_named and os.fsdecode(filename_or_obj).endswith(".imgz")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: Any = None,
        raster: int = 0,
        overview: int = 0,
        member: str | None = None,
        stored: bool = False,
        storage_options: dict[str, Any] | None = None,
    ) -> Dataset:
        array = _lazy.open(
            filename_or_obj,
            raster,
            overview=overview,
            member=member,
            stored=stored,
            storage_options=storage_options,
        )
        dimensions = _dimensions(array.axes)
        measures = zip(dimensions, array.shape, array.spacing, array.units, strict=True)
        coordinates = {
            name: Variable(name, np.arange(size) * spacing, {"units": unit} if unit else {})
            for name, size, spacing, unit in measures
            if spacing is not None
        }
        values = Variable(
            dimensions,
            indexing.LazilyIndexedArray(_Values(array)),
            {"scale": array.scale, "offset": array.offset, "header": json.dumps(array.header)},
            {"preferred_chunks": dict(zip(dimensions, array.chunks, strict=True))},
        )
        dataset = Dataset({array.name or "data": values}, coordinates)
        dataset = dataset.drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(array.close)
        return dataset
