"""How an array of any shape and dtype is stored as a raster: frames, rows, columns, channels."""

from __future__ import annotations

import json
import math
import re
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ._errors import ArgumentError, DecodeError
from ._options import whole

if TYPE_CHECKING:
    from ._native import _Header, _Samples

ChannelAxis: TypeAlias = int | Literal["auto"] | None

_TAG = b"numpy"
_DTYPE = re.compile(r"[<>|](b1|[iu][1248]|f[248]|c8|c16|[mM]8(\[\w+\])?)")
_KINDS = {"b": "u", "c": "f", "m": "i", "M": "i"}
_MOST_AXES = 64 if int(np.__version__.partition(".")[0]) >= 2 else 32


def is_supported(dtype: np.dtype[Any]) -> bool:
    return _DTYPE.fullmatch(dtype.str) is not None


def _guess_channel_axis(shape: tuple[int, ...]) -> int | None:
    """A last axis is channels if it is as short as colours are, or short beside rows and columns,
    as spectral bands are."""
    if len(shape) >= 3 and (shape[-1] <= 4 or 8 * shape[-1] <= min(*shape[-3:-1], 512)):
        return len(shape) - 1
    return None


class Layout(NamedTuple):
    """An array's dtype and shape, and which axis is channels. Of the other axes, the last is
    columns, the one before is rows, and the rest together are frames."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    channel_axis: int | None

    @staticmethod
    def of(array: NDArray[Any], channel_axis: ChannelAxis) -> Layout:
        if not is_supported(array.dtype):
            raise ArgumentError(f"imgz stores booleans, numbers and times, not {array.dtype}")
        if channel_axis == "auto":
            channel_axis = _guess_channel_axis(array.shape)
        elif channel_axis is not None:
            axes = array.ndim
            channel_axis = whole("channel_axis", channel_axis, -axes, axes - 1) % axes
        return Layout(array.dtype, array.shape, channel_axis)

    @staticmethod
    def implied(sample_type: str, sizes: tuple[int, ...]) -> Layout:
        """What a raster without our metadata is read as."""
        dtype = np.dtype(f"<{sample_type[0]}{int(sample_type[1:]) // 8}")
        shape = sizes[sizes[0] == 1 : 3 + (sizes[3] > 1)]
        return Layout(dtype, shape, len(shape) - 1 if sizes[3] > 1 else None)

    @staticmethod
    def read(header: _Header) -> Layout:
        sample_type, sizes, _, metadata, _ = header
        if not metadata.startswith(_TAG + b"["):
            return Layout.implied(sample_type, tuple(sizes))
        try:
            dtype, shape, axis = json.loads(metadata[len(_TAG) :].partition(b"\n")[0])
            if (
                _DTYPE.fullmatch(dtype)
                and isinstance(shape, list)
                and len(shape) <= _MOST_AXES
                and all(type(size) is int and size >= 0 for size in shape)
                and math.prod(filter(None, shape)) * np.dtype(dtype).itemsize < 1 << 63
                and (axis is None or type(axis) is int and 0 <= axis < len(shape))
            ):
                layout = Layout(np.dtype(dtype), tuple(shape), axis)
                if (layout.sample_type, layout.sizes) == (sample_type, tuple(sizes)):
                    return layout
        except (TypeError, ValueError, RecursionError):
            pass
        raise DecodeError("the stored dtype and shape do not fit the raster")

    @property
    def metadata(self) -> bytes:
        if self == Layout.implied(self.sample_type, self.sizes):
            return b""
        fields = [self.dtype.str, self.shape, self.channel_axis]
        return _TAG + json.dumps(fields, separators=(",", ":")).encode()

    @property
    def _parts(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    @property
    def sample_type(self) -> str:
        kind = _KINDS.get(self.dtype.kind, self.dtype.kind)
        return f"{kind}{8 * self.dtype.itemsize // self._parts}"

    @property
    def _grid(self) -> tuple[int, int, int, int]:
        shape = [1, 1, *self.shape]
        channels = 1 if self.channel_axis is None else shape.pop(2 + self.channel_axis)
        return math.prod(shape[:-2]), shape[-2], shape[-1], channels

    @property
    def sizes(self) -> tuple[int, ...]:
        """The raster's. It cannot be empty, so an empty array is stored as one zero."""
        *sizes, channels = self._grid
        return (1, 1, 1, 1) if 0 in self.shape else (*sizes, channels * self._parts)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def raster(self, array: NDArray[Any]) -> NDArray[Any]:
        """The array as its raster. It is a copy only if four strides cannot describe it."""
        if array.size == 0:
            return np.zeros(self.sizes, f"u{self.dtype.itemsize // self._parts}")
        if self.channel_axis not in (None, array.ndim - 1):
            assert self.channel_axis is not None
            array = np.moveaxis(array, self.channel_axis, -1)
        array = array.reshape(self._grid)
        if self._parts == 2:
            array = array[..., None].view(array.real.dtype).reshape(self.sizes)
        return array

    def samples(self, raster: NDArray[Any]) -> _Samples:
        """Describes a raster's memory to the native code."""
        if raster.flags.c_contiguous:
            memory = raster.reshape(-1).view(np.uint8)
        else:
            lowest = tuple(slice(-1, None) if step < 0 else slice(1) for step in raster.strides)
            axes = zip(raster.shape, raster.strides, strict=True)
            span = raster.itemsize + sum((size - 1) * abs(step) for size, step in axes)
            memory = as_strided(raster[lowest].reshape(1).view(np.uint8), (span,), (1,))
        is_big = raster.dtype.str[0] == ">"
        return memory, self.sample_type, raster.shape, raster.strides, is_big
