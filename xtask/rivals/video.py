"""GIFs from video, beside ffmpeg's palette filters followed by gifsicle, and beside gifski.

usage: video.py IMGZ_GIF CLIP...

Each clip's first three seconds are scaled to a width of 320 at 15 frames a second. Every tool is
swept over its loss, and ffmpeg's `ssim` filter scores the result against those frames. A ratio is
our size over the rival's at equal SSIM, as the mean over the range that both reach.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# SSIM in decibels, and the logarithm of the size.
Point = tuple[float, float]
FFMPEG = ["ffmpeg", "-y", "-hide_banner"]


def run(*words: str | Path) -> str:
    return subprocess.run(words, check=True, capture_output=True, text=True).stderr


def score(gif: Path, frames: Path) -> Point:
    # Frames are matched by number, since a GIF's times are rounded.
    timed = "settb=1/15,setpts=N,format=gbrp"
    graph = f"[0]{timed}[a];[1]{timed}[b];[a][b]ssim"
    log = run(*FFMPEG, "-i", gif, "-i", frames, "-lavfi", graph, "-f", "null", "-")
    return float(re.findall(r"All:\S+ \((\S+)\)", log)[-1]), float(np.log(gif.stat().st_size))


def frontier(points: list[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point[1]):
        if not kept or point[0] > kept[-1][0]:
            kept.append(point)
    return kept


def ratio(ours: list[Point], theirs: list[Point]) -> str:
    a, b = np.array(frontier(ours)).T, np.array(frontier(theirs)).T
    low, high = max(a[0][0], b[0][0]), min(a[0][-1], b[0][-1])
    grid = np.linspace(low, high, 64)
    gap = np.interp(grid, a[0], a[1]) - np.interp(grid, b[0], b[1])
    return f"{np.exp(gap.mean()):.2f}" if low < high else "-"


def compare(command: str, clip: str, folder: Path) -> list[str]:
    frames, first, gif = folder / "frames.y4m", folder / "first.gif", folder / "out.gif"
    run(*FFMPEG, "-t", "3", "-i", clip, "-vf", "fps=15,scale=320:-2", "-pix_fmt", "yuv444p", frames)
    ours, usual, gifski = [], [], []
    for loss in 0, 30, 150, 600, 2500, 10000:
        run(command, "-O3", "-Okeep-empty", f"--lossy={loss}", frames, "-o", gif)
        ours.append(score(gif, frames))
    for dither in "sierra2_4a", "bayer", "none":
        graph = f"split[a][b];[a]palettegen[p];[b][p]paletteuse=dither={dither}"
        run(*FFMPEG, "-i", frames, "-lavfi", graph, first)
        for loss in 0, 10, 30, 80:
            run("gifsicle", "-O3", "-Okeep-empty", f"--lossy={loss}", first, "-o", gif)
            usual.append(score(gif, frames))
    run(*FFMPEG, "-i", frames, folder / "%03d.png")
    for quality in (100, 90, 70, 50) if shutil.which("gifski") else ():
        run(
            "gifski",
            "-q",
            "--fps=15",
            f"--quality={quality}",
            "-o",
            gif,
            *sorted(folder.glob("*.png")),
        )
        gifski.append(score(gif, frames))
    return [Path(clip).stem, ratio(ours, usual), ratio(ours, gifski) if gifski else "not installed"]


def main() -> None:
    print("| Clip | Over ffmpeg and gifsicle | Over gifski |\n|---|--:|--:|")
    for clip in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as folder:
            print("|", " | ".join(compare(sys.argv[1], clip, Path(folder))), "|", flush=True)


if __name__ == "__main__":
    main()
