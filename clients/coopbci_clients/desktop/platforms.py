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


def screen_of(window: Any) -> Any:
    """Return the screen that shows most of a window. pyglet knows only where it was opened."""
    screens = window.display.get_screens()
    if _system() == "darwin":  # where pyglet's locations hold only on the primary screen
        own = window._nswindow.screen().frame().origin
        origins = ((screen, screen.get_nsscreen().frame().origin) for screen in screens)
        return next((s for s, at in origins if (at.x, at.y) == (own.x, own.y)), window.screen)
    (x, y), (width, height) = window.get_location(), window.get_size()

    def overlap(screen: Any) -> int:
        across: int = min(x + width, screen.x + screen.width) - max(x, screen.x)
        down: int = min(y + height, screen.y + screen.height) - max(y, screen.y)
        return max(across, 0) * max(down, 0)

    return max(screens, key=overlap)


def cover_screen(window: Any) -> None:
    """On macOS, move a full-screen window onto its screen.

    pyglet measures the screen's place from the top, and gives it to Cocoa, which measures from
    the bottom. The two agree only on the primary screen.
    """
    if _system() == "darwin" and window.fullscreen:
        window._nswindow.setFrameOrigin_(window.screen.get_nsscreen().frame().origin)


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
