"""The switch, and the programs on it, as real commands with real receivers."""

import re
import shutil
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from pythonosc.osc_message import OscMessage

from coopbci import calibrate, read, save_profile
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from tests.clients.carers import carers
from tests.support import cli_json, cli_refusal, free_port, send_eeg, simulated_blocks, wait_for
from tests.task_support import gesture_profile


@pytest.fixture
def start(screen, tmp_path):
    with carers(tmp_path) as start:
        yield start


@pytest.fixture
def jaw(tmp_path):
    save_profile(gesture_profile("jaw"), tmp_path / "jaw.json")
    return "--profile", "jaw.json"


@pytest.fixture
def receiver():
    """The option that sends over OSC, and a function that returns all that has come so far."""
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**20)
        udp.bind(("127.0.0.1", 0))
        udp.setblocking(False)
        messages = []

        def received(topic):
            with suppress(BlockingIOError):
                while True:
                    messages.append(OscMessage(udp.recv(1000)))
            return [one.params[0] for one in messages if one.address == f"/coopbci/{topic}"]

        yield ("--send", f"osc://127.0.0.1:{udp.getsockname()[1]}"), received


@pytest.fixture
def other_program(screen, tmp_path):
    """A window of xev, in a corner, and a function that returns the real keys that it has got."""
    if not (shutil.which("xev") and shutil.which("xdotool")):
        pytest.skip("xev or xdotool is not installed")
    command = ["xev", "-event", "keyboard", "-name", "other", "-geometry", "50x50+0+0"]
    log = tmp_path / "xev.txt"
    with log.open("w") as file, subprocess.Popen(["stdbuf", "-oL", *command], stdout=file) as xev:
        focus = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "^other$", "windowfocus"]
        subprocess.run(focus, check=True)
        pattern = r"Key(Press|Release) event, serial \d+, synthetic NO.*\n.*\n.*keysym \w+, (\w+)"
        yield focus, lambda: re.findall(pattern, log.read_text())
        xev.terminate()


def acted(*script):
    """Return the EEG of a simulated person who does each task for so many seconds."""
    subject = SyntheticSubject(0, lapse_every_seconds=1e9)
    return np.vstack([subject.cue(task) or subject.emit(256 * seconds) for task, seconds in script])


def as_file(path, samples, channels=("TP9", "AF7", "AF8", "TP10")):
    table = np.column_stack([np.arange(len(samples)) / 256, samples])
    np.savetxt(path, table, "%.6f", ",", header=",".join(["timestamps", *channels]), comments="")
    return f"file://{path}"


def test_a_file_presses_alike_at_any_speed_and_its_end_releases(receiver, tmp_path):
    save_profile(calibrate(**simulated_blocks(seed=0, blocks=2)), tmp_path / "me.json")
    url = as_file(tmp_path / "a.csv", acted(("relax", 6), ("focus", 5), ("relax", 6), ("focus", 5)))
    send, received = receiver
    fast, faster = (
        cli_json(
            *("switch", "--source", f"{url}?speed={speed}", "--profile", "me.json", "--headless"),
            *(*send, "--bands") if speed == 20 else (),
            cwd=tmp_path,
        )
        for speed in (20, 1000)
    )
    assert fast["presses"] == faster["presses"]
    assert [one["at"] for one in fast["presses"]] == pytest.approx([8, 19], abs=1)
    assert [(type(one), one) for one in received("switch")] == [(int, 1), (int, 0)] * 2
    (journal,) = (tmp_path / fast["folder"]).rglob("journal.jsonl")
    levels = received("level")
    assert len(levels) == journal.read_text().count('"decision"') > 80
    assert 0 <= min(levels) < 0.3 < 0.7 < max(levels) <= 1
    assert len(received("bands")) > 70
    assert cli_json("report", tmp_path / fast["folder"])


@pytest.mark.parametrize(("control", "hiss"), [("focus", 3), ("jaw", 20)])
def test_a_headband_that_hisses_on_a_table_does_not_hold_the_switch(tmp_path, control, hiss):
    focus = calibrate(**simulated_blocks(seed=0, blocks=2))
    save_profile(focus if control == "focus" else gesture_profile("jaw"), tmp_path / "me.json")
    worn = acted(("relax", 6), (control, 20 if control == "focus" else 8), ("relax", 6))
    table = np.random.default_rng(0).normal(worn.mean(axis=0), hiss, (256 * 60, 4))
    url = as_file(tmp_path / "a.csv", np.vstack([worn, table])) + "?speed=100"
    result = cli_json("switch", "--source", url, "--profile", "me.json", "--headless", cwd=tmp_path)
    meant, *unasked = result["presses"]
    assert meant["seconds"] > (17 if control == "focus" else 6)
    assert sum(one["seconds"] for one in unasked) < 16


def test_options_go_over_the_file_and_those_left_out_do_not(jaw, receiver, tmp_path):
    (_, url), received = receiver
    (tmp_path / "a.toml").write_text(f"send = ['{url}']\nbands = true\ndwell_seconds = 30\n")
    source = as_file(tmp_path / "a.csv", acted(("relax", 3), ("jaw", 2))) + "?speed=50"
    options = "--source", source, "--dwell", 0, "--out", "here", "--headless"
    assert Path(cli_json("switch", "a.toml", *options, *jaw, cwd=tmp_path)["folder"]).match(
        "here/*"
    )
    assert (received("switch"), bool(received("bands"))) == ([1, 0], True)


