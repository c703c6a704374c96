import os
import select
import socket
import sys
from itertools import count

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from coopbci.assist.bands import BandMeter
from coopbci.assist.controls import controls_of
from coopbci.assist.conversation import USUAL_PHRASES, Conversation, Reply
from coopbci.assist.driving import SwitchDriver
from coopbci.assist.outputs import Transmitter
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.scanning import KeyScanner
from coopbci.assist.speller.writer import keystrokes
from coopbci.assist.switch import Switch
from coopbci.eeg import Decision
from coopbci.errors import InputError
from coopbci.settings.programs import SwitchSettings
from coopbci.settings.tasks import ASK_PRESETS, AskSettings, DriveCue, DriveSettings
from coopbci.store.profiles import save_profile
from tests.headsets.lsl_loopback import confined_pylsl
from tests.spelling import language
from tests.support import free_port, wait_for
from tests.task_support import gesture_profile, task_profile

SCORES = {".": -4.0, "+": 1.0, "#": 4.0, "?": 4.0}
"""A quarter of a second each: rest, a slight change, a clear one, and an unusable signal."""
SAMPLES = count(0, 64)


def push(switch, sign):
    state = {"?": "unknown", ".": "relax"}.get(sign, "focus")
    switch.push(Decision(state=state, score=SCORES[sign], sample=next(SAMPLES)))


def trace(signs, profile=None, **settings):
    switch = Switch(profile or task_profile(), SwitchSettings(**settings))
    return "".join(push(switch, sign) or "_P"[switch.pressed] for sign in signs)


@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        (".#####+.", "____PPP_"),
        (".###.###+###", "____________"),
        ("############", "____________"),
        (".+++++++++++", "____________"),
        (".##?##?#??####.####", "_____PPPP_________P"),
    ],
)
def test_only_a_clear_change_from_rest_that_lasts_is_a_press(signs, expected):
    assert trace(signs) == expected


def test_the_dwell_can_be_set_and_blinks_may_miss_a_beat():
    assert trace(".#", dwell_seconds=0) == "_P"
    assert trace("." + "#" * 9, dwell_seconds=2).index("P") == 9
    blinks = gesture_profile("blink")
    assert trace(".####.####.#..", blinks) == "_________PPPP_"
    assert "P" not in trace(".###.###..###.###..", blinks)


@given(st.text(".+#?", max_size=60))
def test_every_press_follows_rest_and_ends_with_rest_or_the_signal(signs):
    pressed = trace(signs)
    for at in (at for at, one in enumerate(pressed) if one == "P"):
        _, rest, since = signs[: at + 1].rpartition(".")
        assert rest
        assert "####" in since.replace("?", "")
        assert "??" not in since


def test_band_powers_are_those_of_the_usable_electrodes():
    t = np.arange(512)[:, None] / 256
    samples = (
        800 + 20 * np.sin(2 * np.pi * 10 * t) + np.random.default_rng(0).normal(0, 2, (512, 3))
    )
    samples[:, 2] = 0
    delta, theta, alpha, beta, gamma = BandMeter(256, 3).push(samples)[-1]
    assert alpha == pytest.approx(200, rel=0.05)
    assert max(delta, theta, beta, gamma) < 2
    assert BandMeter(256, 3).push(samples * np.nan) == []


def heard_in(conversation, signs):
    heard = (push(conversation.switch, sign) or conversation.follow() for sign in signs)
    return [one for one in heard if one not in (None, "offered")]


def choose(conversation, item):
    """Rest until `item` is on offer, and press."""
    assert heard_in(conversation, ".") == []
    while conversation.scanner.item != item:
        assert heard_in(conversation, ".") == []
    return heard_in(conversation, "####")


@pytest.fixture
def conversation():
    return Conversation(task_profile(), AskSettings(), by_tasks=False)


def test_a_long_press_calls_once_and_a_short_one_or_an_answer_does_not(conversation):
    assert heard_in(conversation, "#" * 99 + "." + "#" * 12 + ".") == []
    assert heard_in(conversation, "#" * 99) == ["call"]
    conversation.listen()
    choose(conversation, "no")
    assert [reply.answer.word for reply in choose(conversation, "no")] == ["no"]
    assert heard_in(conversation, "#" * 99) == []


@pytest.mark.parametrize("phrase", USUAL_PHRASES)
def test_a_phrase_takes_two_presses_and_one_slip_says_nothing(conversation, phrase):
    conversation.begin_phrases(USUAL_PHRASES)
    assert choose(conversation, "Thank you") + heard_in(conversation, "." * 40) == []
    assert not conversation.confirming
    assert choose(conversation, phrase) == []
    assert [reply.phrase for reply in choose(conversation, phrase)] == [phrase]


@pytest.mark.parametrize("signs", [".", "#", "?", "......####" + "." * 90])
def test_with_no_two_presses_there_is_no_answer_and_the_phrases_close(conversation, signs):
    conversation.listen()
    (reply,) = heard_in(conversation, signs.ljust(200, signs[-1]))
    assert isinstance(reply, Reply)
    assert (reply.answer.word, reply.answer.bad_signal) == (None, signs == "?")
    conversation.begin_phrases(USUAL_PHRASES)
    assert heard_in(conversation, signs.ljust(600, signs[-1])) == ["closed"]


def test_steering_offers_each_direction_aloud_and_moves_only_while_pressed():
    driver = SwitchDriver(Switch(task_profile(), SwitchSettings()), steer=True)
    for direction in ("forward", "left", "right", "reverse"):
        while (words := push(driver.switch, ".") or driver.follow()) != direction:
            assert (words, driver.command) == ("", "stop")
        moves = [push(driver.switch, "#") or driver.follow() or driver.command for _ in range(40)]
        assert moves[2:] == ["stop", *[direction] * 37]
    driver.halt("")
    assert {push(driver.switch, "#") or driver.follow() or driver.command for _ in range(9)} == {
        "stop"
    }


