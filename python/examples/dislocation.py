"""Plots how far a circling source is heard behind its place, as in Figure 6 of Urbanietz and Enzner.

    python dislocation.py dislocation.svg

It needs `matplotlib`. Sound takes r / c to arrive, and the source has meanwhile turned on by that times its speed.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import soundwake

RATE = 48_000
SPEED_OF_SOUND = 343.0
WINDOW = 1000


def dislocation(speed: float, distance: float) -> float:
    """The mean angle in degrees by which the source is ahead of where it is heard."""
    noise = np.random.default_rng(1).normal(0, 0.1, RATE)
    ears = soundwake.render(noise, RATE, orbit=speed, distance=distance, distance_gain=0)
    lags = []
    for start in range(RATE // 2, RATE - WINDOW, 3 * WINDOW):
        heard = soundwake.locate(ears[start : start + WINDOW], RATE, method="matched")[0].azimuth
        place = speed * (start + WINDOW / 2) / RATE
        lags.append((place - heard + 180) % 360 - 180)
    return float(np.mean(lags))


def main() -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="Distance, m", ylabel="Dislocation, degrees", title="Lines: physics. Dots: heard")
    distances = np.array([2.0, 10.0, 25.0, 50.0, 75.0, 100.0])
    for speed in (45, 180, 360):
        heard = [dislocation(speed, distance) for distance in distances]
        (line,) = axes.plot(distances, speed * distances / SPEED_OF_SOUND, label=f"{speed}°/s")
        axes.plot(distances, heard, "o", color=line.get_color())
        print(speed, *np.round(heard, 1))
    axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "dislocation.svg")


if __name__ == "__main__":
    main()
