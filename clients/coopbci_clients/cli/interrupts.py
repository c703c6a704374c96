"""Every way in which a user or the system asks a command to end, and loops that end on them."""

import _thread
import contextlib
import errno
import os
import signal
import sys
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

CONSOLE_CLOSED = (2, 5, 6)  # Windows' events for a closed console, a log-off and a shutdown
CONSOLE_GRACE_SECONDS = 4.5  # Windows ends the process after 5


def signals_named(*names: str) -> list[int]:
    """Return those that this system has, but for any that are ignored, as under nohup."""
    found = [getattr(signal, name) for name in names if hasattr(signal, name)]
    return [number for number in found if signal.getsignal(number) != signal.SIG_IGN]


def stop_signals() -> list[int]:
    """Return Ctrl-C, a request to terminate, a closed terminal and Windows' Ctrl-Break."""
    return [signal.SIGINT, signal.SIGTERM, *signals_named("SIGHUP", "SIGBREAK")]


@contextlib.contextmanager
def handling(numbers: list[int], handler: Callable[[int], object]) -> Iterator[None]:
    """Call `handler` with the number of each of these signals that comes."""

    def receive(number: int, _frame: object) -> None:
        if number == getattr(signal, "SIGHUP", None):
            _leave_terminal()
        handler(number)

    before = {number: signal.signal(number, receive) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            if signal.getsignal(number) is receive:
                signal.signal(number, earlier)


def until_interrupted() -> Generator[None, None, None]:
    """Yield until a signal to stop, which then cannot strike in mid-write."""
    asked: list[int] = []
    with handling(stop_signals(), asked.append):
        while not asked:
            yield


def never_suspended() -> contextlib.AbstractContextManager[None]:
    """Have Ctrl-Z and Ctrl-\\ end the command in good order, where they would cut it short."""
    numbers = signals_named("SIGTSTP", "SIGQUIT")
    return handling(numbers, lambda _: signal.raise_signal(signal.SIGTERM))


def _leave_terminal() -> None:
    """Once the terminal is closed, neither a second signal nor a print may spoil the tidying up."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    _drop_closed_streams()


@contextlib.contextmanager
def terminal_may_close() -> Iterator[None]:
    """Writing to a closed terminal fails, and can do so before the signal that says to stop."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        _drop_closed_streams()


def _drop_closed_streams() -> None:
    for stream in (1, 2):
        try:
            os.write(stream, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)


def on_console_event(event: int) -> bool:
    """Windows calls this in a thread, and ends the process as soon as it returns from a closing."""
    if event not in CONSOLE_CLOSED:
        return False
    _thread.interrupt_main(signal.SIGTERM)
    time.sleep(CONSOLE_GRACE_SECONDS)  # the main thread tidies up meanwhile, and exits
    return True


_console_handlers: list[Any] = []  # Windows keeps only a pointer


def stop_when_console_closes() -> None:
    """On Windows, make closing the console a request to terminate, as it is elsewhere."""
    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event)
        _console_handlers.append(handler)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
