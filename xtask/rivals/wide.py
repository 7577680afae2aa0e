"""Every kind of input through every interface, beside its best rival, with the worst ratios first.

`cargo xtask bench --parts wide` runs this. With `--guard` it only compares sizes, on small arrays,
and fails if the default level loses too much.
"""

import argparse
import io
import json
import os
import random
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import blosc2
import imagecodecs as ic
import images
import imgz
import kinds
import numpy as np
import openzl.ext as zl
import pcodec
import zarr
from images import Samples
from imgz.zarr import ImgzCodec
from worker import best_time

GUARD_BYTES = 1 << 20
# Sparse counts come closest, at 1.095.
GUARD_RATIO = 1.12
SLOW_RIVAL_BYTES = 4 << 20


class Result(NamedTuple):
    size: int
    encode: float
    decode: float


def timed(encode: Callable[[], Any], decode: Callable[[Any], Any]) -> Result:
    data, encoding = best_time(encode, 3, 0.1)
    return Result(len(data), encoding, best_time(lambda: decode(data), 3, 0.1)[1])


def openzl(array: Samples) -> bytes:
    """Differences, and then OpenZL's own choice for numbers."""
    compressor, context = zl.Compressor(), zl.CCtx()
    graph = zl.nodes.DeltaInt()(compressor, zl.graphs.Compress()(compressor))
    compressor.select_starting_graph(graph)
    context.ref_compressor(compressor)
    context.set_parameter(zl.CParam.FormatVersion, zl.MAX_FORMAT_VERSION)
    return bytes(context.compress([zl.Input(zl.Type.Numeric, array.view(f"u{array.itemsize}"))]))


def rivals(array: Samples, is_guard: bool) -> dict[str, Result]:
    array = np.ascontiguousarray(array.view("u1") if array.dtype == bool else array)
    flat = array.ravel()
    blosc = partial(
        blosc2.compress2,
        flat,
        codec=blosc2.Codec.ZSTD,
        clevel=5,
        typesize=flat.itemsize,
        nthreads=1,
    )
    found = {
        "zstd 9": timed(partial(ic.zstd_encode, flat, 9), ic.zstd_decode),
        "Blosc2": timed(blosc, partial(blosc2.decompress2, nthreads=1)),
        "OpenZL": timed(partial(openzl, flat), lambda data: zl.DCtx().decompress(data)),
    }
    if flat.itemsize > 1:
        pco = partial(pcodec.standalone.simple_compress, flat, pcodec.ChunkConfig())
        found["pcodec"] = timed(pco, pcodec.standalone.simple_decompress)
    is_picture = array.dtype.kind == "u" and (array.ndim == 2 or array.shape[2:] in ((3,), (4,)))
    if is_picture and array.itemsize <= 2 and array.nbytes <= SLOW_RIVAL_BYTES and not is_guard:
        jxl = partial(ic.jpegxl_encode, array, lossless=True, effort=7, numthreads=1)
        found["JPEG XL e7"] = timed(jxl, partial(ic.jpegxl_decode, numthreads=1))
    return found


