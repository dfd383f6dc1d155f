from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Literal, TypeAlias, final

__all__ = [
    "LATENCY_FRAMES",
    "Live",
    "Loaded",
    "Locator",
    "VERSION",
    "compare",
    "excitation",
    "measure",
    "parameters",
    "read_head",
    "render",
    "write_head",
]

_Name: TypeAlias = str | PathLike[str]
_Keywords: TypeAlias = Sequence[tuple[str, str]]
_Arrays: TypeAlias = tuple[float, list[list[float]], bytearray, list[str]]
_Direction: TypeAlias = tuple[float, float, float, float | None, str | None]
_Timing: TypeAlias = tuple[float, float, float, float | None, float, float | None]

VERSION: str
LATENCY_FRAMES: int

@final
class Loaded:
    def identity(self) -> list[int]: ...

@final
class Live:
    def __new__(cls, sample_rate: float, capacity: Sequence[int], reach: float, keywords: _Keywords) -> Live: ...
    def set_listener(self, keywords: _Keywords) -> None: ...
    def add(self, keywords: _Keywords, fade_in: float) -> int: ...
    def set_source(self, number: int, keywords: _Keywords) -> None: ...
    def remove(self, number: int) -> None: ...
    def process(self, blocks: Sequence[tuple[int, bytes]], frames: int) -> bytearray: ...
    def tail_frames(self) -> int: ...
    def take_warnings(self) -> list[str]: ...

@final
class Locator:
    def __new__(
        cls, head: _Name, method: str, sources: int | None, frequency: float | None, variant: str, as_published: bool
    ) -> Locator: ...
    def locate(
        self, recording: bytes, sample_rate: float
    ) -> tuple[list[tuple[float, float, Literal["full", "horizontal", "lateral"], float]], list[str]]: ...

def parameters() -> list[tuple[str, str]]: ...
def render(
    sound: bytes, channels: int, sample_rate: int, keywords: _Keywords, path: str | None
) -> tuple[bytearray, list[str], Loaded]: ...
def read_head(name: _Name) -> _Arrays: ...
def write_head(
    file: _Name, sample_rate: float, positions: Sequence[Sequence[float]], responses: bytes, credit: Sequence[str]
) -> None: ...
def compare(
    reference: _Name, other: _Name, match_level: bool
) -> tuple[list[tuple[list[float], list[list[float]]]], bool, float]: ...
def excitation(seconds: float, sample_rate: float, level: float) -> bytearray: ...
def measure(
    excitation: bytes,
    recording: bytes,
    reference: bytes | None,
    sample_rate: float,
    poses: Mapping[str, _Name],
    given: Mapping[str, object],
) -> tuple[_Arrays, list[_Direction], _Timing, list[str]]: ...
