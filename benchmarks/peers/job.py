"""What the peer has to do, and how it is told where."""

import socket
import sys

import numpy as np
import zmq
from numpy.typing import NDArray

RATE, WINDOW, HOP = 256, 512, 128
BANDS = [(1, 4), (4, 8), (8, 12), (12, 30)]  # in Hz, with both edges

_HAMMING = np.hamming(WINDOW)[:, None]
_HERTZ = np.fft.rfftfreq(WINDOW, 1 / RATE)
_SUMS = np.array([(low <= _HERTZ) & (high >= _HERTZ) for low, high in BANDS], dtype=np.float64)


def band_powers(window: NDArray[np.float64]) -> NDArray[np.float64]:
    """Turn (WINDOW, channels) into (bands, channels)."""
    return np.asarray(_SUMS @ np.abs(np.fft.rfft(window * _HAMMING, axis=0)) ** 2)


def osc_ports() -> list[int]:
    return [int(port) for port in sys.argv[2:]]


def listener(port: int) -> socket.socket:
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", port))
    udp.setblocking(False)
    return udp


def publisher() -> zmq.Socket[bytes]:
    results: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.PUB)
    results.connect(f"tcp://127.0.0.1:{sys.argv[1]}")
    return results
