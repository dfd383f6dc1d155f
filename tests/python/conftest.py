"""Where the built plugin, the command and the corpus are."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def vst3():
    folder = Path(os.environ.get("SOUNDWAKE_BUNDLES", ROOT / "target" / "bundled"))
    return str(folder / "Soundwake.vst3")


@pytest.fixture(scope="session")
def corpus():
    folder = Path(os.environ.get("SOUNDWAKE_CORPUS", ROOT.parent / "shared" / "corpus"))
    if not folder.is_dir():
        assert os.environ.get("CI") != "true", f"CI needs the corpus at {folder}"
        pytest.skip(f"no corpus at {folder}")
    return folder


class Command:
    """Runs `soundwake` in a test's own folder."""

    program = os.environ.get("SOUNDWAKE_COMMAND", ROOT / "target" / "debug" / "soundwake")

    def __init__(self, folder):
        self.folder = folder

    def run(self, *arguments, code=0, most_mb=None):
        """`code` is the exit code, or a set of them. `most_mb` caps the memory, on Linux."""
        words = [str(word) for word in (self.program, *arguments)]
        if most_mb and sys.platform == "linux":
            words = ["sh", "-c", f'ulimit -d {1024 * most_mb}; exec "$0" "$@"', *words]
        done = subprocess.run(words, cwd=self.folder, capture_output=True, encoding="utf-8", timeout=600, check=False)
        assert done.returncode in (code if isinstance(code, set) else {code}), done.stderr
        return done

    def render_file(self, name, *arguments):
        """Returns both ears as rows."""
        self.run("render", name, "-o", "out.wav", *arguments)
        return soundfile.read(self.folder / "out.wav")[0].T

    def render(self, signal, rate, *arguments):
        soundfile.write(self.folder / "in.wav", np.transpose(signal), rate, subtype="FLOAT")
        return self.render_file("in.wav", *arguments)


@pytest.fixture
def soundwake(tmp_path):
    return Command(tmp_path)
