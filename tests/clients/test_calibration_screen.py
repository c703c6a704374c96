from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from coopbci.eeg import MUSE_CHANNELS, Contact
from coopbci.errors import InputError
from coopbci.headsets.source import Status
from coopbci.settings.session import DisplaySettings
from coopbci_clients.cli import calibrating
from coopbci_clients.desktop import palette
from coopbci_clients.desktop.calibration import guide as guide_module
from coopbci_clients.desktop.calibration.electrodes import REMEDIES, position, remedy
from coopbci_clients.desktop.calibration.guide import Guide
from coopbci_clients.desktop.calibration.panel import Panel
from coopbci_clients.desktop.hosting.panels import Panels
from coopbci_clients.desktop.window import Window
from tests.clients.staging import screenshot
from tests.sessions import BEAT, stepped_wearer


class Sitter:
    """A simulated wearer and their guide, on a clock that moves with the samples."""

    def __init__(self, monkeypatch, **person):
        self.now, self.heard, self.wearer = 0.0, [], stepped_wearer(**person)
        monkeypatch.setattr(guide_module, "time", self)
        self.guide = Guide(self.wearer, lambda *call: self.heard.append(call), name="Zoë")

    def monotonic(self):
        return self.now

    def sit(self, seconds, until=None):
        for _ in range(round(seconds / BEAT)):
            self.now += BEAT
            self.wearer.step()
            self.guide.update()
            if until and until():
                return
        assert not until, self.guide.words()

    def calibrate(self):
        self.sit(2)
        self.guide.press("enter")
        self.sit(125, lambda: self.wearer.stage == "review")


@pytest.fixture
def sitter(monkeypatch):
    return Sitter(monkeypatch)


@pytest.fixture
def window(screen):
    with Window("test", size=(800, 450), smooth=False) as opened:
        yield opened


def share_of(colour, window, paint, folder):
    screenshot(window, paint, folder / "shot.png")
    pixels = np.round(imread(folder / "shot.png")[..., :3] * 255)
    return (pixels == colour).all(axis=-1).mean()


def test_the_check_asks_for_blinks_and_then_a_clench(sitter):
    assert sitter.guide.words().headline == "Put the headband on"
    for asked in ("Blink", "Clench", "Press Enter"):
        sitter.sit(20, lambda asked=asked: sitter.guide.words().headline.startswith(asked))
    assert all(sitter.guide.checks.values())


def test_a_bad_electrode_is_named_with_its_place_and_remedy(sitter):
    sitter.wearer.source.spoil = lambda samples: samples * [0, 1, 1, 1]
    sitter.sit(4)
    words = sitter.guide.words()
    assert words.headline == "Adjust the headband"
    assert words.detail.startswith("TP9 (behind the left ear): no signal")
    assert "TP9 flat" in "".join(line.plain for line in calibrating.guide_lines(sitter.guide))


def test_a_slow_frame_is_not_taken_for_a_bad_signal(sitter):
    sitter.sit(2)
    sitter.now += 10
    assert sitter.guide.words().mood == "plain"


def test_every_change_of_task_and_the_end_are_sounded(sitter):
    sitter.calibrate()
    sounds = [sound for sound, _ in sitter.heard if sound]
    assert sounds[-1] == "finished"
    assert len(sounds) >= 5
    assert {*sounds[:-1:2], *sounds[1:-1:2]} == {"stop", "your turn"}
    assert all(("Close your eyes" in words) == (sound == "stop") for sound, words in sitter.heard)


def test_a_lost_signal_pauses_with_a_sound_and_the_cue_is_given_again(sitter):
    sitter.sit(2)
    sitter.guide.press("enter")
    sitter.sit(3)
    source, cue = sitter.wearer.source, sitter.heard[-1]
    source.spoil = lambda samples: samples * np.nan
    sitter.sit(5, lambda: sitter.guide.words().headline == "Paused")
    progress = sitter.guide.progress
    sitter.sit(20)
    assert (sitter.guide.progress, sitter.heard[-1][0]) == (progress, "signal lost")
    source.spoil = lambda samples: samples
    sitter.sit(3, lambda: sitter.guide.progress > progress)
    assert sitter.heard[-1] == cue


def test_noise_is_called_poor_and_repeating_is_offered(monkeypatch):
    sitter = Sitter(monkeypatch, skill=0.0)
    sitter.calibrate()
    assert sitter.guide.words().headline == "Poor: press R to repeat"
    sitter.guide.press("r")
    assert sitter.wearer.stage == "calibrating"


def test_the_window_s_keys_move_the_threshold_and_accept(sitter, window, tmp_path):
    from pyglet.window import key

    panel = Panel(sitter.guide)
    sitter.sit(2)
    assert share_of(palette.GREEN, window, panel.paint, tmp_path) > 0
    sitter.calibrate()
    before = sitter.wearer.threshold
    assert share_of(palette.ORANGE, window, panel.paint, tmp_path) > 0, "the spectrum of focus"
    for symbol in (key.RIGHT, key.RIGHT, key.RIGHT, key.LEFT, key.ENTER):
        window.native.dispatch_event("on_key_press", symbol, 0)
    assert calibrating.run_calibration(sitter.wearer, window, DisplaySettings(sound=False))
    assert sitter.wearer.profile.threshold == before + 0.5


@pytest.mark.parametrize("channels", [("Fp1", "O2", "Cz", "T3"), ("1", "2", "3", "4")])
def test_any_tasks_and_channels_are_drawn_in_their_colours(sitter, window, tmp_path, channels):
    tasks, colour = {"left": "Juggle.", "right": "Sing.", "up": "Run."}, (0, 255, 255)
    sitter.wearer.method = replace(sitter.wearer.method, tasks=tasks)
    sitter.wearer.source.head.channels = channels
    panel = Panel(sitter.guide, dict.fromkeys(tasks, colour), "A footer")
    sitter.sit(2)
    assert share_of(colour, window, panel.paint, tmp_path) == 0
    sitter.guide.press("enter")
    sitter.sit(1)
    assert sitter.guide.words().detail == tasks[sitter.guide.cue]
    assert share_of(colour, window, panel.paint, tmp_path) > 0.3


def test_enter_starts_every_panel_and_a_digit_only_one(window, tmp_path):
    guides = [Guide(stepped_wearer(n), name=f"P{n}", repeat_key=str(n)) for n in (1, 2, 3)]
    panels = Panels(guides, "")
    for key in ("enter", "2"):
        for guide in guides * 6:
            guide.wearer.step()
        panels.press(key)
    assert [guide.progress > 0 for guide in guides] == [True, False, True]
    assert share_of(palette.GREEN, window, panels.paint, tmp_path) > 0


def test_with_nobody_there_a_silent_headset_is_given_up_on(monkeypatch):
    wearer = stepped_wearer()
    wearer.source.read = lambda: None
    wearer.source.status = lambda: Status(live=False, advice="Switch it on.")
    monkeypatch.setattr(calibrating, "PATIENCE_SECONDS", 0.05)
    with pytest.raises(InputError, match="Switch it on"):
        calibrating.run_calibration(wearer, None, DisplaySettings(sound=False))


def test_electrodes_lie_on_their_own_side_and_every_fault_has_a_remedy():
    (left, back), (_, front), _, (right, _) = map(position, MUSE_CHANNELS)
    assert left == -right < 0
    assert back < 0 < front
    assert position("T3") == position("EEG T7.")
    assert position("AUX") is None
    assert {*REMEDIES, Contact.GOOD} == set(Contact)
    assert remedy({"Cz": Contact.GOOD}) == ""
