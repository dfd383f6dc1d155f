"""Measured rooms: public files, and files that sofar writes, against SciPy's convolution."""

import json
import warnings

import h5py
import numpy as np
import pytest
import sofar
import soundfile
from scipy import signal

from measure import RATE, agreement_db, artefacts_db, db, lag, noise, tone

POSES = [(yaw, pitch) for pitch in (-15, -7.5, 0, 7.5, 15) for yaw in range(-90, 91, 5)]


def unit(azimuth, elevation=0):
    azimuth, elevation = np.radians([azimuth, elevation])
    return np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])


def response(azimuth, taps, seed, tail=0.015):
    """Two ears 18 cm apart, and a tail that has nothing in common with any other."""
    delays = 200 + np.array([-1, 1]) * 0.09 / 343 * RATE * np.sin(np.radians(azimuth))
    offsets = np.arange(taps) - delays[:, None]
    direct = 0.9 * np.sinc(0.9 * offsets) * np.exp(-((offsets / 12) ** 2))
    decay = np.exp(-6 * np.arange(taps) / taps) * (np.arange(taps) > 300)
    return direct + tail * decay * np.random.default_rng(seed).standard_normal((2, taps))


def write(path, convention, **variables):
    with warnings.catch_warnings(action="ignore"):
        file = sofar.Sofa(convention, mandatory=True)
        file.Data_SamplingRate = RATE
        file.GLOBAL_RoomType = "reverberant"
        file.add_attribute("GLOBAL_RoomDescription", "made up")
        for name, value in variables.items():
            setattr(file, name, value)
        # The public writer refuses MultiSpeakerBRIR, which is deprecated and widespread.
        file.verify(mode="read")
        sofar.io._write_sofa(path, file, compression=0, verify=False)
    return path


def by_orientation(path, poses, taps, tail=0.015):
    responses = np.array([response(20 - yaw, taps, seed, tail) for seed, (yaw, _) in enumerate(poses)])
    count = len(poses)
    write(
        path,
        "SingleRoomSRIR",
        Data_IR=responses,
        Data_Delay=np.zeros((1, 2)),
        ListenerPosition=np.tile([2, 3, 1.2], (count, 1)),
        SourcePosition=np.tile([2, 3, 1.2] + 2 * unit(20), (count, 1)),
        ListenerView=np.array([unit(*pose) for pose in poses]),
        ReceiverPosition=np.array([[90, 0, 0.09], [-90, 0, 0.09]])[:, :, None],
    )
    return path, responses


@pytest.fixture(scope="module")
def usual_room(tmp_path_factory):
    return by_orientation(tmp_path_factory.mktemp("room") / "room.sofa", POSES, 18_000)


def assert_convolves(heard, sound, ears):
    expected = signal.fftconvolve(ears, sound[None], axes=1)
    assert agreement_db(heard[:, : expected.shape[1]], expected) > 90
    assert np.abs(heard[:, expected.shape[1] :]).max() < 1e-5 * np.abs(expected).max()


