"""Whole files to archives and back."""

import json
import os
from collections.abc import Sequence
from typing import IO, Any, NotRequired, TypeAlias, TypedDict

from . import _native
from ._errors import ArgumentError, naming
from ._options import decoding, encoding

File: TypeAlias = str | os.PathLike[str] | IO[bytes]

SUFFIX = ".imgz"


class Report(TypedDict):
    """What was done with a file, as `imgz --report` gives it."""

    file_bytes: int
    archive_bytes: int
    format: str
    promise: str
    coding: str
    reason: str | None
    passed_over: str | None
    hash: str | None
    pixels_saving: int | None
    rasters: list[str]
    codecs: dict[str, int]
    methods: NotRequired[dict[str, int]]


def compress_file(
    source: File,
    destination: File | None = None,
    level: int = 3,
    threads: int = 1,
    *,
    pixels: bool = False,
    tile: Sequence[int] | None = None,
    overwrite: bool = False,
) -> Report:
    """Compresses any file, by default to its name with `.imgz` added. The source stays.

    Each end is a path or a binary file object. A path is written whole or not at all, with the
    source's permissions, attributes and times; from a file object, only its owner can read it.
    `pixels` lets a PNG or deflated TIFF come back with the same pixels and metadata but other
    bytes, where that saves space. `tile` is as in `encode`.
    """
    options = encoding(level, threads, pixels, tile)
    plan = _native.Plan("compress", options, decoding(), overwrite=overwrite)
    if destination is None:
        return _convert(plan, source, _path(source) + SUFFIX, implied=True)
    return _convert(plan, source, destination)


def decompress_file(
    source: File,
    destination: File | None = None,
    threads: int = 1,
    *,
    overwrite: bool = False,
    max_memory: int | None = None,
    max_output: int | None = None,
) -> Report:
    """Restores and checks a file, by default to the archive's name without `.imgz`.

    A path is written whole or not at all. After an error, a file object may hold a part.
    """
    options = decoding(threads, max_memory, max_output)
    plan = _native.Plan("decompress", encoding(), options, overwrite=overwrite)
    if destination is not None:
        return _convert(plan, source, destination)
    stem, suffix = os.path.splitext(_path(source))
    if suffix != SUFFIX:
        raise ArgumentError(f"{_path(source)!r} does not end in .imgz; give a destination")
    return _convert(plan, source, stem, implied=True)


def open_named(source: str | os.PathLike[str], storage_options: dict[str, Any]) -> IO[bytes]:
    """Opens a path, or a URL through fsspec."""
    if not (isinstance(source, str) and "://" in source):
        return open(source, "rb")
    import fsspec

    system, path = fsspec.url_to_fs(source, **storage_options)
    system.invalidate_cache(path)
    # A small block, or a slice would fetch many tiles that it does not need.
    file: IO[bytes] = system.open(path, "rb", block_size=256 << 10)
    return file


def _path(source: File) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    raise ArgumentError("a file object needs a destination")


def _convert(plan: _native.Plan, source: File, destination: File, implied: bool = False) -> Report:
    with naming(source):
        report: Report = json.loads(plan.convert(source, destination, implied)[0])
        return report
