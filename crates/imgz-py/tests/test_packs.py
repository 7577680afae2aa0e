import io
import os
import tarfile
from pathlib import Path

import imgz
import pytest

PICTURE = b"P5 300 200 255\n" + bytes(n // 7 % 251 for n in range(60_000))


@pytest.fixture
def packed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t/empty").mkdir(parents=True)
    Path("t/picture").write_bytes(PICTURE)
    Path("t/note").write_text("words")
    assert imgz.pack("t", "t.tar.imgz")["format"] == "tar"
    return Path("t.tar.imgz")


def test_a_folder_is_listed_and_unpacked(packed):
    listed = [(it["name"], it["kind"], it["size"]) for it in imgz.members(packed)]
    assert listed[1:3] == [("t/empty/", "folder", 0), ("t/note", "file", 5)]
    imgz.unpack(io.BytesIO(packed.read_bytes()), "all")
    assert Path("all/t/picture").read_bytes() == PICTURE
    imgz.unpack(packed, "one", "t/note")
    assert os.listdir("one/t") == ["note"]
    with pytest.raises(OSError, match="t/note: .*already exists"):
        imgz.unpack(packed, "one")
    assert sorted(os.listdir("one/t")) == ["empty", "note", "picture"]


def test_what_is_left_out_is_named(packed):
    with pytest.raises(OSError, match="1 could not be packed.*\ngone: "):
        imgz.pack(["t/note", "gone"], "some.imgz")
    assert [it["name"] for it in imgz.members("some.imgz")] == ["t/note"]


def test_other_readers_take_the_original_as_a_file(packed):
    with imgz.open_original(packed) as file, tarfile.open(fileobj=file) as tar:
        assert tar.extractfile("t/picture").read() == PICTURE
    with pytest.raises(imgz.DecodeError):
        imgz.open_original("t/note")