def test_each_public_room_is_its_direct_convolution(soundwake, corpus):
    sound = noise(3000)
    for path in [*(corpus / "rooms").glob("*.sofa"), *(corpus / "rooms").glob("*/*.wav")]:
        if path.suffix == ".wav":
            ears, rate = soundfile.read(path)
            cases = [([0, 0], ears.T)]
        else:
            with h5py.File(path) as file:
                rate, taps = int(file["Data.SamplingRate"][()].item()), file["Data.IR"][()]
                cases = list(zip(file["SourcePosition"][()], taps, strict=True))[:: 1 + len(taps) // 4]
        for place, ears in cases:
            if len(ears) == 2:
                pose = ["--azimuth", place[0] + 25, "--yaw", 25]
                assert_convolves(soundwake.render(sound, rate, "--raw", "--room", path, *pose), sound, ears)
            else:
                assert "array brir" in soundwake.run("render", "in.wav", "-o", "x.wav", "--room", path, code=1).stderr


def test_a_stored_orientation_of_185_is_its_direct_convolution(soundwake, usual_room):
    (path, responses), sound = usual_room, noise(5000)
    for index in (0, 47, 92, 184):
        pose = ["--yaw", POSES[index][0], "--pitch", POSES[index][1]]
        assert_convolves(soundwake.render(sound, RATE, "--raw", "--room", path, *pose), sound, responses[index])
    speakers = json.loads(soundwake.run("info", path, "--json").stdout)["loudspeakers"]
    assert speakers == [pytest.approx({"azimuth": 20, "elevation": 0, "distance": 2, "orientations": 185})]


def test_a_turning_head_keeps_a_tone_clean(soundwake, usual_room, corpus):
    rows = [f"{t:.2f},{180 * (t - 1.5):.3f},{11 * np.sin(3 * t):.3f}" for t in np.arange(0, 3, 0.01)]
    (soundwake.folder / "head.csv").write_text("\n".join(["time,yaw,pitch", *rows]))
    rooms = [usual_room[0], *(corpus / "rooms").glob("*_brir_*.sofa")]
    for path in rooms:
        for ear in soundwake.render(tone(1000, 2), RATE, "--room", path, "--path", "head.csv"):
            artefacts = artefacts_db(ear[: 2 * RATE], 1000)
            print(f"{path.name}: {artefacts:.1f} dB")
            assert artefacts < -80, path.name


def test_a_turn_of_the_head_changes_the_tail_that_is_already_ringing(soundwake, usual_room):
    path, responses = usual_room
    (soundwake.folder / "head.csv").write_text("time,yaw\n0,0\n0.1,0\n0.1,40")
    heard = soundwake.render(np.eye(1, 8)[0], RATE, "--raw", "--room", path, "--path", "head.csv")
    for part, yaw in [(slice(0, 4700), 0), (slice(7000, 18_000), 40)]:
        assert agreement_db(heard[:, part], responses[POSES.index((yaw, 0))][:, part]) > 90


def test_between_two_orientations_the_direct_sound_has_no_comb_and_the_tail_no_dip(soundwake):
    path, _ = by_orientation(soundwake.folder / "coarse.sofa", [(yaw, 0) for yaw in range(0, 360, 30)], 4000)
    heard = soundwake.render(np.eye(1, 8)[0], RATE, "--raw", "--room", path, "--yaw", 15)
    expected = response(5, 4000, 0)
    ours, theirs = (db(abs(np.fft.rfft(x[:, :300], 480)[:, :160]) ** 2) for x in (heard, expected))
    assert np.abs(ours - theirs).max() < 0.2
    assert lag(*heard[:, :300], RATE, 1500)[0] == pytest.approx(lag(*expected[:, :300], RATE, 1500)[0], abs=5e-6)
    assert db(np.sum(heard[:, 400:] ** 2) / np.sum(expected[:, 400:] ** 2)) == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("convention", ["MultiSpeakerBRIR", "SingleRoomMIMOSRIR", "GeneralFIR-E"])
def test_loudspeakers_are_picked_by_direction_or_number_and_stereo_plays_from_a_pair(soundwake, convention):
    yaws, azimuths = [-20, 0, 20, 40], [-30, 30, 110]
    taps = np.array([[response(at - yaw, 900, 500 + 9 * yaw + at) for at in azimuths] for yaw in yaws])
    delays = np.tile([0.0, 7, 30], (4, 2, 1))
    path = write(
        soundwake.folder / "speakers.sofa",
        convention,
        Data_IR=taps.transpose((0, 2, 1, 3) if convention == "MultiSpeakerBRIR" else (0, 2, 3, 1)),
        Data_Delay=delays,
        ListenerPosition=np.zeros((4, 3)),
        SourcePosition=np.zeros((4, 3)),
        EmitterPosition=np.array([2 * unit(at) for at in azimuths]).reshape(
            (3, 3) if convention == "GeneralFIR-E" else (3, 3, 1)
        ),
        EmitterPosition_Type="cartesian",
        EmitterPosition_Units="metre",
        ReceiverPosition=np.zeros((2, 3) if convention == "GeneralFIR-E" else (2, 3, 1)),
    )
    with h5py.File(path, "r+") as file:
        file.pop("ListenerView", None)
        file["ListenerView"] = [unit(yaw) for yaw in yaws]

    def stored(speaker):
        delay = int(delays[0, 0, speaker])
        return np.pad(taps[2, speaker], ((0, 0), (delay, 30 - delay)))

    sound, room = noise(500), ["--raw", "--room", path, "--yaw", 20]
    assert_convolves(soundwake.render(sound, RATE, *room, "--azimuth", 95), sound, stored(2))
    assert_convolves(soundwake.render(sound, RATE, *room, "--azimuth", 95, "--speaker", 1), sound, stored(0))
    stereo = soundwake.render([sound, -0.5 * sound], RATE, *room, "--input", "stereo")
    assert_convolves(stereo, sound, 0.5 * stored(1) - 0.25 * stored(0))
    assert "only 3" in soundwake.run("render", "in.wav", "-o", "x.wav", *room, "--speaker", 4, code=1).stderr


def test_a_room_plays_as_loud_as_the_dry_sound_at_any_rate_and_on_the_right_side(soundwake, corpus):
    path = corpus / "rooms" / "surrey_brir_room_a_16k.sofa"
    for rate in (16_000, 44_100):
        spectrum, hz = np.fft.rfft(noise(rate)), np.fft.rfftfreq(rate, 1 / rate)
        pink = np.fft.irfft(spectrum * ((hz > 100) & (hz < 7000)) / np.sqrt(hz + 1))
        ears = soundwake.render(pink, rate, "--room", path, "--azimuth", 40)
        assert db(np.sum(ears**2) / 2 / np.sum(pink**2)) == pytest.approx(0, abs=1.5)
        assert np.sum(ears[0] ** 2) > 1.5 * np.sum(ears[1] ** 2)
