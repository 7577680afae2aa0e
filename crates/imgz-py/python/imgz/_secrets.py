"""Keeps passwords out of reports and messages."""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import unquote

_MASK = "***"
# A password that holds a slash is taken up to the first @, unless it looks like a port.
_PASSWORD = re.compile(r"(://[^/:]*:)([^/]*|(?!\d*/)[^@]*)(?=@)")
_QUERY_VALUE = re.compile(
    r"(?i)([?&][\w-]*(?:sig|token|key|secret|pass|credential)[\w-]*=)([^&\s'\"]+)"
)
_SECRET_OPTION = re.compile(r"(?i)pass|secret|token|key|credential|auth|connection_string")


def without_password(url: str) -> str:
    if "://" not in url:
        return url
    return _QUERY_VALUE.sub(rf"\1{_MASK}", _PASSWORD.sub(rf"\1{_MASK}", url))


def _in_options(value: object, is_secret: bool) -> Iterator[str]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _in_options(inner, is_secret or bool(_SECRET_OPTION.search(str(name))))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _in_options(inner, is_secret)
    elif isinstance(value, str):
        yield from [value] if is_secret else secrets_of(value, {})


def secrets_of(url: str, options: Mapping[str, object]) -> list[str]:
    """The passwords, keys and tokens in a URL and its options for fsspec, the longest first."""
    matches = [*_PASSWORD.finditer(url), *_QUERY_VALUE.finditer(url)] if "://" in url else []
    found = {*(match[2] for match in matches), *_in_options(options, False)}
    return sorted({*found, *map(unquote, found)} - {""}, key=len, reverse=True)


def hidden(message: str, secrets: list[str]) -> str:
    for secret in secrets:
        message = message.replace(secret, _MASK)
    return message
