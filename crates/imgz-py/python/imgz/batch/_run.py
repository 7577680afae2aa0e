"""Lists a tree and keeps a bounded number of batches on the cluster."""

import os
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from distributed import Client, KilledWorker, as_completed

from .._errors import ArgumentError
from .._files import SUFFIX
from .._options import whole
from ._job import Job
from ._trees import Entry, Tree
from ._work import Line, not_done, work

# A batch ends at this size too, so that large files spread over the workers.
_BATCH_BYTES = 64 << 20
# One batch running on each thread and two behind it hide the scheduler's delay.
_BATCHES_PER_THREAD = 3


def run(
    job: Job, client: Client, *, batch_files: int = 64, leave_out: Iterable[str] = ()
) -> Iterator[Line]:
    """Does the job as the result is iterated, and yields each file's line of the report once.

    Memory does not grow with the number of files. `leave_out` names local paths to pass over.
    """
    whole("batch_files", batch_files, 1)
    source = destination = Tree.at(job.source, job.source_options)
    if not source.is_folder():
        raise ArgumentError(f"{job.source!r} is not a folder")
    leave_out = list(leave_out)
    if job.destination is not None:
        destination = Tree.at(job.destination, job.destination_options)
        if type(destination) is type(source):
            leave_out.append(destination.root)

    batches = _Batches(client, job, source, destination)
    try:
        names: list[str] = []
        size = 0
        for entry in source.walk(leave_out):
            if isinstance(entry.kind, OSError):
                yield not_done(source.label(entry.name), "failed", entry.kind)
            elif why := _reason_to_skip(job, entry):
                yield not_done(source.label(entry.name), "skipped", why)
            else:
                names.append(entry.name)
                size += entry.size
                if len(names) >= batch_files or size >= _BATCH_BYTES:
                    batches.submit(names)
                    names, size = [], 0
                    while batches.is_full():
                        yield from batches.next_lines()
        if names:
            batches.submit(names)
        while batches.pending:
            yield from batches.next_lines()
    finally:
        batches.cancel()
    if job.mode != "test":
        destination.sweep()


def _reason_to_skip(job: Job, entry: Entry) -> str | None:
    is_archive = os.path.splitext(entry.name)[1] == SUFFIX
    if entry.kind != "file":
        return "it is a symbolic link" if entry.kind == "link" else "it is not a regular file"
    if job.mode == "compress":
        return "it already ends in .imgz" if is_archive else None
    return None if is_archive else "it does not end in .imgz"


class _Batches:
    """The batches that are on the cluster."""

    def __init__(self, client: Any, job: Job, source: Tree, destination: Tree) -> None:
        self._client, self._job, self._trees = client, job, (source, destination)
        self._finished: Any = as_completed(loop=client.loop)
        self._limit = 0
        self._until_recount = 0
        self.pending: dict[Any, list[str]] = {}

    def submit(self, names: list[str]) -> None:
        # Dask's messages are UTF-8, and names need not be.
        packed = _Packed((self._job, *self._trees, names))
        future = self._client.submit(_unpack_and_work, packed, key=f"imgz-{uuid.uuid4().hex}")
        self.pending[future] = names
        self._finished.add(future)

    def is_full(self) -> bool:
        # Workers come and go, so they are counted again after each round of batches.
        if self._until_recount <= 0:
            threads = sum(self._client.nthreads().values())
            self._limit = self._until_recount = _BATCHES_PER_THREAD * max(threads, 1)
        return len(self.pending) >= self._limit

    def next_lines(self) -> list[Line]:
        future = next(self._finished)
        names = self.pending.pop(future)
        self._until_recount -= 1
        try:
            lines: list[Line] = future.result().content
            return lines
        except KilledWorker:
            if len(names) == 1:
                label = self._trees[0].label(names[0])
                return [not_done(label, "failed", "every worker that took it died")]
            # One of these files may be the cause, and the others should not fail with it.
            for name in names:
                self.submit([name])
            return []
        finally:
            future.release()

    def cancel(self) -> None:
        for future in self.pending:
            future.release()


class _Packed:
    """Makes Dask pickle a value as it is, without looking into it."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack_and_work(packed: _Packed) -> _Packed:
    return _Packed(work(*packed.content))