@pytest.mark.parametrize("page", [0, 1])
def test_scanning_reaches_every_key_after_a_sleep_and_speaks_each_offer(page):
    keyboard = Keyboard(language(), "I am", page=page)
    for key in keyboard.grid.replace(" ", ""):
        switch = Switch(task_profile(), SwitchSettings())
        scan, said = KeyScanner(keyboard, switch), set()
        while scan.scanner:
            said.add(push(switch, ".") or scan.follow())
        while not scan.chosen:
            wanted = not scan.scanner or key in scan.scanner.item
            said.add(push(switch, "#" if wanted and not switch.pressed else ".") or scan.follow())
        assert scan.chosen == key
        assert len(said - {""}) > 7
        assert all(any(map(str.isalnum, words)) for words in said - {""})


@given(st.lists(st.integers(0, 35), max_size=12))
def test_the_keystrokes_give_another_program_the_same_text(places):
    keyboard, before, after = Keyboard(language()), "", ""
    for place in places:
        if (key := keyboard.grid[place]) == " ":
            continue
        for stroke in keystrokes(keyboard, key):
            before, after = {
                "\b": (before[:-1], after),
                "←": (before[:-1], before[-1:] + after),
                "→": (before + after[:1], after[1:]),
            }.get(stroke, (before + stroke, after))
        keyboard = keyboard.press(key)
        assert (before, after) == (keyboard.before, keyboard.after)


@pytest.mark.parametrize(
    ("settings", "act"),
    [
        (AskSettings(), "focus"),
        (DriveSettings(), "focus"),
        (DriveSettings(control="jaw", mode="go-stop"), "jaw"),
        (DriveSettings(mode="go-stop"), "forward"),
        (
            DriveSettings(
                cues=(DriveCue(command="stop", task="a"), DriveCue(command="left", task="b"))
            ),
            "left",
        ),
        (AskSettings(yes="Hum."), "yes"),
        (ASK_PRESETS["ireland"], "yes"),
    ],
)
def test_the_switch_is_the_default_and_settings_for_mental_tasks_still_get_those(settings, act):
    assert [*controls_of(settings).paradigm.tasks][-1] == act


def test_a_profile_decides_the_control(tmp_path):
    save_profile(gesture_profile("jaw"), jaw := str(tmp_path / "jaw.json"))
    save_profile(task_profile(), tasks := str(tmp_path / "tasks.json"))
    assert not controls_of(DriveSettings(profile=jaw, mode="colours")).by_tasks
    assert controls_of(AskSettings(profile=tasks)).by_tasks
    assert not controls_of(DriveSettings(profile=tasks)).by_tasks
    with pytest.raises(InputError, match="control jaw, not blink"):
        controls_of(SwitchSettings(profile=jaw, control="blink"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_serial_line_zeromq_and_lsl_carry_the_switch_and_end_with_its_release():
    pylsl, (board, line), port = confined_pylsl(), os.openpty(), free_port(socket.SOCK_STREAM)
    urls = [f"serial://{os.ttyname(line)}", f"zmq://127.0.0.1:{port}", "lsl://Ana"]
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        with Transmitter(urls, ("switch", "level", "bands")) as out:
            subscriber.subscribe(b"")
            subscriber.connect(f"tcp://127.0.0.1:{port}")
            found = (
                pylsl.resolve_byprop("name", f"Ana {one}", 1, 60) for one in ("switch", "bands")
            )
            switch, bands = (pylsl.StreamInlet(info, recover=False) for (info,) in found)
            for inlet in (switch, bands):
                inlet.open_stream(60)
            wait_for(lambda: out.send("level", 0.5) or subscriber.poll(50))
            out.send("bands", (1.0, 2.0, 3.0, 4.0, 5.5))
            assert bands.pull_sample(60)[0] == [1, 2, 3, 4, 5.5]
            for pressed in (False, True, True, False):
                out.switch(pressed=pressed)
            assert [switch.pull_sample(60)[0] for _ in range(2)] == [[1], [0]]
            out.switch(pressed=True)
        expected = [b"bands 1.0 2.0 3.0 4.0 5.5", *[b"switch 1", b"switch 0"] * 2]
        frames = []
        while frames[-5:] != expected:
            assert subscriber.poll(60_000)
            frames.append(subscriber.recv())
    data = b""
    while data.splitlines() != [b"level 0.5"] * data.count(b"level") + expected:
        assert select.select([board], [], [], 60)[0]
        data += os.read(board, 4096)
    os.close(board)
    os.close(line)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_board_that_was_unplugged_at_the_release_gets_it_when_it_is_back(tmp_path):
    def plug_in():
        board, line = os.openpty()
        port.unlink(missing_ok=True)
        port.symlink_to(os.ttyname(line))
        return board, line

    port = tmp_path / "port"
    ends = plug_in()
    with Transmitter([f"serial://{port}"], ("switch", "level")) as out:
        out.switch(pressed=True)
        for end in ends:
            os.close(end)
        out.switch(pressed=False)
        assert "not reaching" in out.trouble
        ends, data = plug_in(), b""
        out.send("level", 0.25)
        while b"level" not in data:
            assert select.select(ends[:1], [], [], 60)[0]
            data += os.read(ends[0], 4096)
        assert (data.splitlines(), out.trouble) == ([b"switch 0", b"level 0.25"], "")
    for end in ends:
        os.close(end)
