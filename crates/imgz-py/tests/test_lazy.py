import io
import pickle

import dask.array
import imgz
import numpy as np
import pytest
from numpy import s_
from PIL import Image

KEYS = [
    (),
    1,
    s_[-1, 2, 3, 1],
    s_[..., 0],
    s_[::-1, 1:, ::7],
    s_[:, None, ::-2, ..., 2:0:-1],
    s_[1:1],
    s_[[2, 0, 2], :, [5, -1, 3]],
    s_[0, :, [1, 2]],
    s_[:, [0], ..., [1], :],
    s_[[True, False, True], 1],
    np.eye(3, 4, dtype=bool),
    s_[[]],
    s_[:, :, 5:900],
]


@pytest.mark.parametrize("axis", [None, 0, 1, 3])
@pytest.mark.parametrize("dtype", [">u2", "c8"])
def test_indexing_is_numpys(picture, dtype, axis):
    array = picture((3, 4, 40, 30), dtype)
    lazy = imgz.open(io.BytesIO(imgz.encode(array, channel_axis=axis)))
    for key in KEYS:
        np.testing.assert_array_equal(lazy[key], array[key], strict=True)
    for key in (3, s_[0, 0, 0, 0, 0], 1.5, [0, 9]):
        with pytest.raises(IndexError):
            lazy[key]


class Counting(io.BytesIO):
    count = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count += len(data)
        return data


def test_only_the_touched_tiles_are_read(picture):
    array = picture((4096, 4096), "u1")
    data = imgz.encode(array, 1)
    lazy = imgz.open(file := Counting(data))
    tiles = lazy.size // np.prod(lazy.chunks)
    assert tiles >= 8
    for key, touched in ((s_[5:9, 5:9], 1), (s_[::4095, ::4095], 4)):
        file.count = 0
        assert (lazy[key] == array[key]).all()
        assert file.count < (touched + 0.5) * len(data) / tiles
    assert (lazy[100::300, ::-7] == array[100::300, ::-7]).all()
    with pytest.raises(imgz.LimitError):
        imgz.open(io.BytesIO(data), max_memory=array.nbytes - 1)[:]


def test_dask_and_pickle(picture, tmp_path):
    path = tmp_path / "a.imgz"
    names = set()
    for seed in range(2):
        array = picture((6, 300, 200), seed=seed)
        path.write_bytes(imgz.encode(array))
        with imgz.open(path) as lazy:
            chunked = dask.array.from_array(lazy, chunks=(2, 128, -1))
            assert (chunked.compute() == array).all()
            assert dask.array.from_array(lazy).sum().compute() == array.sum()
            assert (np.asarray(pickle.loads(pickle.dumps(lazy))) == array).all()
            names.add(chunked.name)
        with pytest.raises(imgz.ArgumentError, match="closed"):
            lazy[0]
    assert len(names) == 2


def test_the_rasters_of_a_file(picture, tmp_path):
    pages = [picture((50, 60), "u1"), picture((70, 40, 3), "u1")]
    first, second = map(Image.fromarray, pages)
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    imgz.compress_file(tmp_path / "a.tif")
    for number, page in enumerate(pages):
        lazy = imgz.open(tmp_path / "a.tif.imgz", number)
        assert lazy.raster_count == 2
        assert np.array_equal(lazy, page)
    with pytest.raises(imgz.ArgumentError, match="a.tif.imgz"):
        imgz.open(tmp_path / "a.tif.imgz", 2)
