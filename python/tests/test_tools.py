"""Heads, locating, comparing and measuring."""

import json
import pickle

import numpy as np
import pytest
import soundfile

import soundwake

RATE = 48_000
NOISE = np.random.default_rng(3).normal(0, 0.05, 24_000)


def test_a_head_goes_through_arrays_a_file_and_a_pickle_unchanged(tmp_path):
    kemar = soundwake.Head.load("kemar")
    assert kemar.responses.shape[:2] == (len(kemar.positions), 2) and kemar.licence
    own = soundwake.Head(kemar.positions, kemar.responses, kemar.sample_rate, title="Öhrchen")
    own.save(tmp_path / "own.sofa")
    again = soundwake.Head.load(tmp_path / "own.sofa")
    assert again.title == "Öhrchen"
    np.testing.assert_allclose(again.responses, kemar.responses, atol=1e-6)
    expected = soundwake.render(NOISE, RATE, azimuth=70, hrtf="kemar")
    for head in (kemar, own, again, pickle.loads(pickle.dumps(own))):
        np.testing.assert_allclose(soundwake.render(NOISE, RATE, azimuth=70, hrtf=head), expected, atol=1e-3)
        assert not head.responses.flags.writeable
        with pytest.raises(AttributeError, match="make a new Head"):
            head.responses = 2 * head.responses
    with pytest.raises(ValueError, match="measurements, 2, taps"):
        soundwake.Head(kemar.positions, kemar.responses.swapaxes(1, 2), RATE)


def test_a_head_with_one_ear_at_half_the_level_differs_by_a_quarter_of_its_power():
    head = soundwake.Head.load("sphere")
    found = soundwake.compare(head, soundwake.Head(head.positions, head.responses * [[0.5], [1]], head.sample_rate))
    assert found.spectral_difference[:, 0] == pytest.approx(10 * np.log10(0.25), abs=0.01)
    assert found.spectral_difference[:, 1].max() < -80 and found.correlation.min() > 0.99
    assert found.positions.shape == (len(found.itd), 3) and not found.interpolated


def test_locate_answers_as_the_command_does(command):
    ears = soundwake.render(NOISE, RATE, azimuth=-125, elevation=30, distance=2)
    soundfile.write("ears.wav", ears, RATE, subtype="FLOAT")
    for options, flags in [({}, ""), ({"frequency": 600, "sources": 1}, "--frequency 600 --sources 1")]:
        (found,) = soundwake.locate(ears, RATE, **options)
        (expected,) = json.loads(command(f"locate ears.wav --json {flags}"))["sources"]
        assert {field: getattr(found, field) for field in expected} == pytest.approx(expected, abs=0.051)
    assert soundwake.locate(ears, RATE)[0].elevation == pytest.approx(30, abs=3)
    for sound, options, words in [
        (NOISE, {}, "2 channels"),
        (ears[:, [0, 0]], {}, "identical"),
        (ears, {"method": "best"}, "gcc-phat"),
        (ears, {"sources": -1}, "sources"),
    ]:
        with pytest.raises(ValueError, match=words):
            soundwake.locate(sound, RATE, **options)


def test_a_rendered_turn_measures_the_head_that_rendered_it(tmp_path):
    played = soundwake.excitation(15, RATE)
    poses = {"time": np.linspace(0, 15, 151), "yaw": np.linspace(0, 390, 151)}
    ears = soundwake.render(played, RATE, path=poses, raw=True, distance=3.25)
    found = soundwake.measure(played, ears, RATE, poses=poses, distance=3.25, step=10)
    assert found.head.responses.shape == (36, 2, 256) and found.latency == pytest.approx(3.25 / 343, abs=1e-3)
    assert [direction.cause for direction in found.directions] == [None] * 36
    assert soundwake.compare("ku100", found.head, match_level=True).correlation.min() > 0.98
    # A spreadsheet saves "Unicode text" so.
    rows = [f"{time}\t{yaw}" for time, yaw in zip(poses["time"], poses["yaw"], strict=True)]
    (tmp_path / "poses.txt").write_text("\n".join(["time\tyaw", *rows]), "utf-16")
    from_file = soundwake.measure(played, ears, RATE, poses=tmp_path / "poses.txt", distance=3.25, step=10)
    np.testing.assert_array_equal(from_file.head.responses, found.head.responses)
    with pytest.raises(ValueError, match="swapped"):
        soundwake.measure(played, ears[:, ::-1], RATE, poses=poses, distance=3.25)
