"""Each format's usual reader, and Pillow's picture."""

import gzip
import io

import mrcfile
import nibabel
import numpy as np
import pydicom
import tifffile
from astropy.io import fits
from PIL import Image


def _mrc(path):
    with mrcfile.open(path, permissive=True) as file:
        return file.data.copy()


def _nifti(path):
    data = path.read_bytes()
    data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    kind = nibabel.Nifti2Image if b"n+2" in data[:8] else nibabel.Nifti1Image
    return kind.from_bytes(data).dataobj


_READERS = {
    "tiff": lambda path: tifffile.TiffFile(path).series[0].asarray(),
    "dicom": lambda path: pydicom.dcmread(path, force=True).pixel_array,
    "fits": fits.getdata,
    "nifti": _nifti,
    "mrc": _mrc,
    "npy": lambda path: np.load(io.BytesIO(path.read_bytes())),
}
_INSIDE_GZIP = {".nii": "nifti", ".fits": "fits", ".mrc": "mrc", ".map": "mrc"}


def usual_array(path, format):
    """What the usual reader gives, or None if there is none or it fails."""
    if format == "gzip":
        format = _INSIDE_GZIP.get(path.with_suffix("").suffix)
    try:
        array = np.asarray(_READERS[format](path))
    except Exception:
        return None
    return array if array.dtype.names is None and array.dtype != object else None


def pillow_picture(source, frame=0):
    """A frame as 8-bit RGBA, or None if Pillow fails or has only numbers for it."""
    try:
        image = Image.open(source)
        image.seek(frame)
        image.load()
    except Exception:
        return None
    if image.mode == "F" or image.mode == "I" and image.format != "PPM":
        return None
    if image.mode.startswith("I"):
        grey = np.asarray(image)
        alpha = np.where(grey == image.info.get("transparency", -1), 0, 255)
        return np.dstack([grey >> 8] * 3 + [alpha]).astype(int)
    try:
        return np.asarray(image.convert("RGBA")).astype(int)
    except ValueError:
        return None
