"""A player is a person, and their name is a label."""

import pytest
from msgspec.structs import replace

from coopbci.hosting import effects as fx
from coopbci.hosting.events import Do, Stopped, Stored
from coopbci.hosting.state import At
from coopbci.node.orders import Seating
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci_clients.view.screens import Stroke
from tests.hosting.hosts import PLAN, Host
from tests.support import sessions


def stored(room):
    """Return who played each match that has a score."""
    ended = (one.result for one in sessions(room.root) if one.result and one.result.seconds)
    return [[player.name for player in result.players] for result in ended]


def people(host):
    return [seat.person and seat.person.name for seat in host.state.seats]


@pytest.fixture
def played(room):
    """Ann, who asked to be remembered, and Ben, at their result."""
    return room.do(Do.GO_ON).do(Do.REMEMBER, True).name("Ann", "Ben").play()


def test_a_name_typed_over_another_is_nobody_until_the_host_says_who(played):
    (ann,) = played.known.values()
    played.do(Do.CHANGE_PLAYERS).name("Carl")
    assert {action.do for action in played.screen.actions()} >= {Do.SAME_PERSON, Do.SOMEBODY_ELSE}
    assert (played.offers(Do.GO_ON), people(played)) == (False, ["Ann", "Ben"])
    played.do(Do.SOMEBODY_ELSE).name("Ben")
    assert played.state.at is At.NOTICE, "a newcomer is told what is recorded"
    carl, ben = played.do(Do.GO_ON).done(Seating)[-1].entrants
    assert (carl.player.profile, carl.earlier, bool(ben.player.profile)) == ("", "", True)
    played.play()
    assert (stored(played), [*played.known.values()]) == ([["Ann", "Ben"], ["Carl", "Ben"]], [ann])


def test_a_correction_reaches_their_matches_and_what_is_remembered_and_keeps_the_result(played):
    (ann,), result = played.known.values(), played.state.result
    played.do(Do.CHANGE_PLAYERS).name("Anna").do(Do.SAME_PERSON).name("Ben")
    assert (played.state.at, played.state.result) == (At.RESULT, result)
    assert [*played.known.values()] == [ann._replace(name="Anna")]
    played.do(Do.REMATCH).wait(1).wait(1)
    assert (played.state.at, stored(played)) == (At.LOBBY, [["Anna", "Ben"]])


def test_correcting_a_usual_name_leaves_an_earlier_stranger_of_that_name_alone(room):
    room.do(Do.GO_ON).name("Ann", "").play()
    room.do(Do.CHANGE_PLAYERS).name("Ann").do(Do.SOMEBODY_ELSE).do(Do.CONFIRM).name("").do(
        Do.GO_ON
    ).play()
    room.do(Do.CHANGE_PLAYERS).name("Ann", "Dora").do(Do.SAME_PERSON)
    assert stored(room) == [["Ann", "Player 2"], ["Ann", "Dora"]]


@pytest.mark.parametrize("name", ["ben", "Cem"])
def test_a_name_cannot_be_corrected_to_that_of_a_partner_past_or_present(played, name):
    played.do(Do.CHANGE_PLAYERS).name("Ann", "Cem").do(Do.SOMEBODY_ELSE).do(Do.GO_ON).play()
    played.do(Do.CHANGE_PLAYERS).name(name).do(Do.SAME_PERSON)
    assert played.screen.advice.coded.values == {"name": name}
    assert (people(played), played.done(fx.Rename)) == (["Ann", "Cem"], [])


def test_one_person_s_yes_to_being_remembered_is_never_the_next_one_s(played):
    played.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.REMEMBER, True).name("Cem", "Dora").play()
    played.do(Do.CHANGE_PLAYERS).name("Eva").do(Do.SOMEBODY_ELSE).name("Dora").do(Do.GO_ON).play()
    assert [one.name for one in played.known.values()] == ["Ann", "Cem"]


def test_a_yes_can_be_withdrawn_and_a_poor_calibration_is_not_kept(played):
    played.do(Do.CHANGE_PLAYERS).do(Do.REMEMBER, False).name("Ann", "Ben")
    played.verdict = "poor"
    played.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.REMEMBER, True).name("Cem", "Dora").play()
    assert played.known == {}


