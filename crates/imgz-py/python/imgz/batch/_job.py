"""What a run is to do."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, TypeAlias, get_args

from .. import _native
from .._errors import ArgumentError
from .._options import decoding, encoding
from .._secrets import hidden, secrets_of, without_password

Mode: TypeAlias = Literal["compress", "decompress", "test", "compare"]


@dataclass(frozen=True, repr=False)
class Job:
    """The output for `source/a/b` is `destination/a/b.imgz`, or the reverse. Both are paths or
    fsspec URLs that every worker can reach. Without a destination, outputs lie beside inputs."""

    source: str
    destination: str | None = None
    mode: Mode = "compress"
    _: KW_ONLY
    level: int = 3
    threads: int = 1
    """For each file."""
    pixels: bool = False
    resume: bool = False
    """Judge an output that exists by its checksums and hash, which is quicker than decoding it."""
    overwrite: bool = False
    """Replace outputs that are damaged or stand for other bytes."""
    verify: bool = True
    """Decode each archive and compare it with its source before it is put in place."""
    source_options: dict[str, Any] = field(default_factory=dict)
    destination_options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        encoding(self.level, self.threads)
        if self.mode not in get_args(Mode):
            raise ArgumentError(f"there is no mode {self.mode!r}")
        if self.mode == "test" and self.destination is not None:
            raise ArgumentError("testing writes nothing, so it takes no destination")

    def __repr__(self) -> str:
        ends = [end and without_password(end) for end in (self.source, self.destination)]
        return f"Job({ends[0]!r}, {ends[1]!r}, {self.mode!r})"


def reads_archives(job: Job) -> bool:
    return job.mode in ("decompress", "test")


def message_of(job: Job, error: object) -> str:
    """An exception's text, without the job's passwords."""
    options = {"source": job.source_options, "other": [job.destination, job.destination_options]}
    return hidden(str(error) or type(error).__name__, secrets_of(job.source, options))


def plan_of(
    job: Job, mirror: tuple[str, str] | None = None, leave_out: Sequence[str] = ()
) -> _native.Plan:
    # Synced, since machines of a cluster lose power. An output that exists is always looked into,
    # since a lost batch is run again.
    return _native.Plan(
        job.mode,
        encoding(job.level, job.threads, job.pixels),
        decoding(job.threads),
        overwrite=job.overwrite,
        resume="hash" if job.resume else "decoding",
        verify=job.verify and job.mode == "compress",
        sync=True,
        mirror=mirror,
        leave_out=leave_out,
    )
