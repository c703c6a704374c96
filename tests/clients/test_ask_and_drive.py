"""Both programs from start to end: a real window, real key presses and a simulated person."""

import json
import math
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import pytest

from coopbci.assist.outputs import Transmitter
from coopbci.assist.record import ProgramRecorder
from coopbci.assist.switch import Switch
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.errors import InputError
from coopbci.files.settings import load_settings_of
from coopbci.game.events import Selection
from coopbci.headsets.serial.thinkgear import MICROVOLTS_PER_COUNT
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.headsets.urls import open_source
from coopbci.online.paradigms import load_for_game
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.session import RecordingSettings
from coopbci.settings.tasks import AskSettings, DriveSettings
from coopbci.store.profiles import save_profile
from coopbci.store.sessions import load_session
from coopbci_clients.desktop.tasks.drive import DriveProgram
from coopbci_clients.desktop.tasks.program import ProgramContext
from tests import sessions
from tests.clients.carers import Carer, carers
from tests.support import cli_json, cli_refusal, running_cli, wait_for
from tests.task_support import DIRECTIONS, doing, task_blocks, task_profile

CONFIGS = Path(__file__).parents[2] / "configs"
FAST = ("--source", "sim://?speed=30")
ANSWERS = ("Yes.", "No.", "Not sure.")


@pytest.fixture
def start(screen, tmp_path):
    with carers(tmp_path) as start:
        yield start


def test_ask_from_calibration_to_a_phrase(start, tmp_path):
    (phrases := tmp_path / "phrases.txt").write_text("Old\n")
    carer = start("ask", *FAST, "--control", "tasks", "--phrases", phrases, "--name", "Zoë")
    carer.calibrate()
    carer.press("space", *ANSWERS)
    carer.press("t", "?")
    for _ in range(10):
        carer.press("space", *ANSWERS)
    assert carer.until("answers") == "10 of 10 answers were right. Go on to your own questions."
    assert "10 of 10 right" in carer.until("Self-test")

    phrases.write_text("")
    carer.press("p", "has 0 phrases")
    carer.until("Old")
    phrases.write_text("Tea, please.\n[b]Open the window.\n")
    offered = carer.press("p", "Tea, please.", "[b]Open the window.")
    carer.press("Escape", "Quit the program?")
    carer.press("Escape")

    result = carer.result()
    assert result["phrases"] == ["Old", offered]
    assert result["self_tests"][0]["bits_per_minute"] > 60 / 7  # a bit in under 7 s
    assert "Not a medical device" in carer.heard
    session = load_session(tmp_path / result["folder"])
    selections = [event for event in session.events if isinstance(event, Selection)]
    assert sum(one.chosen == one.target for one in selections) == 10
    assert selections[-1].chosen == offered
    assert "Zoë" not in str(session.manifest)
    assert load_for_game(tmp_path / result["profile"])[1].tasks == ("no", "yes")


def test_leaving_in_mid_calibration_keeps_the_record(start, tmp_path):
    carer = start("ask", "--source", "sim://?speed=4")
    carer.until("Enter calibrate")
    carer.press("Return", "R repeat")
    carer.press("Escape", "Quit the program?")
    carer.press("Escape")
    result = carer.result()
    assert result["profile"] is None
    assert load_session(tmp_path / result["folder"]).notes == []


def test_ask_by_majority_with_a_saved_profile_and_no_voice(start, tmp_path, monkeypatch):
    save_profile(task_profile(preset="ireland"), tmp_path / "saved.json")
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(tmp_path))  # which hides the speech engine's player
        carer = start("ask", *FAST, "--preset", "ireland", "--profile", "saved.json")
    carer.until("Ready")
    carer.press("space", "Yes.", "No.")
    carer.press("Escape")
    (answer,) = carer.result()["answers"]
    assert 7 < answer["seconds"] <= 14  # the published 7 s, and the switch
    assert "There is no voice" in carer.heard


class Board:
    """An Arduino, at the far end of a pseudo-terminal."""

    def __init__(self):
        self._end, self._port = os.openpty()
        self.url, self._data = f"serial://{os.ttyname(self._port)}", b""

    def letters(self):
        while select.select([self._end], [], [], 0)[0]:
            self._data += os.read(self._end, 4096)
        return "".join(self._data.decode().split("\n")[:-1])

    def close(self):
        os.close(self._end)
        os.close(self._port)


@pytest.fixture
def board():
    if sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    with closing(Board()) as board:
        yield board


