"""Ctrl-C for loops that keep a record."""

import signal
from collections.abc import Generator

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def until_interrupted() -> Generator[None, None, None]:
    """Yield until Ctrl-C or a request to terminate, which then cannot strike in mid-write."""
    asked: list[int] = []
    before = {
        number: signal.signal(number, lambda received, _: asked.append(received))
        for number in STOP_SIGNALS
    }
    try:
        while not asked:
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
