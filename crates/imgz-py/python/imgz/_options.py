"""Checks on the numbers that callers give."""

import operator
import sys
from collections.abc import Sequence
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
    tile: tuple[int, ...] | None


class Decoding(NamedTuple):
    threads: int
    max_memory: int | None
    max_output: int | None
    stored: bool


def encoding(
    level: int = 3, threads: int = 1, pixels: bool = False, tile: Sequence[int] | None = None
) -> Encoding:
    if tile is not None:
        if not isinstance(tile, Sequence) or len(tile) not in (2, 3):
            raise ArgumentError(
                f"tile must be (rows, columns) or (frames, rows, columns), not {tile!r}"
            )
        tile = tuple(whole("tile", size) for size in (1, *tile)[-3:])
    return Encoding(whole("level", level, 1, 9), thread_count(threads), bool(pixels), tile)


def decoding(
    threads: int = 1,
    max_memory: int | None = None,
    max_output: int | None = None,
    stored: bool = False,
) -> Decoding:
    return Decoding(
        thread_count(threads),
        None if max_memory is None else whole("max_memory", max_memory),
        None if max_output is None else whole("max_output", max_output, most=(1 << 64) - 1),
        bool(stored),
    )
