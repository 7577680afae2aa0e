"""The array-to-bytes codec for Zarr format 3. Readers find it through an entry point."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from zarr.abc.codec import ArrayBytesCodec

from ._arrays import check_loss, decode, encode_with
from ._errors import ArgumentError, DecodeError
from ._layout import ChannelAxis, Layout
from ._options import Exact, Loss, encoding, loss, whole

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer, NDBuffer
    from zarr.core.array_spec import ArraySpec

__all__ = ["ImgzCodec"]


def _as_declared(array: NDArray[Any], chunk_spec: ArraySpec) -> NDArray[Any]:
    """The chunk as Zarr's own serializer would read it back: its bytes, in the declared dtype and
    shape. A filter may hand on others, as BitRound does integers and Delta a flat array."""
    dtype = chunk_spec.dtype.to_native_dtype()
    if array.dtype.str[1:] != dtype.str[1:]:
        if array.nbytes != math.prod(chunk_spec.shape) * dtype.itemsize:
            raise ArgumentError(f"a filter gave {array.dtype}, but declared {dtype}")
        little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        array = little.reshape(-1).view(dtype.newbyteorder("<"))
    return array.astype(dtype, copy=False).reshape(chunk_spec.shape)


@dataclass(frozen=True)
class ImgzCodec(ArrayBytesCodec):
    """Compresses each chunk as an image. The parameters are those of `imgz.encode`.

    Pass it as `serializer`, with `compressors=None`. Under a bound, the array's fill value stays
    exact, and the error does not grow when a chunk is written again.
    """

    is_fixed_size = False

    level: int = 3
    channel_axis: ChannelAxis = "auto"
    max_error: float | None = None
    keep_bits: int | None = None
    exact: Exact | None = None

    @property
    def _loss(self) -> Loss:
        return loss(self.max_error, self.keep_bits, self.exact)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", whole("level", self.level, 1, 9))
        object.__setattr__(self, "exact", self._loss.exact or None)
        if self.channel_axis is not None and self.channel_axis != "auto":
            axis = whole("channel_axis", self.channel_axis, -64, 63)
            object.__setattr__(self, "channel_axis", axis)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        if data.get("name") != "imgz":
            raise ArgumentError(f"the codec's name must be 'imgz', not {data.get('name')!r}")
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        configuration = {"level": self.level, "channel_axis": self.channel_axis}
        return {"name": "imgz", "configuration": configuration | self._loss.configuration()}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        # Refuses a wrong dtype or axis when the array is made, and not at its first write.
        empty = np.empty((0,) * array_spec.ndim, array_spec.dtype.to_native_dtype())
        Layout.of(empty, self.channel_axis)
        check_loss(empty.dtype, self._loss)
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size of a compressed chunk is not known beforehand")

    def _encode_sync(self, chunk_array: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        array = _as_declared(chunk_array.as_numpy_array(), chunk_spec)
        axis = self.channel_axis if array.ndim > 1 else None
        fill = np.asarray(chunk_spec.fill_value)
        parts = (float(fill.real), float(fill.imag)) if fill.dtype.kind in "iufc" else ()
        kept = parts if fill.dtype.kind == "c" else parts[:1]
        options = encoding(self.level)._replace(loss=self._loss.for_chunks(*kept))
        return chunk_spec.prototype.buffer.from_bytes(encode_with(array, options, axis, {}))

    def _decode_sync(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        array = np.empty(chunk_spec.shape, chunk_spec.dtype.to_native_dtype())
        stream = np.ascontiguousarray(chunk_bytes.as_numpy_array()).data
        try:
            try:
                decode(stream, array)
            except ArgumentError:
                # Stores exist whose chunks were written as a filter had flattened them.
                decode(stream, array.reshape(-1))
        except ArgumentError as error:
            raise DecodeError(f"the chunk does not belong to this array: {error}") from None
        return chunk_spec.prototype.nd_buffer.from_numpy_array(array)

    async def _encode_single(self, chunk_array: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._encode_sync, chunk_array, chunk_spec)

    async def _decode_single(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        return await asyncio.to_thread(self._decode_sync, chunk_bytes, chunk_spec)
