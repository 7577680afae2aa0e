"""The manual's Python examples, and the list of the package's public items."""

import importlib
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import imgz
import pytest
from distributed import LocalCluster
from imgz.batch.__main__ import _parser, main

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("crates/*/README.md")]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def given(tmp_path, monkeypatch, command):
    """Works in a folder with the files that the examples name."""
    path = f"{command.parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(ROOT / "corpus/examples.sh", cwd=tmp_path, env={"PATH": path}, check=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=str)
def test_python_examples_run(page, given):
    exec("\n".join(blocks(page, "python")), {})
    if page.name == "python.md":
        imgz.decompress_file("scan.dcm.imgz", "restored")
        assert Path("restored").read_bytes() == Path("scan.dcm").read_bytes()


def test_batch_examples_run(given, monkeypatch):
    """A folder stands in for the bucket, and one cluster on the loopback address for all."""
    lines = [line for page in PAGES for text in blocks(page, "sh") for line in text.splitlines()]
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        for line in lines:
            if line.startswith("python "):
                line = re.sub(r"--scheduler \S+", "", line).replace("s3://", f"file://{given}/")
                _, flag, module, *words = shlex.split(line, comments=True)
                assert (flag, module) == ("-m", "imgz.batch")
                words += ["--scheduler", cluster.scheduler_address]
                monkeypatch.setattr(sys, "argv", ["batch", *words])
                assert main() == 0, line
    assert Path("restored/a/ct").read_bytes() == Path("studies/a/ct").read_bytes()


def describe(name, item):
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        yield f"{name}{inspect.Signature(bare)}"
    elif inspect.isclass(item):
        yield f"{name}({', '.join(base.__name__ for base in item.__bases__)})"
        members = {**inspect.get_annotations(item), **vars(item)}
        for member in sorted(members):
            if not member.startswith("_"):
                yield from describe(f"{name}.{member}", vars(item).get(member))
    else:
        yield name


def test_public_items_are_as_listed():
    """`IMGZ_BLESS=1` accepts a change."""
    found = []
    for name in ("imgz", "imgz.batch", "imgz.hdf5", "imgz.numcodecs", "imgz.pillow", "imgz.zarr"):
        module = importlib.import_module(name)
        for item in module.__all__:
            found += describe(f"{name}.{item}", getattr(module, item))
    flags = sorted(set(re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", _parser().format_help())))
    found.append(f"python -m imgz.batch: {' '.join(flags)}")
    listing = ROOT / "crates/imgz-py/public-api.txt"
    if "IMGZ_BLESS" in os.environ:
        listing.write_text("\n".join(found) + "\n")
    assert found == listing.read_text().splitlines()
