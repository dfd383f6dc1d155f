"""Opens the editor in DawDreamer once for each line of input, and reports after each closing."""

import ctypes
import json
import os
import sys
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


ctypes.CDLL("libX11.so.6").XSetErrorHandler(on_x_error)
engine = dawdreamer.RenderEngine(48_000, 512)
plugin = engine.make_plugin_processor("soundwake", sys.argv[1])
for _ in sys.stdin:
    plugin.open_editor()
    report = {
        "parameters": {
            each["name"]: plugin.get_parameter(each["index"]) for each in plugin.get_parameters_description()
        },
        "threads": len(os.listdir("/proc/self/task")),
        "files": len(os.listdir("/proc/self/fd")),
        "megabytes": int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
    }
    print("report", json.dumps(report), flush=True)
