#!/usr/bin/env python3
"""Trials of the built commands that take too long for the tests. See docs/reliability.md.

Needs Linux, GNU time, and 3 GB in the temporary folder. Exits with 1 if any trial fails.
"""

import argparse
import os
import random
import resource
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MEMORY_CAP = 10**9
KILLS = 200
METHODS = ["nagumo", "daaboul", "gs2dlz", "cooper", "xor-huffman", "lz77"]

Word = str | Path
Verdict = tuple[bool, str]


@dataclass
class Run:
    status: int
    seconds: float
    cpu_seconds: float
    megabytes: float
    message: str


def run(*command: Word, cap: int = resource.RLIM_INFINITY) -> Run:
    """GNU time stands between, or the child's peak memory would start from Python's."""
    limit = partial(resource.setrlimit, resource.RLIMIT_AS, (cap, cap))
    timed = ["/usr/bin/time", "-q", "-f", "%U %S %M", *command]
    start = time.monotonic()
    done = subprocess.run(
        timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=limit
    )
    seconds = time.monotonic() - start
    *message, usage = done.stderr.splitlines()
    user, system, kibibytes = map(float, usage.split())
    return Run(done.returncode, seconds, user + system, kibibytes * 1024 / 1e6, " ".join(message))


def same(a: Path, b: Path) -> bool:
    return subprocess.run(["cmp", "-s", a, b]).returncode == 0


