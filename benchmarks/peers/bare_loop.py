"""The least that Python can do: it trusts every datagram. It needs only NumPy and pyzmq."""
# mypy: disable-error-code="import-not-found"

import contextlib
import selectors

import numpy as np
from job import HOP, WINDOW, band_powers, listener, osc_ports, publisher

HEADER_BYTES, ROW_BYTES = 20, 16


def main() -> None:
    results, selector = publisher(), selectors.DefaultSelector()
    for player, port in enumerate(osc_ports()):
        udp = listener(port)
        selector.register(udp, selectors.EVENT_READ, (udp, str(player).encode(), bytearray()))
    while True:
        for key, _ in selector.select():
            udp, name, rows = key.data
            with contextlib.suppress(BlockingIOError):
                while len(rows) < WINDOW * ROW_BYTES:
                    rows += udp.recv(HEADER_BYTES + ROW_BYTES)[HEADER_BYTES:]
                window = np.frombuffer(bytes(rows), ">f4").reshape(WINDOW, -1)
                results.send_multipart([name, band_powers(window).tobytes()])
                del rows[: HOP * ROW_BYTES]


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
