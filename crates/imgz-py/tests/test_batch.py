"""Every scheduler, worker and server here listens on the loopback address only."""

import io
import json
import os
import subprocess
import sys
import time

import fsspec
import imgz
import pytest
from distributed import Client
from fsspec.implementations.memory import MemoryFileSystem
from imgz.batch import Job, run
from moto.server import ThreadedMotoServer
from PIL import Image

ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}


class Cluster:
    """A scheduler and its workers, each a process of its own."""

    def __init__(self, folder):
        self.file, self.processes = folder / "scheduler.json", []

    def start(self, role, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        self.processes.append(subprocess.Popen([*command, "--scheduler-file", self.file]))

    def grow_to(self, workers):
        for _ in range(workers + 1 - len(self.processes)):
            self.start("worker", "--nthreads", "1", "--no-nanny")
        self.client.wait_for_workers(workers, timeout=120)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        try:
            cluster.start("scheduler", "--port", "0")
            deadline = time.monotonic() + 120
            while not (cluster.file.exists() and cluster.file.read_text().endswith("}")):
                assert time.monotonic() < deadline and cluster.processes[0].poll() is None
                time.sleep(0.05)
            address = json.loads(cluster.file.read_text())["address"]
            with Client(address, set_as_default=False) as cluster.client:
                cluster.grow_to(2)
                yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()


@pytest.fixture
def tree(tmp_path, picture):
    (root := tmp_path / "src" / "deep [1]").mkdir(parents=True)
    for number, suffix in enumerate(["png", "tif", "bmp", "pgm"]):
        Image.fromarray(picture((90, 120), "u1", number)).save(root / f"{number}.{suffix}")
    (root.parent / "notes*é.txt").write_text("not an image " * 50)
    (root.parent / "empty").touch()
    return root.parent


def contents(root):
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in root.rglob("*")
        if path.is_file() and not path.is_symlink()
    }


def statuses(cluster, *ends, **options):
    lines = run(Job(*map(str, ends), **options), cluster.client, batch_files=2)
    return sorted(line["status"] for line in lines)


def test_the_archives_and_report_are_the_commands(tree, tmp_path, command):
    (tree / "link").symlink_to("empty")
    (tree / "old.imgz").write_bytes(b"old")
    if sys.platform == "linux":
        (tree / os.fsdecode(b"caf\xe9\n")).write_bytes(b"latin")
    out, results = tmp_path / "out", []
    for number, words in enumerate(
        [
            [command, "-r", ".", "--output-dir-mirror", out],
            [sys.executable, "-m", "imgz.batch", ".", out, "--workers", "1"],
        ]
    ):
        report = tmp_path / f"{number}.jsonl"
        subprocess.run([*words, "--report", report], cwd=tree, check=True)
        lines = [list(json.loads(line).items()) for line in report.read_text().splitlines()]
        times = {name: (out / name).stat().st_mtime_ns for name in contents(out)}
        results.append((sorted(lines), contents(out), times))
        out.rename(tmp_path / str(number))
    assert len(results[0][1]) >= 6
    assert results[0] == results[1]


def test_resume_check_and_restore(cluster, tree, tmp_path):
    out, back = tree / "archives", tmp_path / "back"
    assert statuses(cluster, tree, out) == ["done"] * 6
    assert statuses(cluster, tree, out) == ["current"] * 6
    (tree / "empty").write_bytes(b"now it is not")
    assert statuses(cluster, tree, out) == ["current"] * 5 + ["failed"]
    (out / ".imgz-0123456789.tmp").touch()
    assert statuses(cluster, tree, out, resume=True) == ["current"] * 5 + ["failed"]
    assert statuses(cluster, tree, out, mode="compare") == ["current"] * 5 + ["failed"]
    assert statuses(cluster, tree, out, resume=True, overwrite=True) == ["current"] * 5 + ["done"]
    assert statuses(cluster, out, mode="test") == ["done"] * 6
    assert len(contents(out)) == 6

    out = out.rename(tmp_path / "out")
    assert statuses(cluster, out, back, mode="decompress") == ["done"] * 6
    assert contents(back) == contents(tree)
    assert statuses(cluster, out, back, mode="decompress", resume=True) == ["current"] * 6
    (back / "empty").write_bytes(b"an edit")
    assert statuses(cluster, out, back, mode="decompress", resume=True)[-1] == "failed"
    assert (back / "empty").read_bytes() == b"an edit"

    (out / "empty.imgz").write_bytes((out / "empty.imgz").read_bytes()[:-2])
    address = cluster.client.scheduler.address
    command = [sys.executable, "-m", "imgz.batch", "-t", out, "--scheduler", address]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 1
    assert "empty.imgz: " in checked.stderr and "5 done, 1 failed" in checked.stderr
    with pytest.raises(imgz.ArgumentError, match="not a folder"):
        statuses(cluster, tmp_path / "absent")


