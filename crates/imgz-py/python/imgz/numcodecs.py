"""The codec for numcodecs and Zarr format 2. Readers find it through an entry point."""

from __future__ import annotations

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray, ndarray_copy

from ._arrays import check_loss, decode_with, encode_with, notes_in
from ._layout import ChannelAxis, is_supported
from ._options import Exact, decoding, encoding, loss, whole
from ._unflatten import unflattened

__all__ = ["Imgz"]


class Imgz(Codec):  # type: ignore[misc]
    """Compresses each chunk as an image. The parameters are those of `imgz.encode`."""

    codec_id = "imgz"

    def __init__(
        self,
        level: int = 3,
        channel_axis: ChannelAxis = "auto",
        max_error: float | None = None,
        keep_bits: int | None = None,
        exact: Exact | None = None,
    ) -> None:
        self.level = whole("level", level, 1, 9)
        if channel_axis is not None and channel_axis != "auto":
            channel_axis = whole("channel_axis", channel_axis, -64, 63)
        self.channel_axis = channel_axis
        self._loss = loss(max_error, keep_bits, exact)
        for name, value in self._loss.configuration().items():
            setattr(self, name, value)

    def encode(self, buf: Any) -> bytes:
        array, axis = ensure_ndarray(buf), self.channel_axis
        # Zarr takes a decoded chunk in the order of its memory.
        if array.flags.f_contiguous and not array.flags.c_contiguous:
            array, axis = array.T, ~axis if isinstance(axis, int) else axis
        check_loss(array.dtype, self._loss)
        options = encoding(self.level)._replace(loss=self._loss.for_chunks())
        if not is_supported(array.dtype):
            array, axis = ensure_contiguous_ndarray(np.ascontiguousarray(array)).view("u1"), None
        notes = {}
        if array.ndim <= 1:
            # A filter may have flattened the chunk, and Zarr does not tell its shape.
            array = unflattened(array)
            axis = "auto" if axis is not None else None
            notes = {"flat": True} if array.ndim > 1 else {}
        return encode_with(array, options, axis, notes)

    def decode(self, buf: Any, out: Any = None) -> Any:
        array, metadata = decode_with(ensure_contiguous_ndarray(buf), None, decoding())
        if notes_in(metadata).get("flat"):
            array = array.reshape(-1)
        return array if out is None else ndarray_copy(array.reshape(-1), out)
