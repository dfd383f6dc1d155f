"""Sets of head-related impulse responses, as arrays and as SOFA files."""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import numbers_of, rate_of
from ._calling import GATE


def _remove(folder: str, owner: int) -> None:
    # A forked child shares the file with its parent, which may still need it.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


class Head:
    """A head's responses. It can be given wherever a set's name can.

    Args:
        positions: (measurements, 3), each as azimuth, elevation and distance.
        responses: (measurements, 2, taps), with the left ear first, as SOFA has them.
        sample_rate: In Hz.
        title, authors, licence: The credit that goes into its file.

    It is read-only, and so are its arrays. To change a head, make a new one of changed copies.
    """

    _writing = threading.Lock()
    _is_made = False

    def __init__(
        self,
        positions: ArrayLike,
        responses: ArrayLike,
        sample_rate: float,
        *,
        title: str = "",
        authors: str = "",
        licence: str = "",
    ) -> None:
        self.positions: NDArray[np.float64] = numbers_of(positions, "positions").astype(np.float64)
        self.responses: NDArray[np.float32] = numbers_of(responses, "responses").astype(np.float32)
        if self.responses.ndim != 3 or self.responses.shape[1] != 2 or self.responses.size == 0:
            raise ValueError(f"responses has the shape {self.responses.shape}, and must be (measurements, 2, taps)")
        if self.positions.shape != (len(self.responses), 3):
            raise ValueError(f"positions has the shape {self.positions.shape}, and must be ({len(self.responses)}, 3)")
        if (self.positions[:, 2] <= 0).any():
            raise ValueError("positions has a distance of 0 or less; its columns are azimuth, elevation, distance")
        self.positions.flags.writeable = False
        self.responses.flags.writeable = False
        self.sample_rate = rate_of(sample_rate)
        self.title = title
        self.authors = authors
        self.licence = licence
        self._name: str | None = None
        self._is_made = True

    def __setattr__(self, name: str, value: object) -> None:
        # The head is played from its file, so a change would not be heard.
        if self._is_made and not name.startswith("_"):
            raise AttributeError(f"a Head's {name} cannot be changed; make a new Head")
        super().__setattr__(name, value)

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> Head:
        """Reads `"ku100"`, `"kemar"`, `"sphere"`, a fetched head such as `"hutubs-12"`, or a SOFA file.

        The responses are as they were measured, with any delays that the file keeps apart put into them.
        """
        with GATE:
            head = cls._of(_native.read_head(name))
        head._name = os.path.abspath(name) if os.path.isfile(name) else os.fspath(name)
        return head

    @classmethod
    def _of(cls, arrays: tuple[float, list[list[float]], bytearray, list[str]]) -> Head:
        sample_rate, positions, taps, (title, authors, licence) = arrays
        responses = np.frombuffer(taps, dtype=np.float32).reshape(len(positions), 2, -1)
        return cls(positions, responses, round(sample_rate), title=title, authors=authors, licence=licence)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes it as a SOFA file."""
        with GATE:
            self._write(file)

    def _write(self, file: str | os.PathLike[str]) -> None:
        credit = [self.title, self.authors, self.licence]
        _native.write_head(file, self.sample_rate, self.positions.tolist(), self.responses.tobytes(), credit)

    def __fspath__(self) -> str:
        """What it was loaded from, or else a file of its own that lasts as long as it does."""
        with GATE, self._writing:
            if self._name is None:
                folder = tempfile.mkdtemp(prefix="soundwake-")
                weakref.finalize(self, _remove, folder, os.getpid())
                self._write(os.path.join(folder, "head.sofa"))
                self._name = os.path.join(folder, "head.sofa")
            return self._name

    def __getstate__(self) -> dict[str, Any]:
        """Another process writes a file of its own."""
        return {**self.__dict__, "_name": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.positions.flags.writeable = False
        self.responses.flags.writeable = False

    def __repr__(self) -> str:
        count, _, taps = self.responses.shape
        return f"<Head {self.title!r}: {count} measurements of {taps} taps at {self.sample_rate} Hz>"


@dataclass(frozen=True)
class Comparison:
    """How two heads differ, with a row for each direction."""

    positions: NDArray[np.float64]
    """Azimuth, elevation and distance."""
    spectral_difference: NDArray[np.float64]
    """For each ear, in dB: the difference of the magnitudes over the reference's, in bands from 160 Hz to 15 kHz."""
    correlation: NDArray[np.float64]
    """For each ear, at the best lag."""
    itd: NDArray[np.float64]
    """The left ear's lead in seconds, in the reference and in the other head."""
    interpolated: bool
    """Whether they share too few directions, so that the denser one was interpolated."""
    level: float
    """How much louder the other head is, in dB."""


def compare(
    reference: str | os.PathLike[str], other: str | os.PathLike[str], *, match_level: bool = False
) -> Comparison:
    """Holds one head against another, as `soundwake compare` does. Each is a `Head` or a set's name.

    With `match_level`, a difference of the overall level does not count.
    """
    names = os.fspath(reference), os.fspath(other)
    with GATE:
        directions, interpolated, level = _native.compare(*names, match_level)
    positions = np.array([position for position, _ in directions])
    spectral_difference, correlation, itd = np.array([measures for _, measures in directions]).swapaxes(0, 1)
    return Comparison(positions, spectral_difference, correlation, itd, interpolated, level)
