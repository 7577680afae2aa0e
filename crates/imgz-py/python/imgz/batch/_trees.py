"""A folder on a local file system, or on any other of fsspec's."""

from __future__ import annotations

import os
import posixpath
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO, Any, Literal, NamedTuple

import fsspec
from fsspec.implementations.local import LocalFileSystem

from .._atomic import atomic_file, is_temporary, remove_if_abandoned, temporary_name

# An upload to these is seen only once it is complete.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az"}


class Entry(NamedTuple):
    name: str
    """From the tree's root, with / between the parts."""
    kind: Literal["file", "link", "other"] | OSError
    size: int = 0


class Stamp(NamedTuple):
    size: int
    modified: int | None
    """In nanoseconds."""
    status: os.stat_result | None = None


class Tree(ABC):
    def __init__(self, label: str, root: str) -> None:
        self._label, self.root = label, root

    @staticmethod
    def at(url: str, options: dict[str, Any]) -> Tree:
        if "://" not in url:
            return Local(url, os.path.abspath(url))
        system, root = fsspec.url_to_fs(url, use_listings_cache=False, **options)
        if isinstance(system, LocalFileSystem):
            return Local(url, root)
        return Remote(url, root.rstrip("/"), system)

    def label(self, name: str) -> str:
        """What the report calls a file."""
        return posixpath.join(self._label, name) if name else self._label

    @abstractmethod
    def is_folder(self) -> bool: ...

    @abstractmethod
    def walk(self, leave_out: list[str]) -> Iterator[Entry]:
        """Everything but folders, temporary files, and these paths."""

    @abstractmethod
    def stamp(self, name: str) -> Stamp | None:
        """None if nothing has the name."""

    @abstractmethod
    def peek(self, name: str) -> AbstractContextManager[IO[bytes]]:
        """A file of which little will be read."""

    @abstractmethod
    def read(self, name: str) -> AbstractContextManager[tuple[IO[bytes], Stamp]]:
        """A file that can be read again and again at little cost."""

    @abstractmethod
    def write(self, name: str, source: Stamp, model: Tree) -> AbstractContextManager[IO[bytes]]:
        """A file that can be read back, and is put in place if the block ends well."""

    @abstractmethod
    def is_made_from(self, output: Stamp, source: Stamp) -> bool:
        """Whether the times say so."""

    @abstractmethod
    def sweep(self) -> None:
        """Removes the temporary files of writers that are known to be dead."""


class Local(Tree):
    def _path(self, name: str) -> str:
        return os.path.join(self.root, name)

    def is_folder(self) -> bool:
        return os.path.isdir(self.root)

    def _entries(self, leave_out: list[str]) -> Iterator[Entry]:
        folders = [""]
        real_root = os.path.realpath(self.root)
        left_out = {os.path.realpath(path) for path in leave_out}
        while folders:
            folder = folders.pop()
            try:
                with os.scandir(self._path(folder)) as entries:
                    for entry in entries:
                        name = posixpath.join(folder, entry.name)
                        if os.path.normpath(os.path.join(real_root, name)) in left_out:
                            continue
                        if entry.is_dir(follow_symlinks=False):
                            folders.append(name)
                        elif entry.is_symlink():
                            yield Entry(name, "link")
                        elif not entry.is_file():
                            yield Entry(name, "other")
                        else:
                            size = 0
                            # If it has gone, the worker will say so.
                            with suppress(OSError):
                                size = entry.stat().st_size
                            yield Entry(name, "file", size)
            except OSError as error:
                yield Entry(folder, error)

    def walk(self, leave_out: list[str]) -> Iterator[Entry]:
        entries = self._entries(leave_out)
        return (entry for entry in entries if not is_temporary(posixpath.basename(entry.name)))

    def sweep(self) -> None:
        for folder, _, names in os.walk(self.root):
            for path in (os.path.join(folder, name) for name in filter(is_temporary, names)):
                if os.path.isfile(path):
                    remove_if_abandoned(path)

    def stamp(self, name: str) -> Stamp | None:
        try:
            status = os.lstat(self._path(name))
        except FileNotFoundError:
            return None
        return Stamp(status.st_size, status.st_mtime_ns, status)

    def peek(self, name: str) -> IO[bytes]:
        return open(self._path(name), "rb")

    @contextmanager
    def read(self, name: str) -> Iterator[tuple[IO[bytes], Stamp]]:
        with self.peek(name) as file:
            status = os.fstat(file.fileno())
            yield file, Stamp(status.st_size, status.st_mtime_ns, status)

    def _make_folder(self, name: str, model: Tree) -> None:
        """Below the root, a folder is no more open than its source."""
        if not name:
            os.makedirs(self.root, exist_ok=True)
        elif not os.path.isdir(self._path(name)):
            self._make_folder(posixpath.dirname(name), model)
            mode = os.stat(model._path(name)).st_mode if isinstance(model, Local) else 0o777
            os.makedirs(self._path(name), mode & 0o777 | 0o700, exist_ok=True)

    @contextmanager
    def write(self, name: str, source: Stamp, model: Tree) -> Iterator[IO[bytes]]:
        self._make_folder(posixpath.dirname(name), model)
        # Synced, since machines of a cluster lose power, and a resumed run trusts what it finds.
        with atomic_file(self._path(name), True, source.status, sync=True) as file:
            yield file
            if source.status is None and source.modified is not None:
                file.flush()
                os.utime(file.name, ns=(source.modified, source.modified))

    def is_made_from(self, output: Stamp, source: Stamp) -> bool:
        return output.modified == source.modified


