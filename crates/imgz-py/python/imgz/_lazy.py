"""An archive as an array that is decoded only where it is sliced."""

from __future__ import annotations

import itertools
import json
import math
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _indexing, _native
from ._errors import ArgumentError, LimitError, naming
from ._files import File, open_named
from ._indexing import Positions
from ._layout import numpy_dtype
from ._options import Decoding, decoding, whole
from ._secrets import without_password


def open(
    source: File,
    raster: int = 0,
    threads: int = 1,
    *,
    overview: int = 0,
    member: str | bytes | None = None,
    stored: bool = False,
    max_memory: int | None = None,
    cache_bytes: int | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Array:
    """Opens an encoded array, or the array in a compressed file, without decoding it.

    A file's array is what its format's usual reader gives: tifffile, pydicom, astropy, nibabel,
    mrcfile or numpy. With `stored`, it is the samples as they lie in the archive.

    `source` is a path, a URL for fsspec with its `storage_options`, or a binary file that seeks.
    `raster` chooses among a file's series, `overview` from 1 on a smaller copy, and `member` a file
    within a pack, a tar or a zip. `max_memory` bounds the decoder's buffers and the result of one
    slice. `cache_bytes` bounds the decoded tiles that are kept, and is 128 MiB by default.
    """
    if isinstance(source, os.PathLike) or isinstance(source, str) and "://" not in source:
        source = os.path.abspath(source)
    name = None if member is None else os.fsencode(member)
    choice = name, whole("raster", raster), whole("overview", overview)
    # The slices bound the output.
    options = decoding(threads, max_memory, (1 << 64) - 1, stored)
    cache_bytes = None if cache_bytes is None else whole("cache_bytes", cache_bytes)
    return Array(_Opening(source, choice, options, cache_bytes, storage_options or {}))


class _Opening(NamedTuple):
    source: File
    choice: tuple[bytes | None, int, int]
    options: Decoding
    cache_bytes: int | None
    storage_options: dict[str, Any]


def _close_all(files: list[IO[bytes]], readers: dict[int, list[_native.Reader]]) -> None:
    readers.clear()
    while files:
        files.pop().close()


class _Readers:
    """Readers of one file: one for each thread that reads at a time, and none from before a fork,
    since two processes would share its position."""

    def __init__(self, opening: _Opening) -> None:
        self._opening = opening
        self._cache = os.getpid(), _native.TileCache(opening.cache_bytes, opening.options)
        self._idle: dict[int, list[_native.Reader]] = {}
        self._files: list[IO[bytes]] = []
        self._turn = threading.Lock()
        self.close = weakref.finalize(self, _close_all, self._files, self._idle)

    def _new(self) -> _native.Reader:
        source, choice, options, cache_bytes, storage_options = self._opening
        if self._cache[0] != os.getpid():
            # Another thread may have held the cache's lock when the process forked.
            self._cache = os.getpid(), _native.TileCache(cache_bytes, options)
        if isinstance(source, str) and "://" in source:
            source = open_named(source, storage_options)
            self._files.append(source)
        return _native.Reader(source, choice, options, self._cache[1])

    @contextmanager
    def borrow(self) -> Iterator[_native.Reader]:
        if not self.close.alive:
            raise ArgumentError("the array is closed")
        # A file object cannot be opened again, so its one reader is shared.
        is_named = isinstance(self._opening.source, str)
        with (
            self._turn
            if not is_named
            else naming(self._opening.source, self._opening.storage_options)
        ):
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
    axes: tuple[str, ...]
    """Each axis's letter as tifffile has them, or its name in a NetCDF file."""
    spacing: tuple[float | None, ...]
    """The distance between neighbours along each axis, where the file states it."""
    units: tuple[str | None, ...]
    scale: float
    """A value times `scale` plus `offset` is what it measures, such as Hounsfield units."""
    offset: float
    name: str | None
    header: dict[str, Any]
    """The source's own tags, cards or attributes."""
    indexed: bool
    """Whether the values are indices into `palette`."""
    palette: NDArray[np.uint16] | None
    """A row of 16-bit red, green, blue and alpha for each index."""
    raster_count: int
    """The number of series in the file, of which this is one."""
    overview_count: int
    max_error: float | None
    """How far a value may lie from its source. It and `keep_bits` are None without loss."""
    keep_bits: int | None

    def __init__(self, opening: _Opening) -> None:
        self._opening, self._readers, self._token = opening, _Readers(opening), os.urandom(16)
        with self._readers.borrow() as reader:
            facts, palette = json.loads(reader.describe()), reader.palette()
            self.max_error, self.keep_bits = reader.max_error, reader.keep_bits
        self.dtype, self.name, self.header = (
            numpy_dtype(facts["dtype"]),
            facts["name"],
            facts["header"],
        )
        self.shape, self.chunks, self.axes = (
            tuple(facts[key]) for key in ("shape", "chunks", "axes")
        )
        self.spacing, self.units = tuple(facts["spacing"]), tuple(facts["units"])
        self.scale, self.offset = facts["scale"], facts["offset"]
        self.indexed, self.palette = (
            palette is not None,
            np.array(palette, "u2") if palette else None,
        )
        self.raster_count, self.overview_count = facts["series_count"], facts["overview_count"]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __getitem__(self, key: Any) -> Any:
        if box := _indexing.box(key, self.shape):
            return self._read(box[0])[box[1]]
        wanted = _indexing.size(key, self.shape)
        self._check_size(wanted, "the slice takes")
        if wanted == 0:
            return np.broadcast_to(np.zeros((), self.dtype), self.shape)[key].copy()
        positions, rest = _indexing.split(key, self.shape)
        self._check_size(math.prod(map(len, positions)), "the points span a grid of")
        return self._gather(positions)[rest]

    def _check_size(self, values: int, what: str) -> None:
        size, limit = values * self.dtype.itemsize, self._opening.options.max_memory
        if limit is not None and size > limit:
            raise LimitError(f"{what} {size} bytes; take less, or raise max_memory")

    def _read(self, ranges: list[tuple[int, int]]) -> NDArray[Any]:
        shape = [end - start for start, end in ranges]
        self._check_size(math.prod(shape), "the slice takes")
        block = np.empty(shape, self.dtype)
        with self._readers.borrow() as reader:
            reader.read(ranges, block.reshape(-1).view(np.uint8))
        return block.byteswap(inplace=True) if self.dtype.str[0] == ">" else block

    def _gather(self, positions: list[Positions]) -> NDArray[Any]:
        """The array at every combination of the positions."""
        if all(along[-1] - along[0] + 1 == len(along) for along in positions):
            return self._read([(int(along[0]), int(along[-1]) + 1) for along in positions])
        result = np.empty([len(along) for along in positions], self.dtype)
        for box in itertools.product(*map(_indexing.runs, positions, self.chunks)):
            block = self._read([(int(part[0]), int(part[-1]) + 1) for _, part in box])
            for axis, (_, part) in enumerate(box):
                if len(part) < block.shape[axis]:
                    block = block.take(part - part[0], axis)
            result[tuple(place for place, _ in box)] = block
        return result

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ArgumentError("a compressed array cannot be viewed without a copy")
        return np.asarray(self[...], dtype)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("an array without axes has no length")
        return self.shape[0]

    def __repr__(self) -> str:
        source = without_password(repr(self._opening.source))
        return f"<imgz.Array {self.shape} {self.dtype} in {source}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if not isinstance(self._opening.source, str):
            raise ArgumentError("only an array that was opened by name can be pickled")
        return Array, (self._opening,)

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
