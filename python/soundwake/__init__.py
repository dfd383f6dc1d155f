"""Binaural rendering of moving sources, localizers and HRTF tools, on NumPy arrays.

Sound has its frames first, as `soundfile` has them. Angles are in degrees and lengths in metres. The frame has x
forward, y to the left and z up, so the azimuth is positive to the left. Names and units are those of the `soundwake`
command, with underscores for its hyphens.
"""

from ._calling import SoundwakeWarning
from ._heads import Comparison, Head, compare
from ._locating import Located, locate
from ._measuring import MeasuredDirection, Measurement, excitation, measure
from ._native import VERSION as __version__
from ._rendering import parameters, render
from ._scene import Scene, Source

__all__ = [
    "Comparison",
    "Head",
    "Located",
    "MeasuredDirection",
    "Measurement",
    "Scene",
    "SoundwakeWarning",
    "Source",
    "__version__",
    "compare",
    "excitation",
    "locate",
    "measure",
    "parameters",
    "render",
]
