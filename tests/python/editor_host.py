"""Opens the editor in DawDreamer once for each line of input, and reports after each closing."""

import ctypes
import json
import os
import sys
import time
from pathlib import Path

import dawdreamer


class XError(ctypes.Structure):
    _fields_ = [
        ("kind", ctypes.c_int),
        ("display", ctypes.c_void_p),
        ("resource", ctypes.c_ulong),
        ("serial", ctypes.c_ulong),
        ("code", ctypes.c_ubyte),
        ("request", ctypes.c_ubyte),
    ]


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(XError))
def on_x_error(_, error):
    """DawDreamer now and then asks for the tree of its own window just after closing it."""
    bad_window, query_tree = 3, 15
    if (error.contents.code, error.contents.request) != (bad_window, query_tree):
        print(f"X error {error.contents.code} in request {error.contents.request}", file=sys.stderr)
        os._exit(1)
    return 0


def threads():
    return len(os.listdir("/proc/self/task"))


def let_threads_end(count, patience_s=3):
    """A closed window's threads take a moment to end, and hold its graphics memory until then."""
    start = time.monotonic()
    while threads() > count and time.monotonic() - start < patience_s:
        time.sleep(0.01)


ctypes.CDLL("libX11.so.6").XSetErrorHandler(on_x_error)
engine = dawdreamer.RenderEngine(48_000, 512)
plugin = engine.make_plugin_processor("soundwake", sys.argv[1])
for _ in sys.stdin:
    threads_before = threads()
    plugin.open_editor()
    let_threads_end(threads_before)
    report = {
        "parameters": {
            each["name"]: plugin.get_parameter(each["index"]) for each in plugin.get_parameters_description()
        },
        "threads": threads(),
        "files": len(os.listdir("/proc/self/fd")),
        "megabytes": int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
    }
    print("report", json.dumps(report), flush=True)
