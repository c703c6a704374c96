"""What a window needs on macOS and Windows, when it is our loop that drives it and not pyglet's."""

import ctypes
import functools
import logging
import signal
import sys
import threading
from typing import Any

MAX_EVENTS = 1000  # at one time, so that a stream of them cannot hold up a frame
TERMINATE_CANCEL = 0  # Cocoa's NSTerminateCancel

quit_asked = threading.Event()
"""Set by Cmd-Q, by Quit in the Dock, and by logging out of a Mac."""

logger = logging.getLogger(__name__)


@functools.cache
def pyglet_app() -> Any:
    """Return `pyglet.app`. Call this before pyglet's windows or sounds can import it themselves.

    On macOS, importing it makes Ctrl-C, a request to terminate and Cmd-Q end the process on the
    spot: no record would be finished, and no vehicle told to stop.
    """
    ours = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        from pyglet import app
    finally:
        for number, handler in ours.items():
            if signal.getsignal(number) is not handler:
                signal.signal(number, handler)
    if _system() == "darwin":
        _turn_quit_into_close()
    return app


def dispatch_events(window: Any) -> None:
    """Have a pyglet window call its handlers for all that has happened, without waiting.

    On macOS the window's own `dispatch_events` polls Cocoa in the mode for mouse tracking, in an
    application that was never launched. So there this does what pyglet's own loop does.
    """
    if _system() != "darwin":
        window.dispatch_events()
        return
    app = pyglet_app()
    if type(app.event_loop).__name__ == "CocoaAlternateEventLoop":
        # On an M1, polling loses events. pyglet lets Cocoa run its own loop, here for one turn.
        def stop(_seconds: float) -> None:
            app.event_loop.exit()

        app.event_loop.clock.schedule(stop)
        app.event_loop.run(None)
        app.event_loop.clock.unschedule(stop)
    else:
        app.platform_event_loop.start()
        for _ in range(MAX_EVENTS):
            if app.platform_event_loop.step(0):  # it has timed out
                break
    window.dispatch_pending_events()


def wait_for_compositor(window: Any) -> None:
    """After a flip on Windows, wait until the frame is on the screen.

    Unless a window is full screen, pyglet switches its vertical sync off there.
    """
    if _system() == "win32" and not window.fullscreen:
        vars(ctypes)["windll"].dwmapi.DwmFlush()


def _turn_quit_into_close() -> None:
    def applicationShouldTerminate_(_delegate: object, _sender: object) -> int:
        quit_asked.set()
        return TERMINATE_CANCEL

    try:
        delegate = sys.modules["pyglet.app.cocoa"]._AppDelegate_Implementation._AppDelegate
        delegate.method("Q@")(applicationShouldTerminate_)
    except (KeyError, AttributeError):
        logger.warning("This pyglet has another application delegate, so Cmd-Q ends at once")


def _system() -> str:
    return sys.platform  # through a function, so that mypy checks every system's branch
