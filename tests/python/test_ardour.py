"""The built VST3 in a real DAW: Ardour, without its window."""

import os
import platform
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from measure import RATE, ild_db, pitch_track, tone

SCRIPTS = Path(__file__).with_name("ardour")
# Ardour 7.3's own AVX-512 routines corrupt its heap in up to half of all exports, even of a session with no plugin.
# These flags leave it SSE2. Our plugin still uses all that the processor has.
WITHOUT_AVX = {"ARDOUR_FPU_FLAGS": "15"} if platform.machine() == "x86_64" else {}


@pytest.fixture
def ardour(vst3, tmp_path):
    """Runs one of Ardour's programs, for a user whose only plugin is ours."""
    library = max(Path("/usr/lib").glob("ardour[0-9]*"), default=None)
    if library is None:
        assert os.environ.get("CI") != "true", "CI needs Ardour"
        pytest.skip("Ardour is not installed")
    shutil.copytree(vst3, tmp_path / ".vst3" / "Soundwake.vst3")
    shutil.copytree(SCRIPTS, tmp_path / ".config" / library.name / "scripts", ignore=shutil.ignore_patterns("make*"))
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": tmp_path,
        "LD_LIBRARY_PATH": library,
        "SESSION": tmp_path / "session",
        **WITHOUT_AVX,
    }

    def run(name, *arguments, timeout=120, **variables):
        program = library / "ardour-vst3-scanner" if name == "scanner" else f"{library.name}-{name}"
        done = subprocess.run(
            [program, *arguments],
            env=environment | variables,
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr

    run("scanner", "-f", tmp_path / ".vst3" / "Soundwake.vst3")
    return run


def export(ardour, *arguments, tries=5):
    """Ardour 7's exporter now and then locks itself up before it starts: it waits for its butler thread, while it
    holds the lock that the butler wants."""
    try:
        ardour("export", *arguments, timeout=40)
    except subprocess.TimeoutExpired as hang:
        if tries == 1 or not (hang.stdout or b"").endswith(b".wav\n"):
            raise
        export(ardour, *arguments, tries=tries - 1)


def bounce(ardour, folder, name, seconds, change=None):
    """Exports a saved session, which `change` may edit first."""
    saved = folder / "session" / f"{name}.ardour"
    session = ElementTree.parse(saved)
    # Lua cannot set the session's range, which is what is bounced.
    span = {"id": "99999", "name": "session", "start": "0", "end": str(seconds * RATE), "flags": "IsSessionRange"}
    ElementTree.SubElement(session.find("Locations"), "Location", span, locked="0")
    if change:
        change(session)
    session.write(saved)
    export(ardour, "-b", "float", "-o", folder / "bounce.wav", folder / "session", name)
    channels, rate = soundfile.read(folder / "bounce.wav")
    assert rate == RATE and len(channels) == seconds * RATE
    return channels


def phasors(ears, hz):
    return np.fft.rfft(ears[:2, RATE // 2 : RATE // 2 + RATE])[:, hz]


def assert_same_direction(heard, expected, name):
    """Compares each ear's level, and the phase between them."""
    assert abs(heard) == pytest.approx(abs(expected), rel=2e-3), name
    assert heard[0] / heard[1] == pytest.approx(expected[0] / expected[1], rel=2e-3), name


def put_in_audio_time(session):
    lane = session.find(".//AutomationList[@state='Play']")
    events, end = lane.find("events"), 8 * int(session.find("TempoMap").get("superclocks-per-second"))
    _, first, _, last = events.text.split()
    lane.set("time-domain", "AudioTime")
    events.text = f"a0 {first}\na{end} {last}\n"


# Ardour reads a lane in beat time at whole ticks. A block is 81 or 82 of them, which alone is 1.3 cents.
@pytest.mark.parametrize(("time", "most_cents"), [("audio", 0.1), ("beat", 2.0)])
def test_a_saved_fly_by_bounces_from_left_to_right_at_the_pitch_of_physics(ardour, tmp_path, time, most_cents):
    ardour("lua", SCRIPTS / "make.lua")
    ears = bounce(ardour, tmp_path, "fly-by", 8, put_in_audio_time if time == "audio" else None)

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


@pytest.mark.parametrize(
    "places",
    ["30 -30 0 LFE 110 -110", "30 -30 0 LFE 135 -135 90 -90 45/30 -45/30 135/30 -135/30"],
    ids=["5.1", "7.1.4"],
)
def test_each_channel_of_a_surround_bus_bounces_at_its_angle(ardour, soundwake, tmp_path, places):
    places = places.split()
    ardour("lua", SCRIPTS / "make_surround.lua", CHANNELS=str(len(places)))
    channels = bounce(ardour, tmp_path, "surround", 2).T
    assert len(channels) == len(places) and not channels[2:].any()

    for number, place in enumerate(places, 1):
        hz = 200 * number
        heard = phasors(channels, hz)
        if place == "LFE":
            assert abs(heard).max() < 1e-2 * abs(phasors(channels, 200)).max()
            continue
        azimuth, _, elevation = place.partition("/")
        source = soundwake.render(0.12 * tone(hz, 2), RATE, "--azimuth", azimuth, "--elevation", elevation or 0)
        assert_same_direction(heard, phasors(source, hz), place)


def test_eight_linked_tracks_bounce_for_the_head_that_one_of_them_has_turned(ardour, soundwake, tmp_path):
    ardour("lua", SCRIPTS / "make_mix.lua")
    ears = bounce(ardour, tmp_path, "mix", 2).T
    for number in range(1, 9):
        hz = 200 * number
        flags = ["--azimuth", 45 * number - 202.5, "--yaw", 30, "--gain", -18]
        expected = phasors(soundwake.render(tone(hz, 2), RATE, *flags), hz)
        assert_same_direction(phasors(ears, hz), expected, number)
