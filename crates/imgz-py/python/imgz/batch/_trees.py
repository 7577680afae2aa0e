"""A folder on a local file system, or on any other of fsspec's."""

from __future__ import annotations

import os
import posixpath
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from .. import _native
from .._secrets import without_password
from ._job import Job, message_of, plan_of

# An upload to these is seen only once it is complete. They have no folders, and no modes.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az"}


class Entry(NamedTuple):
    name: str
    """From the tree's root, with / between the parts."""
    kind: Literal["file", "folder", "empty folder", "link", "skipped", "failed"]
    size: int = 0
    note: str | None = None
    """What a service cannot hold of a file or folder, or why another entry is left out."""


def tree_at(url: str, options: dict[str, Any]) -> Local | Remote:
    if "://" not in url:
        return Local(url, os.path.abspath(url))
    import fsspec
    from fsspec.implementations.dirfs import DirFileSystem
    from fsspec.implementations.local import LocalFileSystem

    system, root = fsspec.url_to_fs(url, **{**options, "use_listings_cache": False})
    while isinstance(system, DirFileSystem):
        # It only adds a prefix, and its `mv` takes names for patterns.
        system, root = system.fs, posixpath.join(system.path, root.lstrip("/"))
    if isinstance(system, LocalFileSystem):
        return Local(without_password(url), root)
    return Remote(without_password(url), root.rstrip("/"), system)


class _Tree:
    def __init__(self, label: str, root: str) -> None:
        self._label, self.root = label, root

    def label(self, name: str) -> str:
        """What the report calls a file."""
        return posixpath.join(self._label, "") + name if name else self._label

    def is_same(self, other: _Tree) -> bool:
        return self._label.rstrip("/") == other._label.rstrip("/")


class Local(_Tree):
    def name_of(self, path: str) -> str:
        name = os.path.relpath(path, self.root)
        return "" if name == os.curdir else name.replace(os.sep, "/")

    def is_folder(self) -> bool:
        return os.path.isdir(self.root)

    def walk(self, job: Job, leave_out: list[str]) -> Iterator[Entry]:
        # The mirror is only named here, so that links and archives count as they do for one.
        plan = plan_of(job, (self.root, os.devnull), leave_out)
        for path, kind, size, note in plan.sources(self.root):
            entry = Entry(self.name_of(path), kind, size, note)
            with suppress(OSError):
                if kind == "folder" and entry.name and not os.listdir(path):
                    entry = entry._replace(kind="empty folder")
            yield entry

    def fetch(self, name: str, copy: str) -> str:
        return os.path.join(self.root, name)

    def place(self, name: str, makes_folders: bool) -> str:
        """The path for a file from a service. Who may read it there is not known, so new folders
        are private. Nothing is written through a link."""
        *folders, leaf = name.split("/")
        path = self.root
        for folder in ["", *folders]:
            path = os.path.join(path, folder)
            if folder and os.path.islink(path):
                raise NotADirectoryError(f"{path} is not a folder")
            if makes_folders:
                os.makedirs(path, 0o700, exist_ok=True)
        return os.path.join(path, leaf)

    def carry_folder(self, name: str, writes: bool) -> None:
        if not os.path.isdir(self.place(f"{name}/", writes)):
            raise FileNotFoundError(f"{self.label(name)} is missing")


