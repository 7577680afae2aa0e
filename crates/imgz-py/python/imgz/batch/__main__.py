"""The command line."""

import argparse
import json
import logging
import os
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import IO, Any

import distributed

from .._errors import ArgumentError
from .._options import thread_count
from . import Job, run
from ._work import Line


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError("it must be a number from 1 up")
    return int(text)


def _json_object(text: str) -> dict[str, Any]:
    try:
        if isinstance(value := json.loads(text), dict):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("it must be a JSON object")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m imgz.batch",
        description="Compresses SRC/a/b to DST/a/b.imgz on a Dask cluster, or restores or checks.",
    )
    add = parser.add_argument
    add("source", metavar="SRC", help="a folder, as a path or an fsspec URL")
    add("destination", metavar="DST", nargs="?", help="the same; by default SRC itself")
    mode = parser.add_mutually_exclusive_group().add_argument
    for name, text in (("decompress", "restore the files"), ("test", "decode and check archives")):
        mode(f"-{name[0]}", f"--{name}", dest="mode", action="store_const", const=name, help=text)
    cluster = parser.add_mutually_exclusive_group().add_argument
    cluster("--scheduler", metavar="ADDRESS", help="use this cluster, and not a local one")
    cluster("--workers", metavar="N", type=_positive, help="local processes; by default all cores")
    add("--level", metavar="N", type=int, choices=range(1, 10), default=3, help="1 to 9 [3]")
    add("--pixels", action="store_true", help="as for the imgz command")
    add("-T", "--threads", metavar="N", type=_positive, default=1, help="for each file [1]")
    add("--resume", action="store_true", help="skip up-to-date outputs, and replace the others")
    add("--no-verify", action="store_true", help="do not decode and compare each new archive")
    add("--report", metavar="FILE", help="write a JSON line for each file to this local file")
    add("--batch-files", metavar="N", type=_positive, default=64, help="files in a task [64]")
    for end in ("source", "destination"):
        add(f"--{end}-options", metavar="JSON", type=_json_object, default={}, help="for fsspec")
    add("-q", "--quiet", action="store_true", help="print only errors")
    return parser


def _say(text: str) -> None:
    print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text), file=sys.stderr)


def _connect(args: argparse.Namespace, stack: ExitStack) -> Any:
    dask: Any = distributed
    cluster = args.scheduler or stack.enter_context(
        dask.LocalCluster(
            n_workers=args.workers or max(thread_count(0) // args.threads, 1),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        )
    )
    return stack.enter_context(dask.Client(cluster, set_as_default=False))


def _record(lines: Iterator[Line], report: IO[str] | None) -> Counter[str]:
    totals: Counter[str] = Counter()
    for line in lines:
        totals[line["status"]] += 1
        totals.update({size: line.get(size, 0) for size in ("file_bytes", "archive_bytes")})
        if line["status"] == "failed":
            _say(f"imgz: {line['file']}: {line['message']}")
        if report:
            report.write(json.dumps(line, separators=(",", ":"), ensure_ascii=False) + "\n")
    return totals


def main() -> int:
    parser = _parser()
    args = parser.parse_intermixed_args()
    try:
        job = Job(
            args.source,
            args.destination,
            args.mode or "compress",
            level=args.level,
            threads=args.threads,
            pixels=args.pixels,
            resume=args.resume,
            verify=not args.no_verify,
            source_options=args.source_options,
            destination_options=args.destination_options,
        )
    except ArgumentError as error:
        parser.error(str(error))
    try:
        with ExitStack() as stack:
            report, leave_out = None, []
            if args.report:
                mode = "a" if args.resume or not os.path.isfile(args.report) else "x"
                # A byte of a name that is not UTF-8 becomes the JSON escape of its surrogate.
                report = stack.enter_context(
                    open(args.report, mode, 1, "utf-8", "backslashreplace")
                )
                leave_out.append(args.report)
            client = _connect(args, stack)
            lines = run(job, client, batch_files=args.batch_files, leave_out=leave_out)
            totals = _record(lines, report)
    except KeyboardInterrupt:
        _say("imgz: interrupted; --resume goes on from here")
        return 130
    except CancelledError:
        _say("imgz: the cluster has gone; --resume goes on from here")
        return 1
    except (OSError, ValueError, ImportError) as error:
        _say(f"imgz: {error}")
        return 1
    if not args.quiet:
        names = {"current": "up to date", "skipped": "skipped", "failed": "failed"}
        others = "".join(f", {totals[key]} {name}" for key, name in names.items() if totals[key])
        sizes = f"{totals['file_bytes']:,} bytes in {totals['archive_bytes']:,} bytes of archives"
        _say(f"{totals['done']} done{others}: {sizes}")
    return 1 if totals["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
