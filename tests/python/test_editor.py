"""The real window, in a real host, on a virtual screen."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest


class Desktop:
    def __init__(self, stack, home):
        self.stack, self.environment = stack, os.environ | {"SOUNDWAKE_HOME": str(home)}
        server = self.start("Xvfb", "-displayfd", 1, "-noreset", "-screen", 0, "1400x900x24")
        self.environment["DISPLAY"] = ":" + server.stdout.readline().strip()
        self.start("openbox")
        self.wait_for(lambda: self.run("wmctrl", "-m"))

    def start(self, *words):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = subprocess.Popen(map(str, words), env=self.environment, text=True, **pipes)
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        return process

    def run(self, *words):
        return subprocess.run(map(str, words), env=self.environment, capture_output=True, text=True, check=False).stdout

    def wait_for(self, look):
        for _ in range(1200):
            if found := look():
                return found
            time.sleep(0.05)
        raise TimeoutError

    def editor(self):
        """The host's window, the plugin's, its parent, and its place on the screen."""
        for line in self.run("wmctrl", "-l").splitlines():
            tree = self.run("xwininfo", "-tree", "-id", line.split()[0])
            if found := re.search(r'(0x\w+) "Soundwake".* 1100x700\S+ +\+(\d+)\+(\d+)', tree):
                about = self.run("xwininfo", "-stats", "-tree", "-id", found[1])
                if "IsViewable" in about:
                    return (
                        line.split()[0],
                        found[1],
                        re.search(r"Parent window id: (0x\w+)", about)[1],
                        int(found[2]),
                        int(found[3]),
                    )
        return None


@pytest.fixture
def desktop(tmp_path):
    missing = [tool for tool in ("Xvfb", "openbox", "wmctrl", "xdotool", "xwininfo", "xev") if not shutil.which(tool)]
    if missing:
        assert os.environ.get("CI") != "true", f"CI needs {missing}"
        pytest.skip(f"not installed: {missing}")
    with ExitStack() as stack:
        yield Desktop(stack, tmp_path)


def one_round(desktop, host, use=lambda *_: None):
    print(file=host.stdin, flush=True)
    window, *plugin = desktop.wait_for(desktop.editor)
    time.sleep(0.3)
    use(*plugin)
    desktop.run("xdotool", "mousemove", 1399, 899)
    desktop.run("wmctrl", "-ic", window)
    report = next((line for line in host.stdout if line.startswith("report")), None)
    assert report, "the host died"
    desktop.wait_for(lambda: not desktop.run("wmctrl", "-l"))
    return json.loads(report.removeprefix("report"))


def test_a_drag_and_the_space_bar_reach_the_host_and_reopening_leaks_nothing(desktop, vst3):
    host = desktop.start(sys.executable, Path(__file__).with_name("editor_host.py"), vst3)

    def use(own, parent, left, top):
        keys = desktop.start("stdbuf", "-oL", "xev", "-id", parent, "-event", "keyboard")
        time.sleep(2)
        # From in front of the head to its left. The head is at 295, 276.
        steps = [("mousemove", left + 295, top + 176), ("mousedown", 1), ("mousemove", left + 250, top + 220)]
        for step in [*steps, ("mousemove", left + 175, top + 276), ("mouseup", 1)]:
            desktop.run("xdotool", *step, "sleep", 0.5)
        os.set_blocking(keys.stdout.fileno(), False)

        def host_gets_space():
            desktop.run("xdotool", "windowfocus", own, "key", "space", "sleep", 0.3)
            return b"space" in (keys.stdout.buffer.read() or b"")

        desktop.wait_for(host_gets_space)

    assert one_round(desktop, host, use)["parameters"]["Azimuth"] * 360 - 180 == pytest.approx(90, abs=1.5)

    reports = [one_round(desktop, host) for _ in range(20)]
    # The window's own thread may still be ending when it is counted, but a leak raises the least count.
    for key in ("threads", "files"):
        counts = [report[key] for report in reports]
        assert min(counts[-4:]) <= min(counts[:4]), counts
    early, last = reports[4], reports[-1]
    assert last["megabytes"] - early["megabytes"] < 30, [report["megabytes"] for report in reports]
