"""GIF: optimising, editing, and making one from arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import _native
from ._errors import ArgumentError
from ._options import thread_count, whole

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Buffer

MOST_SIDE = MOST_DELAY = 65535
# Browsers play a shorter delay as a tenth of a second.
LEAST_DELAY = 2


class Settings(NamedTuple):
    frames: list[int] | None
    size: tuple[int, int] | None
    fps: float | None
    colors: int | None
    dither: bool
    lossy: float | None
    psnr: float | None
    target_size: int | None
    threads: int

    def checked(self) -> Settings:
        size, colors, most = self.size, self.colors, self.target_size
        if size is not None:
            if len(size) != 2:
                raise ArgumentError(f"size must be a width and a height, not {size!r}")
            size = whole("width", size[0], 1, MOST_SIDE), whole("height", size[1], 1, MOST_SIDE)
        return self._replace(
            size=size,
            colors=None if colors is None else whole("colors", colors, 2, 256),
            target_size=None if most is None else whole("target_size", most),
            threads=thread_count(self.threads),
        )


def optimize_gif(
    data: Buffer,
    *,
    lossy: float | None = None,
    psnr: float | None = None,
    target_size: int | None = None,
    threads: int = 1,
    frames: slice | Iterable[int] | None = None,
    size: tuple[int, int] | None = None,
    fps: float | None = None,
    colors: int | None = None,
    dither: bool = False,
) -> bytes:
    """Returns a smaller GIF, as `imgz-gif -O3` does. It is lossless unless given one of:

    - `lossy`: about the quality of gifsicle's `--lossy` with this number;
    - `psnr`: the least quality, in decibels;
    - `target_size`: the most bytes. `LimitError` says that no setting reaches it.

    It first edits what a viewer sees. `frames` takes these frames in this order, `size` is a new
    width and height, `fps` keeps at most so many frames a second, and `colors` so many colours.
    """
    gif = data if isinstance(data, bytes) else memoryview(data).tobytes()
    picks = None
    if frames is not None:
        count = _native.count_gif_frames(gif)
        numbers = range(count)[frames] if isinstance(frames, slice) else frames
        picks = [whole("a frame", number, -count, count - 1) % count for number in numbers]
    settings = Settings(picks, size, fps, colors, dither, lossy, psnr, target_size, threads)
    return _native.optimize_gif(gif, settings.checked())


def encode_gif(
    frames: Iterable[ArrayLike],
    *,
    duration: float | Sequence[float] = 100,
    loop: int | None = 0,
    lossy: float | None = None,
    psnr: float | None = None,
    target_size: int | None = None,
    threads: int = 1,
    size: tuple[int, int] | None = None,
    fps: float | None = None,
    colors: int | None = None,
    dither: bool | None = None,
) -> bytes:
    """Returns an optimised GIF of grey, RGB or RGBA frames of `uint8`, all of one size.

    `duration` is in milliseconds, for all frames or for each. `loop` is the number of repeats: 0 is
    for ever, and `None` plays once. Frames are dithered unless there is loss. The other arguments
    are those of `optimize_gif`.
    """
    pictures = [as_rgba(frame) for frame in frames]
    if len({picture.shape for picture in pictures}) != 1:
        raise ArgumentError("a GIF needs one frame or more, all of one size")
    height, width = (whole("a side", side, 1, MOST_SIDE) for side in pictures[0].shape[:2])
    times = np.asarray(duration, float)
    if times.shape not in ((), (len(pictures),)) or not np.isfinite(times).all() or times.min() < 0:
        raise ArgumentError("duration must be a time in milliseconds, or one for each frame")
    # Delays are whole hundredths, so each makes up for the rounding of those before.
    delays, time = [], 0
    for end in np.cumsum(np.broadcast_to(times, len(pictures))):
        delays.append(min(max(math.floor(end / 10 - time + 0.5), LEAST_DELAY), MOST_DELAY))
        time += delays[-1]
    dithers = (lossy, psnr, target_size) == (None, None, None) if dither is None else dither
    settings = Settings(None, size, fps, colors, dithers, lossy, psnr, target_size, threads)
    return _native.encode_gif(
        [(picture.tobytes(), delay) for picture, delay in zip(pictures, delays, strict=True)],
        (width, height),
        None if loop is None else whole("loop", loop, 0, 65535),
        settings.checked(),
    )


def as_rgba(frame: ArrayLike) -> NDArray[np.uint8]:
    # The array of a Pillow image with a palette would hold indices.
    pixels = np.asarray(frame.convert("RGBA") if hasattr(frame, "getpalette") else frame)  # type: ignore[union-attr]
    if pixels.dtype != np.uint8 or pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)):
        raise ArgumentError(
            f"a frame must be grey, RGB or RGBA in uint8, not {pixels.dtype} {pixels.shape}"
        )
    rgba = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    rgba[..., : pixels.shape[2] if pixels.ndim == 3 else 3] = np.atleast_3d(pixels)
    return rgba
