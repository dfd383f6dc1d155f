"""A measured file in other readers, and `compare` beside the paper's equations in NumPy."""

import json
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import sofar
import soundfile
from scipy import signal

from measure import RATE, db, ild_db, noise


def test_a_measured_file_is_verified_by_sofar_and_loads_in_libmysofa_and_ffmpeg(soundwake):
    soundwake.run("measure", "simulate", "-o", "take", "--seconds", 12)
    soundwake.run("measure", "estimate", "--take", "take", "--distance", 0.6, "-o", "me.sofa")
    file = sofar.read_sofa(soundwake.folder / "me.sofa", verbose=False)
    assert file.verify(issue_handling="return", mode="write") is None
    assert file.GLOBAL_SOFAConventions == "SimpleFreeFieldHRIR" and file.Data_IR.shape == (72, 2, 256)
    assert file.SourcePosition[18] == pytest.approx([90, 0, 0.6])
    if not (shutil.which("mysofa2json") and shutil.which("ffmpeg")):
        pytest.skip("no mysofa2json or ffmpeg")
    run = {"cwd": soundwake.folder, "check": True, "capture_output": True, "timeout": 60}
    assert b"Data.IR" in subprocess.run(["mysofa2json", "-c", "me.sofa"], **run).stdout
    soundfile.write(soundwake.folder / "in.wav", noise(RATE), RATE)
    subprocess.run(["ffmpeg", "-i", "in.wav", "-af", "sofalizer=sofa=me.sofa:rotation=90", "left.wav"], **run)
    assert ild_db(soundfile.read(soundwake.folder / "left.wav")[0].T) > 8


def test_compare_follows_the_papers_equations(soundwake, corpus):
    paths = [corpus / "hrtf" / f"ku100_thk_nf{cm}_circ360.sofa" for cm in ("025", "150")]
    report = json.loads(soundwake.run("compare", *paths, "--json", "--plot", "plot.svg").stdout)
    with h5py.File(paths[0]) as first, h5py.File(paths[1]) as second:
        sets, azimuths = [first["Data.IR"][()], second["Data.IR"][()]], first["SourcePosition"][:, 0]
    hz, growth = np.fft.rfftfreq(16384, 1 / RATE), np.exp(np.arange(5, 40) / 9.265)
    bands = np.abs(hz - 9.265 * 24.7 * (growth[:, None] - 1)) <= 0.5 * 24.7 * growth[:, None]

    def finely(a, b):
        return signal.resample(np.pad(signal.correlate(b, a), 129), 64 * (2 * len(a) + 257))

    for index in range(0, 360, 23):
        ours, (a, b) = report["directions"][index], (taps[index] for taps in sets)
        assert ours["azimuth"] % 360 == pytest.approx(azimuths[index], abs=1e-2)
        sizes = [np.abs(np.fft.rfft(ears, 16384)) for ears in (a, b)]
        spectral = db(np.mean(((sizes[0] - sizes[1]) ** 2 @ bands.T) / (sizes[0] ** 2 @ bands.T), axis=1))
        assert ours["spectral_difference"] == pytest.approx(spectral, abs=0.1)
        correlations = [finely(x, y).max() / np.sqrt((x @ x) * (y @ y)) for x, y in zip(a, b, strict=True)]
        assert ours["correlation"] == pytest.approx(correlations, abs=2e-3)
        itds = [(signal.correlate(*(ears - ears.mean(1)[:, None])[::-1]).argmax() - 127) / RATE for ears in (a, b)]
        assert ours["itd"] == pytest.approx(itds, abs=0.51 / RATE)
