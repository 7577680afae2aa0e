"""Whole files to archives and back."""

import json
import os
import stat
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, TypeAlias, TypedDict

from . import _native
from ._atomic import atomic_file
from ._errors import ArgumentError, naming
from ._options import MAX_MEMORY, MAX_OUTPUT, decoding, encoding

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
    pixels_saving: int | None
    rasters: list[str]
    codecs: dict[str, int]


def compress_file(
    source: File,
    destination: File | None = None,
    level: int = 3,
    threads: int = 1,
    *,
    pixels: bool = False,
    overwrite: bool = False,
) -> Report:
    """Compresses any file, by default to its name with `.imgz` added. The source stays.

    Each end is a path or a binary file object, and the source must seek. A path is written whole or
    not at all, with the source's permissions and times. `pixels` lets a PNG or deflated TIFF come
    back with the same pixels and metadata but other bytes, where that saves space.
    """
    options = encoding(level, threads)
    if destination is None:
        destination = _path(source) + SUFFIX
    return _convert(
        source, destination, overwrite, lambda a, b: _native.compress(a, b, options, pixels)
    )


def decompress_file(
    source: File,
    destination: File | None = None,
    threads: int = 1,
    *,
    overwrite: bool = False,
    max_memory: int = MAX_MEMORY,
    max_output: int = MAX_OUTPUT,
) -> Report:
    """Restores and checks a file, by default to the archive's name without `.imgz`.

    A path is written whole or not at all. After an error, a file object may hold a part.
    """
    options = decoding(threads, max_memory, max_output)
    if destination is None:
        destination, suffix = os.path.splitext(_path(source))
        if suffix != SUFFIX:
            raise ArgumentError(f"{_path(source)!r} does not end in .imgz; give a destination")
    return _convert(source, destination, overwrite, lambda a, b: _native.decompress(a, b, options))


def _path(source: File) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    raise ArgumentError("a file object needs a destination")


def check_unchanged(file: IO[bytes], before: os.stat_result) -> None:
    now = os.fstat(file.fileno())
    if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
        raise OSError(f"{file.name!r} changed while it was read")


def _convert(
    source: File, destination: File, overwrite: bool, work: Callable[[IO[bytes], IO[bytes]], str]
) -> Report:
    with naming(source), ExitStack() as stack:
        status = None
        if isinstance(source, str | os.PathLike):
            source = stack.enter_context(open(source, "rb"))
            if not stat.S_ISREG((status := os.fstat(source.fileno())).st_mode):
                status = None
        if isinstance(destination, str | os.PathLike):
            path = os.fspath(destination)
            if status and os.path.exists(path) and os.path.samestat(status, os.stat(path)):
                raise ArgumentError("it is the same file as its destination")
            path = os.path.realpath(path) if os.path.islink(path) else path
            destination = stack.enter_context(atomic_file(path, overwrite, status))
        report: Report = json.loads(work(source, destination))
        if status:
            check_unchanged(source, status)
        return report
