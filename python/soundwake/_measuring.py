"""A head's responses, from a take in which it turns in front of one loudspeaker."""

import os
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Columns, Samples, count_of, rate_of, sound_of, table_of
from ._calling import GATE, warn
from ._heads import Head


@dataclass(frozen=True)
class MeasuredDirection:
    """How well one direction came out."""

    azimuth: float
    elevation: float
    seconds: float
    """The sound that went into it."""
    error: float | None
    """The error to expect at the worse ear in dB, or None if the direction is missing."""
    cause: str | None
    """Why it should be measured again, or None if it is good."""


@dataclass(frozen=True)
class Measurement:
    """What a take gave."""

    head: Head
    directions: list[MeasuredDirection]
    latency: float
    """How many seconds after the excitation's start it reaches the nearer ear."""
    drift_ppm: float
    """How much faster the recording's clock ran than the playback's."""
    pose_offset: float
    """The seconds that were added to the poses' times."""
    yaw_drift: float | None
    """The degrees that the logged yaw gained, which have been taken out, or None if they cannot be known."""
    sway: float
    """How far the head swayed, as an RMS in metres. That has been taken out."""
    echo: float | None
    """For how many seconds the responses are free of echoes, if they hold one."""


def excitation(seconds: float, sample_rate: float, *, level: float = -30) -> Samples:
    """The noise to play during a take, at an RMS level in dB of full scale. It is the same every time."""
    if not 0 < seconds <= 900 or not -100 <= level <= 0:
        raise ValueError(f"seconds is {seconds} and level {level}; keep them from 0 to 900, and from -100 to 0")
    return np.frombuffer(_native.excitation(seconds, rate_of(sample_rate), level), dtype=np.float32)


def measure(
    excitation: ArrayLike,
    recording: ArrayLike,
    sample_rate: float,
    *,
    poses: Columns | str | os.PathLike[str],
    distance: float,
    step: float = 5,
    taps: int = 256,
    window: float | None = None,
    reference: ArrayLike | None = None,
    method: Literal["fit", "nlms"] = "fit",
    as_published: bool = False,
    tolerance: float = 4,
    pose_offset: float | None = None,
) -> Measurement:
    """Finds a head's responses from a take, as `soundwake measure estimate` does.

    Args:
        excitation: (frames,), the noise that the loudspeaker played.
        recording: (frames, 2), what the ears heard.
        sample_rate: Of both, in Hz.
        poses: The head's path, as a file or as the columns `time`, `yaw`, `pitch` and `roll`.
        distance: From the loudspeaker to the centre of the head, in metres.
        step: The degrees between the directions.
        taps: The length of each response.
        window: Fades each response out this many milliseconds after the direct sound.
        reference: The excitation as the microphones hear it without the head, which is divided out.
        method: One least-squares fit, or the paper's adaptive filter.
        as_published: Leaves out what was added to that filter.
        tolerance: Leaves out what is recorded while the head is tilted by more degrees.
        pose_offset: The seconds to add to the poses' times. Without it they are found.

    Raises:
        ValueError: It says what is wrong with the take or with an option.
    """
    played = sound_of(excitation, "excitation", (1,)).tobytes()
    heard = sound_of(recording, "recording", (2,)).T.tobytes()
    bare = None if reference is None else sound_of(reference, "reference", (1, 2))[:, [0, -1]].T.tobytes()
    options = {
        "distance": distance,
        "step": step,
        "taps": count_of(taps, "taps"),
        "window": window,
        "method": method,
        "as_published": as_published,
        "tolerance": tolerance,
        "pose_offset": pose_offset,
    }
    log = {"file": os.fspath(poses)} if isinstance(poses, str | os.PathLike) else {"table": table_of(poses, "poses")}
    with GATE:
        arrays, directions, timing, notes = _native.measure(played, heard, bare, rate_of(sample_rate), log, options)
    warn(notes)
    return Measurement(Head._of(arrays), [MeasuredDirection(*direction) for direction in directions], *timing)
