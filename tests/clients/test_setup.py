"""The questions before a match."""

import contextlib
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.errors import InputError
from coopbci.headsets.discovery import Discovery
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.launch.demo_senders import send_eeg
from coopbci.settings.session import (
    HeadsetSettings,
    PlayerSettings,
    RecordingSettings,
    StudySettings,
)
from coopbci.store.remembered import Remembered
from coopbci.store.sessions import ScheduledMatch
from coopbci_clients.cli.hosting import headsets
from coopbci_clients.cli.hosting.asking import SecondPress
from coopbci_clients.cli.hosting.local_players import seated
from coopbci_clients.cli.hosting.names import NamesStep, Seat
from coopbci_clients.cli.hosting.steps import NextPairStep, NoticeStep
from coopbci_clients.view.dialog import CLEAR
from tests.support import free_port, wait_for

EMPTY = Seat(PlayerSettings())


def test_the_notice_switches_raw_eeg_off_and_says_so():
    notice = NoticeStep(RecordingSettings())
    notice.take(["e", "enter", "e"], "ee")
    assert notice.done
    assert not notice.recording.raw_eeg
    assert "Raw EEG: not recorded" in [row.label for row in notice.dialog().rows]


def names_of(naming):
    return [seat.player.name for seat in naming.seats]


@given(st.integers(1, 12))
def test_names_come_out_the_same_however_the_keys_are_batched(size):
    typed = "Zox\bë\nB 2\n\n"
    naming = NamesStep([EMPTY, Seat(PlayerSettings(name="Given")), EMPTY, EMPTY])
    for start in range(0, len(typed), size):
        naming.take([], typed[start : start + size])
    assert naming.done
    assert names_of(naming) == ["Zoë", "Given", "B 2", "Player 4"]


def test_a_name_can_be_corrected_and_a_headset_left_unworn_but_not_all_of_them():
    naming = NamesStep([EMPTY] * 3)
    naming.take(["up"], "\tam\n")
    naming.take([], "\bn\n\t")
    assert (naming.done, names_of(naming)) == (True, ["", "an", ""])
    nobody = NamesStep([EMPTY] * 2)
    nobody.take([], "\t\t")
    assert nobody.dialog().title == "Who is player 2?"


def test_nobody_is_remembered_unasked_and_no_namesake_gets_their_calibration():
    ana = Remembered("Ana", Path("ana.json"))
    naming = NamesStep([EMPTY] * 2, [ana])
    naming.take(["remember True"], "ANA")
    naming.take([], "\n")
    assert "is taken" in naming.dialog().advice
    naming.take(["remember False"], "")
    naming.take([], "\nBen\n")
    assert [(seat.remember, seat.returning) for seat in naming.seats] == [(False, None)] * 2


def test_a_returning_player_is_found_by_the_start_of_their_name_and_seated_once():
    known = [Remembered(name, Path(name)) for name in ("Ana", "Ben", "Bea")]
    naming = NamesStep([EMPTY] * 2, known)

    def suggested():
        return [option.label for option in naming.dialog().choices[-1].options]

    naming.take([], "be")
    assert suggested() == ["Ben", "Bea"]
    naming.take(["known Bea"], "")
    assert suggested() == ["Ana", "Ben"]
    assert (naming.seats[0].player.name, naming.seats[0].returning) == ("Bea", Path("Bea"))


def test_a_corrected_name_keeps_the_calibration_and_somebody_else_does_not():
    stayed = [Seat(PlayerSettings(name=n, profile=f"{n}.json"), was=n) for n in ("Anx", "Ben")]
    naming = NamesStep(stayed)
    naming.take([], f"{CLEAR}Ana\n")
    naming.take(["same False"], "")
    naming.take([], "Cem\n")
    assert [(seat.was, seat.player.name, seat.player.profile) for seat in naming.seats] == [
        ("Anx", "Ana", "Anx.json"),
        ("", "Cem", ""),
    ]


def test_a_costly_key_counts_only_when_it_is_pressed_twice_running():
    second = SecondPress()
    assert second.allowed(["n", "p", "n", "escape"], {"n", "escape"}) == ["p"]
    assert "Quit" in second.question
    assert second.allowed(["escape"], {"n", "escape"}) == ["escape"]
    assert not second.question


def test_the_notice_says_when_the_network_can_watch():
    closed, opened = (
        [row.label for row in NoticeStep(RecordingSettings(), open_to_network=on).dialog().rows]
        for on in (False, True)
    )
    assert set(opened) - set(closed) == {"Anyone on this network can watch"}


def test_the_next_pair_inherits_no_name_and_no_profile():
    before = PlayerSettings(name="A", source="sim://", role="move", profile="a.json")
    assert Seat(before, remember=True).vacated() == Seat(
        PlayerSettings(source="sim://", role="move")
    )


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
    assert calling.dialog().title == "Next: A & C"
    assert "trial 1 of 2" in calling.dialog().text


def test_a_headset_that_streams_is_found_and_fills_the_empty_seat():
    url, subject = f"osc://127.0.0.1:{free_port()}", SyntheticSubject(0)
    seats = [PlayerSettings(source="sim://"), PlayerSettings(name="B")]
    step = headsets.HeadsetsStep(HeadsetSettings(search=(url,)), seats)
    with contextlib.closing(step), socket.socket(type=socket.SOCK_DGRAM) as phone:
        step.take(["enter"], "")
        assert not step.done
        assert step.dialog().title == "1 of 2 players"

        def found():
            send_eeg(phone, ("127.0.0.1", urlsplit(url).port), subject.emit(2))
            step.take(["enter"], "")
            return step.done

        wait_for(found)
        assert [player.source.partition("?")[0] for player in step.players] == ["sim://", url]


def test_a_source_that_is_tried_early_shows_a_clash_until_it_is_closed():
    url = f"osc://127.0.0.1:{free_port()}"
    with headsets.try_source(url), pytest.raises(InputError, match="share one headset"):
        headsets.try_source(url)
    for harmless in (url, "", "brainflow://no-such-board"):
        headsets.try_source(harmless).close()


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
        assert "press P" in step.dialog().text
        step.take(["p"], "p")
        assert "192.0.2.7, port 5000. A second phone takes port 7000" in step.dialog().text
        step.take(["p", "l"], "pl")
    hosts = [{urlsplit(url).hostname for url in urls} for urls in asked]
    assert hosts[:3] == [{"127.0.0.1"}, {"0.0.0.0"}, {"127.0.0.1"}]
    assert ["lsl://" in urls for urls in asked] == [False, False, False, True]
