"""`ask` and `drive` for somebody who has read nothing: the notice, the headset, and the mouse."""

import gettext
import itertools
import signal
import socket
import subprocess
from collections import deque

import psutil
import pytest
from pythonosc.osc_message import OscMessage

from coopbci import language
from coopbci.assist.conversation import Conversation
from coopbci.headsets.discovery import usual_urls
from coopbci.hosting.state import At, Plan
from coopbci.settings.session import HeadsetSettings, PlayerSettings, SessionSettings
from coopbci.settings.tasks import AskSettings, DriveSettings
from coopbci.store.profiles import save_profile
from coopbci.store.sessions import load_session
from coopbci_clients.cli.hosting.assistive import notice_of, places_to_search
from coopbci_clients.desktop import style
from coopbci_clients.desktop.tasks.drive import DriveProgram
from tests.clients.carers import carers
from tests.clients.searching import free_urls, streaming
from tests.headsets.senders import Phone, message
from tests.hosting.hosts import Host
from tests.support import cli_refusal, free_port, wait_for
from tests.task_support import task_profile

FAST = ("--source", "sim://?speed=30")
ANSWERS = ("Yes.", "No.", "Not sure.")
NOTICE, LOOKING, AGAIN = "What is recorded", "Put the headband on", "Quit the program?"


@pytest.fixture
def start(screen, tmp_path):
    with carers(tmp_path) as start:
        yield start


@pytest.fixture
def url():
    return f"osc://127.0.0.1:{free_port()}"


@pytest.fixture
def searching(tmp_path, url):
    """A settings file with no source, which looks for a headset on a port of this test's own."""
    (file := tmp_path / "settings.toml").write_text(f'[headsets]\nsearch = ["{url}"]\n')
    return file


@pytest.fixture
def two_urls():
    return free_urls(2)


