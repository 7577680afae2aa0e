"""The Pillow plugin. After `import imgz.pillow`, `Image.open` and `Image.save` know `.imgz`."""

from __future__ import annotations

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile, ImageSequence, UnidentifiedImageError

from . import _lazy, _native, _pillow_info
from ._arrays import encode_with, notes_in
from ._errors import ArgumentError, Error
from ._files import decompress_file
from ._options import decoding, encoding

__all__ = ["ImgzImageFile"]

_MODES = {
    ("u8", 1): "L",
    ("u8", 2): "LA",
    ("u8", 3): "RGB",
    ("u8", 4): "RGBA",
    ("u16", 1): "I;16",
    ("i8", 1): "I",
    ("i16", 1): "I",
    ("i32", 1): "I",
    ("f16", 1): "F",
    ("f32", 1): "F",
}
_PILLOW_DTYPES = {"1": "?", "I": "=i4", "F": "=f4"}
# Pillow reads these itself, and so gives the very modes and `info` that it gives for the source.
_PILLOW_FORMATS = {
    "bmp": "BMP",
    "gif": "GIF",
    "jpeg": "JPEG",
    "png": "PNG",
    "pnm": "PPM",
    "tiff": "TIFF",
}
_MOST_RESTORED_BYTES = 2 << 30


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Pillow's callers expect OSError of a bad file."""
    try:
        yield
    except ArgumentError:
        raise
    except Error as error:
        raise OSError(str(error)) from error


class ImgzImageFile(ImageFile.ImageFile):
    """The frames of an encoded array, or of a compressed file that Pillow cannot read itself."""

    format = "IMGZ"
    format_description = "imgz lossless image"
    # A copy that `pickle` or `deepcopy` makes has only these, and the frame that was shown.
    n_frames, is_animated, _frame, _loaded = 1, False, 0, 0

    def _open(self) -> None:
        assert self.fp is not None
        self._start = self.fp.tell()
        self._array = _lazy.open(self.fp)
        with self._array._readers.borrow() as reader:
            sample_type, (self.n_frames, rows, columns, channels) = reader.frame_shape()
            self._infos, self._profile = (
                notes_in(reader.metadata).get("pillow", []),
                reader.profile(),
            )
        shape, dtype = self._array.shape, self._array.dtype
        mode = "1" if dtype.kind == "b" and channels == 1 else _MODES.get((sample_type, channels))
        if mode is None or len(shape) < 2 or 0 in shape:
            raise OSError(f"Pillow has no mode for {shape} {dtype}; use imgz.open")
        self._form, self.is_animated = (mode, (columns, rows)), self.n_frames > 1
        self._dtype = f"<{sample_type[0]}{int(sample_type[1:]) // 8}"
        self._show(0)

    def _show(self, frame: int) -> None:
        # `thumbnail` and `putalpha` change the size and the mode in place.
        self._mode, self._size = self._form
        self._frame, self._loaded = frame, -1
        self.info, self._exif = dict(_pillow_info.restored(self._infos, frame).items()), None
        if self._profile:
            self.info["icc_profile"] = self._profile

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._show(frame)

    def verify(self) -> None:
        if self.fp is not None:
            self.fp.seek(self._start)
            with _as_os_error():
                _native.Plan("test", encoding(), decoding()).convert(self.fp, None)
        super().verify()

    def tell(self) -> int:
        return self._frame

    def load(self) -> Any:
        if self._loaded != self._frame:
            with _as_os_error(), self._array._readers.borrow() as reader:
                pixels = np.frombuffer(reader.frame(self._frame), self._dtype)
            pixels = pixels.reshape(self.height, self.width, -1)
            pixels = pixels[..., 0] if pixels.shape[-1] == 1 else pixels
            pixels = pixels.astype(_PILLOW_DTYPES.get(self.mode, pixels.dtype), copy=False)
            self.im = Image.fromarray(pixels).copy().im
            self._loaded = self._frame
            if self._exclusive_fp and self.fp and not self.is_animated:
                self.fp.close()
                self.fp = None
        return Image.Image.load(self)


def _open(file: IO[bytes], name: str | bytes) -> ImageFile.ImageFile:
    with _as_os_error():
        start = file.tell()
        report = json.loads(_native.describe(file)[0])
        file.seek(start)
        if known := _PILLOW_FORMATS.get(report["format"]):
            restored = io.BytesIO()
            decompress_file(file, restored, max_output=_MOST_RESTORED_BYTES)
            with suppress(UnidentifiedImageError):
                image = Image.open(restored, formats=[known])
                if name:
                    # Pillow opened it, and will close only the file that the image reads.
                    file.close()
                return image
            file.seek(start)
        return ImgzImageFile(file, name)


def _pixels(image: Image.Image) -> np.ndarray[Any, Any]:
    if image.mode not in (*_MODES.values(), "1", "I;16B", "I;16L"):
        raise OSError(f"cannot write mode {image.mode} as IMGZ")
    pixels = np.asarray(image)
    # Pillow's true is the byte 255.
    return pixels.view("u1") != 0 if image.mode == "1" else pixels


def _write(options: dict[str, Any], file: IO[bytes], images: Iterable[Image.Image]) -> None:
    frames, infos = [], []
    for number, image in enumerate(images):
        image.load()
        infos.append(_pillow_info.of_frame(image, options, number))
        if image.mode in ("P", "PA"):
            image = image.copy()
            if "transparency" in infos[-1]:
                image.info["transparency"] = infos[-1].pop("transparency")
            image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        frames.append(_pixels(image))
    if len({(frame.shape, frame.dtype) for frame in frames}) > 1:
        raise ValueError("the frames of an IMGZ image must have one size and mode")
    kept = _pillow_info.stored(infos)
    stream = encode_with(
        np.stack(frames) if len(frames) > 1 else frames[0],
        encoding(options.get("level", 3), options.get("threads", 1)),
        -1 if frames[0].ndim == 3 else None,
        {"pillow": kept} if kept else {},
    )
    file.write(stream)


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    _write(image.encoderinfo, file, [image])


def _save_all(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    images = [image, *image.encoderinfo.get("append_images", [])]
    shown = image.tell()
    _write(image.encoderinfo, file, (it for each in images for it in ImageSequence.Iterator(each)))
    image.seek(shown)


Image.register_open("IMGZ", _open, lambda start: start.startswith(_native.MAGIC))
Image.register_save("IMGZ", _save)
Image.register_save_all("IMGZ", _save_all)
Image.register_extension("IMGZ", ".imgz")
