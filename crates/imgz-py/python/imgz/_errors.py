"""The exceptions. A file that cannot be read or written raises the usual OSError."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class Error(Exception):
    """The base of imgz's exceptions."""

    __module__ = "imgz"


class ArgumentError(Error, ValueError):
    """The call is wrong."""

    __module__ = "imgz"


class DecodeError(Error, ValueError):
    """The data is something else, ends early, or fails a check."""

    __module__ = "imgz"


class UnsupportedError(Error):
    """The data is sound, but needs a newer imgz or another function."""

    __module__ = "imgz"


class LimitError(Error):
    """The work would exceed a limit."""

    __module__ = "imgz"


class InternalError(Error):
    """A fault in imgz itself."""

    __module__ = "imgz"


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the source's name, if it is a path, before the message of an `Error`."""
    try:
        yield
    except Error as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{os.fspath(source)!r}: {error}",)
        raise
