"""The command, which the package has to agree with."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `soundwake` in the test's own folder, and returns what it prints."""
    program = Path(os.environ.get("SOUNDWAKE_COMMAND", ROOT / "target" / "release" / "soundwake")).resolve()
    monkeypatch.chdir(tmp_path)
    return lambda line: subprocess.run([program, *line.split()], capture_output=True, text=True, check=True).stdout