def test_somebody_who_comes_back_is_the_same_person_and_a_namesake_is_not(played):
    (ann,) = played.known.values()
    played.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.REMEMBER, True).name("ANN")
    assert played.screen.advice.coded.values == {"name": "ANN"}, "the list would show two"
    played.do(Do.REMEMBER, False).name("ANN").do(Do.LEAVE_OUT)
    (namesake,) = played.done(Seating)[-1].entrants
    played.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.PICK, ann.id)
    assert not played.offers(Do.PICK), "she is seated once"
    (back,) = played.do(Do.LEAVE_OUT).done(Seating)[-1].entrants
    assert (back.id, back.earlier, namesake.earlier) == (ann.id, ann.profile, "")
    assert namesake.id != ann.id


def test_whoever_is_erased_leaves_their_seat_and_the_list(played):
    played.known.clear()
    played.take(Stored(logs={played.state.result.session: frozenset({"Anonymous 1", "Ben"})}))
    assert (played.state.at, people(played)) == (At.NOTICE, [None, "Ben"])
    assert "Ann" not in str(played.do(Do.GO_ON).screen) + str(played.state.rosters)
    assert played.known == {}


def test_names_can_be_typed_ahead_and_one_headset_left_unworn_but_not_all():
    players = [PlayerSettings(name=name, source="sim://") for name in ("", "Given", "", "")]
    host = Host(settings=SessionSettings(players=tuple(players))).press("enter")
    keys = {"\n": "enter", "\t": "tab", "\b": "backspace"}
    for letter in "Zox\bë\n\tQ 2\n":
        host.stroke(Stroke(keys[letter]) if letter in keys else Stroke(letter.lower(), letter), 0)
    assert people(host) == ["Zoë", "Given", None, "Q 2"]
    assert not Host().do(Do.GO_ON).do(Do.LEAVE_OUT).offers(Do.LEAVE_OUT)


def test_the_next_pair_inherits_no_name_and_no_profile_but_the_roles_that_were_given(rooms):
    first = PlayerSettings(name="A", source="sim://?speed=2", profile="a.json")
    second = PlayerSettings(name="B", source="sim://", role="turn")
    room = rooms(PLAN, SessionSettings(players=(first, second)))
    room.do(Do.GO_ON).play().do(Do.REMATCH).play().do(Do.NEXT_PAIR).do(Do.GO_ON).name("C", "D")
    given, rematch, after = (one.entrants for one in room.done(Seating) if one.entrants)
    assert given[0].player == replace(first, role="move", source="sim://?speed=2&seed=0")
    assert [one.player.role for one in (*rematch, *after)] == ["turn", "move", "move", "turn"]
    assert [(bool(one.id), one.player.profile) for one in after] == [(True, "")] * 2
    assert given[0].id == "", "a name from the settings is one person on every day"


def test_going_back_a_name_keeps_who_was_picked_and_their_yes(played):
    (ann,) = played.known
    played.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.PICK, ann).do(Do.BACK).do(Do.GO_ON)
    assert played.name("Cem").done(Seating)[-1].entrants[0].id == ann
    played.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.REMEMBER, True).name("Dora").do(Do.BACK)
    played.name("Dora", "Eva").play()
    assert [one.name for one in played.known.values()] == ["Ann", "Dora"]


def test_a_lone_player_who_is_sent_away_and_picked_again_does_not_get_the_old_result(room):
    room.do(Do.GO_ON).do(Do.REMEMBER, True).name("Ann").do(Do.LEAVE_OUT).play()
    room.do(Do.CHANGE_PLAYERS).do(Do.SOMEBODY_ELSE).do(Do.CONFIRM).do(Do.PICK).do(Do.LEAVE_OUT)
    assert (room.state.at, room.state.result) == (At.CALIBRATION, None)


@pytest.mark.parametrize("do", [Do.SOMEBODY_ELSE, Do.LEAVE_OUT])
def test_a_slip_among_the_names_costs_no_calibration(played, do):
    played.do(Do.CHANGE_PLAYERS).do(do).do(Do.CANCEL)
    assert all(seat.profile for seat in played.state.seats)


def test_a_newcomer_has_the_notice_after_a_restart_too(played):
    played.take(Stopped("node")).do(Do.CHANGE_PLAYERS).name("Carl").do(Do.SOMEBODY_ELSE).name("Ben")
    assert played.state.at is At.NOTICE
