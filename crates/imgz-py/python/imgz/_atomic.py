"""Local files that appear whole or not at all, named and locked as the `imgz` command's are."""

import errno
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO


def is_temporary(name: str) -> bool:
    return len(name) == 20 and name.startswith(".imgz-") and name.endswith(".tmp")


def temporary_name() -> str:
    return f".imgz-{secrets.token_hex(5)}.tmp"


def _try_lock(file: IO[bytes]) -> bool:
    # Windows needs no lock, since it refuses to remove an open file.
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def remove_if_abandoned(path: str) -> None:
    """Removes a temporary file, unless its writer is alive."""
    with suppress(OSError):
        with open(path, "rb") as file:
            is_abandoned = _try_lock(file)
        if is_abandoned:
            os.remove(path)


def _copy_attributes(source: os.stat_result, path: str) -> None:
    """Copies what the file system allows. Where it refuses, the file stays private."""
    with suppress(OSError):
        os.utime(path, ns=(source.st_atime_ns, source.st_mtime_ns))
    mode = source.st_mode & 0o777
    if sys.platform != "win32":
        for owner in (source.st_uid, -1):
            with suppress(OSError):
                os.chown(path, owner, source.st_gid)
                break
        else:
            # The rights of the source's group must not pass to another group.
            mode &= 0o707 | mode << 3
    with suppress(OSError):
        os.chmod(path, mode)


def _exists(path: str) -> FileExistsError:
    return FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), path)


def _rename(temporary: str, path: str, overwrite: bool) -> None:
    if not overwrite:
        # Linking never replaces, but not every file system has links.
        with suppress(OSError):
            return os.link(temporary, path)
        if os.path.lexists(path):
            raise _exists(path)
    os.replace(temporary, path)


@contextmanager
def atomic_file(
    path: str, overwrite: bool, like: os.stat_result | None = None, sync: bool = False
) -> Iterator[IO[bytes]]:
    """A file that is put at `path` if the block ends well. It takes the permissions and times of
    `like`, and until then only its owner can read it."""
    if os.path.lexists(path):
        if not overwrite:
            raise _exists(path)
        if not (os.path.isfile(path) or os.path.islink(path)):
            raise FileExistsError(errno.EEXIST, "Only a regular file is replaced", path)
    temporary = os.path.join(os.path.dirname(path), temporary_name())

    def create(name: str, flags: int) -> int:
        try:
            return os.open(name, flags, 0o600 if like else 0o666)
        except OSError as error:
            error.filename = path
            raise

    with open(temporary, "x+b", opener=create) as file:
        try:
            _try_lock(file)
            yield file
            file.flush()
            if like:
                _copy_attributes(like, temporary)
            if sync:
                os.fsync(file.fileno())
            if sys.platform == "win32":
                file.close()
            _rename(temporary, path, overwrite)
        finally:
            with suppress(OSError):
                file.close()
            with suppress(OSError):
                os.remove(temporary)