def rows_on(picture):
    """Return how far down the screen the middle of each row of a dialog is."""
    column = [picture.getpixel((100, y)) in (style.PANEL, style.LINE) for y in range(640)]
    runs = (list(run) for _, run in itertools.groupby(range(640), column.__getitem__))
    return [run[len(run) // 2] for run in runs if column[run[0]] and len(run) > 40]


def switch_raw_eeg(carer):
    before = carer.sees(3)
    carer.click(2, 3)
    wait_for(lambda: carer.sees(3) != before, "the switch to change its words")


def test_a_headset_is_found_by_mouse_and_raw_eeg_is_left_out(start, searching, url, tmp_path):
    carer = start("ask", searching, terminal=True)
    carer.until(NOTICE)
    switch_raw_eeg(carer)
    carer.click(1, 3, LOOKING)
    carer.sees(4)  # phones, LSL, a simulated person and Esc: no Enter, and no keyboard player
    with streaming(url):
        carer.sees(5)
        assert not (tmp_path / "recordings").exists()
        assert "and no raw EEG" in carer.heard
        carer.click(1, 5, "Enter calibrate")
        carer.click(4, 4)  # once, since there is no calibration to lose
        folder = tmp_path / carer.result()["folder"]
    assert list(folder.rglob("journal.jsonl"))
    assert not list(folder.rglob("eeg.csv"))
    assert url not in str(load_session(folder).manifest)


def test_a_carer_picks_the_second_of_two_streaming_headsets_by_its_key(start, two_urls, tmp_path):
    (file := tmp_path / "two.toml").write_text(f"[headsets]\nsearch = {two_urls}\n")
    neighbour, wearer = two_urls
    carer = start("drive", file, terminal=True)
    carer.until(NOTICE)
    carer.press("Return", LOOKING)
    with streaming(neighbour):
        carer.sees(5)
        with streaming(wearer):
            wait_for(lambda: len(rows_on(carer.screenshot())) == 3, "the seat and a list of two")
            carer.press("2")
            carer.press("Return", "Calibration")
            sockets = psutil.Process(carer.process.pid).net_connections("udp")
    assert {f"osc://127.0.0.1:{one.laddr.port}" for one in sockets} & {*two_urls} == {wearer}


def test_what_a_headset_sent_before_the_agreement_is_not_recorded(start, url, tmp_path):
    carer = start("ask", "--source", url, terminal=True)
    carer.until(NOTICE)
    with Phone(url) as phone:
        phone.say(*[message("/muse/eeg", *[1234.5] * 4)] * 50)
    switch_raw_eeg(carer)
    switch_raw_eeg(carer)
    carer.press("Return", "Recording")
    with streaming(url):
        carer.until("Enter calibrate")
        carer.press("Escape")
        (eeg,) = (tmp_path / carer.result()["folder"]).rglob("eeg.csv")
    assert len(eeg.read_text().splitlines()) > 100
    assert "1234.5" not in eeg.read_text()


def test_declining_records_nothing(start, tmp_path):
    carer = start("drive", *FAST, terminal=True)
    carer.until(NOTICE)
    carer.click(3, 3, "Nothing was recorded")
    nothing = {"commands": {}, "goals": 0, "goal_seconds": [], "folder": None, "profile": None}
    assert carer.result() == nothing
    assert not (tmp_path / "recordings").exists()


def test_phones_are_heard_only_when_they_are_let_in(start, searching, url):
    def hosts():
        sockets = psutil.Process(carer.process.pid).net_connections("udp")
        return [one.laddr.ip for one in sockets if url.endswith(f":{one.laddr.port}")]

    carer = start("drive", searching, "--phones", terminal=True)
    carer.until(NOTICE)
    assert hosts() == []
    carer.press("Return", LOOKING)
    assert hosts() == ["0.0.0.0"]
    carer.click(1, 4)
    wait_for(lambda: hosts() == ["127.0.0.1"], "the port to close to the network")


def test_the_simulated_person_of_the_list_does_the_tasks(start, searching, tmp_path):
    save_profile(task_profile(), tmp_path / "saved.json")
    carer = start("ask", searching, "--profile", "saved.json", terminal=True)
    carer.until(NOTICE)
    carer.press("Return", LOOKING)
    carer.press("s")  # the notice, which may still be on the screen, has four buttons too
    carer.click(1, 6, "Ready")
    carer.press("t", "?")
    carer.press("space", *ANSWERS)  # one answer takes both tasks
    carer.press("Escape")
    assert [one["answer"] == one["truth"] for one in carer.result()["answers"]] == [True]


def test_a_script_with_a_headset_needs_nobody_at_the_window(start, url, tmp_path):
    save_profile(task_profile(), tmp_path / "saved.json")
    with streaming(url):
        carer = start("ask", "--source", url, "--profile", "saved.json")
        carer.until("Ready")
        carer.process.send_signal(signal.SIGTERM)
        assert list((tmp_path / carer.result()["folder"]).rglob("eeg.csv"))
    assert carer.heard.index(NOTICE) < carer.heard.index("Recording")


def test_no_headset_is_looked_for_where_commands_go():
    places = places_to_search(HeadsetSettings(), {9000}).search
    assert set(usual_urls()) ^ set(places) == {"osc://127.0.0.1:9000", "muse://"}
    assert places_to_search(HeadsetSettings(), {9001}) == HeadsetSettings()


def test_every_action_of_ask_is_a_button(start):
    carer = start("ask", *FAST)
    carer.until("Enter calibrate")
    carer.click(2, 4, "It works well")  # by the jaw
    carer.click(1, 8, "Ready")
    carer.click(1, 7, *ANSWERS)
    carer.click(2, 7, "Rest, to hear the phrases")
    carer.click(1, 2)
    carer.click(1, 7, *ANSWERS)

    def baseline_shown():
        """The words about the baseline end higher up than the indications do."""
        return len(carer.screenshot().crop((990, 530, 1250, 590)).getcolors()) == 1

    wait_for(lambda: not baseline_shown(), "the baseline to end")
    carer.click(4, 7)
    wait_for(baseline_shown, "a new baseline")
    carer.click(3, 7, "?")
    carer.click(1, 7, *ANSWERS)
    carer.click(6, 7, "Calibrate again?")
    carer.click(1, 2, "Enter accept")
    carer.click(8, 8, AGAIN)
    carer.click(1, 2)
    assert [bool(one["truth"]) for one in carer.result()["answers"]] == [False, False, True]


def test_one_click_stops_the_car_and_only_a_second_on_esc_quits(start, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)

        def command():
            return OscMessage(receiver.recv(100)).params[0]

        def stays_stopped():
            """At this speed, a car that is free to move does so within five repeats.

            The wearer's own brief stops, from before the click, may still be in the socket.
            """
            latest = deque(maxlen=15)
            for _ in range(100):
                latest.append(command())
                if latest.count("stop") == latest.maxlen:
                    return True
            return False

        send = f"osc://127.0.0.1:{receiver.getsockname()[1]}"
        carer = start("drive", *FAST, "--mode", "go-stop", "--send", send, terminal=True)
        carer.until(NOTICE)
        assert command() == "stop"
        carer.click(1, 3)
        carer.calibrate()
        carer.click(1, 3, "Forward.")
        wait_for(lambda: command() == "forward", "the car to move")
        subprocess.run(["xdotool", "click", "--repeat", "2", "--delay", "20", "1"], check=True)
        assert stays_stopped(), "a double click must not start the car again"
        for button in (1, 3):
            carer.click(1, 3)
            wait_for(lambda: command() == "forward", "the car to move")
            carer.click(button, 3)
            assert stays_stopped()
        carer.until(AGAIN)
        carer.click(2, 2)
        carer.click(1, 3)
        wait_for(lambda: command() == "forward", "the car to move")
        carer.click(3, 3, AGAIN)
        carer.click(1, 2)
        assert carer.result()["profile"]


@pytest.mark.parametrize(
    ("send", "words"),
    [
        ((), "Nothing is sent"),
        (("osc://localhost:9000", "zmq://127.0.0.1:5570"), "on this computer"),
        (("osc://127.0.0.1:9000", "osc://192.0.2.1:9000"), "leaves the computer"),
        (("zmq://0.0.0.0:5570",), "leaves the computer"),
        (("serial://COM3",), "leaves the computer"),
        (("lsl://",), "leaves the computer"),
        (("key://up",), "on this computer"),
    ],
)
def test_the_notice_says_where_commands_go(send, words):
    row = notice_of(DriveProgram(DriveSettings(send=send)))
    session = SessionSettings(players=(PlayerSettings(name="Ana"),))
    assert row in Host(Plan(steps=(At.NOTICE,), notice=row), session).screen.rows
    assert words in row.note
    assert all(url in row.note for url in send)


@pytest.fixture
def marked(monkeypatch):
    """A language that knows every message, and puts each in brackets."""

    class Brackets(gettext.NullTranslations):
        def gettext(self, message):
            return f"<{message}>"

    monkeypatch.setattr(language, "_translations", lambda _code: Brackets())
    language.use("de")


@pytest.mark.parametrize(("file", "shown"), [("", "<Thank you>"), ("mine.txt", "Thank you")])
def test_only_the_usual_phrases_are_translated(marked, file, shown):
    conversation = Conversation(task_profile(), AskSettings(phrases=file), by_tasks=False)
    conversation.begin_phrases(["Thank you"])
    assert conversation.scanner.items == {"Thank you": shown}


@pytest.mark.parametrize("command", ["ask", "drive"])
def test_an_unknown_language_is_refused(command, tmp_path):
    assert "no language 'xx'" in cli_refusal(command, "--language", "xx", cwd=tmp_path)
