"""Ordinary kinds of array that are not photographs, at any size and from any seed."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from images import Samples
from PIL import Image


def arrays(nbytes: int, seed: int) -> Iterator[tuple[str, Samples]]:
    """Each has about `nbytes` bytes."""
    random = np.random.default_rng(seed)

    def square(size: int) -> tuple[int, int]:
        return (max(2, math.isqrt(nbytes // size)),) * 2

    def hills(shape: tuple[int, int], reach: int = 48) -> Samples:
        coarse = random.standard_normal([2 + side // reach for side in shape], "f4")
        return np.asarray(Image.fromarray(coarse).resize(shape[::-1], Image.Resampling.BICUBIC))

    def noisy(shape: tuple[int, int], noise: float) -> Samples:
        return np.asarray(hills(shape) + noise * random.standard_normal(shape, "f4"))

    def walks(count: int) -> Samples:
        steps = random.normal(0, 6, (nbytes // 2 // count, count)).round().astype("i2")
        return steps.cumsum(0, "i2")

    def still_frames() -> Samples:
        frames = np.stack([(noisy(square(12), 0.01) * 900).astype("i2")] * 6)
        for number, frame in enumerate(frames):
            frame[20:50, 25 * number : 25 * number + 30] = 0
        return frames

    def thumbnails() -> Samples:
        count = max(1, nbytes // 1024)
        strip = np.asarray((hills((32 * count, 32), 6) * 40 + 128).clip(0, 255), "u1")
        return strip.reshape(-1, 32, 32)

    makers: dict[str, Callable[[], Samples]] = {
        "signal": lambda: walks(1).ravel(),
        "six columns": lambda: walks(6),
        "six rows": lambda: np.ascontiguousarray(walks(6).T),
        "points": lambda: random.standard_normal((nbytes // 12, 3), "f4").cumsum(0, "f4"),
        "thumbnails": thumbnails,
        "still frames": still_frames,
        "counts": lambda: random.poisson(0.3, square(2)).astype("u2"),
        "regions": lambda: (hills(square(2), 90) * 3 + 20).astype("u2"),
        "mask": lambda: hills(square(1)) > 0.3,
        "decimals": lambda: np.round(noisy(square(8), 0.001).astype("f8") * 80, 2),
        "floats around zero": lambda: noisy(square(4), 0.03),
        "floats with NaN": lambda: np.where(hills(square(4)) > 0.6, np.nan, noisy(square(4), 0.03)),
    }
    for name, make in makers.items():
        yield name, make()
