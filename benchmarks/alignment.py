"""How far apart `to_mne` puts what two headsets sent at one moment.

    python benchmarks/alignment.py

Two simulated phones send OSC to `play` on loopback for a match of 40 s. They start at different
times, their bursts are out of step, one's clock is 100 ppm fast, and each burst is delayed at
random. Both carry a pulse at the same moments. It needs the extra `mne`.
"""

import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from pythonosc.osc_message_builder import build_msg

import coopbci
from coopbci.eeg import Recording
from coopbci.headsets.simulated.synthetic import SyntheticSubject

RATE, BURST, PULSE_SECONDS, PULSE_MICROVOLTS = 256, 12, 2.0, 400.0
COURSE = """name = "still"
centre_line = [[0, 0], [900, 0]]
half_width = 900
heading_degrees = 0
goal_x = [890, 910]
goal_y = [-9, 9]
time_limit_seconds = 40
"""


def phone(index: int, port: int, mean_delay: float, stop: threading.Event) -> None:
    subject, rng = SyntheticSubject(index), np.random.default_rng(index)
    period, sent = 1 / RATE / (1 + 1e-4 * index), 0
    began = time.monotonic() + 0.73 * index
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        while not stop.is_set():
            moments, samples = began + period * (sent + np.arange(BURST)), subject.emit(BURST)
            samples[(moments + period / 2) % PULSE_SECONDS < period, 0] += PULSE_MICROVOLTS
            messages = [build_msg("/muse/eeg", row).dgram for row in samples.tolist()]
            time.sleep(max(moments[-1] + rng.exponential(mean_delay) - time.monotonic(), 0))
            for message in messages:
                udp.sendto(message, ("127.0.0.1", port))
            sent += BURST


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def settings_in(folder: Path, ports: list[int]) -> Path:
    subject, blocks = SyntheticSubject(), dict[str, list[Recording]](relax=[], focus=[])
    for state in 4 * [*blocks]:
        subject.cue(state)
        blocks[state].append(Recording(subject.emit(10 * RATE), RATE, subject.channels))
    profile = coopbci.calibrate(relax=blocks["relax"], focus=blocks["focus"])
    coopbci.save_profile(profile, folder / "a.json")
    (folder / "still.toml").write_text(COURSE)
    players = (
        f'[[players]]\nname = "{port}"\nsource = "osc://127.0.0.1:{port}"\nprofile = "a.json"\n'
        for port in ports
    )
    (folder / "play.toml").write_text('[game]\ncourse = "still.toml"\n' + "".join(players))
    return folder / "play.toml"


def measure(folder: Path, mean_delay: float) -> None:
    ports, stop = [free_port(), free_port()], threading.Event()
    play = ["play", str(settings_in(folder, ports)), "--headless", "--out", str(folder / "out")]
    for index, port in enumerate(ports):
        threading.Thread(target=phone, args=(index, port, mean_delay, stop)).start()
    try:
        command = [sys.executable, "-m", "coopbci_clients", *play]
        subprocess.run(command, check=True, capture_output=True, stdin=subprocess.DEVNULL)
    finally:
        stop.set()
    raw = coopbci.load_session(folder / "out").to_mne()
    jumps = np.diff(raw.get_data(["TP9_S1", "TP9_S2"], units="uV")) > PULSE_MICROVOLTS / 2
    first, second = (np.flatnonzero(row) * 1000 / RATE for row in jumps)
    apart = np.abs(first[:, None] - second).min(axis=1)
    print(
        f"Delays of {1000 * mean_delay:2.0f} ms on average: {len(apart)} pulses are a median of "
        f"{np.median(apart):.1f} ms apart, and at most {apart.max():.1f} ms"
    )


if __name__ == "__main__":
    for mean_delay in (0.0, 0.02):
        with tempfile.TemporaryDirectory() as temporary:
            measure(Path(temporary), mean_delay)
