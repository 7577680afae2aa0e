"""Where batches run: on this process's threads, or on a Dask cluster."""

import queue
import threading
import uuid
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeAlias

from .. import _native
from ._routes import Line, Route

Batch: TypeAlias = list[list[str]]
"""The names of each of some files."""
Results: TypeAlias = list[list[Line]]


class Workers(Protocol):
    def threads(self) -> int: ...

    def submit(self, route: Route, batch: Batch) -> object:
        """Starts a batch, and gives what `next_done` will know it by."""

    def next_done(self) -> tuple[object, Results | None]:
        """Waits for any batch. It has no results if it killed its workers."""

    def close(self) -> None:
        """Gives up the batches that are left."""


def _convert(route: Route, batch: Batch) -> Iterator[list[Line]]:
    return map(route.convert, batch)


class Threads:
    """The work is done in Rust without the GIL, so threads fill the cores and need no port."""

    def __init__(self, count: int) -> None:
        self._waiting: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._done: queue.SimpleQueue[tuple[object, Results | BaseException]] = queue.SimpleQueue()
        self._stop = _native.Stop()
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    def _serve(self) -> None:
        self._stop.watch()
        for work in iter(self._waiting.get, None):
            work()

    def threads(self) -> int:
        return len(self._threads)

    def submit(self, route: Route, batch: Batch) -> object:
        key = object()

        def work() -> None:
            try:
                self._done.put((key, list(_convert(route, batch))))
            except BaseException as error:
                self._done.put((key, error))

        self._waiting.put(work)
        return key

    def next_done(self) -> tuple[object, Results]:
        key, results = self._done.get()
        if isinstance(results, BaseException):
            raise results
        return key, results

    def close(self) -> None:
        self._stop.set()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()


class _Packed:
    """Makes Dask pickle a value as it is. Its messages are UTF-8, and names need not be."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _convert_packed(packed: _Packed) -> _Packed:
    return _Packed(list(_convert(*packed.content)))


class Cluster:
    def __init__(self, client: Any) -> None:
        from distributed import as_completed

        self._client = client
        self._finished: Any = as_completed(loop=client.loop)
        self._pending: set[Any] = set()

    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    def submit(self, route: Route, batch: Batch) -> object:
        key = f"imgz-{uuid.uuid4().hex}"
        future = self._client.submit(_convert_packed, _Packed((route, batch)), key=key)
        self._pending.add(future)
        self._finished.add(future)
        return key

    def next_done(self) -> tuple[object, Results | None]:
        from distributed import KilledWorker

        future = next(self._finished)
        self._pending.remove(future)
        try:
            return future.key, future.result().content
        except KilledWorker:
            return future.key, None
        finally:
            future.release()

    def close(self) -> None:
        for future in self._pending:
            future.release()
