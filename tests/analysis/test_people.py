"""Reports and exports know who is who."""

import json
from collections import Counter
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.analysis.bids.dataset import export_bids
from coopbci.analysis.export import export
from coopbci.analysis.records import find_records
from coopbci.analysis.report import words
from coopbci.store.people import Appearance, distinct_names, identify
from coopbci.text import plain_text
from coopbci_clients.cli.reporting import summarise, write_report
from tests.report_support import obedient, read_csv, restless, scripted_match

ANN, OTHER_ANN = "1d0fa11ce", "1d0f0b0b"
MATCHES = [
    {"Ann": ANN, "Player 2": ""},
    {"Ann": OTHER_ANN, "Player 2": ""},
    {"Annie": ANN, "bo": ""},
    {"Ann": ANN, "Bo": ""},
]
PEOPLE = [["Ann (1)", "Player 2 (1)"], ["Ann (2)", "Player 2 (2)"], *[["Ann (1)", "Bo"]] * 2]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for ids in MATCHES:
        players = {name: restless if id == OTHER_ANN else obedient for name, id in ids.items()}
        scripted_match(root, players, kind="headset", ids=ids, rules="rails")
    return root


def test_a_study_keeps_namesakes_apart_and_follows_a_person_through_their_names(study, tmp_path):
    summary, page = write_report([study], tmp_path / "study.html")
    everybody = [person for match in PEOPLE for person in match]
    assert {one.name: one.matches for one in summary.players} == Counter(everybody)
    assert {team.names: team.matches for team in summary.teams} == Counter(map(tuple, PEOPLE))
    assert "for focus in Ann (2)." in words.to_try(summary)[0]  # in all of her one match
    sessions = json.loads(page.with_suffix(".json").read_bytes())["sessions"]
    assert [[one["name"] for one in s["players"]] for s in sessions] == list(map(list, MATCHES))
    assert [row["person"] for row in read_csv(page.with_suffix(".csv"))] == everybody
    html = page.read_text("utf-8")
    assert all(f"<bdi>{person}</bdi>" in html for person in everybody)


@pytest.mark.parametrize("write", [partial(export, anonymous=True), export_bids])
def test_each_person_has_one_code_and_no_id_or_name_is_exported(study, tmp_path, write):
    key = write(find_records([study])[0], tmp_path).names
    first, second, *_ = (session.session for session in summarise(study).sessions)
    ann, bo = key[f"Ann (first in {first})"], key["Bo"]
    others = [key[f"Ann (first in {second})"], key[f"Player 2 (first in {first})"]]
    others.append(key[f"Player 2 (first in {second})"])
    assert (key["Annie"], key["bo"], len({ann, bo, *others})) == (ann, bo, 5)
    if write is export_bids:
        matches = Counter(path.parent.name for path in tmp_path.glob("sub-*/ses-*"))
    else:
        matches = Counter(row["player"] for row in read_csv(tmp_path / "players.csv"))
    assert matches == {ann: 3, bo: 2, **dict.fromkeys(others, 1)}
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        text = path.read_text("utf-8") + path.name
        assert not [told for told in (ANN, OTHER_ANN, "Ann", "Player 2", first) if told in text]


@pytest.mark.parametrize(
    ("name", "id", "people"),
    [
        *[(name, "", 2) for name in ("Player 1", "player  12", "Spieler 2", "Jugador 1", "User")],
        *[("Player 1", ANN, 1), ("Subject 1", "", 1), ("Player One", "", 1)],
    ],
)
def test_whoever_gave_no_name_is_somebody_new_in_each_session(name, id, people):
    assert len({*identify({Appearance(session, name): id for session in "ab"}).values()}) == people


NAMES = st.sampled_from(["Ann", "ann", "Ann (1)", "Ann (2)", "Player 1", "Bo"])


@given(
    st.dictionaries(
        st.builds(Appearance, st.sampled_from("abc"), NAMES), st.sampled_from(["", "x", "y"])
    )
)
def test_no_two_people_look_alike_and_nobody_is_their_own_partner(ids):
    people = identify(ids)
    names = distinct_names(people)
    assert len({plain_text(name) for name in names.values()}) == len({*people.values()})
    assert len({(one.session, person) for one, person in people.items()}) == len(ids)
