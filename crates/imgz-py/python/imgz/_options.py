"""Checks on the numbers that callers give."""

import operator
import os
import sys

from ._errors import ArgumentError

MAX_MEMORY = 2 << 30
MAX_OUTPUT = 1 << 40


def whole(name: str, value: int, least: int = 0, most: int = sys.maxsize) -> int:
    try:
        if least <= (number := operator.index(value)) <= most:
            return number
    except TypeError:
        pass
    raise ArgumentError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def thread_count(threads: int) -> int:
    if whole("threads", threads, 0, 1024):
        return threads
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def encoding(level: int, threads: int) -> tuple[int, int]:
    return whole("level", level, 1, 9), thread_count(threads)


def decoding(
    threads: int = 1, max_memory: int = MAX_MEMORY, max_output: int = MAX_OUTPUT
) -> tuple[int, int, int]:
    return (
        thread_count(threads),
        whole("max_memory", max_memory),
        whole("max_output", max_output, most=(1 << 64) - 1),
    )
