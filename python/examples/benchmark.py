"""The cost of a thousand one-second clips at random moving positions, beside the engine's own and two peers.

    pip install scipy py3dti
    python benchmark.py

The engine's own time is that of `examples/time_clips.rs` on the same paths, with no setting up, so this needs the
checkout and Rust. SciPy convolves with one fixed response, and py3dti moves its source once a block. All take turns in
twenty rounds, and the medians of their times and of their ratios count.
"""

import os
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve

import soundwake

RATE = 48_000
CLIPS = 1000
ROUNDS = 20
BLOCK = 512
ENGINE = "cargo run --quiet --release --no-default-features --features scene-files --example time_clips"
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


def by_engine(engine: subprocess.Popen[str]) -> float:
    assert engine.stdin and engine.stdout
    print(*MOTIONS.flatten(), file=engine.stdin, flush=True)
    return float(engine.stdout.readline())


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


def timed(task: Callable[[], None]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def main() -> None:
    tasks = {
        "soundwake.render": lambda: clips(1),
        "The same on two threads": lambda: clips(2),
        "py3dti": by_py3dti(),
        "SciPy, not moving": by_scipy,
    }
    checkout = Path(__file__).resolve().parents[2]
    pipe = subprocess.PIPE
    with subprocess.Popen(ENGINE.split(), cwd=checkout, stdin=pipe, stdout=pipe, text=True) as engine:
        rounds = []
        for _ in range(ROUNDS):
            # The peers push the heads out of the processor's cache, so both of ours get a turn that does not count.
            clips(1)
            by_engine(engine)
            rounds.append([by_engine(engine), *map(timed, tasks.values())])
    seconds = np.array(rounds)
    for name, own in zip(["The engine alone", *tasks], seconds.T, strict=True):
        print(f"| {name} | {ROUNDS * np.median(own):.2f} s | {np.median(own / seconds[:, 0]):.2f} |")


if __name__ == "__main__":
    main()
