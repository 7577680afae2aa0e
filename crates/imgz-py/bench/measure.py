"""Measures the figures in docs/python.md and docs/scaling.md.

python measure.py calls PHOTO     Python beside Rust, and two threads beside one
python measure.py zarr FOLDER...  a stack of DICOM slices in Zarr, beside Blosc (needs pydicom)
python measure.py batch FOLDER    the cost of a file and of a byte on a local cluster
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import imgz
import numpy as np


def seconds(call: Callable[[], object], runs: int = 1) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def calls(photo: str) -> None:
    from PIL import Image

    array = np.asarray(Image.open(photo).convert("RGB"))
    data = imgz.encode(array)
    height, width, _ = map(str, array.shape)
    command = ["cargo", "run", "--quiet", "--release", "--example=speed", "--", width, height, "20"]
    works: list[Callable[[], object]] = [partial(imgz.encode, array), partial(imgz.decode, data)]
    rounds = []
    with ThreadPoolExecutor(2) as pool:

        def side_by_side(work: Callable[[], object], threads: int) -> None:
            for future in [pool.submit(seconds, work, 20 // threads) for _ in range(threads)]:
                future.result()

        for _ in range(5):
            rust = subprocess.check_output(
                command, cwd=Path(__file__).parent, input=array.tobytes()
            )
            rounds.append(
                [
                    [float(word) for word in rust.split()],
                    [seconds(work, 20) for work in works],
                    *([seconds(partial(side_by_side, w, n)) for w in works] for n in (1, 2)),
                ]
            )
    for name, (native, python, one, two) in zip(
        ("encode", "decode"), np.min(rounds, axis=0).T, strict=True
    ):
        print(
            f"{name}: Rust {array.nbytes / native / 1e6:.0f} MB/s,",
            f"Python {array.nbytes / python / 1e6:.0f} MB/s ({native / python:.0%});",
            f"two threads give {one / two:.2f} times one",
        )


def stacks(*folders: str) -> None:
    import pydicom
    import zarr
    from imgz.zarr import ImgzCodec
    from zarr.codecs import BloscCodec

    blosc: dict[str, Any] = {"cname": "zstd", "clevel": 5, "shuffle": "bitshuffle"}
    codecs: dict[str, dict[str, Any]] = {
        "blosc": {"compressors": BloscCodec(**blosc)},
        "imgz": {"serializer": ImgzCodec(), "compressors": None},
    }
    for folder in map(Path, folders):
        stack = np.stack([pydicom.dcmread(path).pixel_array for path in sorted(folder.iterdir())])
        for chunks in ((1, *stack.shape[1:]), (8, 256, 256)):
            for name, codec in codecs.items():
                stored = zarr.create_array(
                    {}, shape=stack.shape, dtype=stack.dtype, chunks=chunks, **codec
                )
                write = seconds(partial(stored.__setitem__, ..., stack), 5)
                read = seconds(partial(stored.__getitem__, ...), 5)
                assert np.array_equal(stored[...], stack)
                print(
                    f"{folder.name} {stack.shape} {chunks} {name}: {stored.nbytes_stored()} bytes,",
                    f"write {stack.nbytes / write / 1e6:.0f} MB/s,",
                    f"read {stack.nbytes / read / 1e6:.0f} MB/s",
                )


def batch(folder: str) -> None:
    from distributed import Client, LocalCluster
    from imgz.batch import Job, run

    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        os.mkdir(f"{scratch}/tiny")
        for number in range(2048):
            Path(f"{scratch}/tiny/{number}").write_bytes(b"x")
        for number in range(4):
            shutil.copytree(folder, f"{scratch}/real/{number}")
        list(run(Job(folder, f"{scratch}/warm"), client))
        for tree in (f"{scratch}/tiny", f"{scratch}/real"):
            for name, job in {
                "compress": Job(tree, f"{tree}-a"),
                "no verify": Job(tree, f"{tree}-b", verify=False),
                "resume": Job(tree, f"{tree}-a", resume=True),
                "test": Job(f"{tree}-a", mode="test"),
                "restore": Job(f"{tree}-a", f"{tree}-c", "decompress"),
            }.items():
                # The scheduler lives in this process, so its time counts with the lister's.
                start, busy = time.perf_counter(), time.process_time()
                lines = list(run(job, client))
                took, busy = time.perf_counter() - start, time.process_time() - busy
                size, stored = (
                    sum(n[key] for n in lines) for key in ("file_bytes", "archive_bytes")
                )
                print(
                    f"{len(lines)} files, {size} => {stored} bytes, {name}: {took:.2f} s,",
                    f"{took / len(lines) * 1e3:.3f} ms a file,",
                    f"of which {busy / len(lines) * 1e3:.3f} ms in the lister and scheduler",
                )


if __name__ == "__main__":
    tasks: dict[str, Callable[..., None]] = {"calls": calls, "zarr": stacks, "batch": batch}
    if len(sys.argv) < 3 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
