"""An array's memory as the raster that the native code stores it as."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from . import _native
from ._errors import ArgumentError, DecodeError
from ._options import whole

if TYPE_CHECKING:
    from ._native import _Layout, _Samples

ChannelAxis: TypeAlias = int | Literal["auto"] | None


def is_supported(dtype: np.dtype[Any]) -> bool:
    try:
        _native.layout(dtype.str, (), True, None)
    except ArgumentError:
        return False
    return True


def numpy_dtype(text: str) -> np.dtype[Any]:
    try:
        return np.dtype(text)
    except TypeError as error:
        raise DecodeError(f"numpy has no dtype {text!r}") from error


class Layout(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    channel_axis: int | None
    sample_type: str
    sizes: tuple[int, ...]
    """The raster's frames, rows, columns and channels."""
    record: bytes

    @staticmethod
    def of(array: NDArray[Any], channel_axis: ChannelAxis) -> Layout:
        is_auto, axis = isinstance(channel_axis, str) and channel_axis == "auto", None
        if not is_auto and channel_axis is not None:
            axis = whole("channel_axis", channel_axis, -64, 63)  # type: ignore[arg-type]
        return Layout.from_native(_native.layout(array.dtype.str, array.shape, is_auto, axis))

    @staticmethod
    def from_native(fields: _Layout) -> Layout:
        dtype, shape, channel_axis, sample_type, sizes, record = fields
        return Layout(
            numpy_dtype(dtype), tuple(shape), channel_axis, sample_type, tuple(sizes), record
        )

    @property
    def _parts(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    def raster(self, array: NDArray[Any]) -> NDArray[Any]:
        """The array as its raster. It is a copy only if four strides cannot describe it."""
        if array.size == 0:
            return np.zeros(self.sizes, f"u{self.dtype.itemsize // self._parts}")
        if self.channel_axis not in (None, array.ndim - 1):
            assert self.channel_axis is not None
            array = np.moveaxis(array, self.channel_axis, -1)
        array = array.reshape(*self.sizes[:3], -1)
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
