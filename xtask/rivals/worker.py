"""Runs the rival codecs for `cargo xtask bench`. Its one argument is the folder for cached sizes.

Requests and replies are lines of JSON on the standard streams. A line that has a `shape` is
followed by those samples. A request's `do` is one of:

    versions    replies with the libraries' versions
    read        replies with the samples of the file at `path`
    hold        keeps the samples that follow, for the requests after it
    size        replies with `rival`'s size, from the cache if it is there
    time        replies with `rival`'s size, and its best of `runs` runs or of `enough` seconds

A rival that refuses the samples, or does not give them back, has the size null.
"""

import hashlib
import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import images
import numpy as np
import rivals
from images import Samples

Message = dict[str, Any]
T = TypeVar("T")


def best_time(work: Callable[[], T], runs: int, enough: float) -> tuple[T, float]:
    """The same rule as `best_time` in bench/codec.rs, which times imgz.

    The time is that of all threads together, since Lepton starts its own.
    """
    times: list[float] = []
    while True:
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
        if len(times) >= runs or sum(times) >= enough:
            return result, min(times)
        del result


def measure(name: str, samples: Samples, runs: int, enough: float) -> Message:
    rival = rivals.RIVALS[name]
    try:
        parts = rival.parts(samples)
        streams, encode = best_time(lambda: [rival.encode(part) for part in parts], runs, enough)
    except (ValueError, RuntimeError):
        return {"size": None}
    try:
        back, decode = best_time(lambda: [rival.decode(each) for each in streams], runs, enough)
    except (ValueError, RuntimeError):
        return {"size": None, "lost": True}
    if not all(map(rivals.is_restored, parts, back)):
        return {"size": None, "lost": True}
    return {"size": sum(map(len, streams)), "encode": encode, "decode": decode}


def cache_file(folder: Path, name: str, samples: Samples) -> Path:
    """The key covers all that a size depends on: the samples, the libraries and the settings."""
    rival = rivals.RIVALS[name]
    settings = getattr(rival.encode, "keywords", {})
    key = f"{name} {settings} {rivals.versions()} {samples.shape} {samples.dtype.str}"
    return folder / f"{hashlib.sha256(key.encode() + samples.tobytes()).hexdigest()}.json"


def cached_size(folder: Path, name: str, samples: Samples) -> Message:
    file = cache_file(folder, name, samples)
    if not file.exists():
        print(f"  {name} is not in the cache, and takes a while", file=sys.stderr)
        found = measure(name, samples, 1, 0)
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = file.with_suffix(".part")
        unfinished.write_text(json.dumps({"size": found["size"], "lost": "lost" in found}))
        unfinished.replace(file)
    reply: Message = json.loads(file.read_text())
    return reply


def serve(cache: Path) -> None:
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr  # so that no library's chatter is taken for a reply
    held: Samples = np.empty((0, 0, 0, 0))
    for line in requests:
        request: Message = json.loads(line)
        reply: Message = {}
        payload = b""
        match request["do"]:
            case "versions":
                # imagecodecs reports an older zstd than the one that it ships.
                names = [name for name in rivals.LIBRARIES if name != "zstd"]
                reply = {"versions": rivals.versions(names)}
            case "read":
                try:
                    samples = images.read(Path(request["path"]))
                    kind = f"{samples.dtype.kind}{samples.itemsize * 8}"
                    reply, payload = {"shape": samples.shape, "type": kind}, samples.tobytes()
                except Exception as error:  # each reader has its own kinds
                    reply = {"error": str(error)}
            case "hold":
                dtype = np.dtype(f"<{request['type'][0]}{int(request['type'][1:]) // 8}")
                data = requests.read(math.prod(request["shape"]) * dtype.itemsize)
                held = np.frombuffer(data, dtype).reshape(request["shape"]).copy()
            case "size":
                reply = cached_size(cache, request["rival"], held)
            case "time":
                reply = measure(request["rival"], held, request["runs"], request["enough"])
            case unknown:
                reply = {"error": f"unknown request {unknown!r}"}
        replies.write(json.dumps(reply).encode() + b"\n" + payload)
        replies.flush()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
