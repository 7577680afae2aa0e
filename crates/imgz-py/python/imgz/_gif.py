"""The GIF optimiser."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _native
from ._options import thread_count, whole

if TYPE_CHECKING:
    from typing_extensions import Buffer


def optimize_gif(
    data: Buffer,
    *,
    lossy: float | None = None,
    psnr: float | None = None,
    target_size: int | None = None,
    threads: int = 1,
) -> bytes:
    """Returns a smaller GIF, as `imgz-gif -O3` does. It is lossless unless given one of:

    - `lossy`: about the quality of gifsicle's `--lossy` with this number;
    - `psnr`: the least quality, in decibels;
    - `target_size`: the most bytes. `LimitError` says that no setting reaches it.
    """
    gif = data if isinstance(data, bytes) else memoryview(data).tobytes()
    size = None if target_size is None else whole("target_size", target_size)
    return _native.optimize_gif(gif, lossy, psnr, size, thread_count(threads))
