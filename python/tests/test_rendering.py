"""Rendering beside the command, and what may be given as sound."""

import re

import numpy as np
import pytest
import soundfile

import soundwake

RATE = 48_000
NOISE = np.random.default_rng(1).normal(0, 0.05, (12_000, 6)).astype(np.float32)
MONO = NOISE[:, 0]


def by_command(command, sound, flags, rate=RATE):
    soundfile.write("in.wav", sound, rate, subtype="FLOAT")
    command(f"render in.wav -o out.wav {flags}")
    return soundfile.read("out.wav", dtype="float32")[0]


@pytest.mark.parametrize(
    ("channels", "options", "flags"),
    [
        (1, {"azimuth": 60, "distance": np.array(2)}, "--azimuth 60 --distance 2"),
        (1, {"orbit": -90.0, "hrtf": "kemar", "yaw": np.float32(20)}, "--orbit -90 --hrtf kemar --yaw 20"),
        (
            1,
            {"room_size": (7, 5, 3), "rt60": 0.3, "near_field": False},
            "--room-size 7x5x3 --rt60 0.3 --near-field off",
        ),
        (1, {"raw": True, "x": 1, "y": -2, "gain": None}, "--raw --x 1 --y -2"),
        (2, {"input": "stereo", "width": 40}, "--input stereo --width 40"),
        (6, {"layout": "5.1", "yaw": 30}, "--layout 5.1 --yaw 30"),
        (4, {"layout": "ambix"}, "--layout ambix"),
    ],
)
def test_the_samples_are_the_commands(command, channels, options, flags):
    ears = soundwake.render(NOISE[:, :channels], 44_100, **options)
    assert ears.dtype == np.float32 and ears.flags.writeable
    np.testing.assert_array_equal(ears, by_command(command, NOISE[:, :channels], flags, 44_100))


def test_a_path_may_be_columns_or_a_file(command, tmp_path):
    (tmp_path / "path.csv").write_text("time,x,y,yaw\n0,2,3.1,0\n0.1,2,1.7,10\n0.25,2,-1,15\n")
    columns = {"time": np.array([0, 0.1, 0.25]), "x": 2, "y": [3.1, 1.7, -1], "yaw": np.array([0, 10, 15])}
    expected = by_command(command, MONO, "--path path.csv")
    np.testing.assert_array_equal(soundwake.render(MONO, RATE, path=columns), expected)
    np.testing.assert_array_equal(soundwake.render(MONO, RATE, path=tmp_path / "path.csv"), expected)


def test_every_flag_of_the_table_is_a_keyword(command):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z0-9-]+)", command("render --help"), re.MULTILINE))
    keywords = {name.replace("_", "-") for name in soundwake.parameters()}
    assert keywords == flags - {"bits", "help", "jobs", "output", "peak"}


@pytest.mark.parametrize("kind", ["int8", "uint8", "int16", ">i2", "uint16", "int32", "int64", "float16", ">f8"])
def test_any_kind_of_number_is_taken_at_its_full_scale(kind):
    steps = np.random.default_rng(2).integers(-100, 100, 2000) / 128
    kind = np.dtype(kind)
    scale = 1 if kind.kind == "f" else 2.0 ** (8 * kind.itemsize - 1)
    sound = ((steps + (kind.kind == "u")) * scale).astype(kind)
    np.testing.assert_array_equal(soundwake.render(sound, RATE), soundwake.render(steps, RATE))


def test_an_array_need_not_be_contiguous():
    for view in (NOISE[::-2, 1:3], np.asfortranarray(NOISE[:, :2]), MONO[::3].tolist()):
        own = np.array(view, order="C")
        np.testing.assert_array_equal(*(soundwake.render(sound, RATE, input="stereo") for sound in (view, own)))