class Remote(_Tree):
    def __init__(self, label: str, root: str, system: Any) -> None:
        super().__init__(label, root)
        self._system = system
        protocols = [system.protocol] if isinstance(system.protocol, str) else system.protocol
        self._is_object_store = not _OBJECT_STORES.isdisjoint(protocols)

    def _path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root or "/"

    def is_folder(self) -> bool:
        try:
            return bool(self._system.info(self._path(""))["type"] == "directory")
        except FileNotFoundError:
            return False

    def exists(self, name: str) -> bool:
        # fsspec's own `exists` takes any failure for a no, and the file would then be replaced.
        try:
            self._system.info(self._path(name))
        except FileNotFoundError:
            return False
        return True

    def walk(self, job: Job, leave_out: list[str]) -> Iterator[Entry]:
        folders = [""]
        while folders:
            folder = folders.pop()
            try:
                entries = list(self._entries(folder, leave_out))
            except Exception as error:
                entries = [Entry(folder, "failed", note=message_of(job, error))]
            folders += [entry.name for entry in entries if entry.kind == "folder"]
            yield from entries if entries or not folder else [Entry(folder, "empty folder")]

    def _entries(self, folder: str, leave_out: list[str]) -> Iterator[Entry]:
        here = self._path(folder)
        for item in self._system.ls(here, detail=True):
            path, kind = item["name"].rstrip("/"), item["type"]
            leaf = posixpath.basename(path)
            name = posixpath.join(folder, leaf)
            if path.strip("/") == here.strip("/"):
                # This is the folder's own marker, or else the keys that go on with another slash.
                if kind == "directory" and self._is_object_store:
                    yield from self._doubled(folder)
            elif path in leave_out or _native.is_temporary(leaf):
                continue
            elif leaf in (".", "..") or os.sep in leaf:
                yield Entry(name, "failed", note="its name would lead out of its folder")
            elif kind in ("file", "link"):
                yield Entry(name, kind, item["size"])
            elif kind == "directory":
                yield Entry(name, "folder")
            else:
                yield Entry(name, "failed", note="it is not a regular file")

    def _doubled(self, folder: str) -> Iterator[Entry]:
        start = f"{self._path(folder)}//"
        for path in self._system.find(self._path(folder)):
            if path.startswith(start):
                name = path.removeprefix(f"{self.root}/")
                yield Entry(name, "failed", note="its name has // in it, which no folder can hold")

    def fetch(self, name: str, copy: str) -> str:
        """Makes a private local copy, with the file's time if the service tells it."""
        info = self._system.info(self._path(name))
        with open(copy, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            with self._system.open(self._path(name), "rb") as remote:
                shutil.copyfileobj(remote, file, 1 << 20)
            if info["size"] not in (None, file.tell()):
                raise OSError("it changed while it was being read")
        with suppress(NotImplementedError):
            time = (info.get("LastModified") or self._system.modified(self._path(name))).timestamp()
            os.utime(copy, (time, time))
        return copy

    def carry_folder(self, name: str, writes: bool) -> None:
        if self._is_object_store:
            raise OSError("it is an empty folder, which object storage cannot hold")
        if writes:
            self._system.makedirs(self._path(name), exist_ok=True)
        elif not self.exists(name):
            raise FileNotFoundError(f"{self.label(name)} is missing")

    def put(self, copy: str, name: str, replaces: bool) -> None:
        """Uploads a local file, so that it appears whole where the service allows."""
        import fsspec

        system, path = self._system, self._path(name)
        if self._is_object_store:
            system.put_file(copy, path)
            return
        system.makedirs(posixpath.dirname(path), exist_ok=True)
        # fsspec's own move copies, which would gain nothing.
        if type(system).mv is fsspec.AbstractFileSystem.mv:
            self._write(copy, path)
            return
        temporary = posixpath.join(posixpath.dirname(path), f".imgz-{secrets.token_hex(5)}.tmp")
        try:
            self._write(copy, temporary)
            if replaces:
                # On some services a rename never replaces, and does not always say so.
                system.rm_file(path)
            system.mv(temporary, path)
            if self.exists(posixpath.join(posixpath.dirname(name), posixpath.basename(temporary))):
                raise OSError(f"the service did not rename the upload to {self.label(name)}")
        except BaseException:
            with suppress(OSError):
                system.rm_file(temporary)
            raise

    def _write(self, copy: str, path: str) -> None:
        with open(copy, "rb") as file, self._system.open(path, "wb") as remote:
            # The service's users are not ours, so where it has modes, only its account may read.
            if hasattr(remote, "chmod"):
                remote.chmod(0o600)
            elif hasattr(self._system, "chmod"):
                self._system.chmod(path, 0o600)
            shutil.copyfileobj(file, remote, 1 << 20)
