"""`imgz.open` gives the usual reader's array, and an exported PNG looks like Pillow's picture."""

import io
import os
import subprocess
from collections import Counter
from pathlib import Path

import imgz
import numpy as np
import pytest
import tifffile
import xarray
from PIL import Image
from readers import pillow_picture, usual_array

DATA = Path(os.environ.get("IMGZ_DATA", "/nonexistent"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="IMGZ_DATA is not set")
pytestmark = pytest.mark.filterwarnings("ignore")

# Where we differ from the other reader on purpose.
OTHER_ARRAY = {"lzw-no-end-code.tif": "imagecodecs drops the last code, and libtiff does not"}
OTHER_PICTURE = {
    "V3_A1_R5_G5_B5.bmp": "Pillow ignores the mask of alpha",
    "apng_mode_16bit.png": "Pillow leaves a blend over an opaque frame partly transparent",
    "disposal-mixed.gif": "Pillow repeats the last disposal where a frame names none",
    "frames-outside-screen.gif": "Pillow grows the screen, where browsers cut frames off",
    "test_extents.gif": "the same",
    "packbits-with-predictor.tif": "libtiff ignores the predictor, and tifffile does not",
    "seq-1c-12b-47c39b31.tiff": "Pillow does not scale 12 bits",
    "suite_tbbn0g04.png": "Pillow does not scale the colour key of 4 bits",
    "tiff_16bit_RGBa.tiff": "Pillow cuts to 8 bits before it divides by alpha",
    "tiff_tiled_planar_16bit_RGBa.tiff": "the same",
}


def command(*words):
    return subprocess.run([os.environ["IMGZ_COMMAND"], *words], capture_output=True, text=True)


def is_jpeg(path):
    return b"\xff\xda" in (data := path.read_bytes()) and b"\xff\xdb\x00" in data


def difference(ours, theirs, is_lossy):
    """Decoders of JPEG differ in rounding, and more where they spread out the chromas."""
    if (ours.shape, ours.dtype.str[1:]) != (theirs.shape, theirs.dtype.str[1:]):
        return f"{ours.shape} {ours.dtype}, not {theirs.shape} {theirs.dtype}"
    if np.array_equal(ours, theirs, equal_nan=ours.dtype.kind in "fc"):
        return None
    apart = np.abs(ours.astype(complex) - theirs)
    if is_lossy and apart.mean() < 1:
        return None
    return f"{np.count_nonzero(apart)} values differ, by up to {np.nanmax(apart)}"


def cause(message):
    return str(message).strip().rpartition("picture: ")[2].rpartition(".imgz: ")[2]


def compare(source, archive, scratch, found):
    """Counts how it went in `found`, and gives the differences."""
    format = imgz.decompress_file(archive, io.BytesIO())["format"]
    theirs = usual_array(source, format)
    if theirs is not None:
        try:
            with imgz.open(archive) as lazy:
                ours = np.asarray(lazy[...])
        except (imgz.UnsupportedError, imgz.DecodeError, imgz.ArgumentError) as error:
            found[f"array refused: {cause(error)}"] += 1
        else:
            found["array"] += 1
            if (
                how := difference(ours, theirs, is_jpeg(source))
            ) and source.name not in OTHER_ARRAY:
                yield f"{source.name}: {how}"
    if format not in ("bmp", "gif", "jpeg", "png", "pnm", "tiff") or pillow_picture(source) is None:
        return
    last = getattr(Image.open(source), "n_frames", 1) - 1 if format in ("gif", "png") else 0
    for frame in {0, last}:
        if (theirs := pillow_picture(source, frame)) is None:
            continue
        done = command("-qdf", "--frame", str(frame), archive, "-o", scratch / "frame.png")
        assert done.returncode in (0, 1), done.stderr
        if done.returncode:
            found[f"PNG refused: {cause(done.stderr)}"] += 1
            continue
        found["PNG"] += 1
        ours = pillow_picture(scratch / "frame.png")
        if format == "gif" and ours.shape == theirs.shape:
            # What no frame covers is transparent in a browser, and a background colour in Pillow.
            theirs[ours[..., 3] == 0] = 0
        for picture in (ours, theirs):
            picture[..., :3] = picture[..., :3] * picture[..., 3:] // 255
        if ours.shape == theirs.shape and np.abs(ours - theirs).max() <= 1:
            continue
        if (how := difference(ours, theirs, is_jpeg(source))) and source.name not in OTHER_PICTURE:
            yield f"{source.name}, frame {frame} as PNG: {how}"


def report(found, differences):
    print(*(f"{count:5} {what}" for what, count in sorted(found.items())), sep="\n")
    assert not differences, "\n".join(differences)


@needs_data
def test_every_public_file(tmp_path):
    found, differences, archive = Counter(), [], tmp_path / "file.imgz"
    for folder in ("formats", "corpus", "cases", "wild", "faults"):
        for source in sorted(filter(Path.is_file, (DATA / folder).rglob("*"))):
            if source.name != "large-blank-page.png":
                imgz.compress_file(source, archive, level=1, overwrite=True)
                differences += compare(source, archive, tmp_path, found)
    report(found, differences)
    assert found["array"] > 250 and found["PNG"] > 550


@needs_data
def test_every_released_archive(tmp_path):
    found, differences = Counter(), []
    for archive in sorted((DATA / "released/archives").iterdir()):
        source = tmp_path / archive.name.rsplit(".", 2)[0]
        imgz.decompress_file(archive, source, overwrite=True)
        differences += compare(source, archive, tmp_path, found)
    report(found, differences)
    assert found["array"] > 10 and found["PNG"] > 25


@needs_data
def test_a_page_that_cannot_be_read_keeps_its_number(tmp_path):
    source = DATA / "faults/one-page-zstd.tif"
    imgz.compress_file(source, tmp_path / "a")
    lazy, pages = imgz.open(tmp_path / "a"), tifffile.TiffFile(source).pages
    assert len(lazy) == 4 and (lazy[2] == pages[2].asarray()).all()
    with pytest.raises(imgz.UnsupportedError, match="frame 1 "):
        lazy[1]


@needs_data
def test_exports_keep_roles_and_scales(tmp_path):
    def exported(name, suffix, *flags):
        imgz.compress_file(DATA / "faults" / name, tmp_path / "a", overwrite=True)
        done = command(
            "-df", *(flags or ["--export"]), tmp_path / "a", "-o", tmp_path / f"out.{suffix}"
        )
        return tmp_path / f"out.{suffix}" if done.returncode == 0 else done.stderr

    assert tifffile.TiffFile(exported("cmyk.tif", "tif")).pages[0].photometric == 5
    assert tifffile.TiffFile(exported("near-infrared.tif", "tif")).pages[0].extrasamples == (0,)
    assert tifffile.imread(exported("five-axes.ome.tif", "tif")).shape == (2, 3, 2, 32, 40)
    assert exported("maxval-1023.pgm", "pgm").read_bytes().split()[3] == b"1023"
    assert Image.open(exported("ybr-full-422.dcm", "png")).size == (80, 64)
    assert np.asarray(Image.open(exported("unsigned-16-bit.fits", "png"))).max() == 50902
    assert "use .tif or .npy, or --view" in exported("signed-10-bit.dcm", "png")
    assert np.ptp(np.asarray(Image.open(exported("signed-10-bit.dcm", "png", "--view")))) > 100
    assert np.load(exported("signed-10-bit.dcm", "npy")).min() == -483
    assert np.load(exported("signed-10-bit.dcm", "npy", "--export", "--stored")).min() == 0
    source = np.load(DATA / "faults/column-major-4-axes.npy")
    assert np.array_equal(np.load(exported("column-major-4-axes.npy", "npy")), source)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["?", ">i2", "c8", "M8[s]"])
