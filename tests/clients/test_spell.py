import json
import os
import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

from coopbci.assist.speller.keyboard import SIDE
from coopbci.assist.speller.record import SpellerRecorder
from coopbci.files.settings import load_settings_of
from coopbci.settings.session import RecordingSettings
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.desktop.speller import screens as layout
from coopbci_clients.desktop.speller.loop import frames
from coopbci_clients.desktop.speller.programs import ScanProgram
from coopbci_clients.desktop.window import Window
from tests.clients.carers import carers
from tests.spelling import SpellerRig
from tests.support import cli_json, cli_refusal, run_cli, running_cli

QUICK = "calibration_seconds = 26\npause_seconds = 0.5\nflicker_seconds = 1\nflashes_per_second = 7"


def xdotool(*arguments):
    return subprocess.run(
        ["xdotool", *arguments], check=True, capture_output=True, text=True
    ).stdout


def attend(process, window):
    """Accept the warning and press Enter when told to. Return what was said, and the result."""
    xdotool("key", "--window", window, "y")
    said = ""
    for line in process.stderr:
        said += line
        if "Enter in the window" in line:
            xdotool("key", "--window", window, "Return")
    assert process.wait() == 0, said
    return said, json.load(process.stdout)


@pytest.mark.skipif(not shutil.which("xdotool"), reason="xdotool is not installed")
def test_simulated_people_calibrate_and_type_in_real_windows_by_p300_and_by_ssvep(screen, tmp_path):
    """Flashes cannot be hurried, so the two run side by side."""
    (tmp_path / "quick.toml").write_text(QUICK)
    windows, runs = set(), {}
    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        for mode, word in (("ssvep", "We"), ("p300", "The")):
            arguments = ("quick.toml", "--source", "sim://", "--mode", mode, "--copy", word)
            arguments += ("--name", mode, "--json")
            process = stack.enter_context(
                running_cli("spell", *arguments, cwd=tmp_path, stderr=subprocess.PIPE)
            )
            assert any("Y accepts" in line for line in process.stderr)
            (window,) = set(xdotool("search", "--name", "^coopbci spell$").split()) - windows
            windows.add(window)
            runs[word] = pool.submit(attend, process, window)
        results = {word: run.result() for word, run in runs.items()}
    for word, (said, result) in results.items():
        assert "Calibration: good" in said or "Calibration: fair" in said
        assert result["text"].strip() == word
        assert result["frames"] > result["late_frames"]
        assert [(tmp_path / path).exists() for path in result["profiles"]] == [True]
        (saved,) = (tmp_path / result["folder"]).rglob("text.txt")
        assert saved.read_text() == result["text"]


def test_nothing_is_recorded_before_the_notice_and_it_can_switch_raw_eeg_off(screen, tmp_path):
    with carers(tmp_path) as start:
        carer = start("spell", "--source", "sim://", terminal=True)
        carer.until("What is recorded")
        carer.press("Escape", "Nothing was recorded")
        assert carer.result()["folder"] is None
        assert not (tmp_path / "recordings").exists()

        carer = start("spell", "--source", "sim://", terminal=True)
        carer.until("What is recorded")
        carer.press("e")
        carer.press("Return", "and no raw EEG")
        carer.until("Y accepts")
        carer.press("y", "Check the electrodes")
        carer.press("Return", "Calibrating")
        carer.press("Escape")
        (journal,) = (tmp_path / carer.result()["folder"]).rglob("journal.jsonl")
        assert "began" in journal.read_text()
        assert not [*tmp_path.rglob("eeg.csv")]


def offered_after_typing(root, first, second):
    """Return the words that the `second` settings offer for "zorb", once the `first` typed."""
    recording = RecordingSettings(folder=str(root))
    with SpellerRecorder(SpellerSettings(recording=recording, **first), "headset") as record:
        record.keep_text("My password is zorblat.")
    program = ScanProgram(SpellerSettings(**second), "")
    with program.open_record(recording, "headset"):
        return program.keyboard.language.forecast("My zorb").offers


@pytest.mark.parametrize(
    ("first", "second", "offered"),
    [
        ({}, {}, False),
        ({"name": "user "}, {"name": "user "}, False),
        ({}, {"name": "Ada"}, False),
        ({"name": "Ada"}, {}, False),
        ({"name": "Ada"}, {"name": "Bo"}, False),
        ({"name": "Ada"}, {"name": "Ada"}, True),
    ],
)
def test_typed_words_come_back_only_to_the_same_named_person(tmp_path, first, second, offered):
    assert ("zorblat" in offered_after_typing(tmp_path, first, second)) == offered


def test_erasing_a_person_takes_every_text_that_would_be_offered_to_them(tmp_path):
    assert "zorblat" in offered_after_typing(tmp_path, {"name": "STRASSE"}, {"name": "Straße"})
    assert run_cli("erase", "Straße", tmp_path, "--yes").returncode == 0
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def on_screen(window):
    """Return what the X server shows of the window, as (rows from the bottom, columns, RGB)."""
    x, y = window.native.get_location()  # a round trip, so the last frame has arrived
    width, height = window.native.get_size()
    return np.asarray(ImageGrab.grab((x, y, x + width, y + height)).convert("RGB"))[::-1]