def test_object_storage(cluster, tree, tmp_path, picture):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        s3 = {"key": "test", "secret": "test", "endpoint_url": endpoint}
        store = fsspec.filesystem("s3", use_listings_cache=False, **s3)
        store.mkdir("bucket")
        url = "s3://bucket/archives"
        for path in tree.rglob("*"):
            os.utime(path, (1e9, 1e9))
        assert statuses(cluster, tree, url, destination_options=s3) == ["done"] * 6
        for resume in (False, True):
            again = statuses(cluster, tree, url, destination_options=s3, resume=resume)
            assert again == ["current"] * 6
        assert len(store.find(url)) == 6
        assert statuses(cluster, url, mode="test", source_options=s3) == ["done"] * 6
        for status in ("done", "current"):
            options = {"mode": "decompress", "source_options": s3, "resume": True}
            assert statuses(cluster, url, tmp_path / "back", **options) == [status] * 6
        assert contents(tmp_path / "back") == contents(tree)
        lazy = imgz.open(f"{url}/deep [1]/1.tif.imgz", storage_options=s3)
        assert (lazy[5:20] == picture((90, 120), "u1", 1)[5:20]).all()

        # Neither a kept time nor fsspec's listing hides a change.
        fsspec.filesystem("s3", **s3).ls(f"{url}/deep [1]")
        (tree / "deep [1]/1.tif").write_bytes((tree / "deep [1]/3.pgm").read_bytes())
        os.utime(tree / "deep [1]/1.tif", (1e9, 1e9))
        options = {"destination_options": s3, "resume": True}
        assert statuses(cluster, tree, url, **options) == ["current"] * 5 + ["failed"]
        assert statuses(cluster, tree, url, **options, overwrite=True)[-1] == "done"
        lazy = imgz.open(f"{url}/deep [1]/1.tif.imgz", storage_options=s3)
        assert (lazy[:] == picture((90, 120), "u1", 3)).all()

        for key in ("t/a/b.dcm", "t/a//b.dcm", "t//c"):
            store.call_s3("put_object", Bucket="bucket", Key=key, Body=b"1")
        lines = run(Job("s3://bucket/t", str(tmp_path / "odd"), source_options=s3))
        assert {line["file"][12:]: line["status"] for line in lines} == {
            "t/a/b.dcm": "done",
            "t/a//b.dcm": "failed",
            "t//c": "failed",
        }
        (tree / "nothing in it").mkdir()
        (tree / "link").symlink_to("empty")
        assert statuses(cluster, tree, url, **options) == ["current"] * 6 + ["failed"] * 2
    finally:
        server.stop()


class Stubborn(MemoryFileSystem):
    """As on WebHDFS, a rename never replaces and does not say so. As on SFTP, `put_file` fails."""

    protocol = "stubborn"
    put_file = None

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.rpartition("@host")[2].removeprefix("stubborn://"))

    def mv(self, old, new):
        if new not in self.store:
            self.store[new] = self.store.pop(old)

    def ls(self, path, **options):
        if path.endswith("locked"):
            raise PermissionError(f"stubborn://ann:hunter2@host{path} refused the key s3cr3t")
        return super().ls(path, **options)


fsspec.register_implementation("stubborn", Stubborn)


