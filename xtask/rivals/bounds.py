"""Error bounds beside SZ3, SPERR, ZFP, LERC and near-lossless JPEG-LS.

`cargo xtask bench --parts bounds` runs this. Its one argument is the SVG file to draw. A rival that
refuses an array or breaks the bound is left out for it.
"""

import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import imagecodecs as ic
import images
import imgz
import kinds
import mrcfile
import numpy as np
from images import Samples
from matplotlib.figure import Figure
from wide import Result, timed

SHARES = (1e-2, 1e-3, 1e-4)
WHOLE_BOUNDS = (1, 2, 4)
FILL = 1e20
"""The fill value of climate data. It does not count towards an array's range."""

Coder = tuple[Callable[[], Any], Callable[[Any], Any]]


def coders(array: Samples, most: float) -> dict[str, Coder]:
    found: dict[str, Coder] = {
        "imgz": (partial(imgz.encode, array, max_error=most, exact=FILL), imgz.decode),
        "LERC": (
            partial(ic.lerc_encode, array, level=most, planar=array.shape[-1] > 4),
            ic.lerc_decode,
        ),
    }
    if array.dtype.kind != "f":
        return found | {
            "JPEG-LS": (partial(ic.jpegls_encode, array, level=int(most)), ic.jpegls_decode)
        }
    return found | {
        "SZ3": (
            partial(ic.sz3_encode, array, mode="abs", abs=most),
            partial(ic.sz3_decode, shape=array.shape, dtype=array.dtype),
        ),
        "SPERR": (partial(ic.sperr_encode, array, level=most, mode="pwe"), ic.sperr_decode),
        "ZFP": (partial(ic.zfp_encode, array, mode="a", level=most), ic.zfp_decode),
    }


def compare(array: Samples, most: float) -> dict[str, Result]:
    results = {}
    for name, (encode, decode) in coders(array, most).items():
        # SPERR takes no special values, and does not end on a range of twenty decades.
        if name == "SPERR" and not (np.abs(array) < FILL / 2).all():
            continue
        try:
            back = decode(encode()).reshape(array.shape).astype("f8")
        except (ValueError, RuntimeError):
            back = None
        if back is not None and np.allclose(back, array, rtol=0, atol=most, equal_nan=True):
            results[name] = timed(encode, decode)
        elif name == "imgz":
            sys.exit(f"imgz breaks the bound {most}")
    return results


def arrays() -> Iterator[tuple[str, Samples]]:
    if not (data := os.environ.get("IMGZ_DATA")):
        print("IMGZ_DATA is not set, so generated arrays stand in for real ones.", file=sys.stderr)
        yield from (item for item in kinds.arrays(1 << 20, 1) if item[0] in ("counts", "decimals"))
        return
    for path in sorted(Path(data, "wild/float").iterdir()):
        yield path.stem, np.load(path) if path.suffix == ".npy" else mrcfile.read(path)
    for path in sorted(
        path for name in ("medical", "science") for path in Path(data, "corpus", name).iterdir()
    ):
        frame = images.read(path)[0].squeeze()
        is_signed = frame.dtype.kind == "i"
        yield path.stem, (frame - frame.min()).view(f"u{frame.itemsize}") if is_signed else frame


def draw(floats: dict[str, list[dict[str, Result]]], path: str) -> None:
    figure = Figure((3 * len(floats), 3.2), layout="constrained")
    for plot, (title, cases) in zip(
        figure.subplots(1, len(floats), squeeze=False)[0], floats.items(), strict=True
    ):
        for colour, name in enumerate(("imgz", "SZ3", "SPERR", "ZFP", "LERC")):
            sizes = [case[name].size if name in case else np.nan for case in cases]
            plot.loglog(SHARES, sizes, "o-", color=f"C{colour}", label=name)
        plot.set(title=title, xlabel="bound / range", ylabel="bytes")
    figure.axes[0].legend()
    figure.savefig(path, metadata={"Date": None})


def main(plot: str) -> None:
    floats, integers = {}, []
    for name, array in arrays():
        print(name, file=sys.stderr)
        array = np.ascontiguousarray(array, array.dtype.newbyteorder("="))
        if array.dtype.kind == "f":
            span = float(np.ptp(array[np.abs(array) < FILL / 2]))
            floats[name] = [compare(array, span * share) for share in SHARES]
        else:
            integers.append([compare(array, most) for most in WHOLE_BOUNDS])
    print("## Bounded error\n\nThe default level. Speeds are over SZ3's.\n")
    print("| array | bound / range | size / SZ3 | best rival | size / it | encode | decode |")
    print("|---|--:|--:|---|--:|--:|--:|")
    ratios = []
    for name, cases in floats.items():
        for share, case in zip(SHARES, cases, strict=True):
            ours, sz3 = case["imgz"], case.get("SZ3")
            size, best = min(
                (result.size, rival) for rival, result in case.items() if rival != "imgz"
            )
            cells = [""] * 3
            if sz3:
                ratios.append(
                    (ours.size / sz3.size, sz3.encode / ours.encode, sz3.decode / ours.decode)
                )
                cells = [f"{ratio:.2f}" for ratio in ratios[-1]]
            print(
                f"| {name} | {share} | {cells[0]} | {best} | {ours.size / size:.2f} |",
                f"{cells[1]} | {cells[2]} |",
            )
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    print("| geometric mean | | {:.2f} | | | {:.2f} | {:.2f} |\n".format(*means))
    for most, column in zip(WHOLE_BOUNDS, zip(*integers, strict=True), strict=True):
        both = [case for case in column if "JPEG-LS" in case]
        ratio = sum(case["imgz"].size for case in both) / sum(case["JPEG-LS"].size for case in both)
        print(
            f"- {len(both)} integer images at a bound of {most} take {ratio:.2f} of JPEG-LS's size."
        )
    draw(floats, plot)


if __name__ == "__main__":
    main(sys.argv[1])
