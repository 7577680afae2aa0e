"""The exceptions. A file that cannot be read or written raises the usual OSError."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ._secrets import hidden, secrets_of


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
def naming(source: object, options: dict[str, object] | None = None) -> Iterator[None]:
    """Puts the source's name, if it has one, before the message of an `Error`. Takes the passwords
    of a URL and its `options` out of any exception."""
    try:
        yield
    except Exception as error:
        if not isinstance(source, str | os.PathLike):
            raise
        name = os.fspath(source)
        if isinstance(error, Error):
            error.args = (f"{name!r}: {error}",)
        elif isinstance(error, OSError) and error.errno and error.filename is None:
            error.filename = name
        secrets = secrets_of(name, options or {})
        if (message := hidden(str(error), secrets)) == str(error):
            raise
        raise (type(error) if isinstance(error, Error) else OSError)(message) from None
