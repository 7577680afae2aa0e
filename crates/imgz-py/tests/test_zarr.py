import json
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import imgz
import numcodecs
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


# Every filter of numcodecs that takes arrays of numbers.
FILTERS = {
    "AsType": {"encode_dtype": "<f8", "decode_dtype": "<f4"},
    "BitRound": {"keepbits": 10},
    "Delta": {"dtype": "<f4"},
    "FixedScaleOffset": {"offset": 0, "scale": 100, "dtype": "<f4", "astype": "<i2"},
    "PackBits": {},
    "Quantize": {"digits": 2, "dtype": "<f4"},
}
BYTE_FILTERS = {"Adler32": {}, "CRC32": {}, "Fletcher32": {}, "Shuffle": {}, "Zlib": {}}


def format_3_filter(name):
    module = "zarr.codecs.numcodecs" if find_spec("zarr.codecs.numcodecs") else "numcodecs.zarr3"
    return getattr(import_module(module), name)(**FILTERS[name])


def through(array, **options):
    store = {}
    stored = zarr.create_array(store, shape=array.shape, dtype=array.dtype, **options)
    stored[:] = array
    stored[1, 5:9, 40:60] = array[0, 0, 0]
    chunks = [value for key, value in sorted(store.items()) if key[0] not in ".z"]
    return zarr.open_array(store)[:], [chunk.to_bytes() for chunk in chunks]


@pytest.mark.filterwarnings("ignore:.*[Nn]umcodecs")
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("name", [*FILTERS, *BYTE_FILTERS])
def test_filters_give_what_they_give_before_the_default_serializer(picture, name, order):
    array = picture((5, 70, 100), "f4") / np.float32(3)
    array = array > 20 if name == "PackBits" else array
    two = {"chunks": (2, 32, 48), "zarr_format": 2, "order": order}
    two["filters"] = [getattr(numcodecs, name)(**{**FILTERS, **BYTE_FILTERS}[name])]
    expected, _ = through(array, **two)
    assert through(array, **two, compressors=Imgz())[0].tobytes() == expected.tobytes()
    if numcodecs.__version__ == "0.14.0" and name in FILTERS and name not in ("BitRound", "Delta"):
        pytest.skip("this numcodecs fails in Zarr format 3 with the default serializer too")
    if name in FILTERS:
        three = {"chunks": (2, 32, 48), "filters": [format_3_filter(name)]}
        expected, _ = through(array, **three, config={"order": order})
        found, chunks = through(array, **three, **V3, config={"order": order})
        assert found.tobytes() == expected.tobytes()
        assert imgz.decode(chunks[0]).shape == (2, 32, 48) or name == "PackBits"


@pytest.mark.parametrize("shape", [(4, 96, 120), (1, 100, 75), (1, 256, 256), (16, 32, 64)])
def test_a_flattened_chunk_costs_no_more_than_a_shaped_one(picture, shape):
    field = picture((shape[0] + 1, *shape[1:]), "f4") + 40 * np.sin(np.arange(shape[2]) ** 2 / 50)
    scaled = numcodecs.FixedScaleOffset(offset=0, scale=1, dtype="<f4", astype="<i2")
    options = {"chunks": shape, "zarr_format": 2, "compressors": Imgz()}
    _, flat = through(field.astype("f4"), **options, filters=[scaled])
    _, shaped = through(field.astype("f4").round().astype("i2"), **options)
    assert len(flat[0]) <= 1.03 * len(shaped[0])


@pytest.mark.filterwarnings("ignore:.*[Nn]umcodecs")
def test_chunks_that_were_stored_flat_are_read(picture, tmp_path):
    array, delta = picture((8, 9), "f4"), format_3_filter("Delta")
    stored = zarr.create_array(tmp_path, shape=(8, 9), dtype="f4", filters=[delta], **V3)
    stored[:] = 1
    (tmp_path / "c/0/0").write_bytes(imgz.encode(numcodecs.Delta("<f4").encode(array)))
    assert np.array_equal(stored[:], array)


@pytest.mark.filterwarnings("ignore:.*[Nn]umcodecs")
def test_the_changelogs_repair_of_a_spoiled_store(picture, tmp_path, monkeypatch):
    array, path = picture((8, 9), "f4") / np.float32(7), tmp_path / "field.zarr"
    filters = [format_3_filter("BitRound")]
    stored = zarr.create_array(path, shape=(8, 9), dtype="f4", filters=filters, **V3)
    stored[:] = array
    expected = stored[:]
    (path / "c/0/0").write_bytes(imgz.encode(expected.view("i4").astype("f4")))
    changelog = (Path(__file__).parents[3] / "CHANGELOG.md").read_text()
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?repaired.*?)```", changelog, re.DOTALL)[1], {})
    assert np.array_equal(zarr.open_array("repaired.zarr")[:], expected)
