"""The rival codecs: their settings, and how samples are laid out for each."""

import lzma
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import imagecodecs as ic
import lepton_jpeg_python as lepton
import numpy as np
from images import Samples


def frames(samples: Samples) -> list[Samples]:
    """Frame by frame, with signed samples moved to start at zero, which only helps a rival."""
    parts = []
    for frame in samples:
        if frame.dtype.kind == "i":
            frame = (frame - frame.min()).view(f"<u{frame.itemsize}")
        parts.append(np.ascontiguousarray(frame[..., 0] if frame.shape[2] == 1 else frame))
    return parts


def colour_frames(samples: Samples) -> list[Samples]:
    """For codecs that take only 8-bit colour: grey is given as three equal channels."""
    if samples.dtype != np.uint8:
        raise ValueError("takes only 8-bit samples")
    return frames(samples.repeat(3, axis=3) if samples.shape[3] == 1 else samples)


def plain_bytes(samples: Samples) -> list[Samples]:
    return [samples.reshape(-1).view(np.uint8)]


@dataclass(frozen=True)
class Rival:
    parts: Callable[[Samples], list[Samples]]
    """What is coded, one call for each part. The time that this takes is not counted."""
    encode: Callable[[Samples], bytes]
    decode: Callable[[bytes], Samples | bytes]


def jpeg_xl(effort: int) -> Rival:
    encode = partial(ic.jpegxl_encode, lossless=True, effort=effort, numthreads=1)
    return Rival(frames, encode, partial(ic.jpegxl_decode, numthreads=1))


def zstd(level: int) -> Rival:
    return Rival(plain_bytes, partial(ic.zstd_encode, level=level), ic.zstd_decode)


RIVALS = {
    **{f"JPEG XL e{effort}": jpeg_xl(effort) for effort in (1, 3, 7, 9)},
    **{f"zstd {level}": zstd(level) for level in (3, 19)},
    "xz 6": Rival(plain_bytes, lambda file: lzma.compress(file.data), lzma.decompress),
    "Lepton": Rival(
        plain_bytes, lambda file: lepton.compress_bytes(file.tobytes()), lepton.decompress_bytes
    ),
    "JPEG XL from JPEG": Rival(
        plain_bytes,
        partial(ic.jpegxl_encode_jpeg, numthreads=1),
        partial(ic.jpegxl_decode_jpeg, numthreads=1),
    ),
    "QOI": Rival(colour_frames, ic.qoi_encode, ic.qoi_decode),
    "JPEG-LS": Rival(frames, ic.jpegls_encode, ic.jpegls_decode),
    "WebP": Rival(
        colour_frames, partial(ic.webp_encode, lossless=True, level=100, method=6), ic.webp_decode
    ),
    "PNG": Rival(frames, ic.png_encode, ic.png_decode),
    "deflate": Rival(plain_bytes, ic.zlib_encode, ic.zlib_decode),
    "JPEG 2000": Rival(
        frames, partial(ic.jpeg2k_encode, reversible=True, codecformat="j2k"), ic.jpeg2k_decode
    ),
}


def is_restored(part: Samples, decoded: Samples | bytes) -> bool:
    """Whether the very bits came back. An opaque alpha channel may go, as WebP drops it."""
    if not isinstance(decoded, np.ndarray):
        return bool(decoded == part.tobytes())
    if part.shape[2:] == (4,) and decoded.shape[2:] == (3,) and (part[..., 3] == 255).all():
        part = part[..., :3]
    return decoded.tobytes() == part.tobytes()


LIBRARIES = ("jpegxl", "jpegls", "qoi", "webp", "png", "jpeg2k", "zstd")


def versions(names: Iterable[str] = LIBRARIES) -> str:
    libraries = ", ".join(getattr(ic, f"{name}_version")() for name in names)
    return f"imagecodecs {ic.__version__} ({libraries})"