def test_drive_by_colour_from_calibration_to_a_serial_line(start, board, tmp_path):
    (file := tmp_path / "drive.toml").write_text("[calibration]\nleast_seconds = 120\n")
    carer = start("drive", file, *FAST, "--mode", "colours", "--send", board.url)
    carer.calibrate()
    before = len(board.letters())
    assert set(wait_for(lambda: board.letters()[before + 3 :] and board.letters())) == {"S"}
    carer.press("space")
    wait_for(lambda: set(board.letters()) == set("FBLRS"), "every command")
    wait_for(lambda: board.letters()[-1] != "S", "a moving car")
    carer.process.send_signal(signal.SIGTERM)
    result = carer.result()
    assert board.letters().endswith("SSS")
    assert set(result["commands"]) == {*DIRECTIONS, "stop"}

    scores = cli_json("evaluate", "tasks", "--train", tmp_path / result["folder"])
    assert (len(scores["ranking"]), scores["warnings"]) == (26, [])
    assert scores["balanced_accuracy"] > 0.9


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's setsid")
@pytest.mark.parametrize("ending", ["closed", "Ctrl-Z"])
def test_a_moving_car_gets_its_stop_when_the_terminal_ends_it(screen, board, tmp_path, ending):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    save_profile(task_profile(("stop", "forward"), "baculi"), tmp_path / "saved.json")
    words = ("drive", *FAST, "--preset", "baculi", "--profile", "saved.json", "--send", board.url)
    leader, follower = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), follower)
    with (
        open(leader, "r+b", buffering=0) as terminal,  # noqa: PTH123
        running_cli(*words, prefix=("setsid", "--ctty"), cwd=tmp_path, **streams) as process,
    ):
        os.close(follower)
        for words, key in ((b"What is recorded", "Return"), (b"Ready", "space")):
            while words not in terminal.readline():
                pass
            Carer(process).press(key)
        wait_for(lambda: board.letters().endswith("F"), "a moving car")
        if ending == "closed":
            terminal.close()
        else:
            terminal.write(b"\x1a")
        assert process.wait(60) == 0
    assert board.letters().endswith("SSS")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems fail such a write otherwise")
def test_what_is_said_between_a_terminals_closing_and_its_signal_is_no_failure():
    leader, follower = os.openpty()
    os.close(leader)
    program = "from coopbci_clients.cli.output import say; say('Forward.'); say('Stop.')"
    assert subprocess.run([sys.executable, "-c", program], stderr=follower).returncode == 0
    os.close(follower)


def test_go_and_stop_with_the_published_recipe(start, tmp_path):
    save_profile(task_profile(("stop", "forward"), "baculi"), tmp_path / "saved.json")
    carer = start("drive", *FAST, "--preset", "baculi", "--profile", "saved.json")
    carer.until("Ready")
    carer.press("space", "Forward.")
    carer.until("The goal was reached in")
    carer.until("Stop.")
    carer.press("Escape")  # once is enough, since the profile is in its file
    result = carer.result()
    assert set(result["commands"]) == {"forward", "stop"}
    assert result["goals"] == len(result["goal_seconds"]) == carer.heard.count("The goal was")
    assert min(result["goal_seconds"]) > 1
    assert re.search(rf"^{result['goals']} goals? (was|were) reached", carer.heard, re.MULTILINE)


def test_a_saved_profile_of_the_four_directions_alone_still_drives(start, tmp_path):
    save_profile(task_profile(DIRECTIONS), tmp_path / "saved.json")
    carer = start("drive", *FAST, "--profile", "saved.json")
    carer.until("Ready")
    carer.press("space")
    while unheard := [
        words for one in DIRECTIONS if (words := f"{one.title()}.") not in carer.heard
    ]:
        carer.until(*unheard)
    carer.press("Escape")
    assert set(carer.result()["commands"]) == {*DIRECTIONS, "stop"}