def test_each_time_that_a_real_person_opens_their_eyes_is_one_press(data, tmp_path):
    eeg = read(data / "switches/cyton-p01.edf")  # eight blocks of 10 s, open eyes first
    blocks = [eeg.between(1250 * n + 125, 1250 * n + 1125) for n in range(4)]
    save_profile(calibrate(relax=blocks[1::2], focus=blocks[::2]), tmp_path / "me.json")
    url = f"file://{data}/switches/cyton-p01.edf?speed=200"
    result = cli_json("switch", "--source", url, "--profile", "me.json", "--headless", cwd=tmp_path)
    unseen = [one["at"] for one in result["presses"] if one["at"] > 40]
    assert unseen == pytest.approx([42, 62], abs=1.5)


@pytest.mark.parametrize("ending", ["silence", "SIGKILL", "helper killed", "all terminated"])
def test_a_key_is_held_in_another_program_and_let_go(start, other_program, jaw, ending):
    port, (_, keys) = free_port(), other_program
    source = "--source", f"osc://127.0.0.1:{port}"
    carer = start("switch", *source, *jaw, "--headless", "--send", "key://space")
    carer.until("Put the headband on")
    with socket.socket(type=socket.SOCK_DGRAM) as phone:
        pieces = iter(np.split(acted(("relax", 2), ("jaw", 60)), 62 * 8))

        def stream_until(condition):
            while not condition():
                send_eeg(phone, ("127.0.0.1", port), next(pieces))
                with suppress(subprocess.TimeoutExpired):
                    carer.process.wait(1 / 8)

        stream_until(keys)
        assert keys()[0] == ("Press", "space")
        owner = psutil.Process(carer.process.pid)
        (helper,) = (one for one in owner.children() if "coopbci.assist.keys" in one.cmdline())
        if ending == "helper killed":
            helper.kill()
            stream_until(lambda: not is_down("space"))
        elif ending == "all terminated":
            owner.suspend()
            helper.terminate()
        if ending in ("SIGKILL", "all terminated"):
            owner.kill()
    if ending == "silence":
        carer.until("Released")
    wait_for(lambda: not is_down("space"), "the key to be let go")
    assert keys()[-1] == ("Release", "space")


def is_down(name):
    """Ask the X server itself, since its repeats of a held key also look like releases."""
    from Xlib import XK, display

    server = display.Display()
    code, keymap = server.keysym_to_keycode(XK.string_to_keysym(name)), server.query_keymap()
    server.close()
    return bool(keymap[code // 8] >> code % 8 & 1)


def test_a_new_wearer_changes_to_the_jaw_and_the_sent_key_does_not_work_the_window(start):
    carer = start("switch", "--source", "sim://?speed=30", "--send", "key://r")
    carer.until("J use the jaw")
    carer.press("j", "Enter accept")
    carer.press("Return", "Ready")
    for _ in range(3):
        carer.until("Released")
    carer.process.terminate()
    assert len(carer.result()["presses"]) >= 3
    assert "Calibrate again?" not in carer.heard


def test_scanning_types_into_another_program(start, other_program, jaw, tmp_path):
    (tmp_path / "slow.toml").write_text("scan_seconds = 2.5")
    focus, keys = other_program
    arguments = "--source", "sim://?speed=30", "--copy", "We?", "--send", "key://"
    carer = start("spell", "slow.toml", *arguments, *jaw)
    carer.until("Ready")
    subprocess.run(focus, check=True)
    assert carer.result()["text"].strip() == "We?"
    typed = [name for event, name in keys() if event == "Press" and "Shift" not in name]
    assert typed in (["W", "e", "question"], ["W", "e", "space", "BackSpace", "question", "space"])


def test_the_wearer_calls_and_picks_a_phrase_with_no_key_of_the_carers(
    start, jaw, receiver, tmp_path
):
    script = [("relax", 3), ("jaw", 5), ("relax", 6), ("jaw", 2), ("relax", 3), ("jaw", 2)]
    url, (send, received) = as_file(tmp_path / "a.csv", acted(*script)), receiver
    carer = start("ask", "--source", f"{url}?speed=10", *jaw, *send, "--name", "Ana")
    carer.until("Ana is calling.")
    carer.until("I am in pain")
    carer.process.terminate()
    assert carer.result()["calls"] == 1
    assert (received("call"), received("text")) == ([1, 0], ["I am in pain\n"])


def test_drive_calibrates_focus_and_goes_and_stops_by_it(start, receiver):
    send, received = receiver
    carer = start("drive", "--source", "sim://?speed=30", *send)
    carer.until("Enter calibrate")
    carer.press("Return", "Enter accept")
    carer.press("Return", "Ready")
    assert set(received("drive")) == {"stop"}
    carer.press("space", "Forward.")
    carer.until("Stop.")
    carer.process.terminate()
    assert set(carer.result()["commands"]) == set(received("drive")) == {"forward", "stop"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--control", "tasks"], "focus, jaw or blink"),
        (["--dwell", "-1"], "dwell"),
        (["--send", "key://spcae"], "Did you mean 'space'"),
        (["--send", "key://"], "key://space"),
        ([], "The profile is for TP9"),
    ],
)
def test_a_mistake_is_named(screen, jaw, tmp_path, arguments, words):
    url = as_file(tmp_path / "a.csv", acted(("relax", 3)), ("C3", "C4", "O1", "O2"))
    said = cli_refusal("switch", "--source", url, *jaw, "--headless", *arguments, cwd=tmp_path)
    assert words in said
