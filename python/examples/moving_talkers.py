"""Makes a labelled data set of talkers who walk past a listener, each in a room of its own.

    python moving_talkers.py speech/*.wav --clips 100 --output data

It needs `soundfile`. Each clip is a WAV file, and `labels.csv` has its talker's place ten times a second.
"""

import argparse
import csv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile

import soundwake

SPEED_OF_SOUND = 343.0
LABEL_STEP = 0.1


def make_clip(number: int, speech: list[Path], folder: Path) -> list[list[object]]:
    """Writes one clip, and returns its labels."""
    random = np.random.default_rng(number)
    talker = speech[number % len(speech)]
    sound, rate = soundfile.read(talker, dtype="float32")
    times = np.arange(0, len(sound) / rate + LABEL_STEP, LABEL_STEP)

    # The talker walks round the listener, nearer or farther, and stays inside the room.
    distances = np.linspace(random.uniform(1, 2.5), random.uniform(1, 2.5), len(times))
    speed = random.uniform(-1.4, 1.4)
    azimuths = random.uniform(-180, 180) + np.degrees(speed * times / distances.mean())
    sides = [*random.uniform(7, 12, 2), random.uniform(2.5, 4)]
    path = {"time": times, "azimuth": azimuths, "distance": distances}
    ears = soundwake.render(sound, rate, path=path, room_size=sides, rt60=random.uniform(0.2, 0.8))
    name = f"{number:05}.wav"
    soundfile.write(folder / name, ears, rate, subtype="FLOAT")

    # A place is heard when its sound arrives, so that is the label's time.
    arrivals = times + distances / SPEED_OF_SOUND
    rows = np.column_stack([arrivals, (azimuths + 180) % 360 - 180, distances]).round(4).tolist()
    return [[name, talker.name, *row] for row in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path, nargs="+")
    parser.add_argument("--clips", type=int, default=100)
    parser.add_argument("--output", type=Path, default=Path("data"))
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor() as pool, (given.output / "labels.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["clip", "talker", "time", "azimuth", "distance"])
        for labels in pool.map(lambda number: make_clip(number, given.speech, given.output), range(given.clips)):
            table.writerows(labels)


if __name__ == "__main__":
    main()