def alone(*ends, **options):
    return sorted(line["status"] for line in run(Job(*map(str, ends), **options)))


@pytest.mark.parametrize("start", ["memory://", "stubborn://", "dir::stubborn://", "dir::file://"])
def test_other_file_systems_with_and_without_renaming(tree, tmp_path, start):
    url, back = f"{start}{tmp_path.as_posix()}/g[1]", tmp_path / "back"
    (tree / "nothing in it").mkdir()
    assert alone(tree, url) == ["done"] * 6
    (tree / "empty").write_bytes(b"now it is not")
    assert alone(tree, url, resume=True, overwrite=True) == ["current"] * 5 + ["done"]
    assert alone(url, back, mode="decompress") == ["done"] * 6
    assert contents(back) == contents(tree) and (back / "nothing in it").is_dir()


def test_no_password_reaches_a_report_or_a_message(tree, tmp_path):
    url = f"stubborn://ann:hunter2@host{tmp_path.as_posix()}"
    job = Job(str(tree), url, destination_options={"secret": "s3cr3t"})
    said = [job, *run(job)]
    fsspec.filesystem("stubborn").pipe(f"{tmp_path.as_posix()}/locked/a.imgz", b"")
    said += run(Job(url, mode="test", source_options={"secret": "s3cr3t"}))
    for call in (lambda: list(run(Job(f"{url}/absent"))), lambda: imgz.open(f"{url}/empty.imgz")):
        with pytest.raises(imgz.Error) as caught:
            call()
        said.append(caught.value)
    assert "ann:***@host" in repr(said) and "refused the key ***" in repr(said)
    assert "hunter2" not in repr(said) and "s3cr3t" not in repr(said)


def test_a_run_without_a_cluster_opens_no_socket_and_keeps_a_private_tree_private(tree, tmp_path):
    program = """
import sys
sys.addaudithook(lambda event, _: event == "socket.bind" and print("bound"))
from imgz.batch.__main__ import main
print(main())
"""
    tmp_path.chmod(0o755)
    tree.chmod(0o700)
    command = [sys.executable, "-c", program]
    assert subprocess.check_output([*command, tree, tmp_path / "out"], text=True) == "0\n"
    assert (tmp_path / "out").stat().st_mode & 0o777 == 0o700
    assert subprocess.check_output([*command, "-t", tree], text=True) == "1\n"


def test_a_killed_worker_loses_nothing(cluster, tmp_path, picture):
    source, out = tmp_path / "src", tmp_path / "out"
    source.mkdir()
    for number in range(60):
        Image.fromarray(picture((160, 160), seed=number)).save(source / f"{number}.tif")
    victim = cluster.processes[-1]
    pids = cluster.client.run(os.getpid)
    [address] = [address for address, pid in pids.items() if pid == victim.pid]

    def die_in_the_third_file():
        from imgz.batch._routes import OnDisk

        convert, calls = OnDisk.convert, []

        def wrapper(route, names):
            calls.append(names)
            if len(calls) == 3:
                (out / ".imgz-0123456789.tmp").touch()
                os.kill(os.getpid(), 9)
            return convert(route, names)

        OnDisk.convert = wrapper

    # It dies with two files of its batch in place, and the third under a temporary name.
    cluster.client.run(die_in_the_third_file, workers=[address])
    lines, most = [], 0
    for line in run(Job(str(source), str(out)), cluster.client, batch_files=4):
        lines.append(line)
        most = max(most, len(cluster.client.futures))
    assert victim.wait(10) == -9
    cluster.processes.remove(victim)

    assert 0 < most <= 6
    assert sorted(line["file"] for line in lines) == sorted(map(str, source.iterdir()))
    assert sorted(line["status"] for line in lines) == ["current"] * 2 + ["done"] * 58
    assert sorted(os.listdir(out)) == sorted(f"{name}.imgz" for name in os.listdir(source))
    for path in source.iterdir():
        imgz.decompress_file(out / f"{path.name}.imgz", restored := io.BytesIO())
        assert restored.getvalue() == path.read_bytes()
