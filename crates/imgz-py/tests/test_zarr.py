import json
import subprocess
import sys

import imgz
import numpy as np
import pytest
import zarr
from imgz.numcodecs import Imgz
from imgz.zarr import ImgzCodec
from zarr.codecs import TransposeCodec

V2 = {"zarr_format": 2, "compressors": Imgz(level=2)}
V3 = {"serializer": ImgzCodec(level=2), "compressors": None}
STORES = {
    "v2": ("u2", V2),
    "v2-fortran": (">i2", {**V2, "order": "F"}),
    "v2-channels": ("c8", {**V2, "compressors": Imgz(channel_axis=0), "order": "F"}),
    "v2-bool": ("?", V2),
    "v2-text": ("S3", V2),
    "v3": ("u2", V3),
    "v3-big": (">f4", V3),
    "v3-fortran": ("i2", {**V3, "config": {"order": "F"}}),
    "v3-sharded": ("i2", {**V3, "shards": (4, 64, 96)}),
    "v3-transposed": ("u1", {**V3, "filters": [TransposeCodec(order=(2, 0, 1))]}),
    "v3-channels": ("c16", {**V3, "serializer": ImgzCodec(channel_axis=0)}),
}
READER = """
import sys, pathlib, numpy, zarr
for store in pathlib.Path(sys.argv[1]).glob("*.zarr"):
    array, expected = zarr.open_array(store), numpy.load(store.with_suffix(".npy"))
    assert numpy.array_equal(array[:], expected), store
    assert numpy.array_equal(array[4, 60:, 7:99], expected[4, 60:, 7:99]), store
    print(store.stem)
"""


@pytest.mark.filterwarnings("ignore:.*does not have a Zarr V3 specification")
def test_another_process_reads_without_importing_imgz(picture, tmp_path):
    for name, (dtype, options) in STORES.items():
        # No axis is a multiple of the chunk's or the shard's.
        array = picture((5, 70, 100), "u2").astype(dtype)
        store = tmp_path / f"{name}.zarr"
        stored = zarr.create_array(
            store, shape=array.shape, dtype=dtype, chunks=(2, 32, 48), **options
        )
        stored[:] = array
        stored[1, 30:40, 45:50] = array[1, 30:40, 45:50] = array[0, 0, 0]
        np.save(store.with_suffix(".npy"), array)
    assert (tmp_path / "v2.zarr/0.0.0").read_bytes().startswith(imgz._native.MAGIC)
    assert imgz.decode((tmp_path / "v3.zarr/c/0/0/0").read_bytes()).shape == (2, 32, 48)
    read = subprocess.check_output([sys.executable, "-c", READER, tmp_path], text=True)
    assert sorted(read.split()) == sorted(STORES)


def test_the_stored_configuration_is_fixed(tmp_path):
    zarr.create_array(tmp_path / "2", shape=(4, 4), dtype="u1", **V2)
    zarr.create_array(tmp_path / "3", shape=(4, 4), dtype="u1", **V3)
    settings = {"level": 2, "channel_axis": "auto"}
    two, three = (json.loads((tmp_path / at).read_text()) for at in ("2/.zarray", "3/zarr.json"))
    assert two["compressor"] == {"id": "imgz", **settings}
    assert three["codecs"] == [{"name": "imgz", "configuration": settings}]


def test_mistakes_and_damage_are_errors(tmp_path):
    for codec in (Imgz, ImgzCodec):
        with pytest.raises(imgz.ArgumentError):
            codec(level=10)
    with pytest.raises(imgz.ArgumentError, match="channel_axis"):
        zarr.create_array({}, shape=(4, 4), dtype="u1", serializer=ImgzCodec(channel_axis=2))
    stored = zarr.create_array(tmp_path, shape=(4, 4), dtype="u1", **V3)
    stored[:] = 1
    for chunk in (b"damaged", imgz.encode(np.ones((2, 8), "u1"))):
        (tmp_path / "c/0/0").write_bytes(chunk)
        with pytest.raises(imgz.DecodeError):
            stored[:]


def test_numcodecs_takes_any_buffer():
    codec, out = Imgz(), bytearray(600)
    codec.decode(codec.encode(b"abc" * 200), out)
    assert out == b"abc" * 200
