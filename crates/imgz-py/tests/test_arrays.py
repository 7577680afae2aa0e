import io
import multiprocessing
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import imgz
import numpy as np
import pytest

DTYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "c8", "c16"]
DTYPES += ["M8[ms]", "m8[s]"]
SHAPES = [(), (1,), (70,), (9, 11), (1, 9, 11), (9, 11, 1), (9, 11, 3), (5, 9, 11), (2, 3, 5, 6, 2)]
SHAPES += [(2, 3, 5, 6), (0,), (4, 0, 3)]


def random_bits(shape, dtype):
    dtype = np.dtype(dtype)
    top = 2 if dtype.kind == "b" else 256
    count = int(np.prod(shape)) * dtype.itemsize
    bits = np.random.default_rng(1).integers(0, top, count, "u1").tobytes()
    return np.frombuffer(bits, dtype).reshape(shape)


def assert_same(found, expected):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert found.tobytes() == expected.tobytes()


def raster_of(data):
    return imgz.decompress_file(io.BytesIO(data), io.BytesIO())["rasters"][0]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", DTYPES)
def test_dtype_shape_and_bits_come_back(dtype, order):
    for shape in SHAPES:
        array = random_bits(shape, np.dtype(dtype).newbyteorder(order))
        data = imgz.encode(array)
        assert_same(imgz.decode(data), array)
        assert_same(imgz.open(io.BytesIO(data))[...], array)


VIEWS = [
    lambda a: a[::-1, :, ::-1],
    lambda a: a[:, ::2, 1::3],
    lambda a: a.transpose(3, 1, 0, 2, 4),
    lambda a: a.T,
    lambda a: a[0, 0, :, :, 1],
    lambda a: a[0, 0, ::-1, 0, 0],
    lambda a: a[..., ::-1],
]


@pytest.mark.parametrize("dtype", ["u1", ">i2", "c8", ">c16"])
@pytest.mark.parametrize("view", VIEWS)
def test_strides_do_not_matter(view, dtype):
    whole = random_bits((3, 4, 9, 10, 3), dtype)
    array = view(whole)
    for axis in ("auto", None, 0, -1):
        data = imgz.encode(array, channel_axis=axis)
        assert data == imgz.encode(array.copy(), channel_axis=axis)
        canvas, expected = np.zeros_like(whole), np.zeros_like(whole)
        view(expected)[...] = array
        out = view(canvas)
        assert imgz.decode(data, out) is out
        assert_same(canvas, expected)


def test_broadcast_and_unaligned_arrays(picture):
    unaligned = np.frombuffer(b"x" + picture((8, 8), "f8").tobytes(), "f8", offset=1)
    for array in (np.broadcast_to(picture((30,)), (5, 20, 30)), unaligned.reshape(8, 8)):
        assert_same(imgz.decode(imgz.encode(array)), array)


@pytest.mark.parametrize(
    ("shape", "axis", "raster"),
    [
        ((20, 30, 3), "auto", "30x20x3:u16"),
        ((3, 20, 30), "auto", "30x20x1x3:u16"),
        ((2, 5, 20, 30, 4), "auto", "30x20x4x10:u16"),
        ((100, 100, 12), "auto", "100x100x12:u16"),
        ((3, 20, 30), 0, "30x20x3:u16"),
        ((20, 30, 3), None, "3x30x1x20:u16"),
        ((300, 8, 8), 0, "8x8x300:u16"),
    ],
)
def test_channels_are_told_from_frames(picture, shape, axis, raster):
    data = imgz.encode(picture(shape), channel_axis=axis)
    assert raster_of(data) == raster
    assert_same(imgz.decode(data), picture(shape))


def test_stored_metadata_is_fixed(picture):
    assert b"numpy" not in imgz.encode(picture((4, 20, 30, 3)))
    assert b'numpy[">u2",[3,20,30],0]' in imgz.encode(picture((3, 20, 30), ">u2"), channel_axis=0)


@pytest.mark.parametrize(
    "fields",
    [
        b'["|O",[4,4],null]',
        b'["|u1",[4,5],null]',
        b'["|u1",[-4,-4],null]',
        b'["|u1",[4,4],2]',
        b'["|u1",[0,99999999999999999999],null]',
        b"[" * 5000,
        b"[1,2,3]",
    ],
    ids=range(7),
)
def test_false_metadata_is_refused(fields):
    samples = np.zeros(16, "u1"), "u8", (1, 4, 4, 1), (16, 4, 1, 1), False
    with pytest.raises(imgz.DecodeError, match="do not fit"):
        imgz.decode(imgz._native.encode(samples, b"numpy" + fields, imgz._options.encoding()))


