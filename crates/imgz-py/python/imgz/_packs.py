"""One archive of many files, and reading any archive's file without restoring it."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from . import _native
from ._errors import ArgumentError, naming
from ._files import File, Report, open_named
from ._options import decoding, encoding

if TYPE_CHECKING:
    from typing_extensions import Buffer

Path: TypeAlias = str | os.PathLike[str]

_MOST_READ_BYTES = 16 << 20


class Member(TypedDict):
    """A member of a tar or zip file, as `imgz -l --members --json` gives it."""

    name: str
    kind: Literal["file", "folder", "symlink", "hard-link", "other"]
    size: int
    reason: str | None


def _listed(paths: Path | Iterable[Path]) -> list[Path]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _check(failures: list[str], done: str) -> None:
    if failures:
        raise OSError(
            f"{len(failures)} could not be {done}; all others were:\n" + "\n".join(failures)
        )


def pack(
    paths: Path | Iterable[Path],
    destination: File,
    level: int = 3,
    threads: int = 1,
    *,
    overwrite: bool = False,
) -> Report:
    """Compresses files and folders into one archive, which restores to a tar.

    What cannot be read or carried is left out, and named in an OSError once the archive is written.
    """
    plan = _native.Plan("compress", encoding(level, threads), decoding(), overwrite=overwrite)
    with naming(destination):
        text, failures = _native.pack(plan, _listed(paths), destination)
    _check(failures, "packed")
    report: Report = json.loads(text)
    return report


def unpack(
    source: File,
    folder: Path,
    members: Path | Iterable[Path] | None = None,
    threads: int = 1,
    *,
    overwrite: bool = False,
    salvage: bool = False,
    max_memory: int | None = None,
    max_output: int | None = None,
) -> None:
    """Writes a pack's members into `folder`, and never outside it.

    `members` chooses some, with what lies in them, and only those are decoded. With `salvage`,
    damage fails only the members that it touches. Those that fail are named in an OSError.
    """
    names = [] if members is None else [os.fsencode(name) for name in _listed(members)]
    if members is not None and not names:
        return
    options = decoding(threads, max_memory, max_output)
    mode = "salvage" if salvage else "decompress"
    plan = _native.Plan(mode, encoding(), options, overwrite=overwrite)
    with naming(source):
        _, failures = _native.unpack(plan, source, folder, names)
    _check(failures, "unpacked")


class _Original(io.RawIOBase):
    def __init__(self, source: File, threads: int, storage_options: dict[str, Any] | None) -> None:
        self._files, self._source, self._position = ExitStack(), source, 0
        with naming(source, storage_options):
            if isinstance(source, str | os.PathLike):
                source = self._files.enter_context(open_named(source, storage_options or {}))
            self.native = _native.Original(source, decoding(threads))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        position = offset + (0, self._position, self.native.size)[whence]
        if position < 0:
            raise ArgumentError("cannot seek to before the file's start")
        self._position = position
        return position

    def readinto(self, buffer: Buffer, /) -> int:
        view = memoryview(buffer).cast("B")
        with naming(self._source):
            data = self.native.read(self._position, min(len(view), _MOST_READ_BYTES))
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._files.close()
        super().close()


def open_original(
    source: File, threads: int = 1, *, storage_options: dict[str, Any] | None = None
) -> io.BufferedReader:
    """Opens the file that an archive restores to, for reading at any position.

    Only the parts that are read are decoded, so `tarfile`, `zipfile`, `tifffile` or `pydicom` can
    take it as it is. `source` is a path, a URL for fsspec, or a binary file that seeks.
    """
    return io.BufferedReader(_Original(source, threads, storage_options))


def members(source: File, *, storage_options: dict[str, Any] | None = None) -> list[Member]:
    """Lists the members of a pack, or of a compressed tar or zip file. Other files have none."""
    with _Original(source, 1, storage_options) as original, naming(source, storage_options):
        return [json.loads(member) for member in original.native.members()]
