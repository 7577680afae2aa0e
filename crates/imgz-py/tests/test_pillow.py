import io

import imgz.pillow
import numpy as np
import pytest
from PIL import Image, ImageSequence


@pytest.mark.parametrize("mode", ["1", "L", "LA", "RGB", "RGBA", "I;16", "I", "F"])
def test_modes_come_back(picture, tmp_path, mode):
    image = Image.fromarray(picture((30, 4, 3), "u1"))
    image = Image.fromarray(picture((30, 4))) if mode == "I;16" else image.convert(mode)
    image.save(tmp_path / "a.imgz", level=5)
    with Image.open(tmp_path / "a.imgz") as back:
        assert (back.format, back.mode, back.size) == ("IMGZ", mode, (4, 30))
        assert back.tobytes() == image.tobytes()
        back.putpixel((0, 0), back.getpixel((1, 1)))


def test_frames(picture):
    stack = picture((5, 20, 3), "u1")
    first, *others = map(Image.fromarray, stack)
    first.save(file := io.BytesIO(), "IMGZ", save_all=True, append_images=others)
    assert np.array_equal(imgz.decode(file.getvalue()), stack)
    assert np.array_equal(np.stack(ImageSequence.all_frames(Image.open(file))), stack)


def test_channels_first(picture):
    planes = picture((2, 3, 20, 30), "u1")
    image = Image.open(io.BytesIO(imgz.encode(planes, channel_axis=1)))
    image.seek(1)
    assert np.array_equal(image, planes[1].transpose(1, 2, 0))


def test_palettes_give_their_colours(picture, tmp_path):
    image = Image.fromarray(picture((40, 50, 3), "u1")).quantize(20)
    image.save(tmp_path / "a.png")
    image.save(tmp_path / "saved.imgz")
    imgz.compress_file(tmp_path / "a.png")
    for name in ("a.png.imgz", "saved.imgz"):
        with Image.open(tmp_path / name) as back:
            assert back.convert("RGB").tobytes() == image.convert("RGB").tobytes()


def test_what_does_not_fit_is_an_os_error(picture):
    with pytest.raises(OSError, match="CMYK"):
        Image.new("CMYK", (4, 4)).save(io.BytesIO(), "IMGZ")
    with pytest.raises(OSError, match="no mode"):
        Image.open(io.BytesIO(imgz.encode(picture((9, 9, 3), "u2"))))
    with pytest.raises(OSError):
        Image.open(io.BytesIO(imgz.encode(picture((90, 90)))[:-30])).load()
