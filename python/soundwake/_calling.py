"""What every call into the native part shares: its keywords, its warnings, and safety across a fork."""

import difflib
import numbers
import os
import threading
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from . import _native

Value: TypeAlias = float | bool | str | os.PathLike[str] | Sequence[float] | np.generic | None
HELP = dict(_native.parameters())
# What people are likely to type, where the command's flag is unlike it.
LIKELY_NAMES = {"decay": "rt60", "head": "hrtf", "head_yaw": "yaw", "head_pitch": "pitch", "head_roll": "roll"}
OUTPUT_FLAGS = ("peak", "bits", "output")


class SoundwakeWarning(UserWarning):
    """Something was odd, and could be used all the same."""


class _Gate:
    """Keeps a fork from happening inside another thread's call, whose locks the child could never get."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._calls = 0
        self._forks = 0

    def __enter__(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._forks == 0)
            self._calls += 1

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._calls -= 1
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._forks += 1
            self._changed.wait_for(lambda: self._calls == 0)

    def open(self) -> None:
        with self._changed:
            self._forks -= 1
            self._changed.notify_all()


GATE = _Gate()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=GATE.close, after_in_parent=GATE.open, after_in_child=GATE.reset)


def _typed(name: str, value: object) -> str:
    """The value as it would be typed after the command's flag."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.bool_):
        return "on" if value else "off"
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if name == "room_size" and isinstance(value, Iterable):
        return "x".join(_typed("a side of room_size", side) for side in value)
    cure = "; for a value that changes over time, give render a path" if isinstance(value, Iterable) else ""
    raise TypeError(f"{name} is a {type(value).__name__}, and must be a number, a bool or a name{cure}")


def keywords_of(values: Mapping[str, object]) -> list[tuple[str, str]]:
    """Those that are None are left out."""
    for name in values.keys() - HELP.keys():
        if name in OUTPUT_FLAGS:
            raise TypeError(f"{name} is for the command's output file; here you get the samples, to scale and save")
        near = [LIKELY_NAMES[name]] if name in LIKELY_NAMES else difflib.get_close_matches(name, HELP, n=1)
        raise TypeError(f"there is no parameter {name}" + (f"; did you mean {near[0]}?" if near else ""))
    room = values.get("room")
    if isinstance(room, bool) or (isinstance(room, str) and room.isalpha() and not os.path.exists(room)):
        raise ValueError(f"room is {room!r}, and must be a measured room's file; for a simulated one, give room_preset")
    return [(name, _typed(name, value)) for name, value in values.items() if value is not None]


def warn(notes: Iterable[str]) -> None:
    """To be called by the public function itself, so that the warning names its caller's line."""
    for note in notes:
        warnings.warn(note, SoundwakeWarning, stacklevel=3)
