"""The package among threads, signals and forks, and its README and examples as they stand."""

import csv
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

import soundwake

FOLDER = Path(__file__).resolve().parents[1]
RATE = 48_000
NOISE = np.random.default_rng(4).normal(0, 0.05, 4800).astype(np.float32)


def run(folder, *arguments):
    done = subprocess.run([sys.executable, "-W", "error", *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a signal")
def test_another_thread_runs_during_a_rendering_and_ctrl_c_stops_it():
    # Twelve channels of five minutes in a room take many seconds, so the call is under way when the signal comes.
    timer = threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        soundwake.render(np.tile(NOISE, 3000)[:, None].repeat(12, 1), RATE, layout="7.1.4", room_preset="church")
    assert caught.traceback[-1].name == "render"


def clip(task):
    head, azimuth = task
    return soundwake.render(NOISE, RATE, azimuth=azimuth, hrtf=head)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_data_loaders_workers_render_the_same_while_the_parent_is_busy(method):
    sphere = soundwake.Head.load("sphere")
    tasks = [(soundwake.Head(sphere.positions, sphere.responses, sphere.sample_rate), 30), ("ku100", -80)]
    expected = [clip(task) for task in tasks]
    # This loads a head, and so holds a lock that the workers need too.
    size = 100 + len(method)
    busy = threading.Thread(target=lambda: soundwake.render(NOISE, RATE, head_size=size))
    busy.start()
    with multiprocessing.get_context(method).Pool(2) as pool:
        pool.apply_async(soundwake.render, (NOISE, RATE), {"head_size": size}).get(120)
        np.testing.assert_equal(pool.map_async(clip, tasks).get(120), expected)
    busy.join()


def test_the_readmes_examples_print_what_their_comments_say(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (FOLDER / "README.md").read_text("utf-8"), re.DOTALL)
    assert len(examples) == 2
    for example in examples:
        assert run(tmp_path, "-c", example).splitlines() == re.findall(r"print\(.*\)  # (.*)", example)


def test_the_data_sets_talkers_are_heard_when_and_where_their_labels_say(tmp_path):
    click = np.zeros(RATE)
    click[RATE // 2] = 0.5
    soundfile.write(tmp_path / "talker.wav", click, RATE)
    run(tmp_path, FOLDER / "examples" / "moving_talkers.py", "talker.wav", "--clips", "3")
    with (tmp_path / "data" / "labels.csv").open() as file:
        labels = [row for row in csv.DictReader(file) if 0.5 < float(row["time"]) < 0.6]
    assert len(labels) == 3
    for label in labels:
        ears = soundfile.read(tmp_path / "data" / label["clip"])[0]
        onset = np.argmax(abs(ears).max(axis=1) > 0.1 * abs(ears).max())
        assert onset / RATE == pytest.approx(float(label["time"]), abs=0.5e-3)
        # The first echo comes later than this.
        direct = ears[onset - 30 : onset + 100]
        heard = np.column_stack([np.convolve(np.tile(NOISE, 3), ear) for ear in direct.T])
        found = soundwake.locate(heard, RATE, method="matched")[0]
        assert found.azimuth == pytest.approx(float(label["azimuth"]), abs=3)


def test_the_plotted_dislocation_is_the_speed_times_the_travel_time(tmp_path):
    for line in run(tmp_path, FOLDER / "examples" / "dislocation.py").splitlines():
        speed, *heard = map(float, line.split())
        assert heard == pytest.approx(speed * np.array([2, 10, 25, 50, 75, 100]) / 343, abs=1.5)
    assert (tmp_path / "dislocation.svg").exists()
