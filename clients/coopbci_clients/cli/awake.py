"""Keep the computer from falling asleep in a session, whose players touch no key for minutes."""

import contextlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

from coopbci.system.processes import kill

ES_CONTINUOUS, ES_SYSTEM_REQUIRED, ES_DISPLAY_REQUIRED = 0x8000_0000, 1, 2
ANSWER_SECONDS = 1.0

Release = Callable[[], object]

logger = logging.getLogger(__name__)


@contextlib.contextmanager
def kept_awake() -> Iterator[bool]:
    """Yield whether the system agreed. Each system forgets the request when this process ends."""
    ask = {"darwin": _ask_macos, "win32": _ask_windows}.get(sys.platform, _ask_logind)
    with contextlib.ExitStack() as stack:
        agreed = True
        try:
            stack.callback(ask())
        except Exception as error:  # each system has its own ways to refuse, and none stops play
            logger.info("The system may fall asleep: %s", type(error).__name__)
            agreed = False
        yield agreed


def _ask_macos() -> Release:
    command = ["caffeinate", "-d", "-i", "-w", str(os.getpid())]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    return lambda: kill(process)


def _ask_windows() -> Release:
    import ctypes

    set_state = vars(ctypes)["windll"].kernel32.SetThreadExecutionState
    if not set_state(ctypes.c_uint(ES_CONTINUOUS | ES_SYSTEM_REQUIRED | ES_DISPLAY_REQUIRED)):
        raise OSError("refused")
    return lambda: set_state(ctypes.c_uint(ES_CONTINUOUS))


def _ask_logind() -> Release:
    """systemd keeps the computer awake for as long as the file that it returns is open."""
    import asyncio

    from dbus_fast import BusType, Message
    from dbus_fast.aio import MessageBus

    async def inhibit() -> int:
        bus = MessageBus(bus_type=BusType.SYSTEM, negotiate_unix_fd=True)
        try:
            await bus.connect()
            reply = await bus.call(
                Message(
                    destination="org.freedesktop.login1",
                    path="/org/freedesktop/login1",
                    interface="org.freedesktop.login1.Manager",
                    member="Inhibit",
                    signature="ssss",
                    body=["idle:sleep", "coopbci", "A session is running", "block"],
                )
            )
        finally:
            bus.disconnect()
        if not reply.unix_fds:
            raise OSError(reply.error_name)
        return int(reply.unix_fds[0])

    file = asyncio.run(asyncio.wait_for(inhibit(), ANSWER_SECONDS))
    return lambda: os.close(file)
