"""Send samples as a phone would, for the demo.

python-osc builds one message at a time, which costs more than decoding them when time is sped up.
"""

import socket

import numpy as np

from coopbci.eeg import Array

SAMPLES_PER_BUNDLE = 32  # fits one Ethernet frame
BUNDLE_FOR_NOW = b"#bundle\0" + (1).to_bytes(8)
HEADER = b"/muse/eeg\0\0\0,ffff\0\0\0"
ELEMENT = np.dtype([("size", ">u4"), ("header", f"S{len(HEADER)}"), ("values", ">f4", 4)])


def send_eeg(udp: socket.socket, address: tuple[str, int], samples: Array) -> None:
    """Send (n, 4) in µV as OSC bundles of `/muse/eeg` messages."""
    elements = np.empty(len(samples), ELEMENT)
    elements["size"], elements["header"], elements["values"] = ELEMENT.itemsize - 4, HEADER, samples
    for start in range(0, len(samples), SAMPLES_PER_BUNDLE):
        udp.sendto(BUNDLE_FOR_NOW + elements[start : start + SAMPLES_PER_BUNDLE].tobytes(), address)
