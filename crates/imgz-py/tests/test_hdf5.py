"""The HDF5 filter, in h5py's own copy of the library."""

import h5py
import imgz
import numpy as np
import pytest
from imgz.hdf5 import Imgz
from test_bounds import field, largest_error


def written(path, array, **arguments):
    with h5py.File(path, "w") as file:
        file.create_dataset("a", data=array, **arguments)
    with h5py.File(path) as file:
        return file["a"][...], file["a"].id.read_direct_chunk((0,) * array.ndim)


@pytest.mark.parametrize("dtype", ["u1", "i1", ">i2", "u4", "i8", "f2", ">f4", "f8"])
def test_a_chunk_is_coded_in_its_shape_and_type(tmp_path, dtype):
    array = field(dtype)
    back, (skipped, chunk) = written(tmp_path / "a.h5", array, chunks=(50, 70), **Imgz())
    assert back.dtype == array.dtype and np.array_equal(back, array) and not skipped
    assert np.array_equal(imgz.decode(chunk), array[:50, :70])


@pytest.mark.parametrize("more", [{}, {"shuffle": True}, {"fletcher32": True}])
@pytest.mark.parametrize("dtype", ["f4", "c8", "S5", "?", [("a", "i2"), ("b", "f8")]])
def test_anything_else_comes_back_too(tmp_path, dtype, more):
    array = field().astype(dtype)
    back, (skipped, _) = written(tmp_path / "a.h5", array, **Imgz(level=1), **more)
    assert np.array_equal(back, array) and not skipped


@pytest.mark.parametrize("dtype", ["f4", ">i2"])
def test_partial_writes_do_not_add_up(tmp_path, dtype):
    first, random = field(dtype), np.random.default_rng(1)
    first[80:] = -9999
    with h5py.File(tmp_path / "a.h5", "w", rdcc_nbytes=0) as file:
        layout = {"shape": first.shape, "chunks": first.shape, "dtype": dtype, "fillvalue": -9999}
        stored = file.create_dataset("a", **layout, **Imgz(max_error=2))
        stored[:80] = first[:80]
        for column in range(100):
            first[:7, column] = random.normal(50, 40, 7)
            stored[:7, column] = first[:7, column]
        assert 0 < largest_error(stored[...], first) <= 2
        assert np.all(stored[80:] == -9999)


@pytest.mark.parametrize(
    ("dtype", "arguments", "cause"),
    [
        ("f4", {"shuffle": True, **Imgz(max_error=1)}, "first filter"),
        ("S4", Imgz(max_error=1), "plain numbers"),
        ("i2", Imgz(keep_bits=3), "only floats"),
    ],
)
def test_a_bound_that_could_not_hold_is_refused(tmp_path, capfd, dtype, arguments, cause):
    with pytest.raises(ValueError, match="Unable to"):
        written(tmp_path / "a.h5", field().astype(dtype), **arguments)
    assert cause in capfd.readouterr().err


def test_a_damaged_chunk_is_an_error(tmp_path, capfd):
    _, (_, chunk) = written(path := tmp_path / "a.h5", field(), **Imgz())
    path.write_bytes(path.read_bytes().replace(chunk, chunk[:-9] + bytes(9)))
    with h5py.File(path) as file, pytest.raises(OSError, match="filter"):
        file["a"][...]
    assert "damaged" in capfd.readouterr().err
