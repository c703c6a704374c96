"""Keys and screens, in a real window, with what other systems would tell it."""

import copy
from types import SimpleNamespace
from unittest import mock

import pytest

from coopbci_clients.desktop import platforms
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.screens import Stroke


@pytest.fixture
def key(screen):
    with Window("test"):
        from pyglet.window import key
    return key


@pytest.fixture
def screens(key, monkeypatch):
    """The virtual screen, split into a laptop's, its mirror and a projector's."""
    from pyglet.display import get_display

    display = get_display()
    shapes = [(0, 0, 480, 300), (0, 0, 480, 300), (480, 100, 800, 600)]
    found = [copy.copy(display.get_default_screen()) for _ in shapes]
    for one, shape in zip(found, shapes, strict=True):
        one.x, one.y, one.width, one.height = shape
    monkeypatch.setattr(display, "get_screens", lambda: found)
    monkeypatch.setattr(display, "get_default_screen", lambda: found[0])
    return found


def pressed(window, *events):
    for event in events:
        window.native.dispatch_event(*event)
    return window.strokes()


def place(window):
    window.show(lambda _: None)
    return (*window.native.get_location(), *window.native.get_size())


def test_a_letter_for_which_a_mac_has_no_symbol_is_typed(screen):
    with Window("test") as window:
        events = ("on_key_press", None, 0), ("on_text", "ü"), ("on_key_release", None, 0)
        assert (pressed(window, *events), window.held) == ([Stroke("", "ü")], set())


@pytest.mark.parametrize(("left", "filled"), [(100, (0, 0, 480, 300)), (450, (480, 100, 800, 600))])
def test_f11_fills_the_screen_that_has_most_of_the_window(key, screens, left, filled):
    with Window("test", size=(320, 180)) as window:
        window.native.set_location(left, 110)
        assert (place(window), window.keys()) == ((left, 110, 320, 180), [])
        pressed(window, ("on_key_press", key.F11, 0))
        assert place(window) == filled
        assert pressed(window, ("on_key_press", key.F, key.MOD_COMMAND | key.MOD_CTRL)) == []
        assert place(window) == (left, 110, 320, 180)
        assert pressed(window, ("on_key_press", key.F, 0)) == [Stroke("f")]


def test_full_screen_from_the_start_is_on_the_projector_if_there_is_one(screens):
    with Window("test", fullscreen=True) as window:
        assert place(window) == (480, 100, 800, 600)
    screens.pop()
    with Window("test", fullscreen=True) as window:
        assert place(window) == (0, 0, 480, 300)


def test_on_a_mac_the_screen_is_found_and_covered_in_cocoa_s_coordinates(monkeypatch):
    def cocoa_screen(x, y):
        return SimpleNamespace(frame=lambda: SimpleNamespace(origin=SimpleNamespace(x=x, y=y)))

    laptop = SimpleNamespace(x=0, y=0, get_nsscreen=lambda: cocoa_screen(0, 0))
    above = SimpleNamespace(x=0, y=-1080, get_nsscreen=lambda: cocoa_screen(0, 900))
    monkeypatch.setattr(platforms, "_system", lambda: "darwin")
    window = mock.Mock(screen=laptop)
    window.display.get_screens.return_value = [laptop, above]
    window._nswindow.screen.return_value = cocoa_screen(0, 900)
    window.screen = platforms.screen_of(window)
    platforms.cover_screen(window)
    assert window.screen is above
    window._nswindow.setFrameOrigin_.assert_called_once_with(SimpleNamespace(x=0, y=900))
