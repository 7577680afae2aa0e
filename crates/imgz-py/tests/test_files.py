import io
import os

import imgz
import numpy as np
import pytest
from PIL import Image, ImageSequence


@pytest.fixture
def tiff(tmp_path, picture):
    Image.fromarray(picture((200, 300))).save(path := tmp_path / "a.tif")
    return path


def test_the_very_file_comes_back(tiff, picture):
    original = tiff.read_bytes()
    tiff.chmod(0o640)
    os.utime(tiff, ns=(1, 1_234_567_000_000_000))
    report = imgz.compress_file(tiff)
    archive = tiff.with_name("a.tif.imgz")
    assert (report["format"], report["rasters"]) == ("tiff", ["300x200x1:u16"])
    assert report["archive_bytes"] == archive.stat().st_size < len(original) / 3
    assert (imgz.decode(archive.read_bytes()) == picture((200, 300))).all()
    tiff.unlink()
    imgz.decompress_file(archive)
    assert tiff.read_bytes() == original
    assert (tiff.stat().st_mode & 0o777, tiff.stat().st_mtime_ns) == (0o640, 1_234_567_000_000_000)


def test_nothing_is_lost_or_left_behind(tiff, tmp_path):
    (kept := tmp_path / "kept").write_bytes(b"kept")
    with pytest.raises(FileExistsError):
        imgz.compress_file(tiff, kept)
    with pytest.raises(imgz.ArgumentError, match="same file"):
        imgz.compress_file(kept, kept, overwrite=True)
    with pytest.raises(imgz.ArgumentError, match="does not end in"):
        imgz.decompress_file(kept)
    with pytest.raises(imgz.DecodeError, match="a.tif"):
        imgz.decompress_file(tiff, kept, overwrite=True)
    imgz.compress_file(tiff, archive := io.BytesIO())
    with pytest.raises(imgz.DecodeError):
        imgz.decompress_file(io.BytesIO(archive.getvalue()[:-9]), tmp_path / "new")
    with pytest.raises(imgz.LimitError):
        imgz.decompress_file(io.BytesIO(archive.getvalue()), tmp_path / "new", max_output=99)
    assert sorted(os.listdir(tmp_path)) == ["a.tif", "kept"]
    assert kept.read_bytes() == b"kept"


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(28, "full"), KeyError("odd")])
def test_a_file_objects_exception_passes_through(tiff, error):
    class Failing(io.BytesIO):
        def write(self, data):
            raise error

    with pytest.raises(type(error)) as caught:
        imgz.compress_file(tiff, Failing())
    assert caught.value is error


def test_gifs(picture):
    frames = [Image.fromarray(picture((60, 80), "u1", seed)) for seed in range(3)]
    frames[0].save(file := io.BytesIO(), "GIF", save_all=True, append_images=frames[1:])
    gif = file.getvalue()
    exact = imgz.optimize_gif(file.getbuffer())
    shown = ImageSequence.all_frames(Image.open(io.BytesIO(exact)), lambda f: f.convert("L"))
    assert np.array_equal(np.stack(shown), np.stack(frames))
    assert len(imgz.optimize_gif(gif, lossy=80)) < len(exact) <= len(gif)
    assert len(imgz.optimize_gif(gif, psnr=35)) < len(exact)
    assert len(imgz.optimize_gif(gif, target_size=len(gif) // 2)) <= len(gif) // 2
    with pytest.raises(imgz.LimitError):
        imgz.optimize_gif(gif, target_size=10)
    with pytest.raises(imgz.DecodeError):
        imgz.optimize_gif(b"PNG")
    for wrong in ({"lossy": 1, "psnr": 30}, {"lossy": -1}, {"psnr": float("nan")}):
        with pytest.raises(imgz.ArgumentError):
            imgz.optimize_gif(gif, **wrong)


def test_a_rust_panic_is_an_ordinary_exception():
    """PyO3 turns its own PanicException back into a panic when a call into Python raises it."""

    class Failing(io.BytesIO):
        def read(self, size=-1):
            raise error("on purpose")

    # PyO3 makes that class when it first meets an exception.
    error = OSError
    with pytest.raises(OSError, match="on purpose"):
        imgz.decompress_file(Failing(), io.BytesIO())
    # Other extensions may each have one of the same name, which ours passes on as it is.
    messages = []
    for error in BaseException.__subclasses__():
        if error.__name__ == "PanicException":
            with pytest.raises((error, imgz.InternalError)) as caught:
                imgz.decompress_file(Failing(), io.BytesIO())
            messages += [str(caught.value)] if caught.type is imgz.InternalError else []
    assert messages == ["a fault in imgz: on purpose"]


def test_bytes_after_a_gifs_trailer_are_kept(picture):
    Image.fromarray(picture((60, 80), "u1")).save(file := io.BytesIO(), "GIF")
    assert imgz.optimize_gif(file.getvalue() + b"PK a zip", lossy=80).endswith(b";PK a zip")


def test_a_file_objects_output_is_private_and_it_need_not_seek(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, b"text")
    os.close(writing)
    with open(reading, "rb") as pipe:
        assert imgz.compress_file(pipe, tmp_path / "a.imgz")["file_bytes"] == 4
    assert (tmp_path / "a.imgz").stat().st_mode & 0o777 == 0o600
    with pytest.raises(FileNotFoundError, match="absent"):
        imgz.compress_file(tmp_path / "absent")
