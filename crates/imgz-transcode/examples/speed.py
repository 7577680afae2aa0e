"""Time imgz-transcode beside libjpeg-turbo, CharLS and CFITSIO's Rice coder, as imagecodecs has them.

Usage: python speed.py target/release/examples/speed FILE.dcm...
"""

import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom

# Each rival's name, its writer, and the stored form of the scheme for a size of sample.
RIVALS: list[tuple[str, Callable[[np.ndarray], bytes], str]] = [
    (
        "libjpeg-turbo",
        lambda a: imagecodecs.jpeg8_encode(a, lossless=True, bitspersample=8 * a.itemsize),
        "00{0:02x}00",
    ),
    ("CharLS", imagecodecs.jpegls_encode, "00{0:02x}00"),
    ("CFITSIO", lambda a: imagecodecs.rcomp_encode(a.ravel()), "02{0:02x}{0:02x}20"),
]


def first_frame(path: str) -> np.ndarray:
    dataset = pydicom.dcmread(path)
    pixels = dataset.pixel_array
    frame = pixels[0] if int(dataset.get("NumberOfFrames", 1)) > 1 else pixels
    return np.ascontiguousarray(frame).view(f"u{frame.itemsize}")


def main(program: str, paths: list[str]) -> None:
    frames = [first_frame(path) for path in paths]
    megabytes = sum(frame.nbytes for frame in frames) / 1e6
    print("rival          writes  undo  redo (MB/s of samples)  least redo / write")
    for name, write, scheme in RIVALS:
        times = []
        for frame in frames:
            with tempfile.TemporaryDirectory() as folder:
                stream, samples = Path(folder, "stream"), Path(folder, "samples")
                stream.write_bytes(write(frame))
                samples.write_bytes(frame.tobytes())
                command = [program, scheme.format(frame.itemsize), stream, samples]
                undo, redo, _ = map(float, subprocess.check_output(command).split())
            times.append((min(timeit.repeat(lambda: write(frame), number=1, repeat=5)), undo, redo))
        speeds = "".join(f"{megabytes / sum(column):6.0f}" for column in zip(*times))
        print(f"{name:15}{speeds}{min(rival / redo for rival, _, redo in times):25.2f}")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
