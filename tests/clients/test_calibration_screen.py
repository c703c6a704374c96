from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

from coopbci.eeg import MUSE_CHANNELS, Contact
from coopbci.errors import InputError
from coopbci.headsets.source import Status
from coopbci_clients.cli import calibrating
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration import guide as guide_module
from coopbci_clients.desktop.calibration.electrodes import REMEDIES, position, remedy
from coopbci_clients.desktop.calibration.guide import CalibrationGuide
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.window import Window
from tests.clients.staging import screenshot
from tests.sessions import BEAT, stepped_pipeline


class GuidedPerson:
    """A simulated wearer and their guide, on a clock that moves with the samples."""

    def __init__(self, monkeypatch, **person):
        self.now, self.heard, self.pipeline = 0.0, [], stepped_pipeline(**person)
        monkeypatch.setattr(guide_module, "time", self)
        self.guide = CalibrationGuide(
            self.pipeline,
            lambda *call: self.heard.append(call),
            name="Zoë",
            brain=self.pipeline.paradigm,
        )

    def monotonic(self):
        return self.now

    def wait(self, seconds, until=None):
        for _ in range(round(seconds / BEAT)):
            self.now += BEAT
            self.pipeline.step()
            self.guide.update()
            if until and until():
                return
        assert not until, self.guide.words()

    def calibrate(self):
        self.wait(2)
        self.guide.press("enter")
        self.wait(125, lambda: self.pipeline.stage == "review")


@pytest.fixture
def guided(monkeypatch):
    return GuidedPerson(monkeypatch)


@pytest.fixture
def window(screen):
    with Window("test", size=(800, 450), smooth=False) as opened:
        yield opened


def share_of(colour, window, paint, folder):
    screenshot(window, paint, folder / "shot.png")
    pixels = np.round(imread(folder / "shot.png")[..., :3] * 255)
    return (pixels == colour).all(axis=-1).mean()


def test_enter_counts_in_the_middle_of_a_clench_but_not_with_the_headband_off(guided):
    guided.wait(2)
    guided.pipeline.source.cue("clench")
    guided.wait(2, lambda: not guided.pipeline.usable)
    assert "Enter" in guided.guide.hints()
    guided.now += guide_module.FAULT_SECONDS
    guided.guide.press("enter")
    assert (guided.pipeline.stage, guided.guide.hints()) == ("checking", {})
    guided.now -= guide_module.FAULT_SECONDS
    guided.guide.press("enter")
    assert guided.pipeline.stage == "calibrating"


def test_whoever_holds_the_clench_that_was_asked_for_is_not_told_to_adjust_the_headband(guided):
    def clench(seconds):
        for _ in range(2 * seconds):
            guided.pipeline.source.cue("clench")
            guided.wait(0.5)
        assert not guided.pipeline.usable
        return guided.guide.words().headline

    guided.wait(20, lambda: guided.guide.words().headline.startswith("Clench"))
    assert clench(3).startswith("Clench")
    assert clench(2) == "Adjust the headband"


def test_the_check_asks_for_blinks_and_then_a_clench(guided):
    assert guided.guide.words().headline == "Put the headband on"
    for asked in ("Blink", "Clench", "Press Enter"):
        guided.wait(20, lambda asked=asked: guided.guide.words().headline.startswith(asked))
    assert all(guided.guide.checks.values())


def test_a_bad_electrode_is_named_with_its_place_and_remedy(guided):
    guided.pipeline.source.spoil = lambda samples: samples * [0, 1, 1, 1]
    guided.wait(4)
    words = guided.guide.words()
    assert words.headline == "Adjust the headband"
    assert words.detail.startswith("TP9 (behind the left ear): no signal")
    assert "TP9 flat" in "".join(line.plain for line in calibrating.guide_lines(guided.guide))


def test_a_slow_frame_is_not_taken_for_a_bad_signal(guided):
    guided.wait(2)
    guided.now += 10
    assert guided.guide.words().emphasis == "plain"


def test_every_change_of_task_and_the_end_are_sounded(guided):
    guided.calibrate()
    sounds = [sound for sound, _ in guided.heard if sound]
    assert sounds[-1] == "finished"
    assert len(sounds) >= 5
    assert {*sounds[:-1:2], *sounds[1:-1:2]} == {"stop", "your turn"}
    assert all(("Close your eyes" in words) == (sound == "stop") for sound, words in guided.heard)


def test_a_lost_signal_pauses_with_a_sound_and_the_cue_is_given_again(guided):
    guided.wait(2)
    guided.guide.press("enter")
    guided.wait(3)
    source, cue = guided.pipeline.source, guided.heard[-1]
    source.spoil = lambda samples: samples * np.nan
    guided.wait(5, lambda: guided.guide.words().headline == "Paused")
    progress = guided.guide.progress
    guided.wait(20)
    assert (guided.guide.progress, guided.heard[-1][0]) == (progress, "signal lost")
    source.spoil = lambda samples: samples
    guided.wait(3, lambda: guided.guide.progress > progress)
    assert guided.heard[-1] == cue


def test_noise_is_called_poor_and_repeating_is_offered(monkeypatch):
    guided = GuidedPerson(monkeypatch, skill=0.0)
    guided.calibrate()
    words = guided.guide.words()
    assert (words.headline, words.emphasis) == ("It does not work yet.", "warning")
    assert words.detail.endswith("press R to try again.")
    assert "Margin" in guided.guide.details()
    guided.guide.press("r")
    assert guided.pipeline.stage == "calibrating"


