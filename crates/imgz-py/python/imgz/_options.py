"""Checks on the numbers that callers give."""

import operator
import sys
from typing import NamedTuple

from . import _native
from ._errors import ArgumentError


def whole(name: str, value: int, least: int = 0, most: int = sys.maxsize) -> int:
    try:
        if least <= (number := operator.index(value)) <= most:
            return number
    except TypeError:
        pass
    raise ArgumentError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def thread_count(threads: int) -> int:
    return whole("threads", threads, 0, 1024) or _native.cores()


class Encoding(NamedTuple):
    level: int
    threads: int
    pixels: bool


class Decoding(NamedTuple):
    threads: int
    max_memory: int | None
    max_output: int | None


def encoding(level: int = 3, threads: int = 1, pixels: bool = False) -> Encoding:
    return Encoding(whole("level", level, 1, 9), thread_count(threads), bool(pixels))


def decoding(
    threads: int = 1, max_memory: int | None = None, max_output: int | None = None
) -> Decoding:
    return Decoding(
        thread_count(threads),
        None if max_memory is None else whole("max_memory", max_memory),
        None if max_output is None else whole("max_output", max_output, most=(1 << 64) - 1),
    )
