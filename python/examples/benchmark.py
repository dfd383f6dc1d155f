"""The cost of a thousand one-second clips at random moving positions, beside the engine's own and two peers.

    pip install scipy py3dti
    python benchmark.py

The engine's own time is that of the same sound and speeds in a few long calls. SciPy convolves with one fixed response,
and py3dti moves its source once a block.
"""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.signal import oaconvolve

import soundwake

RATE = 48_000
CLIPS = 1000
ROUNDS = 5
BLOCK = 512
LONG_CLIPS = 20
RANDOM = np.random.default_rng(1)
SOUND = RANDOM.normal(0, 0.1, RATE).astype(np.float32)
# Each clip's first azimuth, its turn, its elevation and its distance.
MOTIONS = RANDOM.uniform([-180, -90, -30, 1], [180, 90, 60, 5], (CLIPS // ROUNDS, 4))
HEAD = soundwake.Head.load("ku100")


def clip(motion: np.ndarray) -> None:
    azimuth, turn, elevation, distance = motion
    path = {"time": [0, 1], "azimuth": [azimuth, azimuth + turn], "elevation": elevation, "distance": distance}
    soundwake.render(SOUND, RATE, path=path)


def clips(threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(clip, MOTIONS))


def engine() -> None:
    sound = np.tile(SOUND, LONG_CLIPS)
    for turns in MOTIONS[:, 1].reshape(-1, LONG_CLIPS):
        path = {"time": np.arange(LONG_CLIPS + 1), "azimuth": np.cumsum([0, *np.sort(turns)]), "elevation": 15}
        soundwake.render(sound, RATE, path=path, distance=3)


def by_scipy() -> None:
    for index in range(len(MOTIONS)):
        oaconvolve(SOUND[None], HEAD.responses[index], axes=1)


def by_py3dti() -> Callable[[], None]:
    import py3dti

    own_file = soundwake.Head(HEAD.positions, HEAD.responses, RATE)
    renderer = py3dti.BinauralRenderer(rate=RATE, buffer_size=BLOCK, resampled_angular_resolution=5)
    renderer.add_listener().load_hrtf_from_sofa(os.fspath(own_file))
    source = renderer.add_source()
    shares = np.linspace(0, 1, -(-RATE // BLOCK))

    def run() -> None:
        for azimuth, turn, elevation, distance in MOTIONS:
            angles, up = np.radians(azimuth + turn * shares), np.radians(elevation)
            heights = np.full_like(angles, np.sin(up))
            places = np.column_stack([np.cos(angles) * np.cos(up), np.sin(angles) * np.cos(up), heights])
            renderer.render_offline({source: SOUND}, {source: (distance * places).astype(np.float32)})

    return run


def main() -> None:
    clip(MOTIONS[0])
    tasks = {
        "The engine alone": engine,
        "soundwake.render": lambda: clips(1),
        "The same on two threads": lambda: clips(2),
        "py3dti": by_py3dti(),
        "SciPy, not moving": by_scipy,
    }
    seconds = dict.fromkeys(tasks, 0.0)
    for _ in range(ROUNDS):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            seconds[name] += time.perf_counter() - start
    for name, own in seconds.items():
        print(f"| {name} | {own:.2f} s | {own / seconds['The engine alone']:.2f} |")


if __name__ == "__main__":
    main()