@pytest.mark.parametrize(
    ("sound", "rate", "options", "error", "words"),
    [
        (NOISE.T, RATE, {}, ValueError, r"\(6, 12000\).*frames first"),
        (NOISE[None], RATE, {}, ValueError, r"\(1, 12000, 6\)"),
        (np.zeros(0), RATE, {}, ValueError, "no samples"),
        ([0.0, np.nan], RATE, {}, ValueError, r"nan at \[1\]"),
        ([0.0, 1e300], RATE, {}, ValueError, "too large"),
        (MONO * 2**31, RATE, {}, ValueError, "full scale is 1"),
        ([1, 0, 0], RATE, {}, ValueError, "as floats"),
        ([[0.0], [0.0, 1.0]], RATE, {}, ValueError, "regular"),
        (MONO + 0j, RATE, {}, TypeError, "complex"),
        (MONO, -1, {}, ValueError, "sample_rate"),
        (MONO, np.nan, {}, ValueError, "sample_rate"),
        (MONO, "48000", {}, TypeError, "sample_rate"),
        (MONO, RATE, {"azimut": 3}, TypeError, "did you mean azimuth"),
        (MONO, RATE, {"azimuth": np.nan}, ValueError, "azimuth"),
        (MONO, RATE, {"azimuth": [0, 90]}, TypeError, "give render a path"),
        (MONO, RATE, {"distance": -2}, ValueError, "distance"),
        (MONO, RATE, {"azimuth": 1, "x": 1}, ValueError, "either"),
        (MONO, RATE, {"hrtf": "missing.sofa"}, (OSError, ValueError), "missing.sofa"),
        (MONO, RATE, {"path": {"time": [0, 1], "x": [1, 9000]}}, ValueError, "path.*m/s"),
        (MONO, RATE, {"path": [1, 2]}, TypeError, "dict of columns"),
        (MONO, RATE, {"path": {"azimuth": [1, 2]}}, ValueError, "column 'time'"),
        (MONO, RATE, {"path": {"time": [0, 1], "x": [1, 2, 3]}}, ValueError, "time has 2, x has 3"),
        (MONO, RATE, {"room": "studio"}, ValueError, "room_preset"),
        (MONO, RATE, {"head": "kemar"}, TypeError, "mean hrtf"),
        (MONO, RATE, {"peak": -1}, TypeError, "output file"),
        ("voice.wav", RATE, {}, TypeError, "soundfile.read"),
        (NOISE, RATE, {"layout": "7.1"}, ValueError, "6 channels"),
    ],
)
def test_what_is_wrong_is_named(sound, rate, options, error, words):
    with pytest.raises(error, match=words):
        soundwake.render(sound, rate, **options)


def test_what_is_odd_gives_a_warning_at_the_callers_line():
    with pytest.warns(soundwake.SoundwakeWarning, match="not used: asimuth") as caught:
        soundwake.render(MONO, RATE, path={"time": [0, 1], "elevation": [0, 9], "asimuth": [0, 90]})
    assert caught[0].filename == __file__


def test_a_scene_is_the_sum_of_its_sources_rendered_alone():
    places = [{"azimuth": 50, "distance": 2}, {"x": -1, "y": -3, "z": 1, "gain": -6}]
    scene = soundwake.Scene(RATE, yaw=20)
    sources = [scene.add(**place) for place in places]
    blocks = [scene.process(dict(zip(sources, block.T, strict=False))) for block in np.array_split(NOISE, 17)]
    ears = np.concatenate([*blocks, scene.process({}, scene.tail)])[scene.latency :][:12_000]
    alone = sum(soundwake.render(NOISE[:, index], RATE, yaw=20, **place)[:12_000] for index, place in enumerate(places))
    assert np.sum((ears - alone) ** 2) < 1e-8 * np.sum(alone**2)


def test_a_scenes_source_is_heard_where_it_and_the_head_are_set():
    scene = soundwake.Scene(RATE, sources=1)
    source = scene.add(x=1, y=1)
    scene.process({source: MONO})
    source.set(azimuth=-70, distance=2)
    scene.set(yaw=-25)
    ears = [scene.process({source: MONO}) for _ in range(3)][-1]
    assert soundwake.locate(ears, RATE)[0].azimuth == pytest.approx(-45, abs=3)

    for wrong, words in [
        (scene.add, "full"),
        (lambda: source.set(yaw=3), "yaw belongs to the listener"),
        (lambda: source.set(distance=900), "reach"),
        (lambda: scene.set(hrtf="kemar"), "hrtf"),
        (lambda: scene.process({source: MONO}, 5), "one length"),
        (lambda: scene.process({source: NOISE}), "1 or 2 channels"),
        (lambda: soundwake.Scene(RATE, sources=1).process({source: MONO}), "not a source of this scene"),
        (lambda: soundwake.Scene(RATE, azimuth=3), "add"),
        (lambda: soundwake.Scene(RATE, reach=np.nan), "reach is nan"),
        (lambda: (source.remove(), source.set(azimuth=0)), "removed"),
    ]:
        with pytest.raises(ValueError, match=words):
            wrong()
