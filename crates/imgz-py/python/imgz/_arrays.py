"""Arrays to bytes and back."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import ArgumentError, LimitError
from ._layout import ChannelAxis, Layout
from ._options import Encoding, decoding, encoding

if TYPE_CHECKING:
    from typing_extensions import Buffer


def encode(
    array: ArrayLike, level: int = 3, threads: int = 1, *, channel_axis: ChannelAxis = "auto"
) -> bytes:
    """Compresses an array. `decode` gives back its dtype, shape and bits.

    `level` runs from 1 (fastest) to 9 (smallest). `threads=0` uses all cores, and gives the same
    bytes. `channel_axis` is the axis of colours or bands, or None for a stack of grey frames. It
    affects only size and speed.
    """
    return encode_with(array, encoding(level, threads), channel_axis, {})


def encode_with(
    array: ArrayLike, options: Encoding, channel_axis: ChannelAxis, notes: dict[str, Any]
) -> bytes:
    """`notes` are stored as JSON, on a line after the record of the dtype and axes."""
    if isinstance(array, np.ma.MaskedArray):
        raise ArgumentError("the mask would be lost; encode the array's data and mask apart")
    array = np.asarray(array)
    layout = Layout.of(array, channel_axis)
    samples = layout.samples(layout.raster(array))
    line = b"\n" + json.dumps(notes, separators=(",", ":")).encode() if notes else b""
    return _native.encode(samples, layout.metadata + line, options)


def decode(
    data: Buffer,
    out: NDArray[Any] | None = None,
    threads: int = 1,
    *,
    max_memory: int | None = None,
) -> NDArray[Any]:
    """Checks and decodes what `encode` returned, or the samples of a compressed image file.

    `out` must have the array's shape and dtype, at any strides and in either byte order. After an
    error it holds anything. `max_memory` bounds the decoder's buffers and a new array; by default
    only the buffers are bounded.
    """
    stream = np.frombuffer(memoryview(data), np.uint8)
    placed: list[tuple[NDArray[Any], NDArray[Any], Layout]] = []

    def place(header: _native._Header) -> _native._Samples:
        layout = Layout.read(header)
        if out is not None:
            _check_out(out, layout, stream)
        elif max_memory is not None and layout.nbytes > max_memory:
            raise LimitError(
                f"the array takes {layout.nbytes} bytes; pass out, or a larger max_memory"
            )
        array = np.empty(layout.shape, layout.dtype) if out is None else np.asarray(out)
        raster = layout.raster(array)
        placed.append((array, raster, layout))
        return layout.samples(raster)

    _native.decode(stream, place, decoding(threads, max_memory))
    [(array, raster, layout)] = placed
    if array.size and not np.may_share_memory(array, raster):
        axis = layout.channel_axis
        target = array if axis is None else np.moveaxis(array, axis, -1)
        target[...] = np.ascontiguousarray(raster).view(array.dtype).reshape(target.shape)
    return array if out is None else out


def _check_out(out: object, layout: Layout, stream: NDArray[np.uint8]) -> None:
    if not isinstance(out, np.ndarray) or not out.flags.writeable:
        raise ArgumentError("out must be a writable numpy array")
    if out.shape != layout.shape or out.dtype.str[1:] != layout.dtype.str[1:]:
        raise ArgumentError(
            f"the data holds {layout.shape} {layout.dtype}, but out is {out.shape} {out.dtype}"
        )
    if np.may_share_memory(out, stream):
        raise ArgumentError("out overlaps the data")
