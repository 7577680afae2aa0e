"""Finds the shape that a flat array had, from how its values repeat.

A value is like the one a row before it, and less like those beside that one. So the mean difference
between values dips at each axis's stride. A wrong guess costs size, never a value.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAST_VALUES = 1024
_PROBES = 1024
# The most that a dip's difference may be, as a share of its neighbours'.
_DIP = 0.9


def unflattened(array: NDArray[Any]) -> NDArray[Any]:
    if array.size < _LEAST_VALUES or array.dtype.kind not in "biuf":
        return array
    strides = [1]
    while len(strides) < 4 and (stride := _next_stride(array, strides[-1])):
        strides.append(stride)
    sizes = [
        outer // inner for inner, outer in zip(strides, [*strides[1:], array.size], strict=True)
    ]
    return array.reshape(sizes[::-1])


def _divisors(number: int) -> NDArray[np.intp]:
    small = np.arange(1, math.isqrt(number) + 1)
    small = small[number % small == 0]
    return np.union1d(small, number // small)


def _differences(array: NDArray[Any], lags: NDArray[np.intp]) -> NDArray[np.float64]:
    """How far apart values are at each lag, on a scale on which outliers weigh little."""
    spread = np.arange(_PROBES) * (math.sqrt(5) - 1) / 2 % 1
    starts = (spread * (array.size - lags[:, None])).astype(np.intp)
    with np.errstate(all="ignore"):
        apart = np.abs(array[starts].astype(np.float64) - array[starts + lags[:, None]])
    return np.asarray(np.sqrt(np.nan_to_num(apart, posinf=0)).mean(axis=1))


def _next_stride(array: NDArray[Any], inner: int) -> int | None:
    """The stride of the axis outside the one whose stride is `inner`."""
    lags = _divisors(array.size // inner)[1:-1] * inner
    if not len(lags):
        return None
    # The sides lie a few steps away, since a smooth picture's dip is wide. Channels have only one.
    step = np.clip(lags // inner // 4, 1, 16) * inner
    here, before, after = (_differences(array, at) for at in (lags, lags - step, lags + step))
    dips = {
        int(lag): cost
        for lag, cost, side in zip(lags, here, np.minimum(before, after), strict=True)
        if cost < _DIP * side
    }
    stride = None
    # The deepest may be a frame's stride, which a row's divides.
    while dips:
        stride = min(dips, key=dips.__getitem__)
        dips = {lag: cost for lag, cost in dips.items() if lag < stride and stride % lag == 0}
    return stride
