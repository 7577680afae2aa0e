"""An archive as an array that is decoded only where it is sliced."""

from __future__ import annotations

import itertools
import math
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _indexing, _native
from ._errors import ArgumentError, LimitError, naming
from ._files import File, open_named
from ._indexing import Positions
from ._layout import Layout
from ._secrets import without_password
from ._options import Decoding, decoding, whole


def open(
    source: File,
    raster: int = 0,
    threads: int = 1,
    *,
    max_memory: int | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Array:
    """Opens an encoded array, or the samples of a compressed image file, without decoding them.

    `source` is a path, a URL for fsspec with its `storage_options`, or a binary file that seeks.
    A file whose pages differ in shape holds several rasters, and `raster` chooses one. `max_memory`
    bounds the decoder's buffers, and the result of one slice.
    """
    return Array(source, raster, threads, max_memory, storage_options)


def _close_all(files: list[IO[bytes]]) -> None:
    while files:
        files.pop().close()


class _Readers:
    """Readers of one file: one for each thread that reads at a time, and none from before a fork,
    since two processes would share its position."""

    def __init__(
        self, source: File, raster: int, options: Decoding, storage: dict[str, Any]
    ) -> None:
        self._arguments = source, raster, options, storage
        self._idle: dict[int, list[_native.Reader]] = {}
        self._files: list[IO[bytes]] = []
        self._turn = threading.Lock()
        self.close = weakref.finalize(self, _close_all, self._files)

    def _new(self) -> _native.Reader:
        source, raster, options, storage = self._arguments
        if not isinstance(source, str | os.PathLike):
            return _native.Reader(source, raster, options)
        file = open_named(source, storage)
        self._files.append(file)
        return _native.Reader(file, raster, options)

    @contextmanager
    def borrow(self) -> Iterator[_native.Reader]:
        if not self.close.alive:
            raise ArgumentError("the array is closed")
        # A file object cannot be opened again, so its one reader is shared.
        is_named = isinstance(self._arguments[0], str | os.PathLike)
        with self._turn if not is_named else naming(self._arguments[0], self._arguments[3]):
            idle = self._idle.setdefault(os.getpid() if is_named else 0, [])
            try:
                reader = idle.pop()
            except IndexError:
                reader = self._new()
            try:
                yield reader
            finally:
                idle.append(reader)


class Array:
    """A read-only array in an archive, from `imgz.open`. It takes numpy's indices, and decodes
    only the tiles that they touch. Threads may share it, and one opened by name can be pickled."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    """The shape of a tile."""
    indexed: bool
    """Whether the values are indices into a palette, which stays in the archived file."""

    def __init__(
        self,
        source: File,
        raster: int,
        threads: int,
        max_memory: int | None,
        storage_options: dict[str, Any] | None,
    ) -> None:
        if isinstance(source, os.PathLike) or isinstance(source, str) and "://" not in source:
            source = os.path.abspath(source)
        self._arguments = source, raster, threads, max_memory, storage_options
        # The slices bound the output.
        options = decoding(threads, max_memory, (1 << 64) - 1)
        self._readers = _Readers(source, whole("raster", raster), options, storage_options or {})
        self._token = os.urandom(16)
        with self._readers.borrow() as reader:
            self._header = reader.header()
            self._layout = layout = Layout.read(self._header)
        self.shape, self.dtype, self.indexed = layout.shape, layout.dtype, self._header[4]
        frames, rows, columns, _ = self._header[2]
        self._axes = [axis for axis in range(self.ndim) if axis != layout.channel_axis]
        tile = dict(zip(self._axes[::-1], (columns, rows, frames), strict=False))
        if layout.channel_axis is not None:
            tile[layout.channel_axis] = self.shape[layout.channel_axis]
        self.chunks = tuple(min(tile.get(axis, 1), size) for axis, size in enumerate(self.shape))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self._layout.nbytes

    @property
    def raster_count(self) -> int:
        """The number of rasters in the archive, of which this is one."""
        with self._readers.borrow() as reader:
            return reader.raster_count()

    def __getitem__(self, key: Any) -> Any:
        limit = math.inf if self._arguments[3] is None else self._arguments[3]
        wanted = _indexing.size(key, self.shape) * self.dtype.itemsize
        if wanted > limit:
            raise LimitError(f"the slice takes {wanted} bytes; take less, or raise max_memory")
        if wanted == 0:
            return np.broadcast_to(np.zeros((), self.dtype), self.shape)[key].copy()
        positions, rest = _indexing.split(key, self.shape)
        if math.prod(map(len, positions)) * self.dtype.itemsize > limit:
            raise LimitError("the points span too large a grid; take fewer, or raise max_memory")
        return self._gather(positions)[rest]

    def _gather(self, positions: list[Positions]) -> NDArray[Any]:
        """The array at every combination of the positions."""
        first = np.zeros(1, np.intp)
        *leading, rows, columns = [first, first, *(positions[axis] for axis in self._axes)]
        frames = first
        for size, along in zip([1, 1, *(self.shape[a] for a in self._axes)], leading, strict=False):
            frames = (frames[:, None] * size + along).ravel()
        axis = self._layout.channel_axis
        channels = first if axis is None else positions[axis]
        depth = 1 if axis is None else self.shape[axis]
        result = np.empty((len(frames), len(rows), len(columns), len(channels)), self.dtype)
        runs = map(_indexing.runs, (frames, rows, columns), self._header[2])
        with self._readers.borrow() as reader:
            for box in itertools.product(*runs):
                target = result[tuple(place for place, _ in box)]
                frame, y, x = (int(part[0]) for _, part in box)
                shape = (*(int(part[-1] - part[0]) + 1 for _, part in box), depth)
                block = target if shape == target.shape else np.empty(shape, self.dtype)
                layout = Layout(self.dtype, shape, 3)
                reader.read((frame, y, x), layout.samples(layout.raster(block)))
                if block is not target:
                    offsets = [*(part - part[0] for _, part in box), channels]
                    for number, kept in enumerate(offsets):
                        if len(kept) < shape[number]:
                            block = block.take(kept, number)
                    target[...] = block
        sizes = [len(positions[along]) for along in self._axes]
        if axis is None:
            return result.reshape(sizes)
        return np.moveaxis(result.reshape([*sizes, len(channels)]), -1, axis)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ArgumentError("a compressed array cannot be viewed without a copy")
        return np.asarray(self[...], dtype)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("an array without axes has no length")
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<imgz.Array {self.shape} {self.dtype} in {without_password(repr(self._arguments[0]))}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if not isinstance(self._arguments[0], str):
            raise ArgumentError("only an array that was opened by name can be pickled")
        return Array, self._arguments

    def __dask_tokenize__(self) -> bytes:
        # Not the path, or Dask would take a rewritten file for the one that it has computed.
        return self._token

    def close(self) -> None:
        """Closes the files that were opened by name."""
        self._readers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
