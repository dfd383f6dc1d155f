"""Test signals and measures of sound."""

import numpy as np
from scipy import signal

RATE = 48_000


def tone(hz, seconds):
    return 0.25 * np.sin(2 * np.pi * hz * np.arange(round(seconds * RATE)) / RATE)


def noise(frames, seed=1):
    return np.random.default_rng(seed).uniform(-0.25, 0.25, frames)


def db(power_ratio):
    return 10 * np.log10(power_ratio)


def agreement_db(actual, expected):
    return db(np.sum(expected**2) / (np.sum((actual - expected) ** 2) + 1e-300))


def ild_db(ears):
    return db(np.sum(ears[0] ** 2) / np.sum(ears[1] ** 2))


def artefacts_db(ear, hz):
    """The energy more than 200 Hz from a tone, over all of it, after the first second."""
    ear = ear[RATE:]
    power = np.abs(np.fft.rfft(ear * np.kaiser(len(ear), 20))) ** 2
    return db(power[np.abs(np.fft.rfftfreq(len(ear), 1 / RATE) - hz) > 200].sum() / power.sum())


def pitch_track(ear):
    """A tone's frequency over each 5 ms, without the first and last fifth."""
    phase = np.unwrap(np.angle(signal.hilbert(ear * signal.windows.tukey(len(ear), 0.3))))
    edge = len(ear) // 5
    return np.diff(phase[edge : -edge : RATE // 200]) * 200 / (2 * np.pi)


def wobble_cents(ear):
    track = pitch_track(ear)
    return 1200 * np.log2(track.max() / track.min())


def lag(earlier, later, rate, top_hz):
    """How many seconds `later` lags by under `top_hz`, and the correlation at that lag."""
    size = 2 * max(len(earlier), len(later))
    band = np.fft.rfftfreq(size, 1 / rate) < top_hz
    a, b = (np.fft.rfft(x, size) * band for x in (earlier, later))
    cross, aa, bb = (np.fft.irfft(x * y.conj(), 32 * size) for x, y in ((b, a), (a, a), (b, b)))
    best = cross.argmax()
    return ((best + 16 * size) % (32 * size) - 16 * size) / (32 * rate), cross[best] / np.sqrt(aa[0] * bb[0])
