from collections.abc import Callable
from typing import IO, Final, Protocol, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Four: TypeAlias = tuple[int, ...]
_Samples: TypeAlias = tuple[NDArray[np.uint8], str, _Four, _Four, bool]
_Header: TypeAlias = tuple[str, list[int], list[int], bytes, bool]

class _Writer(Protocol):
    def write(self, data: bytes, /) -> int | None: ...

VERSION: Final[str]
MAGIC: Final[bytes]

def encode(samples: _Samples, metadata: bytes, encoding: tuple[int, int]) -> bytes: ...
def decode(
    stream: NDArray[np.uint8], place: Callable[[_Header], _Samples], decoding: tuple[int, int, int]
) -> None: ...
def compress(
    source: IO[bytes], output: _Writer, encoding: tuple[int, int], pixels: bool
) -> str: ...
def decompress(
    source: IO[bytes], output: _Writer | None, decoding: tuple[int, int, int]
) -> str: ...
def describe(source: IO[bytes]) -> list[str]: ...
def optimize_gif(
    gif: bytes, lossy: float | None, psnr: float | None, size: int | None, threads: int
) -> bytes: ...

@final
class Reader:
    def __new__(cls, file: IO[bytes], raster: int, decoding: tuple[int, int, int]) -> Reader: ...
    def header(self) -> _Header: ...
    def raster_count(self) -> int: ...
    def read(self, start: tuple[int, int, int], out: _Samples) -> None: ...
