"""Whole sounds."""

import os
from collections import deque

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Columns, Samples, ears_of, rate_of, sound_of, table_of
from ._calling import GATE, HELP, Value, keywords_of, warn

# What the last calls have loaded stays in memory, since loading a head takes far longer than rendering a clip.
_LOADED: deque[_native.Loaded] = deque(maxlen=8)


def parameters() -> dict[str, str]:
    """Returns every keyword that `render` takes, each with its meaning, its range and its default."""
    return dict(HELP)


def render(
    sound: ArrayLike, sample_rate: float, *, path: Columns | str | os.PathLike[str] | None = None, **options: Value
) -> Samples:
    """Renders one source or one whole mix, with the very samples that `soundwake render` gives.

    Args:
        sound: (frames,) or (frames, channels), as floats or integers. One or two channels are a source. More are a
            mix, as are two with `layout="2.0"`.
        sample_rate: In Hz.
        path: The motion, as a path file or as its columns: `time` in seconds, `azimuth`, `elevation` and `distance`
            or `x`, `y` and `z` for the source, and `yaw`, `pitch` and `roll` for the head.
        **options: The command's flags, such as `azimuth=60`, `hrtf="kemar"` or `room_preset="hall"`. `hrtf` may be
            a `Head`. `parameters()` lists them all.

    Returns:
        Both ears as (frames, 2) in float32, with no latency. It is longer than the sound by its travel and its echoes.

    Raises:
        TypeError: A keyword is unknown, or a value is of the wrong type.
        ValueError: A shape, a value or a file's content cannot be used.
        OSError: A file cannot be read.
    """
    samples = sound_of(sound, "sound")
    is_file = path is None or isinstance(path, str | os.PathLike)
    keywords = keywords_of({**options, "path": path if is_file else None})
    table = None if path is None or isinstance(path, str | os.PathLike) else table_of(path, "path")
    rate = rate_of(sample_rate)
    with GATE:
        ears, notes, loaded = _native.render(samples.tobytes(), samples.shape[1], rate, keywords, table)
    if all(loaded.identity() != known.identity() for known in list(_LOADED)):
        _LOADED.append(loaded)
    warn(notes)
    return ears_of(ears)
