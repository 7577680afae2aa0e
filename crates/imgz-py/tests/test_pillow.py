import copy
import io
import pickle

import imgz.pillow
import numpy as np
import pytest
from PIL import Image, ImageOps, ImageSequence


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


def saved(image, **options):
    image.save(file := io.BytesIO(), "IMGZ", **options)
    return Image.open(file)


def test_what_save_is_given_is_kept(picture):
    image, exif = Image.fromarray(picture((30, 40, 3), "u1")), Image.Exif()
    exif[274] = 6
    profile = bytes(range(256)) * 3000
    back = saved(image, exif=exif, icc_profile=profile, dpi=(300, 72.5))
    for each in (back, saved(back)):
        assert (each.info["icc_profile"], each.info["dpi"]) == (profile, (300, 72.5))
        assert ImageOps.exif_transpose(each).size == (30, 40)
    assert np.array_equal(back, image)
    with pytest.raises(ValueError, match="tiffinfo"):
        saved(image, tiffinfo={270: "text"})


def test_timing_is_kept(picture):
    first, *others = map(Image.fromarray, picture((3, 20, 30), "u1"))
    back = saved(first, save_all=True, append_images=others, duration=[10, 20, 10], loop=4)
    for each in (back, saved(back, save_all=True)):
        timing = [(it.info["duration"], it.info["loop"]) for it in ImageSequence.Iterator(each)]
        assert timing == [(10, 4), (20, 4), (10, 4)]


def test_a_colour_key_stays_transparent(picture):
    image = Image.fromarray(picture((30, 40, 3), "u1"))
    image.save(png := io.BytesIO(), "PNG", transparency=image.getpixel((0, 0)))
    expected = Image.open(png).convert("RGBA")
    assert expected.getpixel((0, 0))[3] == 0
    assert saved(Image.open(png)).convert("RGBA").tobytes() == expected.tobytes()


@pytest.mark.parametrize("change", [lambda it: it.thumbnail((5, 5)), lambda it: it.putalpha(9)])
def test_a_change_in_place_ends_with_its_frame(picture, change):
    stack = picture((2, 20, 30), "u1")
    image = Image.open(io.BytesIO(imgz.encode(stack)))
    change(image)
    for frame in (1, 0):
        image.seek(frame)
        assert (image.mode, image.size) == ("L", (30, 20))
        assert np.array_equal(image, stack[frame])


def test_copies_are_whole(picture):
    stack = picture((2, 20, 30), "u1")
    image = Image.open(io.BytesIO(imgz.encode(stack)))
    image.seek(1)
    for twin in (copy.deepcopy(image), pickle.loads(pickle.dumps(image))):
        assert np.array_equal(twin.copy(), stack[1])


def test_verify_finds_damage_in_any_tile(picture):
    data = bytearray(imgz.encode(picture((3, 1100, 1100), "u1"), 1))
    Image.open(io.BytesIO(data)).verify()
    data[len(data) * 3 // 4] ^= 1
    with pytest.raises(OSError):
        Image.open(io.BytesIO(data)).verify()