def test_a_neurosky_drives_only_with_attention_contact_and_signal(board, tmp_path):
    def as_neurosky(eeg):
        samples = (eeg.samples[:, :1] - 850) / 2
        return replace(eeg, samples=samples, rate=512, channels=("Fp1",))

    here, tasks = RecordingSettings(folder=str(tmp_path)), ("stop", "forward")
    settings = DriveSettings(mode="go-stop", recording=here)
    blocks = {t: [*map(as_neurosky, each)] for t, each in task_blocks(tasks, seconds=16).items()}
    profile, subject = fit_tasks(blocks, settings.decoder), TaskSubject(tasks, seed=1)
    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        source = open_source(f"thinkgear://127.0.0.1:{server.getsockname()[1]}")
        connector = stack.enter_context(server.accept()[0])
        save_profile(profile, saved := str(tmp_path / "saved.json"))
        driving = DriveProgram(DriveSettings(mode="go-stop", profile=saved))
        pipeline = OnlinePipeline(source, driving.controls.paradigm, settings.calibration, profile)
        stack.callback(pipeline.close)
        told = []
        driving.begin(
            ProgramContext(
                pipeline=pipeline,
                record=stack.enter_context(ProgramRecorder("drive", settings, "headset")),
                announce=lambda *_: None,
                out=stack.enter_context(Transmitter([board.url], driving.topics)),
                tell=told.append,
            )
        )
        driving.press("space")

        def after(attention, poor_signal=0):
            if attention:
                counts = (
                    as_neurosky(doing(subject, "forward", 0.125)).samples / MICROVOLTS_PER_COUNT
                )
                reports = [{"eSense": {"attention": attention}, "poorSignalLevel": poor_signal}]
                reports += [{"rawEeg": round(count)} for count in counts[:, 0]]
                connector.sendall("".join(json.dumps(r) + "\r" for r in reports).encode())
            driving.turn(None)
            return driving.command

        for fault, words in (
            ((14,), "Attention is 14"),
            ((60, 80), "contact"),
            ((0,), "No signal"),
        ):
            wait_for(lambda: after(60) == "forward", "the car to move")
            wait_for(lambda: board.letters().endswith("F") or not after(60), "the board to hear it")
            wait_for(lambda fault=fault: after(*fault) == "stop", "the car to stop")
            assert words in told[-1]
            wait_for(lambda: board.letters().endswith("S"), "the board to stop")
        assert driving.field.car.y > 5 or driving.field.times


@pytest.mark.parametrize(("every", "warnings"), [(math.inf, 1), (15, 4)])
def test_a_lost_signal_is_sounded_for_closed_eyes(every, warnings):
    pipeline, sounds = sessions.stepped_pipeline(0), []
    pipeline.step()
    context = ProgramContext(
        pipeline=pipeline,
        record=None,
        announce=lambda *cue: sounds.append(cue),
        out=None,
        tell=None,
    )
    context.begin()
    switch = Switch(task_profile(), AskSettings())
    for _second in range(60):
        context.began -= 1
        list(context.follow(switch, warn_every=every))
    assert sounds == [("signal lost", "No signal")] * warnings


def test_go_and_stop_profiles_finish_a_cooperative_match(tmp_path, monkeypatch):
    save_profile(task_profile(("stop", "forward")), tmp_path / "saved.json")
    method, profile = load_for_game(tmp_path / "saved.json")

    def pipeline(seed, _skill, _profile, settings):
        source = sessions.SteppedSource(TaskSubject(profile.tasks, seed + 1))
        return OnlinePipeline(source, method, settings.calibration, profile)

    monkeypatch.setattr(sessions, "stepped_pipeline", pipeline)
    assert load_session(sessions.write_session(tmp_path)).result.outcome == "finished"


@pytest.mark.parametrize(("kind", "name"), [(AskSettings, "ask"), (DriveSettings, "drive")])
def test_the_example_files_hold_the_defaults(kind, name):
    assert load_settings_of(kind, CONFIGS / f"{name}.toml") == kind()


def test_options_go_over_the_file_and_the_file_over_its_preset(tmp_path):
    (file := tmp_path / "ask.toml").write_text(
        'preset = "ireland"\nname = "A"\nphrases = "mine.txt"\n[decoder]\nchannels = ["AF7"]\n'
    )
    settings = load_settings_of(
        AskSettings, file, name="B", rule=None, recording={"folder": "here"}
    )
    assert (settings.name, settings.rule, settings.recording.folder) == ("B", "majority", "here")
    assert (settings.decoder.classifier, settings.decoder.channels) == ("rbf-svm", ("AF7",))
    assert Path(settings.phrases) == tmp_path / "mine.txt"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('preset = "azaly"', "azali"),
        ("certanty = 0.9", "certainty"),
        ('cues = [{command = "left", task = "Hum."}]', "two to five"),
        (
            'cues = [{command = "left", task = "Hum."}, {command = "stop", task = "Hum."}]',
            "own task",
        ),
        ('mode = "colours"\ncues = [{command = "left"}, {command = "stop"}]', "own colour"),
        ('cues = [{command = "left", colour = "red"}]', "colour"),
        ("decoder.bands = [30, 8]", "rising"),
        ("decoder = 3", "decoder"),
        ('calibration.preset = "thesys"', "calibration.preset.*thesis"),
        ("recording.lsl_markers = true", "only the game"),
        ('preset = "baculi"\ncalibration.block_seconds = 5', "too short"),
    ],
)
def test_mistakes_in_a_file_are_named(text, words, tmp_path):
    (file := tmp_path / "drive.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_settings_of(DriveSettings, file)


def test_a_profile_of_other_tasks_is_refused_before_anything_is_made(tmp_path):
    save_profile(task_profile(DIRECTIONS), tmp_path / "saved.json")
    assert "need no, yes" in cli_refusal("ask", *FAST, "--profile", "saved.json", cwd=tmp_path)
    assert not (tmp_path / "recordings").exists()