def samples(count: int, seed: int = 1) -> Iterator[bytes]:
    """Yields 7-bit samples, slopes under noise, a megabyte at a time."""
    size, source = 10**6, random.Random(seed)
    slopes = int.from_bytes(bytes(abs(n % 200 - 100) for n in range(200)) * (size // 200), "big")
    low_bits = bytes(n % 8 for n in range(256))
    for start in range(0, count, size):
        noise = int.from_bytes(source.randbytes(size).translate(low_bits), "big")
        yield (slopes + noise).to_bytes(size, "big")[: count - start]


def npy(*axes: int, seed: int = 1) -> Iterator[bytes]:
    header = f"{{'descr': '|u1', 'fortran_order': False, 'shape': {axes}}}".ljust(117) + "\n"
    yield b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header.encode()
    yield from samples(axes[0] * axes[1] * axes[2], seed)


def gif_head(width: int, height: int) -> bytes:
    greys = bytes(2 * (n // 3) for n in range(3 * 128))
    return b"GIF89a" + struct.pack("<HHBBB", width, height, 0x86, 0, 0) + greys


def gif_frame(width: int, height: int, indices: bytes) -> bytes:
    """With 128 colours and frequent clear codes, every LZW code is one byte."""
    blocks = (b"\x80" + indices[at : at + 120] for at in range(0, len(indices), 120))
    head = b"!\xf9\4\0\4\0\0\0," + struct.pack("<HHHHBB", 0, 0, width, height, 0, 7)
    return head + b"".join(bytes([len(block)]) + block for block in blocks) + b"\1\x81\0"


def gif(frames: int, seed: int = 1) -> Iterator[bytes]:
    """In each frame, 100 of the 150 rows get new noise."""
    width, height, band = 200, 150, 20_000
    picture, frame = bytearray(width * height), 0
    yield gif_head(width, height)
    for chunk in samples(frames * band, seed):
        for at in range(0, len(chunk), band):
            top, frame = frame % 50 * width, frame + 1
            picture[top : top + band] = chunk[at : at + band]
            yield gif_frame(width, height, bytes(picture))
    yield b";"


def write(path: Path, parts: Iterable[bytes]) -> Path:
    with open(path, "wb") as file:
        file.writelines(parts)
    return path


def varint(n: int) -> bytes:
    return bytes([n & 127 | 128]) + varint(n >> 7) if n > 127 else bytes([n])


def archive(width: int, height: int, tile: bytes) -> bytes:
    """A raster of one tile, whose record has a right CRC."""
    payload = b"\0\1" + varint(width) + varint(height) + tile
    stream = b"\x89imz\x10\x83" + varint(len(payload)) + payload
    return stream + struct.pack("<I", zlib.crc32(stream))


def only_tile(stream: bytes) -> bytes:
    """The tile of a stream's `Solo` record, whose header must take four bytes."""
    at = 5
    while True:
        kind, digits = stream[at] & 127, next(n for n in range(1, 10) if stream[at + n] < 128)
        size = sum((stream[at + 1 + n] & 127) << 7 * n for n in range(digits))
        at += 1 + digits
        if kind == 3:
            return stream[at + 4 : at + size]
        at += size + 4


def stretched_tiles(imgz: Path, folder: Path) -> Iterator[Verdict]:
    """A small tile of each codec, under headers that claim many shapes within the limits."""
    noise = next(samples(10_000))
    cells = (
        (noise[x // 7 + y // 9 * 15] % 8, x % 7, y % 9) for y in range(100) for x in range(100)
    )
    glyphs = bytes(noise[letter * 63 + y * 7 + x] % 3 * 90 for letter, x, y in cells)
    sides = [(m * 10**n, 1) for n in range(5, 8) for m in [1, 2, 5]] + [
        (1, 10**7),
        (10**5, 16),
        (10**6, 16),
    ]
    sides += [(10**7, 4), (3000, 3000), (7000, 7000), (20_000, 20_000)]
    tiles = [(noise, flag) for flag in ["-1", "-3", "-7", "-9"]]
    tiles += [(glyphs, flag) for flag in ["-3", "-6", "-9"]]
    tiles += [(noise, f"--method={name}") for name in METHODS]
    for picture, flag in tiles:
        source = write(folder / "small", [b"P5 100 100 255\n", picture])
        tile = only_tile(subprocess.check_output([imgz, "-qc", flag, source]))
        runs = {}
        for side in sides:
            claim = write(folder / "claim", [archive(*side, tile)])
            runs[side] = run(imgz, "-d", claim, "-o", folder / "refused", cap=MEMORY_CAP)
        side, slowest = max(runs.items(), key=lambda item: item[1].seconds)
        yield (
            all(done.status == 1 for done in runs.values()) and slowest.seconds < 1,
            (
                f"tile of codec {tile[0]} from {flag}, in {len(sides)} shapes: "
                f"at most {slowest.seconds:.2f} s, as {side[0]}x{side[1]}"
            ),
        )


def tiff(
    width: int,
    height: int,
    data: bytes,
    pages: int = 1,
    strips: int = 1,
    compression: int = 1,
    loops: bool = False,
) -> bytes:
    """Every strip of every page is the same `data`."""
    lists = struct.pack("<I", 8) * strips + struct.pack("<I", len(data)) * strips
    first = 8 + len(data) + len(lists)
    offsets, sizes = (8, len(data)) if strips == 1 else (8 + len(data), first - 4 * strips)
    fields = [(256, 1, width), (257, 1, height), (258, 1, 8), (259, 1, compression)]
    fields += [(273, strips, offsets), (278, 1, height // strips), (279, strips, sizes)]
    page = b"\7\0" + b"".join(struct.pack("<HHII", tag, 4, *rest) for tag, *rest in fields)
    nexts = [first + 90 * n for n in range(1, pages)] + [first if loops else 0]
    chain = b"".join(page + struct.pack("<I", offset) for offset in nexts)
    return b"II*\0" + struct.pack("<I", first) + data + lists + chain


def png(width: int, height: int) -> bytes:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    head = b"IHDR" + struct.pack(">IIB4x", width, height, 8)
    bodies = [head, b"IDAT" + zlib.compress(bytes(1000)), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, bodies))


def claims(imgz: Path, imgz_gif: Path, folder: Path) -> Iterator[Verdict]:
    """A decoder must refuse, and the compressor must keep the file, each within a second."""
    noise, zeros = next(samples(60_000)), zlib.compress(bytes(4000 * 4000))
    opening = b"\x08\x00\x40\x11\xff\xff\xff\xff\xfe\xff\x00\xe0\xff\xff\xff\xff"
    huge_gif = gif_head(65535, 65535) + gif_frame(65535, 65535, bytes(100)) + b";"
    huge_screen = gif_head(65535, 65535) + gif_frame(10, 10, bytes(100)) + b";"
    refused = {
        "archive of 2^60 samples": (archive(1 << 30, 1 << 30, bytes(16)), imgz, "-d"),
        "archive with a stored tile of 1.6 GB": (archive(40_000, 40_000, bytes(16)), imgz, "-d"),
        "archive with a zstd tile of 900 MB": (archive(30_000, 30_000, b"\x10" * 16), imgz, "-d"),
        "imgz-gif: 65535x65535 frame": (huge_gif, imgz_gif, "-O3"),
        "imgz-gif: 65535x65535 screen": (huge_screen, imgz_gif, "-O3"),
        "imgz-gif: 65535x65535 PNG": (png(65535, 65535), imgz_gif, "-O3"),
    }
    kept = {
        "TIFF of 2^52 samples": tiff(1 << 26, 1 << 26, noise),
        "TIFF whose pages loop": tiff(300, 200, noise, pages=3, loops=True),
        "TIFF of 100,000 pages that overlap": tiff(300, 200, noise, pages=100_000),
        "TIFF of 1,000 pages that share a deflated 16 MB": tiff(4000, 4000, zeros, 1000, 1, 8),
        "TIFF of 1,000 strips that share a deflated 16 MB": tiff(
            4000, 4 * 10**6, zeros, 1, 1000, 8
        ),
        "PNG of 2^60 samples": png(1 << 30, 1 << 30),
        "PNG of 16000x16000": png(16_000, 16_000),
        "GIF of 65535x65535": huge_gif,
        "GIF of 1,000 empty frames of 16000x16000": gif_head(16_000, 16_000)
        + gif_frame(16_000, 16_000, bytes(100)) * 1000,
        "DICOM nested 100,000 deep": bytes(128) + b"DICM" + opening * 100_000,
    }
    source, packed, back = folder / "claim", folder / "claim.imgz", folder / "back"
    for name, (file, program, flag) in refused.items():
        done = run(program, flag, write(source, [file]), "-o", folder / "refused", cap=MEMORY_CAP)
        text = f"{name}: {done.seconds:.2f} s, {done.megabytes:.0f} MB, {done.message}"
        yield done.status == 1 and done.seconds < 1, text
    yield from stretched_tiles(imgz, folder)
    for name, file in kept.items():
        there = run(imgz, "-f", write(source, [file]), cap=MEMORY_CAP)
        again = run(imgz, "-df", packed, "-o", back, cap=MEMORY_CAP)
        seconds = max(there.seconds, again.seconds)
        is_kept = there.status == again.status == 0 and same(source, back)
        text = f"{name}: {seconds:.2f} s, {max(there.megabytes, again.megabytes):.0f} MB"
        yield is_kept and seconds < 1, text if is_kept else f"{text}, {there.message}"


def growth(name: str, command: list[Word], sources: list[Path]) -> Verdict:
    """Takes the least of three turns. Memory is flat if it grows by no more than half, or 16 MB."""
    turns = [[run(*command, source) for source in sources] for _ in range(3)]
    assert all(done.status == 0 for turn in turns for done in turn), turns
    small, large = (
        min(runs, key=lambda done: done.cpu_seconds) for runs in zip(*turns, strict=True)
    )
    ratio = large.cpu_seconds / small.cpu_seconds
    is_flat = large.megabytes <= max(1.5 * small.megabytes, small.megabytes + 16)
    return ratio <= 11 and is_flat, (
        f"{name}: CPU {small.cpu_seconds:.2f} to {large.cpu_seconds:.2f} s ({ratio:.1f} x), "
        f"clock {small.seconds:.2f} to {large.seconds:.2f} s, "
        f"{small.megabytes:.0f} to {large.megabytes:.0f} MB"
    )


def scaling(imgz: Path, imgz_gif: Path, folder: Path) -> Iterator[Verdict]:
    """Timed runs discard their output, or they would time the disk."""
    makers: dict[str, Callable[[int], Iterator[bytes]]] = {
        "wide": lambda n: npy(1000, 100_000 * n, 1),
        "tall": lambda n: npy(100_000 * n, 1000, 1),
        "frames": lambda n: npy(400 * n, 500, 500),
        "GIF": lambda n: gif(1000 * n),
    }
    for name, make in makers.items():
        sources = [write(folder / str(times), make(times)) for times in [1, 10]]
        archives = [source.with_suffix(".imgz") for source in sources]
        subprocess.run([imgz, "-qf", *sources], check=True)
        subprocess.run([imgz, "-qt", *archives], check=True)
        os.sync()
        yield growth(f"{name}, compressing", [imgz, "-cT1"], sources)
        yield growth(f"{name}, restoring", [imgz, "-dcT1"], archives)
    sources = [write(folder / str(times), gif(100 * times)) for times in [1, 10]]
    for flag in ["-O3", "--lossy=80"]:
        yield growth(f"imgz-gif {flag}", [imgz_gif, flag, "-j1"], sources)


def kill_runs(name: str, command: list[Word], tree: Path, files: dict[str, bytes]) -> Verdict:
    """Each file must be left as it was, or as a whole run leaves it."""

    def start() -> tuple[subprocess.Popen[bytes], float]:
        shutil.rmtree(tree, ignore_errors=True)
        tree.mkdir()
        for file, data in files.items():
            (tree / file).write_bytes(data)
        return subprocess.Popen(command, stderr=subprocess.DEVNULL), time.monotonic()

    def contents() -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in tree.iterdir()}

    child, started = start()
    assert child.wait() == 0
    seconds, finished = time.monotonic() - started, contents()
    assert len(finished) == len(files) and not finished.items() & files.items()
    moments, kills, lost, midway, leftovers = random.Random(1), 0, 0, 0, 0
    while kills < KILLS:
        child, _ = start()
        time.sleep(moments.uniform(0, seconds))
        child.kill()
        kills += child.wait() == -signal.SIGKILL
        left = contents()
        temporary = [file for file in left if file.startswith(".imgz-")]
        whole = left.items() & (files.items() | finished.items())
        lost += len(left) - len(temporary) - len(whole)
        lost += len(files.keys() - {file.removesuffix(".imgz") for file, _ in whole})
        midway += bool(whole & files.items() and whole & finished.items())
        leftovers += bool(temporary)
    return lost == 0, (
        f"{name}: {kills} kills, {midway} with some files done and some not, "
        f"{lost} files lost, {leftovers} left a temporary file"
    )


def kills(imgz: Path, imgz_gif: Path, folder: Path) -> Iterator[Verdict]:
    tree = folder / "tree"
    arrays = {f"{n}.npy": b"".join(npy(100 + 60 * n, 600, 1, seed=n)) for n in range(12)}
    yield kill_runs("imgz -r --rm", [imgz, "-r", "--rm", "-T2", tree], tree, arrays)
    gifs = {f"{n}.gif": b"".join(gif(2, seed=n)) for n in range(12)}
    batch: list[Word] = [imgz_gif, "-b", "-O2", *(tree / name for name in gifs)]
    yield kill_runs("imgz-gif -b", batch, tree, gifs)


def main() -> None:
    trials = {trial.__name__: trial for trial in [claims, scaling, kills]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="+", choices=trials)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release")
    args, failures = parser.parse_args(), 0
    for trial in args.trials:
        with tempfile.TemporaryDirectory() as folder:
            for passed, text in trials[trial](
                args.bin / "imgz", args.bin / "imgz-gif", Path(folder)
            ):
                print("ok    " if passed else "FAILED", text, flush=True)
                failures += not passed
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