def through_command(command: str, path: Path, level: int) -> dict[str, Result]:
    """The command's own timing in memory, which is the Rust library's, and that of its process."""
    words, archive = [command, "-q", "-T1", f"-{level}"], path.with_suffix(".imgz")
    told = json.loads(subprocess.check_output([*words, "-b", "--json", path]))
    seconds = [
        told["file_bytes"] / 1e6 / max(told[f"{way}_mb_s"], 0.05) for way in ("compress", "restore")
    ]

    def cpu(*more: str | Path) -> float:
        process = subprocess.Popen([*words, *more], stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{command} failed on {path}")
        return used.ru_utime + used.ru_stime

    process = cpu("-f", path, "-o", archive), cpu("-dc", archive)
    return {
        "Rust": Result(told["archive_bytes"], *seconds),
        "command": Result(archive.stat().st_size, *process),
    }


def through_zarr(array: Samples, level: int) -> Result:
    store: dict[str, Any] = {}
    stored = zarr.create_array(
        zarr.storage.MemoryStore(store),
        shape=array.shape,
        chunks=array.shape,
        dtype=array.dtype,
        serializer=ImgzCodec(level),
        compressors=None,
        config={"write_empty_chunks": True},
    )
    seconds = [
        best_time(work, 3, 0.1)[1]
        for work in (partial(stored.__setitem__, ..., array), partial(stored.__getitem__, ...))
    ]
    return Result(sum(len(chunk) for key, chunk in store.items() if key != "zarr.json"), *seconds)


def inputs(sizes: list[int], seed: int) -> Iterator[tuple[str, Samples]]:
    for nbytes in sizes:
        yield from (
            (f"{name}, {nbytes:,} bytes", array) for name, array in kinds.arrays(nbytes, seed)
        )
    if not (data := os.environ.get("IMGZ_DATA")):
        print("IMGZ_DATA is not set, so real images are skipped.", file=sys.stderr)
        return
    pick = random.Random(seed).choice
    photo = pick(sorted(Path(data, "corpus/photo").glob("clic_*.png")))
    yield from runpy.run_path(f"{data}/tools/shapes.py")["shapes"](
        images.read(photo)[0], seed
    ).items()
    for folder in ("classic", "medical", "science", "screen"):
        path = pick(sorted(Path(data, "corpus", folder).iterdir()))
        yield path.name, images.read(path).squeeze()
    yield from (
        (path.name, np.load(path)) for path in sorted(Path(data, "wild/float").glob("*.npy"))
    )


def small_dicom_files(level: int) -> tuple[int, Result, Result]:
    """Masks, RLE and the like. Gives their bytes, and the totals of imgz and of zstd 3."""
    paths = sorted(Path(os.environ["IMGZ_DATA"], "formats/dicom").glob("*.dcm"))
    files = [path.read_bytes() for path in paths]

    def convert(call: Callable[..., object], data: bytes) -> bytes:
        call(io.BytesIO(data), out := io.BytesIO())
        return out.getvalue()

    compress = partial(convert, partial(imgz.compress_file, level=level))
    ours = [
        timed(partial(compress, file), partial(convert, imgz.decompress_file)) for file in files
    ]
    theirs = [timed(partial(ic.zstd_encode, file, 3), ic.zstd_decode) for file in files]
    totals = [Result(*map(sum, zip(*results, strict=True))) for results in (ours, theirs)]
    return sum(map(len, files)), totals[0], totals[1]


def guard(seed: int) -> None:
    losses = []
    for name, array in kinds.arrays(GUARD_BYTES, seed):
        ratio = len(imgz.encode(array)) / min(found.size for found in rivals(array, True).values())
        print(f"{name}: {ratio:.3f} of the best rival")
        losses += [name] * (ratio > GUARD_RATIO)
    if losses:
        sys.exit(f"Over {GUARD_RATIO} times the best rival's size: {', '.join(losses)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", default="imgz")
    parser.add_argument("--levels", default="1,3,6")
    parser.add_argument("--bytes", default="1000,1000000,30000000")
    parser.add_argument("--seed", type=int, default=random.randrange(1 << 30))
    parser.add_argument("--guard", action="store_true")
    asked = parser.parse_args()
    if asked.guard:
        return guard(asked.seed)
    levels, sizes = (
        [int(word) for word in words.split(",")] for words in (asked.levels, asked.bytes)
    )
    rows = []

    def add(
        name: str, nbytes: int, level: int, way: str, ours: Result, rival: str, theirs: Result
    ) -> None:
        ratios = ours.size / theirs.size, theirs.encode / ours.encode, theirs.decode / ours.decode
        speeds = (f"{nbytes / 1e6 / seconds:.0f}" for seconds in ours[1:])
        cells = name, str(level), way, *speeds, rival, *(f"{ratio:.2f}" for ratio in ratios)
        rows.append((min(1 / ratios[0], *ratios[1:]), cells))

    with tempfile.TemporaryDirectory() as folder:
        for name, array in inputs(sizes, asked.seed):
            print(name, file=sys.stderr)
            rival, theirs = min(rivals(array, False).items(), key=lambda item: item[1].size)
            np.save(path := Path(folder, "array.npy"), array)
            for level in levels:
                if imgz.decode(imgz.encode(array, level)).tobytes() != array.tobytes():
                    sys.exit(f"{name} does not come back from level {level}")
                ours = through_command(asked.command, path, level)
                ours["Python"] = timed(partial(imgz.encode, array, level), imgz.decode)
                ours["Zarr"] = through_zarr(array, level)
                for way, result in ours.items():
                    add(name, array.nbytes, level, way, result, rival, theirs)
    for level in levels if os.environ.get("IMGZ_DATA") else []:
        nbytes, ours_in_all, theirs = small_dicom_files(level)
        add("small DICOM files", nbytes, level, "Python", ours_in_all, "zstd 3", theirs)

    print(f"## Every kind of input, from seed {asked.seed}\n")
    print("The rival is the one that gives the smallest result. Times are CPU time.\n")
    print(
        "| input | level | through | encode MB/s | decode MB/s | rival | size | encode | decode |"
    )
    print("|---|--:|---|--:|--:|---|--:|--:|--:|")
    for _, cells in sorted(rows):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
