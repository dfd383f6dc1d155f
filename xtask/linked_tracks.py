"""Pictures a few linked tracks for the manual. It takes the VST3 and the picture's name, and needs an X screen."""

import ctypes
import subprocess
import sys
import threading

import numpy as np
import pedalboard

RATE = 48_000
BLOCK = 2048
# Each track's azimuth and distance. The picture shows the last one's editor.
PLACES = {"Guitar": (65, 2), "Keys": (-40, 2), "Bass": (-85, 1.2), "Choir": (135, 2.2), "Voice": (10, 2.2)}
NAME_FIELD = ["950", "588"]


def ignore_x_error(display: int, error: int) -> int:
    """pedalboard asks about a window that does not exist, and by default that ends the program."""
    return 0


X_ERROR_HANDLER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(ignore_x_error)


def linked_track(azimuth: float, distance: float) -> pedalboard.ExternalPlugin:
    plugin = pedalboard.load_plugin(sys.argv[1], plugin_name="Soundwake")
    parameters = {parameter.name: parameter for parameter in plugin._parameters}
    texts = {"Azimuth": azimuth, "Distance": distance, "Shared Listener": "on", "Room": "Simulated"}
    for name, text in texts.items():
        parameters[name].raw_value = parameters[name].get_raw_value_for_text(str(text))
    return plugin


def play(tracks: list[pedalboard.ExternalPlugin], has_ended: threading.Event) -> None:
    random = np.random.default_rng(1)
    while not has_ended.wait(BLOCK / RATE):
        for track in tracks:
            noise = random.normal(0, 0.03, (2, BLOCK)).astype(np.float32)
            track.process(noise, RATE, buffer_size=BLOCK, reset=False)


def type_name(name: str, is_done: threading.Event) -> None:
    """pedalboard does not tell a plugin its track's name."""
    try:
        click = ["sleep", "3", "mousemove", *NAME_FIELD, "sleep", "0.5", "click", "1", "sleep", "0.5"]
        subprocess.run(["xdotool", *click, "key", "ctrl+a", "type", "--delay", "100", name], check=True)
        subprocess.run(["xdotool", "key", "Return", "mousemove", "600", "2", "sleep", "1"], check=True)
        subprocess.run(["import", "-window", "root", "-strip", sys.argv[2]], check=True)
    finally:
        is_done.set()


def main() -> None:
    ctypes.CDLL("libX11.so.6").XSetErrorHandler(X_ERROR_HANDLER)
    tracks = [linked_track(*place) for place in PLACES.values()]
    for track in tracks:
        # The first block sets a plugin up, which has to happen on the main thread.
        track.process(np.zeros((2, BLOCK), np.float32), RATE, buffer_size=BLOCK)
    has_ended = threading.Event()
    player = threading.Thread(target=play, args=(tracks, has_ended))
    player.start()
    try:
        for name, track in zip(PLACES, tracks, strict=True):
            is_done = threading.Event()
            threading.Thread(target=type_name, args=(name, is_done)).start()
            track.show_editor(is_done)
    finally:
        has_ended.set()
        player.join()


if __name__ == "__main__":
    main()
