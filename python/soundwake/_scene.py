"""Many sources for one listener, block by block."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Samples, count_of, ears_of, rate_of, sound_of
from ._calling import GATE, Value, keywords_of, warn

MOST_REACH = 20_000


class Source:
    """One of a scene's sources. `Scene.add` makes it."""

    def __init__(self, live: _native.Live, number: int) -> None:
        self._live = live
        self._number = number

    def set(self, **options: Value) -> None:
        """Changes some of its parameters from the next block on. The scene makes a smooth motion of such steps."""
        keywords = keywords_of(options)
        with GATE:
            self._live.set_source(self._number, keywords)
        warn(self._live.take_warnings())

    def remove(self) -> None:
        """Fades it out. Its sound that is on the way still arrives."""
        with GATE:
            self._live.remove(self._number)


class Scene:
    """One listener and many sources that come and go, rendered block by block.

    Args:
        sample_rate: In Hz.
        sources: How many mono sources it can hold at once.
        stereo_sources: How many more it can hold that have `input="stereo"`.
        reach: The farthest that a source can be, in metres. Memory grows with it.
        **options: The parameters of the listener and the room, as `render` takes them.
    """

    latency: int = _native.LATENCY_FRAMES
    """The frames by which the output is late."""

    def __init__(
        self, sample_rate: float, *, sources: int = 32, stereo_sources: int = 0, reach: float = 200, **options: Value
    ) -> None:
        if not 0 <= reach <= MOST_REACH:
            raise ValueError(f"reach is {reach}, and must be from 0 to {MOST_REACH} m")
        capacity = [count_of(sources, "sources"), count_of(stereo_sources, "stereo_sources")]
        keywords = keywords_of(options)
        with GATE:
            self._live = _native.Live(rate_of(sample_rate), capacity, reach, keywords)
        warn(self._live.take_warnings())

    @property
    def tail(self) -> int:
        """The frames for which it may still sound after the last input."""
        with GATE:
            return self._live.tail_frames()

    def add(self, *, fade_in: float = 0.01, **options: Value) -> Source:
        """Adds a source, with the parameters of a source that `render` takes, such as `azimuth`.

        In a scene that is already playing, it fades in over `fade_in` seconds. Give 0 for a sound with its own attack.
        """
        if not 0 <= fade_in <= 60:
            raise ValueError(f"fade_in is {fade_in}, and must be from 0 to 60 s")
        keywords = keywords_of(options)
        with GATE:
            number = self._live.add(keywords, fade_in)
        warn(self._live.take_warnings())
        return Source(self._live, number)

    def set(self, **options: Value) -> None:
        """Changes the head's pose and place, or the simulated room that it was made with, from the next block on."""
        keywords = keywords_of(options)
        with GATE:
            self._live.set_listener(keywords)

    def process(self, blocks: Mapping[Source, ArrayLike], frames: int | None = None) -> Samples:
        """Takes a block of each source that sounds, and returns both ears as (frames, 2) in float32.

        The blocks are equally long, and a source that is left out is silent. With no blocks, give `frames`.
        """
        if not isinstance(blocks, Mapping):
            raise TypeError(f"blocks is a {type(blocks).__name__}, and must be a dict from each source to its block")
        for source in blocks:
            if not isinstance(source, Source) or source._live is not self._live:
                raise ValueError(f"{source!r} is not a source of this scene")
        sounds = {source._number: sound_of(block, "a source's block", (1, 2)) for source, block in blocks.items()}
        lengths = {len(sound) for sound in sounds.values()}
        if frames is not None:
            lengths.add(count_of(frames, "frames"))
        if len(lengths) != 1:
            raise ValueError(f"the blocks and frames must give one length, and they give {sorted(lengths)}")
        planar = [(number, sound.T.tobytes()) for number, sound in sounds.items() if len(sound)]
        with GATE:
            return ears_of(self._live.process(planar, lengths.pop()))
