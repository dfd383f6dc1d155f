"""The manual as it stands: its commands run, its links lead somewhere, and its flags and labels exist."""

import os
import re
import shutil
import socket
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from conftest import ROOT, Command

RATE = 48_000
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "python" / "README.md"])
NAMES = [page.relative_to(ROOT).as_posix() for page in PAGES]
# These build or install, or need a Mac, a sound device or a sound server.
NOT_RUN = ("cargo ", "pip ", "xattr ", "xcrun ", "SOUNDWAKE_SIGNING", "pactl ", "pw-jack ", "soundwake measure live")


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks_of(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)


def commands_of(name):
    lines = [line.strip() for block in blocks_of(name, "sh") for line in block.splitlines()]
    return [line for line in lines if line and not line.startswith(NOT_RUN)]


def prose_of(name):
    return " ".join(re.sub(r"```.*?```", "", text_of(name), flags=re.DOTALL).split())


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def write_the_readers_files(folder):
    """What the pages take for granted that their reader has."""
    random = np.random.default_rng(1)
    bursts = 0.05 * (np.arange(2 * RATE) % 9600 < 4800)
    for name, channels in [("voice.wav", 1), ("fountain.wav", 1), ("car.flac", 1), ("stereo.wav", 2)]:
        soundfile.write(folder / name, bursts[:, None] * random.normal(size=(len(bursts), channels)), RATE)
    for name, channels in [("field.wav", 4), ("surround.wav", 6), ("immersive.wav", 12)]:
        soundfile.write(folder / name, random.normal(0, 0.02, (RATE // 2, channels)), RATE)
    (folder / "head.csv").write_text("time,yaw\n0,0\n2,40\n")
    (folder / "walk.csv").write_text("time,head_x,head_y,yaw\n0,0,0,0\n2,2.5,0,30\n")
    (folder / "ParametricEQ.txt").write_text("Preamp: -3 dB\nFilter 1: ON PK Fc 3000 Hz Gain 3 dB Q 1.4\n")
    (folder / "mics.csv").write_text("x,y,z\n0.05,0.04,0\n-0.03,0.07,0\n-0.06,-0.02,0\n0.02,-0.07,0\n")
    response = random.normal(0, 0.02, (4800, 4)) * np.exp(-np.arange(4800) / 700)[:, None]
    response[100] = 0.8
    soundfile.write(folder / "response.wav", response, RATE, subtype="FLOAT")
    shutil.copy(ROOT / "tests" / "fixtures" / "room-1.sofa", folder / "room.sofa")
    shutil.copy(folder / "voice.wav", folder / "film.mkv")


def record_a_take(folder, soundwake):
    soundwake.run("measure", "simulate", "-o", "recorded", "--distance", 0.5)
    shutil.copy(folder / "recorded" / "recording.wav", folder / "ears.wav")
    shutil.copy(folder / "recorded" / "poses.csv", folder / "poses.csv")


def listen_to_a_tracker(line, folder, environment):
    """Runs a `listen` for some poses, on a free port that a tracker of the test's own sends to."""
    address = re.search(r"--address (\S+)", line)
    name = (address[1] if address else "/ypr").encode()
    message = name + bytes(4 - len(name) % 4) + b",fff\0\0\0\0" + np.array([0.3, 0.2, 0.1], ">f4").tobytes()
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    has_ended = threading.Event()

    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as tracker:
            while not has_ended.wait(0.01):
                tracker.sendto(message, ("127.0.0.1", port))

    threading.Thread(target=send).start()
    try:
        return run(f"{line} --port {port} --count 20", folder, environment)
    finally:
        has_ended.set()


def run(line, folder, environment):
    words = ["bash", "-o", "pipefail", "-c", line]
    return subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, timeout=600, check=False)


@pytest.mark.skipif(os.name != "posix", reason="the manual's commands are written for a POSIX shell")
@pytest.mark.parametrize("name", [name for name in NAMES if commands_of(name)])
def test_a_pages_commands_run_in_their_order(name, soundwake, tmp_path, request):
    lines = commands_of(name)
    environment = os.environ | {"SOUNDWAKE_HOME": str(tmp_path / "home")}
    environment["PATH"] = f"{Path(Command.program).resolve().parent}{os.pathsep}{environment['PATH']}"
    write_the_readers_files(tmp_path)
    if any("ears.wav" in line for line in lines):
        record_a_take(tmp_path, soundwake)
    if any("heads get" in line for line in lines):
        environment["SOUNDWAKE_CATALOGUE"] = str(request.getfixturevalue("corpus") / "hutubs")
    if any("ffmpeg" in line for line in lines) and not (shutil.which("ffmpeg") and shutil.which("sox")):
        assert os.environ.get("CI") != "true", "CI needs ffmpeg and sox"
        pytest.skip("not installed: ffmpeg and sox")
    # A file that a page shows is named in the paragraph before it.
    for file, text in re.findall(r"`([\w-]+\.\w+)`[^`]*?\n\n```(?:csv|toml)\n(.*?)```", text_of(name), re.DOTALL):
        (tmp_path / file).write_text(text)

    for line in lines:
        start = listen_to_a_tracker if line.startswith("soundwake listen") else run
        done = start(line, tmp_path, environment)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        for written in re.findall(r"(?:-o|--plot|--track|--record|--hesuvi) (\w\S*)", line):
            assert (tmp_path / written).exists(), line


def test_the_layout_file_that_the_manual_shows_plays(soundwake, tmp_path):
    (table,) = blocks_of("docs/mixes.md", "csv")
    (tmp_path / "layout.csv").write_text(table)
    first_channel = np.zeros((4, 4800))
    first_channel[0] = np.random.default_rng(2).normal(0, 0.1, 4800)
    left, right = soundwake.render(first_channel, RATE, "--layout", "layout.csv")
    assert np.sum(left**2) > 2 * np.sum(right**2)


@pytest.mark.parametrize("name", NAMES)
def test_a_pages_links_and_pictures_exist(name):
    page = ROOT / name
    for link in re.findall(r"\]\((?!https:)([^)]*)\)", text_of(name)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.is_file() and target.stat().st_size > 0, link
        assert not anchor or anchor in anchors_of(target), link


def test_the_readme_leads_to_every_page():
    assert [name for name in NAMES if name != "README.md" and f"]({name})" not in text_of("README.md")] == []


def test_every_flag_that_the_manual_names_exists():
    generated = text_of("docs/flags.md") + text_of("docs/parameters.md")
    code = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("xtask/src/*.rs"))
    of_other_programs = {"--help", "--monitor", "--input-device", "--output-device", "--features", "--picture", "--all"}
    known = set(re.findall(r"--[a-z][\w-]*", generated + code)) | of_other_programs | {"--only"}
    for name in NAMES:
        assert set(re.findall(r"`(--[a-z][\w-]*)", prose_of(name))) <= known, name


def test_every_task_that_the_manual_names_exists():
    tasks = re.findall(r"^  (\w+)", text_of("xtask/src/main.rs"), re.MULTILINE)
    for name in NAMES:
        assert set(re.findall(r"cargo xtask (\w+)", text_of(name))) <= {*tasks, "help"}, name


def test_every_file_that_the_contributors_guide_names_exists():
    names = re.findall(r"`((?:src|tests|python|\.ci)/[\w./]*)`", text_of("CONTRIBUTING.md"))
    assert len(names) > 15 and [name for name in names if not (ROOT / name).exists()] == []


def test_every_label_that_a_walk_through_names_is_in_the_editor():
    code = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("src/**/*.rs"))
    code += " ".join(f'"{path.stem.replace("-", " ").capitalize()}"' for path in ROOT.glob("assets/presets/*"))
    # The editor fills some words in.
    templates = [re.escape(text).replace(r"\{whose\}", ".*") for text in re.findall(r'"(.*\{whose\}.*?)"', code)]
    templates.append(r"Fetch \d+ heads")
    labels = {label for name in NAMES if "guides" in name for label in re.findall(r"\*\*(.*?)\*\*", prose_of(name))}
    missing = [label for label in labels if f'"{label}"' not in code and not re.fullmatch("|".join(templates), label)]
    assert len(labels) > 30 and missing == []


def test_the_changelog_starts_with_this_version(soundwake):
    newest = re.search(r"^## (.*)", text_of("CHANGELOG.md"), re.MULTILINE)[1]
    assert soundwake.run("--version").stdout.split() == ["soundwake", newest]
