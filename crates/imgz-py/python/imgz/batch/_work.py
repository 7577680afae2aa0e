"""What a worker does. Doing a file twice does no harm, so Dask may repeat a lost batch."""

import json
from contextlib import suppress
from typing import IO, Any, TypeAlias

from .. import _native
from .._errors import DecodeError, Error
from .._files import SUFFIX, check_unchanged
from .._options import decoding, encoding
from ._job import Job
from ._trees import Stamp, Tree

Line: TypeAlias = dict[str, Any]


def not_done(file: str, status: str, message: object) -> Line:
    return {"file": file, "status": status, "message": str(message)}


def work(job: Job, source: Tree, destination: Tree, names: list[str]) -> list[Line]:
    lines = []
    for name in names:
        try:
            lines.append({"file": source.label(name), **_one(job, source, destination, name)})
        # Storage libraries have exceptions of their own, and no file may stop the others.
        except Exception as error:
            message = str(error) or type(error).__name__
            lines.append(not_done(source.label(name), "failed", message))
    return lines


def _one(job: Job, source: Tree, destination: Tree, name: str) -> Line:
    options = decoding(job.threads)
    if job.mode == "test":
        with source.peek(name) as file:
            report = json.loads(_native.decompress(file, None, options))
        return {"status": "done", "output": None, **report}

    compressing = job.mode == "compress"
    target = name + SUFFIX if compressing else name.removesuffix(SUFFIX)
    label = destination.label(target)
    if earlier := destination.stamp(target):
        archive, original = (destination, target), (source, name)
        if not compressing:
            archive, original = original, archive
        with suppress(Error):
            if not job.resume:
                return {"status": "current", "output": label, **_same(job, archive, original)}
            stamp = source.stamp(name)
            if stamp and destination.is_made_from(earlier, stamp):
                listed = _listed(job, archive, stamp if compressing else earlier)
                return {"status": "current", "output": label, **listed}
        if not job.resume:
            raise FileExistsError(f"{label} exists and differs; --resume replaces it")

    with source.read(name) as (file, stamp), destination.write(target, stamp, source) as output:
        if compressing:
            settings = encoding(job.level, job.threads)
            report = json.loads(_native.compress(file, output, settings, job.pixels))
            if job.verify:
                _compare(job, output, file if report["promise"] == "identical" else None)
        else:
            report = json.loads(_native.decompress(file, output, options))
        if stamp.status:
            check_unchanged(file, stamp.status)
    return {"status": "done", "output": label, **report}


def _listed(job: Job, archive: tuple[Tree, str], original: Stamp) -> Line:
    """The archive's report, from its headers, if it stands for a file of this size."""
    with archive[0].peek(archive[1]) as file:
        reports: list[Line] = [json.loads(line) for line in _native.describe(file)]
    if len(reports) == 1:
        is_rewritten = reports[0]["promise"] == "pixels" and job.mode == "compress"
        if job.pixels if is_rewritten else reports[0]["file_bytes"] == original.size:
            return reports[0]
    raise DecodeError("the archive stands for another file")


def _same(job: Job, archive: tuple[Tree, str], original: tuple[Tree, str]) -> Line:
    """The archive's report, if it holds exactly the original."""
    with archive[0].peek(archive[1]) as stored, original[0].read(original[1]) as (file, _):
        if job.pixels and job.mode == "compress":
            # Such an archive does not give the original back, but making it again gives the same.
            comparer = _Comparer(stored)
            settings = encoding(job.level, job.threads)
            report: Line = json.loads(_native.compress(file, comparer, settings, True))
            comparer.finish()
            return report
        return _compare(job, stored, file)


class _Comparer:
    def __init__(self, expected: IO[bytes]) -> None:
        expected.seek(0)
        self._expected = expected

    def write(self, data: bytes) -> None:
        if self._expected.read(len(data)) != data:
            raise DecodeError("the restored bytes differ from the file")

    def finish(self) -> None:
        if self._expected.read(1):
            raise DecodeError("the restored bytes end before the file does")


def _compare(job: Job, archive: IO[bytes], original: IO[bytes] | None) -> Line:
    archive.seek(0)
    comparer = None if original is None else _Comparer(original)
    report: Line = json.loads(_native.decompress(archive, comparer, decoding(job.threads)))
    if comparer:
        comparer.finish()
    return report
