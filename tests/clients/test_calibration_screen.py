"""The calibration screen in a window."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from coopbci.eeg import MUSE_CHANNELS
from coopbci.hosting.events import Do
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import position
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.screens import in_words
from tests.clients.staging import screenshot
from tests.hosting.hosts import Calibrating


@pytest.fixture
def window(screen):
    with Window("test", size=(800, 450), smooth=False) as opened:
        yield opened


@pytest.fixture
def share_of(window, tmp_path):
    """Returns how much of the window has a colour, when it shows a host's screen."""

    def share(colour, host, colours=None):
        signals = dict(enumerate(wearer.signal() for wearer in host.wearers))
        screenshot(
            window,
            lambda canvas: Panels().paint(canvas, in_words(host.screen), signals, colours or {}),
            tmp_path / "shot.png",
        )
        return (
            (np.round(imread(tmp_path / "shot.png")[..., :3] * 255) == colour).all(axis=-1).mean()
        )

    return share


@pytest.mark.parametrize("count", [1, 3, 7])
def test_any_number_of_wearers_show_their_contact(share_of, count):
    assert share_of(style.GREEN, Calibrating(count).wait(2)) > 0


def test_the_result_shows_the_spectrum_of_focus(share_of):
    host = Calibrating().wait(2)
    before = share_of(style.ORANGE, host)
    assert share_of(style.ORANGE, host.calibrate()) > before


@pytest.mark.parametrize("channels", [("Fp1", "O2", "Cz", "T3"), ("1", "2", "3", "4")])
def test_any_tasks_and_channels_are_drawn_in_their_colours(share_of, channels):
    tasks, colour, host = (
        {"left": "Juggle.", "right": "Sing.", "up": "Run."},
        (0, 255, 255),
        Calibrating(),
    )
    host.pipeline.paradigm = replace(host.pipeline.paradigm, tasks=tasks)
    host.pipeline.source.subject.channels = channels
    assert share_of(colour, host.wait(2), dict.fromkeys(tasks, colour)) == 0
    assert share_of(colour, host.do(Do.CALIBRATE).wait(1), dict.fromkeys(tasks, colour)) > 0.3


def test_every_key_in_the_footer_is_a_button(window):
    from pyglet.window import mouse

    keys = {"A note": "", "Enter": "go on", "← →": "level", "1 2": "repeat", "Esc": "quit"}
    window.show(lambda canvas: canvas.footer(keys))
    for x in range(0, 800, 4):
        window.native.dispatch_event("on_mouse_press", x, 25, mouse.LEFT, 0)
    assert list(dict.fromkeys(window.keys())) == ["enter", "left", "right", "1", "2", "escape"]


def test_electrodes_lie_on_their_own_side():
    (left, back), (_, front), _, (right, _) = map(position, MUSE_CHANNELS)
    assert left == -right < 0
    assert back < 0 < front
    assert position("T3") == position("EEG T7.")
    assert position("AUX") is None