def test_levels_shrink_and_threads_change_nothing(picture):
    small, large = picture((64, 64)), picture((4, 600, 600))
    assert len(imgz.encode(small, 9)) < len(imgz.encode(small, 1)) < small.nbytes / 2
    assert imgz.encode(large, threads=0) == imgz.encode(large)
    assert_same(imgz.decode(bytearray(imgz.encode(large)), threads=2), large)


def test_out_may_have_the_other_byte_order(picture):
    array = picture((9, 9))
    assert (imgz.decode(imgz.encode(array), np.empty((9, 9), ">u2")) == array).all()


def test_numpy_copies_nothing(picture):
    array = picture((3, 500, 1000), ">u2")[:, ::-1, ::2]
    out = np.empty((500, 500, 3), "<u2").T
    tracemalloc.start()
    data = imgz.encode(array, channel_axis=0)
    imgz.decode(data, out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(data) + array.nbytes / 4


@pytest.mark.parametrize(
    "call",
    [
        lambda a: imgz.encode(a, 0),
        lambda a: imgz.encode(a, 300),
        lambda a: imgz.encode(a, threads=-1),
        lambda a: imgz.encode(a, channel_axis=2),
        lambda a: imgz.encode(a.astype(object)),
        lambda a: imgz.encode(np.ma.masked_less(a, 60)),
        lambda a: imgz.decode(imgz.encode(a), np.empty((8, 9), "u2")),
        lambda a: imgz.decode(imgz.encode(a), np.empty((9, 8), "i2")),
        lambda a: imgz.decode(imgz.encode(a), np.broadcast_to(a, a.shape)),
    ],
)
def test_wrong_calls(picture, call):
    with pytest.raises(imgz.ArgumentError):
        call(picture((9, 8)))


def test_all_damage_is_an_error(picture):
    data = imgz.encode(picture((1, 20, 20), ">u2"))
    for at in range(len(data)):
        for bad in (data[:at], data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :]):
            with pytest.raises((imgz.DecodeError, imgz.UnsupportedError, imgz.LimitError)):
                imgz.decode(bad)
    with pytest.raises(imgz.UnsupportedError, match="several"):
        imgz.decode(data + data)


def test_a_large_claim_is_refused_unless_out_is_given():
    array = np.zeros((64, 1024, 1024), "u1")
    data = imgz.encode(array, 1)
    with pytest.raises(imgz.LimitError, match="max_memory"):
        imgz.decode(data, max_memory=array.nbytes - 1)
    assert not imgz.decode(data, np.ones_like(array), max_memory=array.nbytes - 1).any()


def test_other_threads_run_meanwhile(picture):
    array = picture((256, 256))
    data = imgz.encode(array, 9)
    interval = sys.getswitchinterval()
    # Python no longer takes the GIL from a thread, so the other runs only if imgz gives it up.
    sys.setswitchinterval(1000)
    try:
        for call in (lambda: imgz.encode(array, 9), lambda: imgz.decode(data)):
            go, ran = threading.Event(), []
            other = threading.Thread(target=lambda go=go, ran=ran: ran.append(go.wait()))
            other.start()
            go.set()
            call()
            assert ran
            other.join()
    finally:
        sys.setswitchinterval(interval)


def test_threads_fill_interleaved_parts_of_one_array(picture):
    array = picture((300, 800))
    out = np.empty_like(array)
    parts = [np.s_[:, start : start + 100] for start in range(0, 800, 100)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda part: imgz.decode(imgz.encode(array[part]), out[part]), parts))
    assert_same(out, array)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_fork(picture, tmp_path):
    array = picture((4, 600, 600))
    (tmp_path / "a").write_bytes(data := imgz.encode(array, threads=2))
    lazy = imgz.open(tmp_path / "a")

    def check():
        assert imgz.encode(array, threads=2) == data
        for frame in range(4):
            assert_same(lazy[frame], array[frame])

    children = [multiprocessing.get_context("fork").Process(target=check) for _ in range(2)]
    for child in children:
        child.start()
    check()
    for child in children:
        child.join(60)
        assert child.exitcode == 0
