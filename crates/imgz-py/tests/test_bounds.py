"""An error bound holds through every interface."""

import io

import imgz
import numpy as np
import pytest
import zarr
from imgz.numcodecs import Imgz
from imgz.zarr import ImgzCodec


def field(dtype="f4"):
    y, x = np.mgrid[:96, :120]
    noise = np.random.default_rng(1).normal(0, 0.3, x.shape)
    return (40 * np.sin(x / 19) * np.cos(y / 23) + 50 + noise).astype(dtype)


def largest_error(one, other):
    return np.nanmax(np.abs(one.astype("f8") - other.astype("f8")))


@pytest.mark.parametrize("dtype", ["u1", "i2", ">u4", "i8", "f2", "f4", ">f8"])
def test_the_bound_holds_and_is_stated(dtype):
    array = field(dtype)
    data = imgz.encode(array, max_error=2)
    back = imgz.decode(data)
    assert back.dtype == array.dtype and 0 < largest_error(back, array) <= 2
    assert len(data) < len(imgz.encode(array))
    with imgz.open(io.BytesIO(data)) as opened:
        assert (opened.max_error, opened.keep_bits) == (2, None)
        assert np.array_equal(opened[5:9, 7:], back[5:9, 7:])


def test_zero_is_lossless():
    assert imgz.encode(field(), max_error=0) == imgz.encode(field())
    assert imgz.open(io.BytesIO(imgz.encode(field()))).max_error is None


@pytest.mark.parametrize("bound", [{"max_error": 0.7}, {"keep_bits": 4}])
def test_special_and_named_values_keep_their_bits(bound):
    array = field()
    array[:20, :30], array[50, :3] = -999.9, [np.inf, -np.inf, 50.123]
    array.view("u4")[60] = 0xFFC01234
    back = imgz.decode(imgz.encode(array, exact=[-999.9, 50.123], **bound))
    kept = ~np.isfinite(array) | np.isin(array, np.float32([-999.9, 50.123]))
    assert np.array_equal(back[kept].view("u4"), array[kept].view("u4"))
    allowed = bound.get("max_error") or np.abs(array[~kept]) / 32
    assert np.all(np.abs(back[~kept] - array[~kept]) <= allowed)
    assert not np.array_equal(back[~kept], array[~kept])


@pytest.mark.parametrize(
    ("dtype", "bound"),
    [
        *[("f4", {"max_error": most}) for most in (-1, np.nan, np.inf, "1")],
        ("f4", {"max_error": 1, "keep_bits": 3}),
        ("f4", {"keep_bits": -1}),
        ("f4", {"max_error": 1, "exact": ["fill"]}),
        ("i2", {"keep_bits": 3}),
        ("c8", {"max_error": 1}),
        ("?", {"max_error": 1}),
    ],
)
def test_a_senseless_bound_is_refused(dtype, bound):
    with pytest.raises(imgz.ArgumentError, match="max_error|keep_bits|exact"):
        imgz.encode(field(dtype), **bound)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize(("dtype", "most"), [("f4", 0.9), ("i2", 2)])
def test_partial_writes_do_not_add_up(tmp_path, zarr_format, dtype, most):
    codecs = {
        2: {"compressors": Imgz(max_error=most)},
        3: {"serializer": ImgzCodec(max_error=most), "compressors": None},
    }[zarr_format]
    first = np.full((96, 120), -9999, dtype)
    first[:80] = field(dtype)[:80]
    stored = zarr.create_array(
        tmp_path,
        shape=first.shape,
        chunks=first.shape,
        dtype=dtype,
        fill_value=-9999,
        zarr_format=zarr_format,
        **codecs,
    )
    stored[:80] = first[:80]
    stored, random = zarr.open_array(tmp_path), np.random.default_rng(2)
    for column in range(100):
        first[:7, column] = random.normal(50, 40, 7)
        stored[:7, column] = first[:7, column]
    assert 0 < largest_error(stored[...], first) <= most
    assert np.all(stored[80:] == -9999)


def test_a_lossless_codec_stores_no_new_setting():
    assert set(ImgzCodec().to_dict()["configuration"]) == {"level", "channel_axis"}
    assert set(Imgz().get_config()) == {"id", "level", "channel_axis"}