class Remote(Tree):
    def __init__(self, label: str, root: str, system: Any) -> None:
        super().__init__(label, root)
        self._system = system

    def _path(self, name: str) -> str:
        return f"{self.root}/{name}"

    def is_folder(self) -> bool:
        try:
            return bool(self._system.info(self.root or "/")["type"] == "directory")
        except FileNotFoundError:
            return False

    def walk(self, leave_out: list[str]) -> Iterator[Entry]:
        folders = [""]
        while folders:
            folder = folders.pop()
            here = self._path(folder).rstrip("/")
            try:
                listing = self._system.ls(here or "/", detail=True)
            except OSError as error:
                yield Entry(folder, error)
                continue
            for item in listing:
                path, kind = item["name"].rstrip("/"), item["type"]
                leaf = posixpath.basename(path)
                name = posixpath.join(folder, leaf)
                # An object store may list an empty marker for the folder itself.
                if path.lstrip("/") == here.lstrip("/") or path in leave_out or is_temporary(leaf):
                    continue
                if leaf in (".", "..") or os.sep in leaf:
                    yield Entry(name, OSError("its name would lead out of its folder"))
                elif kind == "directory":
                    folders.append(name)
                else:
                    yield Entry(name, kind if kind in ("file", "link") else "other", item["size"])

    def sweep(self) -> None:
        """Without locks, nothing shows that a writer is dead."""

    def stamp(self, name: str) -> Stamp | None:
        try:
            info = self._system.info(self._path(name))
        except FileNotFoundError:
            return None
        try:
            time = info.get("LastModified") or self._system.modified(self._path(name))
        except NotImplementedError:
            return Stamp(info["size"], None)
        return Stamp(info["size"], round(time.timestamp() * 1e6) * 1000)

    def peek(self, name: str) -> IO[bytes]:
        file: IO[bytes] = self._system.open(self._path(name), "rb", block_size=256 << 10)
        return file

    @contextmanager
    def read(self, name: str) -> Iterator[tuple[IO[bytes], Stamp]]:
        stamp = self.stamp(name)
        with tempfile.TemporaryDirectory(prefix="imgz-") as folder:
            copy = os.path.join(folder, "input")
            self._system.get_file(self._path(name), copy)
            if stamp is None or stamp.size != os.path.getsize(copy):
                raise OSError("it changed while it was read")
            with open(copy, "rb") as file:
                yield file, stamp

    @contextmanager
    def write(self, name: str, source: Stamp, model: Tree) -> Iterator[IO[bytes]]:
        path = self._path(name)
        protocols = self._system.protocol
        with tempfile.TemporaryDirectory(prefix="imgz-") as folder:
            copy = os.path.join(folder, "output")
            with open(copy, "x+b") as file:
                yield file
            names = [protocols] if isinstance(protocols, str) else protocols
            if _OBJECT_STORES.intersection(names):
                self._system.put_file(copy, path)
                return
            self._system.makedirs(posixpath.dirname(path), exist_ok=True)
            # fsspec's own move copies, which would gain nothing.
            if type(self._system).mv is fsspec.AbstractFileSystem.mv:
                self._system.put_file(copy, path)
                return
            temporary = posixpath.join(posixpath.dirname(path), temporary_name())
            try:
                self._system.put_file(copy, temporary)
                self._system.mv(temporary, path)
            except BaseException:
                with suppress(OSError):
                    self._system.rm_file(temporary)
                raise

    def is_made_from(self, output: Stamp, source: Stamp) -> bool:
        # An object's time cannot be set.
        return bool(output.modified and source.modified and output.modified > source.modified)
