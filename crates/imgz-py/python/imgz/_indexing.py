"""Splits a numpy index into what to read and what to do with it."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Positions: TypeAlias = NDArray[np.intp]


def size(key: Any, shape: tuple[int, ...]) -> int:
    """The number of values that the key selects. numpy judges it, on an array of no bytes."""
    return int(np.empty(shape, "V0")[key].size)


def box(key: Any, shape: tuple[int, ...]) -> tuple[list[tuple[int, int]], tuple[Any, ...]] | None:
    """For a key of only whole numbers and plain slices, gives the start and end along each axis,
    and the index that then drops the numbers' axes."""
    items = key if isinstance(key, tuple) else (key,)
    if len(items) > len(shape):
        return None
    ranges: list[tuple[int, int]] = []
    rest: list[Any] = []
    for item, length in zip(items, shape, strict=False):
        if isinstance(item, slice) and item.step is None:
            start, stop, _ = item.indices(length)
            ranges.append((start, max(start, stop)))
            rest.append(slice(None))
        elif type(item) is int and 0 <= item < length:
            ranges.append((item, item + 1))
            rest.append(0)
        else:
            return None
    return ranges + [(0, length) for length in shape[len(ranges) :]], tuple(rest)


def _items(key: Any) -> list[Any]:
    """The key's items, with numbers and lists as arrays, and masks as positions."""
    items = [
        item if item is None or item is ... or isinstance(item, slice) else np.asarray(item)
        for item in (key if isinstance(key, tuple) else (key,))
    ]
    flat: list[Any] = []
    for item in items:
        if isinstance(item, np.ndarray) and item.dtype == bool:
            if item.ndim == 0:
                raise IndexError("a single boolean is not supported as an index")
            flat.extend(item.nonzero())
        else:
            flat.append(item)
    return flat


def split(key: Any, shape: tuple[int, ...]) -> tuple[list[Positions], tuple[Any, ...]]:
    """Gives rising `positions` along each axis, and a `rest` such that `array[key]` is
    `array[np.ix_(*positions)][rest]`."""
    items = _items(key)
    unnamed = len(shape) - sum(item is not None and item is not ... for item in items)
    positions: list[Positions] = []
    rest: list[Any] = []
    for item in items:
        if item is None:
            rest.append(None)
        elif item is ...:
            positions += [np.arange(length) for length in shape[len(positions) :][:unnamed]]
            rest.append(...)
        elif isinstance(item, slice):
            chosen = range(shape[len(positions)])[item]
            direction = 1 if chosen.step > 0 else -1
            chosen = chosen[::direction]
            positions.append(np.arange(chosen.start, chosen.stop, chosen.step))
            rest.append(slice(None, None, direction))
        else:
            wanted = item.astype(np.intp) % max(shape[len(positions)], 1)
            positions.append(np.unique(wanted))
            rest.append(np.searchsorted(positions[-1], wanted))
    positions += [np.arange(length) for length in shape[len(positions) :]]
    return positions, tuple(rest)


def runs(positions: Positions, tile: int) -> Iterator[tuple[slice, Positions]]:
    """Cuts rising positions into parts that can be read in one piece without decoding a tile in
    vain or twice. Yields where each lies in `positions`, and the part."""
    steps = np.diff(positions)
    new_tile = np.diff(positions // tile) > 0
    cuts = (np.flatnonzero(new_tile) + 1).tolist() if (steps > 1).any() else []
    for start, stop in zip([0, *cuts], [*cuts, len(positions)], strict=True):
        yield slice(start, stop), positions[start:stop]
