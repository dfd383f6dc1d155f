"""Checks what users give as sound, as a rate and as a path."""

import itertools
import math
import numbers
import os
from collections.abc import Collection, Iterable
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.float32]
# Ambisonics of the seventh order has 64 channels, and ADM has up to 128. More suggests that frames and channels are
# swapped.
MOST_CHANNELS = 128
# The engine would take a larger sample for a fault, and silence it.
MOST_SAMPLE = 1e6
RATES = (8_000, 384_000)


class Columns(Protocol):
    """A table of named columns, such as a dict of arrays or a pandas DataFrame."""

    def keys(self) -> Iterable[Any]: ...
    def __getitem__(self, name: Any, /) -> Any: ...


def _array_of(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array: {error}") from None
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} holds {array.dtype}, and must hold floats or integers")
    return array


def numbers_of(values: ArrayLike, name: str) -> NDArray[Any]:
    """The values as an array of floats or integers, all of which are finite."""
    array = _array_of(values, name)
    if not np.isfinite(array).all():
        place = tuple(int(index) for index in np.argwhere(~np.isfinite(array))[:1].ravel())
        raise ValueError(f"{name} holds {array[place]} at {list(place)}, and must hold finite numbers")
    return array


def sound_of(values: ArrayLike, name: str, channels: Collection[int] | None = None) -> Samples:
    """The sound as (frames, channels). Integers are scaled so that their type's range is -1 to 1."""
    if isinstance(values, str | os.PathLike):
        raise TypeError(f"{name} is a file's name, and must be its samples; read them with soundfile.read")
    array = _array_of(values, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has the shape {array.shape}, and must be (frames,) or (frames, channels)")
    shape = array.shape
    array = array[:, None] if array.ndim == 1 else array
    if array.shape[1] not in (channels or range(1, MOST_CHANNELS + 1)):
        wanted = " or ".join(map(str, channels)) if channels else f"1 to {MOST_CHANNELS}"
        raise ValueError(f"{name} has the shape {shape}, and must have its frames first and {wanted} channels")
    if array.dtype.kind == "f":
        peak = max(float(array.max(initial=0)), -float(array.min(initial=0)))
        if not peak < MOST_SAMPLE:
            # This names a sample that is not a number, if that is the cause.
            numbers_of(values, name)
            raise ValueError(f"{name} reaches {peak:.3g}, which is too large for floats, whose full scale is 1")
        return array.astype(np.float32, copy=False)
    half = 2.0 ** (8 * array.dtype.itemsize - 1)
    # A list of Python's integers becomes 64 bits wide, which no sound file has.
    if array.dtype.itemsize == 8 and array.size and 0 < np.abs(array / half).max() < 2.0**-31:
        raise ValueError(f"{name} holds 64-bit integers far under their full scale; give it as floats from -1 to 1")
    return np.asarray(array / half - (array.dtype.kind == "u"), dtype=np.float32)


def ears_of(data: bytearray) -> Samples:
    return np.frombuffer(data, dtype=np.float32).reshape(-1, 2)


def rate_of(sample_rate: float) -> int:
    if not isinstance(sample_rate, numbers.Real):
        raise TypeError(f"sample_rate is {sample_rate!r}, and must be a number")
    if not RATES[0] <= sample_rate <= RATES[1] or sample_rate != int(sample_rate):
        raise ValueError(f"sample_rate is {sample_rate}, and must be a whole number from {RATES[0]} to {RATES[1]}")
    return int(sample_rate)


def count_of(value: int, name: str) -> int:
    if not isinstance(value, numbers.Integral) or not 0 <= value < 2**31:
        raise ValueError(f"{name} is {value!r}, and must be a whole number from 0 up")
    return int(value)


def _is_plain(value: object) -> TypeGuard[float]:
    return (isinstance(value, float) and math.isfinite(value)) or type(value) is int


def _cells_of(values: ArrayLike, name: str) -> str | list[str]:
    """A number or a column as text. Short paths are mostly plain numbers, which NumPy would only slow down."""
    if _is_plain(values):
        return str(values)
    if isinstance(values, list) and all(map(_is_plain, values)):
        return list(map(str, values))
    array = numbers_of(values, name).astype(float)
    if array.ndim > 1:
        raise ValueError(f"{name} has the shape {array.shape}, and must be a number or a column")
    return list(map(repr, array.tolist())) if array.ndim == 1 else repr(float(array))


def table_of(columns: Columns, name: str) -> str:
    """The text of a path file with these columns. A single number stands for a column that never changes."""
    if not hasattr(columns, "keys"):
        raise TypeError(f"{name} is a {type(columns).__name__}, and must be a file's name or a dict of columns")
    cells = {str(key): _cells_of(columns[key], f"{name}[{key!r}]") for key in columns.keys()}
    if not any(key.lower().startswith(("t", "sec")) for key in cells):
        raise ValueError(f"{name} needs a column 'time', and has only {list(cells)}")
    lengths = {key: len(column) for key, column in cells.items() if not isinstance(column, str)}
    if len(set(lengths.values())) != 1:
        found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise ValueError(f"{name} needs columns of one length, and {found or 'it has none'}")
    whole = (itertools.repeat(column) if isinstance(column, str) else column for column in cells.values())
    return "\n".join([",".join(cells), *map(",".join, zip(*whole, strict=False))])
