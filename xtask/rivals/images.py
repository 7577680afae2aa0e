"""Reads a file's samples with other people's readers, so that every codec is given the same."""

import re
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]
"""Four axes: frames, rows, columns and channels."""


def read(path: Path) -> Samples:
    """The samples as stored, without scaling or palettes, packed and little-endian."""
    readers = {".png": png, ".ppm": pnm, ".pgm": pnm, ".dcm": dicom, ".fits": fits}
    frames = readers.get(path.suffix.lower(), tiff)(path)
    samples = np.stack([np.atleast_3d(frame) for frame in frames])
    return np.ascontiguousarray(samples, samples.dtype.newbyteorder("<"))


def png(path: Path) -> list[Samples]:
    return [imagecodecs.png_decode(path.read_bytes())]


def pnm(path: Path) -> list[Samples]:
    data = path.read_bytes()
    header = re.match(rb"P([56])" + rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)" * 3 + rb"\s", data)
    if not header:
        raise ValueError("not a binary PGM or PPM file")
    kind, width, height, largest = map(int, header.groups())
    channels = 3 if kind == 6 else 1
    dtype = "u1" if largest < 256 else ">u2"
    samples = np.frombuffer(data, dtype, height * width * channels, header.end())
    return [samples.reshape(height, width, channels)]


def dicom(path: Path) -> list[Samples]:
    import pydicom.pixels

    return list(pydicom.pixels.iter_pixels(pydicom.dcmread(path, force=True), raw=True))


def fits(path: Path) -> list[Samples]:
    import astropy.io.fits

    data = astropy.io.fits.getdata(path, do_not_scale_image_data=True)
    return list(data.reshape(-1, *data.shape[-2:]))


def tiff(path: Path) -> list[Samples]:
    import tifffile

    with tifffile.TiffFile(path) as file:
        pages = [(page.asarray(), page.axes) for page in file.pages]
    return [np.moveaxis(page, 0, -1) if axes == "SYX" else page for page, axes in pages]