def keys_in_colour(image, grid, colour):
    """The window is half the size of the page."""
    found = ""
    for index, key in enumerate(grid):
        left = (layout.LEFT + index % SIDE * layout.CELL_WIDTH) // 2
        top = (layout.TOP - index // SIDE * layout.CELL_HEIGHT) // 2
        cell = image[top - layout.CELL_HEIGHT // 2 + 3 : top - 3, left : left + 125]
        found += key * bool((abs(cell - np.array(colour)).max(axis=2) < 20).any())
    return found


@pytest.mark.parametrize("style", ["enlarge", "invert"])
def test_the_head_is_told_just_what_the_pixels_show(screen, tmp_path, style):
    settings = {"mode": "hybrid", "flash_style": style, "flash_colour": "#ff00ff"}
    with (
        SpellerRig(tmp_path, pause_seconds=0.5, **settings) as rig,
        Window("test", size=(800, 450), smooth=False) as window,
    ):
        rig.begin()
        speller, heard, flashes, whites = rig.speller, rig.source.heard, 0, set()
        speller.clock = time.perf_counter
        grid = speller.scene.keyboard.grid
        for _ in frames(window, speller, locked=False):
            if heard and (cue := heard.pop()).startswith("flash/"):
                heard.clear()
                image, lights = on_screen(window), speller.presenter.lights
                assert keys_in_colour(image, grid, (255, 0, 255)) == cue.removeprefix("flash/")
                white = keys_in_colour(image, grid, (255, 255, 255))
                assert tuple(key in white for key in "①②③") == lights.bright
                whites.add(white)
                if (flashes := flashes + 1) >= 6 and len(whites) > 1:
                    break


def test_on_a_screen_that_paces_the_flips_a_missed_one_is_a_late_frame(tmp_path):
    class PacedWindow:
        """Stands in for the vertical blank, which Xvfb lacks."""

        closed, flips = False, 0

        def show(self, *_):
            self.flips += 1
            self.closed = self.flips == 200
            rig.source.now += (3 if self.flips in (100, 150) else 1) / 60

    with SpellerRig(tmp_path) as rig:
        rig.begin()
        assert len(list(frames(PacedWindow(), rig.speller, locked=True))) == 200
        assert rig.speller.late_frames == 2
        assert rig.speller.presenter.lights.frame == 200 + 4 - 42  # less the pause


def test_the_sample_settings_are_the_defaults():
    sample = Path(__file__).parents[2] / "configs/spell.toml"
    assert load_settings_of(SpellerSettings, sample) == SpellerSettings()
    shown = re.findall(r"^(?:# |\[)?(\w+)(?: = |\])", sample.read_text(), re.MULTILINE)
    assert set(shown) >= set(SpellerSettings.__struct_fields__)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--mode", "p400"], "p300"),
        (["bad.toml"], "flash_seconds"),
        (["--profile", "bad.toml"], "not a coopbci speller profile"),
        (["osc://127.0.0.1:5000"], "goes after --source"),
        (["--words", "missing.txt"], "missing.txt"),
        ([], "no screen"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_stored(tmp_path, arguments, complaint):
    (tmp_path / "bad.toml").write_text("flash_seconds = 0.4")
    blind = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    said = cli_refusal("spell", "--source", "sim://", *arguments, cwd=tmp_path, env=blind)
    assert complaint in said
    assert not (tmp_path / "recordings").exists()


def test_evaluate_p300_spells_the_competitions_words(data):
    runs = [data / f"speller/grid/run-{run}.edf" for run in range(1, 7)]
    files = [word for n, run in enumerate(runs) for word in ("--train" if n < 4 else "--test", run)]
    result = cli_json("evaluate", "p300", *files)
    assert "".join(each["chosen"] for each in result["selections"]) == "HAMPIE"
    assert sum(each["seconds"] for each in result["selections"]) <= 6 * 8


def test_evaluate_ssvep_prints_a_confusion_table_and_refuses_to_test_on_what_it_learnt(
    data, tmp_path
):
    train, test = ("--train", data / "ssvep/s03-1.edf"), ("--test", data / "ssvep/s03-2.edf")
    shown = run_cli("evaluate", "ssvep", *train, *test, "--frequencies", "13,17,21").stdout
    assert "on 32 trials of 5.0 s" in shown
    assert shown.splitlines()[-1].startswith("rest")
    assert "twice" in cli_refusal("evaluate", "ssvep", *train, "--test", train[1])
    copy = shutil.copy(train[1], tmp_path)
    assert "same recording" in cli_refusal("evaluate", "ssvep", *train, "--test", copy)
    assert "13,17,21" in cli_refusal("evaluate", "ssvep", *train, *test, "--frequencies", "x")
