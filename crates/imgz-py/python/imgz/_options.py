"""Checks on the numbers that callers give."""

import math
import numbers
import operator
import sys
from collections.abc import Iterable, Sequence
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


Exact = float | Iterable[float]


class Loss(NamedTuple):
    max_error: float = 0.0
    keep_bits: int | None = None
    exact: tuple[float, ...] = ()
    is_stable: bool = False

    def configuration(self) -> dict[str, object]:
        """What a codec stores. A lossless one stores nothing, so that every release reads it."""
        given = {"max_error": self.max_error or None, "keep_bits": self.keep_bits}
        stored: dict[str, object] = {key: it for key, it in given.items() if it is not None}
        return stored | {"exact": list(self.exact)} if stored and self.exact else stored

    def for_chunks(self, *exact: float) -> "Loss":
        """A chunk is decoded and encoded again on every partial write."""
        return self._replace(exact=(*self.exact, *exact), is_stable=True)


def loss(max_error: float | None, keep_bits: int | None, exact: Exact | None) -> Loss:
    if max_error is not None and keep_bits is not None:
        raise ArgumentError("give max_error or keep_bits, not both")
    most = 0.0 if max_error is None else max_error
    if not isinstance(most, numbers.Real) or not 0 <= most < math.inf:
        raise ArgumentError(f"max_error must be finite and not negative, but is {max_error!r}")
    values = [] if exact is None else list(exact) if isinstance(exact, Iterable) else [exact]
    if not all(isinstance(value, numbers.Real) for value in values):
        raise ArgumentError(f"exact must be a number or several, not {exact!r}")
    bits = None if keep_bits is None else whole("keep_bits", keep_bits, 0, 52)
    return Loss(float(most), bits, tuple(float(it) for it in values if math.isfinite(it)))


class Encoding(NamedTuple):
    level: int
    threads: int
    pixels: bool
    tile: tuple[int, ...] | None
    loss: Loss = Loss()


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
