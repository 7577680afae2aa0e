"""Arrays to bytes and back."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _lazy, _native
from ._errors import ArgumentError, LimitError
from ._layout import ChannelAxis, Layout
from ._options import Decoding, Encoding, Exact, Loss, decoding, encoding, loss

if TYPE_CHECKING:
    from typing_extensions import Buffer


def encode(
    array: ArrayLike,
    level: int = 3,
    threads: int = 1,
    *,
    channel_axis: ChannelAxis = "auto",
    tile: Sequence[int] | None = None,
    max_error: float | None = None,
    keep_bits: int | None = None,
    exact: Exact | None = None,
) -> bytes:
    """Compresses an array. `decode` gives back its dtype, shape and bits.

    `level` runs from 1 (fastest) to 9 (smallest). `threads=0` uses all cores, and gives the same
    bytes. `channel_axis` is the axis of colours or bands, or None for a stack of grey frames. It
    affects only size and speed. So does `tile`, which is (rows, columns) or (frames, rows,
    columns), with 0 for a whole axis: small tiles make small slices quick to read.

    Nothing is lost unless asked. `max_error` lets each value move by up to that much, and
    `keep_bits` rounds floats to so many bits of mantissa. NaN, infinities and the values in `exact`
    stay as they are.
    """
    options = encoding(level, threads, tile=tile)._replace(loss=loss(max_error, keep_bits, exact))
    return encode_with(array, options, channel_axis, {})


def check_loss(dtype: np.dtype[Any], asked: Loss) -> None:
    if asked.max_error and dtype.kind not in "iuf":
        raise ArgumentError(f"max_error is for integers and real floats, not {dtype}")
    if asked.keep_bits is not None and dtype.kind not in "fc":
        raise ArgumentError(f"keep_bits is for floats, not {dtype}")


def encode_with(
    array: ArrayLike, options: Encoding, channel_axis: ChannelAxis, notes: dict[str, Any]
) -> bytes:
    """`notes` are stored as JSON, on a line after the record of the dtype and axes."""
    if isinstance(array, np.ma.MaskedArray):
        raise ArgumentError("the mask would be lost; encode the array's data and mask apart")
    array = np.asarray(array)
    check_loss(array.dtype, options.loss)
    layout = Layout.of(array, channel_axis)
    samples = layout.samples(layout.raster(array))
    line = b"\n" + json.dumps(notes, separators=(",", ":")).encode() if notes else b""
    return _native.encode(samples, layout.record + line, options)


def decode(
    data: Buffer,
    out: NDArray[Any] | None = None,
    threads: int = 1,
    *,
    max_memory: int | None = None,
    stored: bool = False,
) -> NDArray[Any]:
    """Checks and decodes what `encode` returned, or a compressed file as `open` reads it.

    `out` must have the array's shape and dtype, at any strides and in either byte order. After an
    error it holds anything. `max_memory` bounds the decoder's buffers and a new array; by default
    only the buffers are bounded.
    """
    return decode_with(data, out, decoding(threads, max_memory, stored=stored))[0]


def notes_in(metadata: bytes) -> dict[str, Any]:
    """What was given to `encode_with`. Another program's metadata gives nothing."""
    record, _, line = metadata.partition(b"\n")
    try:
        notes = json.loads(line) if line and record[:6] in (b"", b"numpy[") else {}
    except ValueError:
        return {}
    return notes if isinstance(notes, dict) else {}


def decode_with(
    data: Buffer, out: NDArray[Any] | None, options: Decoding
) -> tuple[NDArray[Any], bytes]:
    """Gives the metadata too."""
    stream = np.frombuffer(memoryview(data), np.uint8)
    placed: list[tuple[NDArray[Any], NDArray[Any], Layout]] = []

    def place(fields: _native._Layout) -> _native._Samples:
        layout = Layout.from_native(fields)
        _check_room(out, layout.shape, layout.dtype, stream, options.max_memory)
        array = np.empty(layout.shape, layout.dtype) if out is None else np.asarray(out)
        raster = layout.raster(array)
        placed.append((array, raster, layout))
        return layout.samples(raster)

    metadata = _native.decode(stream, place, options)
    if metadata is None:
        threads, max_memory, _, stored = options
        lazy = _lazy.open(io.BytesIO(data), 0, threads, max_memory=max_memory, stored=stored)
        _check_room(out, lazy.shape, lazy.dtype, stream, max_memory)
        if out is None:
            return np.asarray(lazy), b""
        out[...] = lazy
        return out, b""
    [(array, raster, layout)] = placed
    if array.size and not np.may_share_memory(array, raster):
        axis = layout.channel_axis
        target = array if axis is None else np.moveaxis(array, axis, -1)
        target[...] = np.ascontiguousarray(raster).view(array.dtype).reshape(target.shape)
    return array if out is None else out, metadata


def _check_room(
    out: object,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    stream: NDArray[np.uint8],
    max_memory: int | None,
) -> None:
    if out is None:
        if max_memory is not None and (size := math.prod(shape) * dtype.itemsize) > max_memory:
            raise LimitError(f"the array takes {size} bytes; pass out, or a larger max_memory")
    elif not isinstance(out, np.ndarray) or not out.flags.writeable:
        raise ArgumentError("out must be a writable numpy array")
    elif out.shape != shape or out.dtype.str[1:] != dtype.str[1:]:
        raise ArgumentError(f"the data holds {shape} {dtype}, but out is {out.shape} {out.dtype}")
    elif np.may_share_memory(out, stream):
        raise ArgumentError("out overlaps the data")
