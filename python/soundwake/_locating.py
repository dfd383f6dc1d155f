"""Where the sounds in a binaural recording come from."""

import functools
import os
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._arrays import count_of, rate_of, sound_of
from ._calling import GATE

Method = Literal["sphere", "spiral", "matched", "gcc-phat", "cross-convolution", "speech-prefilter"]


@dataclass(frozen=True)
class Located:
    """A source that has been found."""

    azimuth: float
    """From -180 to 180, positive to the left."""
    elevation: float
    """Positive upward."""
    extent: Literal["full", "horizontal", "lateral"]
    """What is known: all of it, no elevation, or no front or back either."""
    confidence: float
    """From 0 to 1. From 0.5, nine answers in ten are within 30 degrees. Under 0.3 it is a guess."""
    notes: tuple[str, ...]
    """What limits the result, in plain words."""


@functools.lru_cache(maxsize=4)
def _locator(
    head: str, written: int, method: str, sources: int | None, frequency: float | None, variant: str, as_published: bool
) -> _native.Locator:
    """`written` tells a file from a later one of the same name."""
    return _native.Locator(head, method, sources, frequency, variant, as_published)


def locate(
    ears: ArrayLike,
    sample_rate: float,
    *,
    method: Method | None = None,
    hrtf: str | os.PathLike[str] = "ku100",
    sources: int | None = None,
    frequency: float | None = None,
    variant: Literal["gaussian", "cepstrum"] = "gaussian",
    as_published: bool = False,
) -> list[Located]:
    """Finds the sources, which stand still, in a binaural recording, as `soundwake locate` does.

    Args:
        ears: (frames, 2), with the left ear first.
        sample_rate: In Hz.
        method: By default `"sphere"`, or `"spiral"` with a `frequency` or several `sources`.
        hrtf: The head that made the recording, or one like it: a `Head` or a set's name.
        sources: How many there are. Without it, `"spiral"` counts them.
        frequency: The one frequency that `"spiral"` looks at, in Hz.
        variant: How `"sphere"` smooths the spectrum.
        as_published: Leaves out what was added to the method's paper.

    Returns:
        At least one source, from left to right.

    Raises:
        ValueError: The recording has no direction to tell, or an option cannot be used.
    """
    recording = sound_of(ears, "ears", (2,))
    count = None if sources is None else count_of(sources, "sources")
    wants_spiral = frequency is not None or (count or 0) > 1
    if wants_spiral and method not in (None, "spiral"):
        raise ValueError(f"method is {method!r}, and only 'spiral' takes a frequency or finds several sources")
    chosen = method or ("spiral" if wants_spiral else "sphere")
    head = os.fspath(hrtf)
    written = os.stat(head).st_mtime_ns if os.path.isfile(head) else 0
    with GATE:
        locator = _locator(head, written, chosen, count, frequency, variant, as_published)
        found, notes = locator.locate(recording.T.tobytes(), rate_of(sample_rate))
    return [Located(*source, tuple(notes)) for source in found]
