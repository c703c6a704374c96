"""The questions before a match."""

import contextlib
import socket
from urllib.parse import urlsplit

from coopbci_clients.desktop.hosting import headsets
from coopbci_clients.desktop.hosting.steps import NamesStep, NextPairStep, NoticeStep
from hypothesis import given
from hypothesis import strategies as st

from coopbci.headsets.discovery import Discovery
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.launch.demo_senders import send_eeg
from coopbci.settings.session import (
    HeadsetSettings,
    PlayerSettings,
    RecordingSettings,
    StudySettings,
)
from coopbci.store.sessions import ScheduledMatch
from coopbci_clients.cli.hosting.host import vacated
from coopbci_clients.cli.hosting.local_players import seated
from tests.support import free_port, wait_for


def test_the_notice_switches_raw_eeg_off_and_says_so():
    notice = NoticeStep(RecordingSettings())
    notice.take(["e", "enter", "e"], "ee")
    assert notice.done
    assert not notice.recording.raw_eeg
    assert "Raw EEG: not recorded" in [row.label for row in notice.card().rows]


@given(st.integers(1, 12))
def test_names_come_out_the_same_however_the_keys_are_batched(size):
    strokes = [*"Zox", "backspace", "ë", "enter", *"B", "space", "2", "enter", "enter"]
    naming = NamesStep([PlayerSettings(), PlayerSettings(name="Given"), *[PlayerSettings()] * 2])
    for start in range(0, len(strokes), size):
        keys = strokes[start : start + size]
        naming.take(keys, "".join(" " if k == "space" else k * (len(k) == 1) for k in keys))
    assert naming.done
    assert [player.name for player in naming.players] == ["Zoë", "Given", "B 2", "Player 4"]


def test_a_name_can_be_corrected_and_a_headset_left_unworn_but_not_all_of_them():
    naming = NamesStep([PlayerSettings()] * 3)
    naming.take(["tab", "a", "m", "enter"], "am")
    naming.take(["up", "backspace", "n", "enter", "tab"], "n")
    assert (naming.done, [player.name for player in naming.players]) == (True, ["", "an", ""])
    nobody = NamesStep([PlayerSettings()] * 2)
    nobody.take(["tab", "tab"], "")
    assert nobody.card().title == "Who is player 2?"


def test_the_notice_says_when_the_network_can_watch():
    closed, opened = (
        [row.label for row in NoticeStep(RecordingSettings(), open_to_network=on).card().rows]
        for on in (False, True)
    )
    assert set(opened) - set(closed) == {"Anyone on this network can watch"}


def test_the_next_pair_inherits_no_name_and_no_profile():
    before = PlayerSettings(name="A", source="sim://", role="move", profile="a.json")
    assert vacated([before]) == (PlayerSettings(source="sim://", role="move"),)


def test_roles_are_shared_out_around_those_that_were_chosen():
    players = [PlayerSettings(source="sim://?speed=2"), PlayerSettings(role="turn")]
    first, _ = seated(players, ("turn", "move"), 5)
    assert (first.role, first.source) == ("move", "sim://?speed=2&seed=0")


def test_a_study_can_call_a_later_pair_and_keeps_each_person_on_their_headset():
    study = StudySettings(name="s", people=("A", "B", "C"), trials=2)
    left = [
        ScheduledMatch(("B", "A"), 2),
        ScheduledMatch(("A", "C"), 1),
        ScheduledMatch(("C", "A"), 2),
    ]
    seats = [PlayerSettings(source="one"), PlayerSettings(source="two")]
    calling = NextPairStep(study, left, seats, ("turn", "move"))
    assert [(p.name, p.source, p.role) for p in calling.players] == [
        ("A", "one", "move"),
        ("B", "two", "turn"),
    ]
    calling.take(["tab"], "")
    assert calling.card().title == "Next: A and C"
    assert "trial 1 of 2" in calling.card().text


def test_a_headset_that_streams_is_found_and_fills_the_empty_seat():
    url, subject = f"osc://127.0.0.1:{free_port()}", SyntheticSubject(0)
    seats = [PlayerSettings(source="sim://"), PlayerSettings(name="B")]
    step = headsets.HeadsetsStep(HeadsetSettings(search=(url,)), seats)
    with contextlib.closing(step), socket.socket(type=socket.SOCK_DGRAM) as phone:
        step.take(["enter"], "")
        assert not step.done
        assert step.card().title == "1 of 2 players"

        def found():
            send_eeg(phone, ("127.0.0.1", urlsplit(url).port), subject.emit(2))
            step.take(["enter"], "")
            return step.done

        wait_for(found)
        assert [player.source.partition("?")[0] for player in step.players] == ["sim://", url]


def test_only_the_host_s_key_opens_the_ports_to_phones(monkeypatch):
    asked = []

    def on_loopback(urls, lenient):
        asked.append(urls)
        discovery = Discovery(["osc://127.0.0.1:0"])
        discovery.urls = urls
        return discovery

    monkeypatch.setattr(headsets, "Discovery", on_loopback)
    monkeypatch.setattr(headsets, "local_addresses", lambda: ["192.0.2.7"])
    with contextlib.closing(headsets.HeadsetsStep(HeadsetSettings(), [])) as step:
        assert "press P" in step.card().text
        step.take(["p"], "p")
        assert "192.0.2.7, port 5000. A second phone takes port 7000" in step.card().text
        step.take(["p", "l"], "pl")
    hosts = [{urlsplit(url).hostname for url in urls} for urls in asked]
    assert hosts[:3] == [{"127.0.0.1"}, {"0.0.0.0"}, {"127.0.0.1"}]
    assert ["lsl://" in urls for urls in asked] == [False, False, False, True]
