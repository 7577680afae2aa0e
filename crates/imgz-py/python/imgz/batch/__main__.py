"""The command line."""

import argparse
import json
import signal
import sys
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing
from typing import Any

from .. import _native
from .._errors import ArgumentError
from . import Job, run
from ._job import message_of, reads_archives
from ._routes import Line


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
        description="Compresses SRC/a/b to DST/a/b.imgz, or restores or checks, alone or on Dask.",
    )
    add = parser.add_argument
    add("source", metavar="SRC", help="a folder, as a path or an fsspec URL")
    add("destination", metavar="DST", nargs="?", help="the same; by default SRC itself")
    mode = parser.add_mutually_exclusive_group().add_argument
    for name, text in (("decompress", "restore the files"), ("test", "decode and check archives")):
        mode(f"-{name[0]}", f"--{name}", dest="mode", action="store_const", const=name, help=text)
    text = "write nothing, and name each source whose archive is missing, damaged or different"
    mode("--compare", dest="mode", action="store_const", const="compare", help=text)
    cluster = parser.add_mutually_exclusive_group().add_argument
    cluster("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    cluster("--workers", metavar="N", type=_positive, help="files at a time; by default all cores")
    add("--level", metavar="N", type=int, choices=range(1, 10), default=3, help="1 to 9 [3]")
    add("--pixels", action="store_true", help="as for the imgz command")
    add("-T", "--threads", metavar="N", type=_positive, default=1, help="for each file [1]")
    add("--resume", action="store_true", help="judge outputs by their hashes, without decoding")
    add("-f", "--force", action="store_true", help="replace outputs that are damaged or differ")
    add("--no-verify", action="store_true", help="do not decode and compare each new archive")
    add("--report", metavar="FILE", help="write a JSON line for each file to this local file")
    add("--batch-files", metavar="N", type=_positive, default=64, help="files in a task [64]")
    for end in ("source", "destination"):
        add(f"--{end}-options", metavar="JSON", type=_json_object, default={}, help="for fsspec")
    add("-q", "--quiet", action="store_true", help="print only errors")
    return parser


def _say(text: str) -> None:
    print(_native.printable(text), file=sys.stderr)


def _connect(args: argparse.Namespace, stack: ExitStack) -> Any:
    if not args.scheduler:
        return None
    from distributed import Client

    return stack.enter_context(Client(args.scheduler, set_as_default=False))


def _record(lines: Iterable[Line], report: _native.ReportFile | None) -> Counter[str]:
    totals: Counter[str] = Counter()
    for line in lines:
        totals[line["status"]] += 1
        totals.update({size: line.get(size, 0) for size in ("file_bytes", "archive_bytes")})
        if line["status"] == "failed":
            _say(f"imgz: {line['file']}: {line['message']}")
        if report:
            report.write(json.dumps(line, separators=(",", ":")))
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
            overwrite=args.force,
            verify=not args.no_verify,
            source_options=args.source_options,
            destination_options=args.destination_options,
        )
    except ArgumentError as error:
        parser.error(str(error))
    try:
        with ExitStack() as stack:
            report = None
            if args.report:
                report = _native.ReportFile(args.report, args.resume, args.force)
            lines = run(
                job,
                _connect(args, stack),
                workers=args.workers,
                batch_files=args.batch_files,
                leave_out=[args.report] if args.report else [],
            )
            totals = _record(stack.enter_context(closing(lines)), report)
    except KeyboardInterrupt:
        _say("imgz: interrupted; --resume goes on from here")
        return 130
    except CancelledError:
        _say("imgz: the cluster has gone; --resume goes on from here")
        return 1
    # A traceback from a storage library could show a password.
    except Exception as error:
        _say(f"imgz: {message_of(job, error)}")
        return 1
    if not totals["done"] + totals["current"] + totals["failed"]:
        wanted = "archive" if reads_archives(job) else "file to compress"
        _say(f"imgz: nothing to do: no {wanted} was found")
        return 1
    if not args.quiet:
        names = {"current": "up to date", "skipped": "skipped", "failed": "failed"}
        others = "".join(f", {totals[key]} {name}" for key, name in names.items() if totals[key])
        sizes = f"{totals['file_bytes']:,} bytes in {totals['archive_bytes']:,} bytes of archives"
        _say(f"{totals['done']} done{others}: {sizes}")
    return 1 if totals["failed"] else 0


def _interrupt_on_signals() -> None:
    """Ending as on Ctrl-C leaves no temporary file. A signal that the parent ignores stays so."""
    for name in ("SIGHUP", "SIGQUIT", "SIGTERM"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


if __name__ == "__main__":
    _interrupt_on_signals()
    sys.exit(main())
