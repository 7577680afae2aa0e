"""Making and editing GIFs. Pillow is the viewer."""

import io

import imgz
import numpy as np
import pytest
from PIL import Image, ImageSequence


def shown(gif):
    frames = ImageSequence.Iterator(Image.open(io.BytesIO(gif)))
    return [(np.asarray(frame.convert("RGB")), frame.info["duration"]) for frame in frames]


@pytest.fixture
def film():
    frames = np.full((4, 30, 40, 3), (20, 90, 160), np.uint8)
    for number, frame in enumerate(frames):
        frame[5:15, 8 * number : 8 * number + 9] = 250, 60 * number, 0
    return frames


def test_arrays_become_an_animation(film):
    pictures, durations = zip(*shown(imgz.encode_gif(film, duration=1000 / 30)), strict=True)
    assert np.array_equal(pictures, film)
    assert durations == (30, 40, 30, 30)
    with_palettes = [Image.fromarray(frame).quantize() for frame in film]
    assert imgz.encode_gif(with_palettes) == imgz.encode_gif(film)
    assert np.array_equal(shown(imgz.encode_gif(film[..., 1]))[2][0][..., 0], film[2, ..., 1])
    for wrong in [], film / 255, [film[0], film[0, 1:]], film[..., :2]:
        with pytest.raises(imgz.ArgumentError):
            imgz.encode_gif(wrong)


def test_edits_work_on_what_a_viewer_sees(film):
    gif = imgz.encode_gif(film, duration=[50, 60, 70, 80])
    for frames, order in (slice(None, None, -1), [3, 2, 1, 0]), ([-1, 1], [3, 1]):
        pictures, durations = zip(*shown(imgz.optimize_gif(gif, frames=frames)), strict=True)
        assert np.array_equal(pictures, film[order])
        assert list(durations) == [50 + 10 * number for number in order]
    assert shown(imgz.optimize_gif(gif, size=(20, 15)))[0][0].shape == (15, 20, 3)
    for wrong in {"frames": [4]}, {"frames": []}, {"size": (0, 5)}, {"fps": 0}:
        with pytest.raises(imgz.ArgumentError):
            imgz.optimize_gif(gif, **wrong)
