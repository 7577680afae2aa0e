"""The Pillow plugin. After `import imgz.pillow`, `Image.open` and `Image.save` know `.imgz`."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile, ImageSequence

from . import _lazy, _native
from ._arrays import encode
from ._errors import ArgumentError, Error
from ._files import decompress_file
from ._options import MAX_MEMORY

__all__ = ["ImgzImageFile"]

_MODES = {
    ("b1", 1): "1",
    ("u1", 1): "L",
    ("u1", 2): "LA",
    ("u1", 3): "RGB",
    ("u1", 4): "RGBA",
    ("u2", 1): "I;16",
    ("i1", 1): "I",
    ("i2", 1): "I",
    ("i4", 1): "I",
    ("f2", 1): "F",
    ("f4", 1): "F",
}
_PILLOW_DTYPES = {"I;16": "<u2", "I": "=i4", "F": "=f4"}
# Pillow reads these itself, and so applies their palettes, frame disposal and profiles.
_PILLOW_FORMATS = {"bmp": "BMP", "gif": "GIF", "png": "PNG", "pnm": "PPM", "tiff": "TIFF"}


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

    def _open(self) -> None:
        assert self.fp is not None
        self._array = _lazy.open(self.fp)
        layout = self._array._layout
        axis = layout.channel_axis
        channels = 1 if axis is None else layout.shape[axis]
        sizes = [size for along, size in enumerate(layout.shape) if along != axis]
        mode = _MODES.get((layout.dtype.str[1:], channels))
        if mode is None or len(sizes) < 2 or 0 in layout.shape or self._array.indexed:
            kind = "palette indices" if self._array.indexed else layout.dtype
            raise OSError(f"Pillow has no mode for {layout.shape} {kind}; use imgz.open")
        self._mode, self._size, self._stack = mode, (sizes[-1], sizes[-2]), sizes[:-2]
        self.n_frames = layout.sizes[0]
        self.is_animated = self.n_frames > 1
        self._frame, self._loaded = 0, -1

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._frame = frame

    def tell(self) -> int:
        return self._frame

    def load(self) -> Any:
        if self._loaded != self._frame:
            place: list[Any] = [*np.unravel_index(self._frame, self._stack), *[slice(None)] * 2]
            axis = self._array._layout.channel_axis
            if axis is not None:
                place.insert(axis, slice(None))
            with _as_os_error():
                pixels = self._array[tuple(place)]
            if axis is not None:
                pixels = np.moveaxis(pixels, max(axis - len(self._stack), 0), -1)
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
            decompress_file(file, restored, max_output=MAX_MEMORY)
            if name:
                # Pillow opened it, and will close only the file that the image reads.
                file.close()
            return Image.open(restored, formats=[known])
        return ImgzImageFile(file, name)


def _pixels(image: Image.Image) -> np.ndarray[Any, Any]:
    if image.mode in ("P", "PA"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    if image.mode not in (*_MODES.values(), "I;16B", "I;16L"):
        raise OSError(f"cannot write mode {image.mode} as IMGZ")
    pixels = np.asarray(image)
    # Pillow's true is the byte 255.
    return pixels.view("u1") != 0 if image.mode == "1" else pixels


def _write(image: Image.Image, file: IO[bytes], frames: list[np.ndarray[Any, Any]]) -> None:
    if len({(frame.shape, frame.dtype) for frame in frames}) > 1:
        raise ValueError("the frames of an IMGZ image must have one size and mode")
    file.write(
        encode(
            np.stack(frames) if len(frames) > 1 else frames[0],
            image.encoderinfo.get("level", 3),
            image.encoderinfo.get("threads", 1),
            channel_axis=-1 if frames[0].ndim == 3 else None,
        )
    )


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    _write(image, file, [_pixels(image)])


def _save_all(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    images = [image, *image.encoderinfo.get("append_images", [])]
    shown = image.tell()
    frames = [_pixels(frame) for each in images for frame in ImageSequence.Iterator(each)]
    image.seek(shown)
    _write(image, file, frames)


Image.register_open("IMGZ", _open, lambda start: start.startswith(_native.MAGIC))
Image.register_save("IMGZ", _save)
Image.register_save_all("IMGZ", _save_all)
Image.register_extension("IMGZ", ".imgz")
