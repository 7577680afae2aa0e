"""The two ways from sources to outputs. Doing a file twice does no harm."""

import json
import os
import posixpath
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

from .._files import SUFFIX, File
from ._job import Job, message_of, plan_of, reads_archives
from ._trees import Entry, Local, Remote

Line: TypeAlias = dict[str, Any]


def not_done(file: str, status: str, message: object) -> Line:
    return {"file": file, "status": status, "message": str(message)}


class Item(NamedTuple):
    """Something that the lister has found."""

    names: list[str]
    """The names of one file for a worker, or none."""
    size: int
    finish: Callable[[list[Line]], list[Line]]
    """Takes the worker's lines, does the lister's part, and gives the report's."""


class Route(Protocol):
    def items(self, leave_out: list[str]) -> Iterator[Item]: ...

    def convert(self, names: list[str]) -> list[Line]:
        """What a worker does with one file."""

    def label(self, name: str) -> str:
        """What the report calls a source."""


class OnDisk:
    """Both ends are local, and all is done as the `imgz` command does it."""

    def __init__(self, job: Job, source: Local, destination: Local) -> None:
        self._job, self._source, self._destination = job, source, destination
        self._mirror = None if job.destination is None else (source.root, destination.root)

    def label(self, name: str) -> str:
        return self._source.label(self._source.name_of(name))

    def _lines(self, texts: list[str]) -> list[Line]:
        lines: list[Line] = [json.loads(text) for text in texts]
        for line in lines:
            line["file"] = self.label(line["file"])
            if line.get("output"):
                line["output"] = self._destination.label(self._destination.name_of(line["output"]))
        return lines

    def items(self, leave_out: list[str]) -> Iterator[Item]:
        plan = plan_of(self._job, self._mirror, leave_out)

        def finish(task: Any, lines: list[Line]) -> list[Line]:
            return lines + self._lines(plan.finish(task))

        for task in plan.tasks(self._source.root):
            yield Item(task.names, task.size, partial(finish, task))

    def convert(self, names: list[str]) -> list[Line]:
        return self._lines(plan_of(self._job, self._mirror).convert_names(names))


class ThroughService:
    """One end or both are fsspec's, which knows only files and perhaps folders."""

    def __init__(self, job: Job, source: Local | Remote, destination: Local | Remote) -> None:
        self._job, self._source, self._destination = job, source, destination
        self._is_mirror = not source.is_same(destination)

    def label(self, name: str) -> str:
        return self._source.label(name)

    def items(self, leave_out: list[str]) -> Iterator[Item]:
        if type(self._source) is type(self._destination) and self._is_mirror:
            leave_out = [*leave_out, self._destination.root]
        for entry in self._source.walk(self._job, leave_out):
            reads = entry.kind == "file" and not self._reason_to_skip(entry)
            yield Item([entry.name] if reads else [], entry.size, partial(self._finish, entry))

    def _reason_to_skip(self, entry: Entry) -> str | None:
        is_archive = posixpath.splitext(entry.name)[1] == SUFFIX
        if entry.kind == "file" and reads_archives(self._job):
            return None if is_archive else "it does not end in .imgz"
        if entry.kind == "file":
            return "it already ends in .imgz" if is_archive and not self._is_mirror else None
        if entry.kind == "link" and not self._is_mirror:
            return "it is a symbolic link"
        return entry.note if entry.kind == "skipped" else None

    def _finish(self, entry: Entry, lines: list[Line]) -> list[Line]:
        if why := self._reason_to_skip(entry):
            return [not_done(self.label(entry.name), "skipped", why)]
        try:
            if entry.kind == "failed":
                raise OSError(entry.note)
            if entry.kind == "link":
                raise OSError("it is a symbolic link, which cannot be carried to or from a service")
            if entry.kind == "empty folder" and self._is_mirror:
                self._destination.carry_folder(entry.name, self._job.mode != "compare")
            if entry.note and self._is_mirror and all(it["status"] != "failed" for it in lines):
                raise OSError(f"its output lacks {entry.note}, which a service cannot hold")
        except Exception as error:
            return [not_done(self.label(entry.name), "failed", message_of(self._job, error))]
        return lines

    def convert(self, names: list[str]) -> list[Line]:
        [name] = names
        try:
            with tempfile.TemporaryDirectory(prefix="imgz-") as scratch:
                return [{"file": self.label(name), **self._convert(name, scratch)}]
        # Storage libraries have exceptions of their own, and no file may stop the others.
        except Exception as error:
            return [not_done(self.label(name), "failed", message_of(self._job, error))]

    def _convert(self, name: str, scratch: str) -> Line:
        job, destination = self._job, self._destination
        source = self._source.fetch(name, os.path.join(scratch, "input"))
        if job.mode == "test":
            return _done(*plan_of(job).convert(source, None), None)
        target = name.removesuffix(SUFFIX) if reads_archives(job) else name + SUFFIX
        if isinstance(destination, Local):
            path = destination.place(target, job.mode != "compare")
            return _done(*plan_of(job).convert(source, path, True), destination.label(target))
        return _done(*self._upload(source, destination, target, scratch), destination.label(target))

    def _upload(self, source: File, tree: Remote, target: str, scratch: str) -> tuple[str, bool]:
        job, plan, exists = self._job, plan_of(self._job), tree.exists(target)
        if exists:
            try:
                return plan.compare(source, tree.fetch(target, os.path.join(scratch, "old"))), True
            except FileExistsError as error:
                if job.mode == "compare" or not job.overwrite:
                    raise FileExistsError(f"{tree.label(target)} {error}") from None
        elif job.mode == "compare":
            raise FileNotFoundError(f"{tree.label(target)} is missing")
        output = os.path.join(scratch, "output")
        report, _ = plan.convert(source, output, True)
        tree.put(output, target, exists)
        return report, False


def _done(report: str, was_current: bool, output: str | None) -> Line:
    return {"status": "current" if was_current else "done", "output": output, **json.loads(report)}