@pytest.mark.parametrize(("key", "control"), [("j", "jaw"), ("e", "blink")])
def test_whoever_has_no_contrast_is_offered_a_control_that_works(monkeypatch, key, control):
    guided = GuidedPerson(monkeypatch, skill=0.0)
    guided.calibrate()
    guided.guide.press("r")
    guided.wait(200, lambda: guided.pipeline.stage == "review")
    assert "press J to play with your jaw" in guided.guide.words().detail
    guided.guide.press(key)
    guided.wait(12, lambda: guided.pipeline.stage == "review")
    calibration = guided.pipeline.condition().calibration
    assert (calibration.control, calibration.verdict) == (control, "good")
    assert guided.guide.hints()["B"] == "play by brain"


def test_the_window_s_keys_move_the_threshold_and_accept(guided, window, tmp_path):
    from pyglet.window import key

    panel = Panels([guided.guide])
    guided.wait(2)
    assert share_of(style.GREEN, window, panel.paint, tmp_path) > 0
    guided.calibrate()
    before = guided.pipeline.threshold
    assert share_of(style.ORANGE, window, panel.paint, tmp_path) > 0, "the spectrum of focus"
    for symbol in (key.RIGHT, key.RIGHT, key.RIGHT, key.LEFT, key.ENTER):
        window.native.dispatch_event("on_key_press", symbol, 0)
    calibrating.run_calibration(panel, Ui(window), lambda _: True)
    assert guided.pipeline.profile.threshold == before + 0.5


@pytest.mark.parametrize("channels", [("Fp1", "O2", "Cz", "T3"), ("1", "2", "3", "4")])
def test_any_tasks_and_channels_are_drawn_in_their_colours(guided, window, tmp_path, channels):
    tasks, colour = {"left": "Juggle.", "right": "Sing.", "up": "Run."}, (0, 255, 255)
    guided.pipeline.paradigm = replace(guided.pipeline.paradigm, tasks=tasks)
    guided.pipeline.source.subject.channels = channels
    panel = Panels([guided.guide], "A footer", dict.fromkeys(tasks, colour))
    guided.wait(2)
    assert share_of(colour, window, panel.paint, tmp_path) == 0
    guided.guide.press("enter")
    guided.wait(1)
    assert guided.guide.words().detail == tasks[guided.guide.cue]
    assert share_of(colour, window, panel.paint, tmp_path) > 0.3


def test_enter_starts_every_panel_and_a_digit_only_one(window, tmp_path):
    guides = [
        CalibrationGuide(stepped_pipeline(n), name=f"P{n}", repeat_key=str(n)) for n in (1, 2, 3)
    ]
    panels = Panels(guides, "")
    for key in ("enter", "2"):
        for guide in guides * 6:
            guide.pipeline.step()
        panels.press(key)
    assert [guide.progress > 0 for guide in guides] == [True, False, True]
    assert share_of(style.GREEN, window, panels.paint, tmp_path) > 0


def test_players_blink_in_turn_and_only_the_asked_one_counts(monkeypatch):
    # Given time, a simulated person who is asked to blink does so.
    monkeypatch.setattr(guide_module, "time", SimpleNamespace(monotonic=lambda: 0.0))
    guides = [CalibrationGuide(stepped_pipeline(n), name=f"P{n}") for n in (1, 2)]
    panels = Panels(guides)

    def blink(index):
        guides[index].pipeline.source.cue("one blink")
        for _ in range(8):
            for guide in guides:
                guide.pipeline.step()
            panels.update()

    for _ in range(3):
        blink(1)
    assert guides[0].words().headline.startswith("Blink")
    assert (guides[1].words().headline, guides[1].blinks) == ("Keep still", 0)
    while guides[0].has_to_blink:
        blink(0)
    blink(1)
    assert guides[1].blinks > 0


def test_every_key_in_the_footer_is_a_button(window):
    from pyglet.window import mouse

    keys = {"A note": "", "Enter": "go on", "← →": "level", "1 2": "repeat", "Esc": "quit"}
    window.show(lambda canvas: canvas.footer(keys))
    for x in range(0, 800, 4):
        window.native.dispatch_event("on_mouse_press", x, 25, mouse.LEFT, 0)
    assert list(dict.fromkeys(window.keys())) == ["enter", "left", "right", "1", "2", "escape"]


def test_with_nobody_there_a_silent_headset_is_given_up_on(monkeypatch):
    pipeline = stepped_pipeline()
    pipeline.source.read = lambda: None
    pipeline.source.status = lambda: Status(live=False, advice="Switch it on.")
    monkeypatch.setattr(calibrating, "PATIENCE_SECONDS", 0.05)
    with pytest.raises(InputError, match="Switch it on"):
        calibrating.run_calibration(
            Panels([CalibrationGuide(pipeline)]),
            Ui(None),
            lambda _: not pipeline.step(),
            unattended=True,
        )


def test_electrodes_lie_on_their_own_side_and_every_fault_has_a_remedy():
    (left, back), (_, front), _, (right, _) = map(position, MUSE_CHANNELS)
    assert left == -right < 0
    assert back < 0 < front
    assert position("T3") == position("EEG T7.")
    assert position("AUX") is None
    assert {*REMEDIES, Contact.GOOD} == set(Contact)
    assert remedy({"Cz": Contact.GOOD}) == ""
