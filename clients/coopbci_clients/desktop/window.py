"""A window that its owner drives, frame by frame, from the main thread."""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

from coopbci.errors import InputError
from coopbci.system.processes import Closing
from coopbci.text import printable
from coopbci_clients.desktop import platforms
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import BACKGROUND, Colour
from coopbci_clients.view.screens import PASTE, Stroke

SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")
FULL_SCREEN = "Cmd-F" if sys.platform == "darwin" else "F11"  # a Mac keeps F11 for itself


class NoScreenError(InputError):
    """No window can be opened here."""


class Window(Closing):
    """A window to paint in and take keys from.

    Keys go by pyglet's names in lower case: "a", "1", "space", "enter", "escape", "left". A click
    on a `Canvas.button` counts as its key. `held` is the keys that are down now. `smooth` edges
    cost a little time in each frame.

    F11 or Cmd-F fills the screen that the window is on. With `fullscreen` it opens on a second
    screen if there is one, as a presentation does.
    """

    def __init__(
        self,
        title: str,
        *,
        size: tuple[int, int] = (1280, 720),
        fullscreen: bool = False,
        smooth: bool = True,
    ) -> None:
        self.native = _open(title, size, fullscreen)
        self.closed = self._locked = False
        self.held: set[str] = set()
        self._canvas = Canvas(smooth)
        self._strokes: list[Stroke] = []
        self._shown = 0.0
        self.native.push_handlers(
            on_key_press=self._on_key_press,
            on_key_release=lambda symbol, _: self.held.discard(_key_name(symbol)),
            on_deactivate=self.held.clear,
            on_mouse_press=self._on_mouse_press,
            on_mouse_motion=self._on_mouse_motion,
            on_text=self._on_text,
            on_close=self._on_close,
        )

    @property
    def accelerated(self) -> bool:
        """Say whether a graphics card does the drawing."""
        renderer = self.native.context.get_info().get_renderer().lower()
        return not any(word in renderer for word in SOFTWARE_RENDERERS)

    def strokes(self) -> list[Stroke]:
        """Return what was pressed, typed, pasted or clicked since the last call."""
        platforms.dispatch_events(self.native)
        self.closed |= platforms.quit_asked.is_set() and not self._locked
        strokes, self._strokes = self._strokes, []
        return strokes

    def keys(self) -> list[str]:
        return [stroke.key for stroke in self.strokes() if stroke.key]

    def due(self, frames_per_second: float = 60) -> bool:
        """Say whether it is time for a frame. Not every screen makes `show` wait for it."""
        return time.monotonic() - self._shown >= 1 / frames_per_second

    def show(self, paint: Callable[[Canvas], None], background: Colour = BACKGROUND) -> float:
        """Paint a frame and put it on the screen. Return `time.monotonic()` at the buffer flip."""
        from pyglet import gl

        self._shown = time.monotonic()
        self.native.switch_to()
        width, height = self.native.get_framebuffer_size()
        self._canvas.begin(width, height, background)
        paint(self._canvas)
        self._canvas.finish(self.native)
        self.native.flip()
        gl.glFinish()  # the flip itself only queues the swap
        platforms.wait_for_compositor(self.native)
        return time.monotonic()

    def lock(self) -> None:
        """Ignore keys, clicks and requests to close, as a window that the public can touch must."""
        events = ("on_key_press", "on_mouse_press", "on_mouse_motion", "on_text", "on_close")
        self.native.push_handlers(**dict.fromkeys(events, lambda *_: True))
        self.native.set_mouse_visible(False)
        self._locked = True

    def close(self) -> None:
        self.closed = True
        self.native.close()

    def _on_key_press(self, symbol: int | None, modifiers: int) -> bool:
        from pyglet.window import key

        if symbol == key.V and modifiers & key.MOD_ACCEL:
            self._press(PASTE.lower())
        elif symbol == key.F and modifiers & key.MOD_COMMAND:
            self._press("f11")
        elif name := _key_name(symbol):
            self.held.add(name)
            self._press(name)
        return True  # or pyglet would close the window on Escape

    def _on_mouse_press(self, x: float, y: float, button: int, _modifiers: int) -> None:
        from pyglet.window import mouse

        width, height = self.native.get_size()  # not in pixels, on some screens of high density
        if button == mouse.LEFT and (key := self._canvas.button_at(x / width, y / height)):
            self._press(key, click=True)

    def _on_mouse_motion(self, *_place: float) -> None:
        self._canvas.mouse_moved = time.monotonic()

    def _press(self, key: str, *, click: bool = False) -> None:
        if key in ("f11", FULL_SCREEN.lower()):
            self.native.set_fullscreen(not self.native.fullscreen, platforms.screen_of(self.native))
            platforms.cover_screen(self.native)
        elif key == PASTE.lower():
            pasted = self.native.get_clipboard_text().replace("\r\n", "\n").replace("\r", "\n")
            self._strokes.append(Stroke("", printable(pasted, keep="\n\t")))
        else:
            self._strokes.append(Stroke(key, click=click))

    def _on_text(self, text: str) -> None:
        """A key's letter follows it. They are one stroke, or a shortcut would also be typed."""
        if not (text := "".join(filter(str.isprintable, text))):
            return
        last = self._strokes[-1] if self._strokes else Stroke("")
        if (len(last.key) == 1 or last.key == "space") and not (last.text or last.click):
            self._strokes[-1] = Stroke(last.key, text)
        else:
            self._strokes.append(Stroke("", text))

    def _on_close(self) -> bool:
        self.closed = True
        return True


def _key_name(symbol: int | None) -> str:
    from pyglet.window import key

    if symbol is None:  # as on a Mac for ü, ñ or ß, which still arrive as text
        return ""
    name = key.symbol_string(symbol).lower().removeprefix("num_").lstrip("_")
    return "enter" if name == "return" else name


def _second_screen(display: Any) -> Any:
    """Return a screen that is neither the primary one nor its mirror, or else the primary one."""
    primary = display.get_default_screen()
    others = (one for one in display.get_screens() if (one.x, one.y) != (primary.x, primary.y))
    return next(others, primary)


def _open(title: str, size: tuple[int, int], fullscreen: bool) -> Any:
    if sys.platform.startswith("linux") and not os.environ.get("DISPLAY"):
        raise NoScreenError("There is no screen to open a window on: DISPLAY is not set.")
    try:
        import pyglet

        pyglet.options.debug_gl = False
        platforms.pyglet_app()
        from pyglet.window import Window as NativeWindow

        shape: dict[str, Any] = {"width": size[0], "height": size[1]}
        if fullscreen:
            shape = {"fullscreen": True, "screen": _second_screen(pyglet.display.get_display())}
        make: Any = NativeWindow
        platforms.cover_screen(native := make(caption=title, resizable=True, **shape))
        return native
    except Exception as error:  # each platform and driver has exceptions of its own
        raise NoScreenError(
            f"Cannot open a window: {error}\nIt needs a screen and OpenGL 3.3. "
            "On Debian or Ubuntu, install libgl1, libglu1-mesa and libgl1-mesa-dri."
        ) from None
