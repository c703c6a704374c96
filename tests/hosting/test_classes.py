"""A class: its list, its turns and its table."""

from collections import Counter

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci.files.settings import load_course
from coopbci.game.ranking import Result
from coopbci.hosting import rota
from coopbci.hosting.events import Answer, Do
from coopbci.hosting.state import At
from coopbci.node.orders import Seating
from coopbci.settings.game import GameSettings
from coopbci.store.classes import Pupil, SchoolClass


def class_of(names, wanted=1):
    return SchoolClass(pupils=tuple(Pupil(name, name) for name in names), wanted=wanted)


def result(score, mode="gates", outcome="finished"):
    course = load_course(GameSettings())
    return Result(
        session="s", mode=mode, course=course, outcome=outcome, score=score, seconds=60, bumps=0
    )


def called(room):
    return [pupil.name for pupil in room.state.draft[1][0]]


def begin_class(room):
    room.do(Do.BEGIN_CLASS).take(Answer(room.screen.name, text="Ana\nBen\nCem\nDora\nEva"))
    return room.do(Do.GO_ON).do(Do.GO_ON)


@pytest.fixture
def lesson(room):
    return begin_class(room.do(Do.RAW_EEG))


@given(st.integers(1, 35), st.integers(1, 4), st.integers(1, 2))
def test_everyone_gets_their_turns_in_the_fewest_rounds_and_as_announced(people, size, wanted):
    school_class, won = class_of([f"P{n}" for n in range(people)], wanted), result(50)
    announced, size = rota.groups(school_class, size), min(size, people)
    assert len(announced) == -(-people * wanted // size)
    for group in announced:
        assert rota.groups(school_class, size)[0] == group
        assert len(set(group)) == size
        school_class = rota.with_result(
            school_class, tuple(p.id for p in group), won, rematch=False
        )
    turns = Counter(pupil for group in announced for pupil in group)
    assert {turns[pupil] for pupil in school_class.pupils} <= {wanted, wanted + 1}
    assert rota.groups(school_class, size) == []


def test_in_a_class_of_24_nobody_has_the_same_partner_twice():
    groups = rota.groups(class_of([f"P{n}" for n in range(24)], 2), 2)
    assert len(set(map(frozenset, groups))) == len(groups) == 24


def test_the_table_has_each_turn_s_best_and_compares_only_like_with_like():
    school_class = class_of("ABCD")
    for group, score, mode, rematch in [
        ("AB", 30, "gates", False),
        ("BA", 70, "gates", True),
        ("AB", 99, "gates, jaw control", True),
        ("CD", 80, "gates", False),
    ]:
        school_class = rota.with_result(
            school_class, tuple(group), result(score, mode), rematch=rematch
        )
    assert [[one.score for one, _ in table] for table in rota.tables(school_class)] == [
        [80, 70],
        [99],
    ]


def test_the_teacher_chooses_the_columns_and_drops_a_row(room):
    pasted = "Ana\tRuiz\tBlue\nBen\tOtt\tRed\nMs\tLee\tGreen"
    room.do(Do.BEGIN_CLASS).take(Answer(room.screen.name, text=pasted)).do(Do.GO_ON)
    assert [row.label for row in room.screen.rows] == ["▶ Ana Ruiz", "Ben Ott", "Ms Lee"]
    room.do(Do.DROP_ROW, 2).press("2").press("3").do(Do.GO_ON)
    assert [pupil.name for pupil in room.school_class.pupils] == ["Ana Blue", "Ben Red"]


def test_those_who_are_away_or_not_ready_lose_no_turn_and_an_aborted_match_is_none(lesson):
    assert called(lesson.press("2")) == ["Ana", "Cem"]
    assert called(lesson.do(Do.LATER)) == ["Dora", "Eva"]
    lesson.do(Do.ALL_BACK).do(Do.GO_ON).do(Do.CALIBRATE).do(Do.ACCEPT).do(Do.COMMAND, "start")
    lesson.do(Do.COMMAND, "abort").do(Do.CONFIRM).wait(1).do(Do.NEXT_PAIR)
    assert len({pupil for group in lesson.state.draft[1] for pupil in group}) == 5


def test_a_pupil_is_called_whoever_of_that_name_has_played_before(room):
    room.do(Do.GO_ON).name("Ana", "Ben").play().do(Do.NEXT_PAIR)
    assert called(begin_class(room)) == ["Ana", "Ben"]


def test_after_a_restart_the_class_is_as_it_was_left(lesson, rooms):
    lesson.press("2").do(Do.GO_ON).play()
    lesson.do(Do.CHANGE_PLAYERS).name("Anna").do(Do.SAME_PERSON).name("Cem").do(Do.REMATCH).play()
    lesson.do(Do.NEXT_PAIR).do(Do.GO_ON).play().do(Do.NEXT_PAIR).do(Do.TURNS)
    kept = msgspec.json.decode(
        msgspec.json.encode(lesson.school_class, enc_hook=str), type=SchoolClass
    )
    again = rooms(stored_class=kept).do(Do.GO_ON)
    assert again.offers(Do.OPEN_SITE), "the notice, on which the tablet is let in"
    again.do(Do.GO_ON)
    assert (again.screen, again.state.settings.recording.raw_eeg) == (lesson.screen, False)
    assert {row.label[3:] for row in again.do(Do.TABLE).screen.rows[1:]} == {
        "Anna & Cem",
        "Dora & Eva",
    }
    assert [len(turn.results) for turn in kept.turns] == [2, 1]
    assert [(pupil.name, pupil.away) for pupil in kept.pupils[:2]] == [
        ("Anna", False),
        ("Ben", True),
    ]


def test_ending_a_class_asks_first_and_leaves_no_names(lesson):
    assert lesson.do(Do.END_CLASS).school_class
    assert (lesson.do(Do.CONFIRM).school_class, lesson.state.at) == (None, At.NOTICE)


def test_a_pupil_who_is_erased_leaves_the_rota(lesson):
    lesson.school_class = replace(lesson.school_class, pupils=lesson.school_class.pupils[1:])
    assert called(lesson.wait(1)) == ["Ben", "Cem"]


@pytest.mark.parametrize("agreed", [False, True])
def test_a_guest_s_word_on_raw_eeg_is_not_the_class_s(room, agreed):
    begin_class(room if agreed else room.do(Do.RAW_EEG)).do(Do.GO_ON).play()
    room.do(Do.CHANGE_PLAYERS).name("Guest").do(Do.SOMEBODY_ELSE).name("Ben")
    assert (room.state.at, room.offers(Do.RAW_EEG)) == (At.NOTICE, agreed)
    assert not room.press("e").do(Do.GO_ON).play().done(Seating)[-1].raw_eeg
    room.do(Do.NEXT_PAIR).do(Do.GO_ON)
    assert (room.done(Seating)[-1].raw_eeg, room.school_class.raw_eeg) == (agreed, agreed)
