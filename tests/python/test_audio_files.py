"""Audio files as libsndfile writes them."""

import numpy as np
import pytest
import soundfile

from measure import RATE, agreement_db, noise

KINDS = [
    ("in.wav", "WAV", "PCM_U8", 20),
    ("in.wav", "WAV", "PCM_16", 65),
    ("in.wav", "WAV", "PCM_32", 100),
    ("in.wav", "WAV", "DOUBLE", 100),
    ("in.wav", "WAV", "ULAW", 25),
    ("IN.WAV", "WAVEX", "PCM_24", 100),
    ("in.wav", "WAVEX", "FLOAT", 100),
    ("in.wav", "RF64", "PCM_24", 100),
    ("in.wav", "RF64", "FLOAT", 100),
    ("in.flac", "FLAC", "PCM_16", 65),
    ("in.flac", "FLAC", "PCM_24", 100),
    ("in.aif", "AIFF", "PCM_S8", 20),
    ("in.aiff", "AIFF", "PCM_24", 100),
    ("in.aifc", "AIFF", "FLOAT", 100),
    ("mislabelled.wav", "FLAC", "PCM_16", 65),
]


@pytest.mark.parametrize(("name", "container", "encoding", "least_db"), KINDS)
def test_every_usual_kind_of_file_renders_alike(soundwake, name, container, encoding, least_db):
    signal = np.array([noise(5001, 1), noise(5001, 2)])
    options = ("--input", "stereo", "--hrtf", "sphere")
    expected = soundwake.render(signal, RATE, *options)
    soundfile.write(soundwake.folder / name, signal.T, RATE, encoding, format=container)
    assert agreement_db(soundwake.render_file(name, *options), expected) > least_db


def test_the_chunks_that_recorders_add_are_passed_over(soundwake):
    expected = soundwake.render(noise(5001), RATE, "--hrtf", "sphere")
    plain = (soundwake.folder / "in.wav").read_bytes()

    def chunk(name, body):
        return name + len(body).to_bytes(4, "little") + body + bytes(len(body) % 2)

    before = chunk(b"bext", bytes(603)) + chunk(b"JUNK", b"data" * 7)
    after = chunk(b"iXML", b"<BWFXML/>") + chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Take 3\0"))
    (soundwake.folder / "in.wav").write_bytes(chunk(b"RIFF", b"WAVE" + before + plain[12:] + after))
    assert np.array_equal(soundwake.render_file("in.wav", "--hrtf", "sphere"), expected)