@pytest.mark.parametrize("shape", [(), (0, 3), (900,), (30, 40), (30, 40, 3), (2, 3, 64, 64, 8)])
def test_the_command_and_python_agree_on_an_npy(tmp_path, shape, dtype, order):
    array = np.asarray(
        (np.arange(np.prod(shape, dtype=int)) // 3).astype(dtype).reshape(shape), order=order
    )
    np.save(tmp_path / "a.npy", array)
    imgz.compress_file(tmp_path / "a.npy", tmp_path / "file")
    (tmp_path / "array").write_bytes(imgz.encode(array))
    for archive in (tmp_path / "file", tmp_path / "array"):
        assert command("-df", "--export", archive, "-o", tmp_path / "b.npy").returncode == 0
        for back in (np.load(tmp_path / "b.npy"), imgz.decode(archive.read_bytes())):
            assert back.dtype == array.dtype and np.array_equal(back, array)
        part = (slice(1, None),) * array.ndim
        assert np.array_equal(imgz.open(archive)[part], array[part])


@pytest.mark.parametrize(
    "options",
    [
        {"tile": (16, 16), "compression": "zlib", "predictor": True},
        {"tile": (2, 16, 16), "volumetric": True, "compression": "zlib"},
        {"volumetric": True},
        {"planarconfig": "separate"},
        {"imagej": True},
        {"ome": True},
        {"truncate": True},
    ],
    ids=str,
)
def test_what_tifffile_writes(tmp_path, picture, options):
    tifffile.imwrite(
        tmp_path / "a.tif", picture((2, 5, 48, 40)), photometric="minisblack", **options
    )
    assert imgz.compress_file(tmp_path / "a.tif")["coding"] == "image"
    lazy, series = (
        imgz.open(tmp_path / "a.tif.imgz"),
        tifffile.TiffFile(tmp_path / "a.tif").series[0],
    )
    assert np.array_equal(lazy[...], series.asarray()) and "".join(lazy.axes) == series.axes
    assert np.array_equal(lazy[1, 1:4, 5:, ::3], series.asarray()[1, 1:4, 5:, ::3])


def test_sparse_tiles_and_overviews(tmp_path, picture):
    tiles = [picture((32, 32), seed=n) if n in (0, 2, 9, 11) else None for n in range(16)]
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        tags = [(42113, "s", 0, "7", True)]
        file.write(
            iter(tiles), shape=(128, 128), dtype="u2", tile=(32, 32), subifds=1, extratags=tags
        )
        file.write(picture((64, 64)), subfiletype=1)
    assert imgz.compress_file(tmp_path / "a.tif")["passed_over"] is None
    assert np.array_equal(imgz.open(tmp_path / "a.tif.imgz"), tifffile.imread(tmp_path / "a.tif"))
    assert np.array_equal(imgz.open(tmp_path / "a.tif.imgz", overview=1), picture((64, 64)))


def test_members_spacing_and_xarray(tmp_path, picture, monkeypatch):
    monkeypatch.chdir(tmp_path)
    array, metadata = picture((4, 30, 40)), {"axes": "ZYX", "spacing": 2.5, "unit": "um"}
    tifffile.imwrite("a.tif", array, imagej=True, resolution=(4, 2), metadata=metadata)
    np.savez_compressed("b.npz", one=array[0], two=array[1])
    imgz.pack(["a.tif", "b.npz"], "p.imgz")
    imgz.compress_file("b.npz")
    assert np.array_equal(imgz.open("b.npz.imgz", member="two.npy"), array[1])
    with pytest.raises(imgz.UnsupportedError, match="choose a member"):
        imgz.open("p.imgz")
    lazy = imgz.open("p.imgz", member="a.tif")
    assert (lazy.spacing, lazy.units, lazy.header["ImageWidth"]) == (
        (2.5, 0.5, 0.25),
        ("um",) * 3,
        40,
    )
    data = xarray.open_dataarray("p.imgz", member="a.tif")
    assert np.array_equal(data.sel(z=5.0).isel(x=[3, 1]), array[2][:, [3, 1]])


def test_tiles_can_be_chosen(picture):
    array = picture((20, 100, 120))
    lazy = imgz.open(io.BytesIO(imgz.encode(array, tile=(8, 32, 32))), cache_bytes=50_000)
    assert lazy.chunks == (8, 32, 32)
    for start in (3, 5, 3):
        assert np.array_equal(lazy[start:14, 20:70, start:99], array[start:14, 20:70, start:99])
