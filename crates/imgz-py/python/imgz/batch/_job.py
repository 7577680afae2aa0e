"""What a run is to do."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from .._errors import ArgumentError
from .._options import encoding


@dataclass(frozen=True)
class Job:
    """The output for `source/a/b` is `destination/a/b.imgz`, or the reverse. Both are paths or
    fsspec URLs that every worker can reach. Without a destination, outputs lie beside inputs."""

    source: str
    destination: str | None = None
    mode: Literal["compress", "decompress", "test"] = "compress"
    _: KW_ONLY
    level: int = 3
    threads: int = 1
    """For each file."""
    pixels: bool = False
    resume: bool = False
    """Trust an output's time and size, and replace any other output."""
    verify: bool = True
    """Decode each archive and compare it with its source before it is put in place."""
    source_options: dict[str, Any] = field(default_factory=dict, repr=False)
    destination_options: dict[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        encoding(self.level, self.threads)
        if self.mode not in ("compress", "decompress", "test"):
            raise ArgumentError(f"there is no mode {self.mode!r}")
        if self.mode == "test" and self.destination is not None:
            raise ArgumentError("testing writes nothing, so it takes no destination")
