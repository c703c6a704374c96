"""A class's turns."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from coopbci_clients.cli.hosting.classes import RotaStep
from coopbci_clients.cli.hosting.rota import Result, Rota


def play(rota, group, score=50.0, outcome="finished"):
    rota.call()
    rota.add(Result(tuple(group), outcome, score, 60.0))


@given(st.integers(1, 35), st.integers(1, 4), st.integers(1, 2))
def test_everyone_gets_their_turns_in_the_fewest_rounds_and_as_announced(people, size, wanted):
    rota = Rota([f"P{n}" for n in range(people)], wanted)
    announced, size = rota.groups(size), min(size, people)
    assert len(announced) == -(-people * wanted // size)
    for group in announced:
        assert rota.groups(size)[0] == group
        assert len(set(group)) == size
        play(rota, group)
    turns = Counter(name for group in announced for name in group)
    assert {turns[name] for name in rota.names} <= {wanted, wanted + 1}
    assert rota.groups(size) == []


def test_in_a_class_of_24_nobody_has_the_same_partner_twice():
    groups = Rota([f"P{n}" for n in range(24)], 2).groups(2)
    assert len(set(map(frozenset, groups))) == len(groups) == 24


def test_a_rematch_is_no_further_turn_and_an_aborted_match_is_none_at_all():
    rota = Rota("ABCD")
    play(rota, "AB", 30)
    rota.add(Result(("B", "A"), "finished", 70, 60))
    rota.add(Result(("A", "B"), "finished", 40, 60))
    play(rota, "CD", 99, "aborted")
    assert rota.groups(2) == [("C", "D")]
    play(rota, "CD", 80)
    assert [turn.score for turn in rota.table()] == [80, 70]


def test_those_who_are_away_or_not_ready_lose_no_turn():
    rota = Rota("ABCDE")
    step = RotaStep(rota, 2, {})
    step.take(["2"], "")
    assert step.group == ("A", "C")
    step.take(["tab"], "")
    assert step.group == ("D", "E")
    step.take(["b"], "")
    assert {name for group in rota.groups(2) for name in group} == set("ABCDE")
