"""Lists a tree and keeps a bounded number of batches at work."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from .._errors import ArgumentError, naming
from .._options import thread_count, whole
from ._job import Job
from ._routes import Item, Line, OnDisk, Route, ThroughService, not_done
from ._trees import Local, tree_at
from ._workers import Cluster, Threads, Workers

if TYPE_CHECKING:
    from distributed import Client

# A batch ends at this size too, so that large files spread over the workers.
_BATCH_BYTES = 64 << 20
# One batch running on each thread and two behind it hide the scheduler's delay.
_BATCHES_PER_THREAD = 3


def run(
    job: Job,
    client: Client | None = None,
    *,
    workers: int | None = None,
    batch_files: int = 64,
    leave_out: Iterable[str] = (),
) -> Generator[Line, None, None]:
    """Does the job as the result is iterated, and yields each file's line of the report once.

    Without a Dask `client`, it runs on `workers` threads, by default enough for all cores. Memory
    does not grow with the number of files. `leave_out` names local paths to pass over.
    """
    whole("batch_files", batch_files, 1)
    if workers is None:
        workers = max(thread_count(0) // thread_count(job.threads), 1)
    route = _route(job)
    pool: Workers = Threads(whole("workers", workers, 1)) if client is None else Cluster(client)
    with closing(pool):
        batches = _Batches(pool, route)
        batch: list[Item] = []
        size = 0
        for item in route.items(list(leave_out)):
            if not item.names:
                yield from item.finish([])
                continue
            batch.append(item)
            size += item.size
            if len(batch) >= batch_files or size >= _BATCH_BYTES:
                batches.submit(batch)
                batch, size = [], 0
                while batches.is_full():
                    yield from batches.next_lines()
        # The last files are shared out, or a small tree would keep one worker busy.
        shares = min(max(pool.threads(), 1), len(batch))
        for share in range(shares):
            batches.submit(batch[share::shares])
        while batches.pending:
            yield from batches.next_lines()


def _route(job: Job) -> Route:
    with naming(job.source, job.source_options):
        source = destination = tree_at(job.source, job.source_options)
        if not source.is_folder():
            raise ArgumentError("it is not a folder")
    if job.destination is not None:
        with naming(job.destination, job.destination_options):
            destination = tree_at(job.destination, job.destination_options)
    if isinstance(source, Local) and isinstance(destination, Local):
        return OnDisk(job, source, destination)
    return ThroughService(job, source, destination)


class _Batches:
    """The batches that are at work."""

    def __init__(self, workers: Workers, route: Route) -> None:
        self._workers, self._route = workers, route
        self._limit = 0
        self._until_recount = 0
        self.pending: dict[object, list[Item]] = {}

    def submit(self, items: list[Item]) -> None:
        self.pending[self._workers.submit(self._route, [item.names for item in items])] = items

    def is_full(self) -> bool:
        # Workers come and go, so they are counted again after each round of batches.
        if self._until_recount <= 0:
            threads = max(self._workers.threads(), 1)
            self._limit = self._until_recount = _BATCHES_PER_THREAD * threads
        return len(self.pending) >= self._limit

    def next_lines(self) -> Iterator[Line]:
        key, results = self._workers.next_done()
        items = self.pending.pop(key)
        self._until_recount -= 1
        if results is None and len(items) > 1:
            # One of these files may be the cause, and the others should not fail with it.
            for item in items:
                self.submit([item])
            return
        if results is None:
            labels = map(self._route.label, items[0].names)
            results = [[not_done(it, "failed", "every worker that took it died") for it in labels]]
        for item, lines in zip(items, results, strict=True):
            yield from item.finish(lines)
