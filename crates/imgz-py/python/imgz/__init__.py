"""Lossless compression for images, arrays and image files.

>>> import imgz, numpy
>>> imgz.decode(imgz.encode(numpy.arange(6, dtype="uint16").reshape(2, 3)))
array([[0, 1, 2],
       [3, 4, 5]], dtype=uint16)

The codecs for Zarr are in `imgz.zarr` and `imgz.numcodecs`, the HDF5 filter is in `imgz.hdf5`, the
Pillow plugin is `imgz.pillow`, and `python -m imgz.batch` works through a tree on Dask.
"""

from . import _native
from ._arrays import decode, encode
from ._errors import (
    ArgumentError,
    DecodeError,
    Error,
    InternalError,
    LimitError,
    UnsupportedError,
)
from ._files import Report, compress_file, decompress_file
from ._gif import encode_gif, optimize_gif
from ._lazy import Array, open
from ._packs import Member, members, open_original, pack, unpack

__version__: str = _native.VERSION

__all__ = [
    "ArgumentError",
    "Array",
    "DecodeError",
    "Error",
    "InternalError",
    "LimitError",
    "Member",
    "Report",
    "UnsupportedError",
    "compress_file",
    "decode",
    "decompress_file",
    "encode",
    "members",
    "open",
    "open_original",
    "encode_gif",
    "optimize_gif",
    "pack",
    "unpack",
]
