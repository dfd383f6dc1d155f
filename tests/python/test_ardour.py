"""The built VST3 in a real DAW: Ardour, without its window."""

import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from measure import RATE, ild_db, pitch_track

SCRIPTS = Path(__file__).with_name("ardour")


@pytest.fixture
def ardour(vst3, tmp_path):
    """Runs one of Ardour's programs, for a user whose only plugin is ours."""
    library = max(Path("/usr/lib").glob("ardour[0-9]*"), default=None)
    if library is None:
        assert os.environ.get("CI") != "true", "CI needs Ardour"
        pytest.skip("Ardour is not installed")
    shutil.copytree(vst3, tmp_path / ".vst3" / "Soundwake.vst3")
    shutil.copytree(SCRIPTS, tmp_path / ".config" / library.name / "scripts", ignore=shutil.ignore_patterns("make.lua"))
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": tmp_path,
        "LD_LIBRARY_PATH": library,
        "SESSION": tmp_path / "session",
    }

    def run(name, *arguments):
        program = library / "ardour-vst3-scanner" if name == "scanner" else f"{library.name}-{name}"
        done = subprocess.run(
            [program, *arguments], env=environment, capture_output=True, text=True, timeout=120, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr

    run("scanner", "-f", tmp_path / ".vst3" / "Soundwake.vst3")
    return run


def put_in_audio_time(session):
    lane = session.find(".//AutomationList[@state='Play']")
    events, end = lane.find("events"), 8 * int(session.find("TempoMap").get("superclocks-per-second"))
    _, first, _, last = events.text.split()
    lane.set("time-domain", "AudioTime")
    events.text = f"a0 {first}\na{end} {last}\n"


# Ardour reads a lane in beat time at whole ticks. A block is 81 or 82 of them, which alone is 1.3 cents.
@pytest.mark.parametrize(("time", "most_cents"), [("audio", 0.3), ("beat", 2.6)])
def test_a_saved_fly_by_bounces_from_left_to_right_at_the_pitch_of_physics(ardour, tmp_path, time, most_cents):
    ardour("lua", SCRIPTS / "make.lua")
    # Lua cannot set the session's range, which is what is bounced.
    saved = tmp_path / "session" / "fly-by.ardour"
    session = ElementTree.parse(saved)
    span = {"id": "99999", "name": "session", "start": "0", "end": str(8 * RATE), "flags": "IsSessionRange"}
    ElementTree.SubElement(session.find("Locations"), "Location", span, locked="0")
    if time == "audio":
        put_in_audio_time(session)
    session.write(saved)
    ardour("export", "-b", "float", "-o", tmp_path / "bounce.wav", tmp_path / "session", "fly-by")
    ears, rate = soundfile.read(tmp_path / "bounce.wav")
    assert rate == RATE and len(ears) == 8 * RATE

    for start_s, side in ((1, 1), (6, -1)):
        part = ears[start_s * RATE : (start_s + 1) * RATE].T
        assert side * ild_db(part) > 3
        # When the sound heard at each moment left, and so its pitch.
        left_s = np.linspace(0, 8, 8001)
        way_m = np.hypot(4, 80 - 20 * left_s)
        track = pitch_track(part[(1 - side) // 2])
        heard_s = start_s + np.linspace(0.2, 0.8, len(track))
        expected = np.interp(heard_s, left_s + way_m / 343, 1000 / (1 + np.gradient(way_m, left_s) / 343))
        cents = 1200 * np.log2(track / expected)
        print(f"{cents.min():.2f} to {cents.max():.2f} cents from physics")
        assert abs(cents).max() < most_cents
