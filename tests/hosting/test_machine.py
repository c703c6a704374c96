"""What holds at every step: when an answer counts, and what no answers can do."""

import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from msgspec.structs import replace

from coopbci.game import events as ev
from coopbci.hosting import effects as fx
from coopbci.hosting import machine
from coopbci.hosting.events import Action, Answer, Do, MatchNews, Stopped
from coopbci.hosting.state import At, Plan
from coopbci.messages import Command
from coopbci.node.orders import NodeReport, Order, Seating
from coopbci.settings.decoder import PRESETS
from coopbci.settings.session import PlayerSettings, SessionSettings, StudyCondition, StudySettings
from coopbci.store.studies import ScheduledMatch
from coopbci_clients.cli.hosting.session import ONE_MATCH
from coopbci_clients.view.screens import Stroke
from tests.clients.staging import playing
from tests.hosting.hosts import PAIR, PLAN, Host, Room, tap
from tests.support import sessions

NAMED = SessionSettings(players=tuple(PlayerSettings(name=n, source="sim://") for n in "AB"))


def test_every_step_is_in_the_table_and_can_be_reached():
    assert {*machine.STEPS} == {*At} == {*machine.TRANSITIONS, At.END}
    assert {to for ways in machine.TRANSITIONS.values() for to in ways.values()} == {*At} - {
        At.RESUME
    }


def test_the_second_of_a_double_tap_hits_nothing_that_the_first_brought_up():
    host = Host(replace(PLAN, choose_game=True)).do(Do.GO_ON)
    host.now += 0.3
    for do, value in ((Do.RAW_EEG, False), (Do.GO_ON, ""), (Do.QUIT, "")):
        tap(host, do, value)
    assert (host.state.at, host.state.settings.recording.raw_eeg, host.state.question) == (
        At.NOTICE,
        True,
        None,
    )
    assert not tap(host.do(Do.RAW_EEG), Do.RAW_EEG, True).state.settings.recording.raw_eeg
    assert not tap(host.do(Do.QUIT), Do.CONFIRM).done(fx.Quit)
    assert host.do(Do.CONFIRM).done(fx.Quit)


def test_a_key_that_bounces_or_is_held_goes_on_once_and_another_key_may_follow_at_once():
    host = Host(replace(PLAN, choose_game=True)).press("enter")
    for _ in range(10):
        host.stroke(Stroke("enter"), after=0.04)
    assert host.state.at is At.NOTICE
    host.stroke(Stroke("e"), after=0).stroke(Stroke("enter"), after=0)
    assert (host.state.at, host.state.settings.recording.raw_eeg) == (At.NAMES, False)


def test_an_action_counts_only_on_the_screen_that_offered_it():
    host = Host().wait(1)
    before = host.state
    host.take(Answer("game ", Action(Do.GO_ON))).take(Answer(host.screen.name, Action(Do.REMATCH)))
    assert host.state == before


@pytest.mark.parametrize(
    ("do", "value", "effect"),
    [(Do.COMMAND, "abort", Command(action="abort")), (Do.REPEAT, 1, Order(1, "calibrate"))],
)
def test_what_throws_a_match_away_asks_first_and_the_question_lapses(rooms, do, value, effect):
    room = rooms(PLAN, NAMED).do(Do.GO_ON).do(Do.CALIBRATE).do(Do.ACCEPT).do(Do.COMMAND, "start")
    room.do(do, value).do(Do.CANCEL).do(do, value).wait(machine.QUESTION_SECONDS + 1)
    assert (effect in room.effects, room.screen.asking) == (False, False)
    assert room.do(do, value).do(Do.CONFIRM).effects[-1] == effect


def test_without_a_host_one_match_is_played_and_a_poor_calibration_is_told(rooms):
    room = rooms(Plan(steps=ONE_MATCH, hostless=ONE_MATCH), NAMED)
    room.verdict = "poor"
    while room.state.at is not At.PLAY:
        room.wait(1)
    assert [line.text.split(":")[0] for line in room.done(fx.Say)] == ["A", "B"]
    assert room.finish().wait(1).wait(1).done(fx.Quit)[0] == fx.Quit()


def test_without_a_host_a_match_that_stays_paused_is_given_up(rooms):
    room = rooms(Plan(steps=ONE_MATCH, hostless=ONE_MATCH), NAMED)
    while room.state.at is not At.PLAY:
        room.wait(1)
    room.live.advance(5)  # with no decisions
    assert not room.wait(1).wait(55).done(fx.Quit)
    assert room.wait(10).done(fx.Quit)[0].error


def test_a_notice_goes_on_by_itself_only_until_a_key_shows_that_somebody_is_there():
    plan = Plan(steps=(At.NOTICE,), hostless=(At.NOTICE,), host_may_come=True, linger_seconds=5)
    assert Host(plan, NAMED).wait(4).state.at is At.NOTICE
    assert Host(plan, NAMED).wait(6).state.at is At.END
    assert Host(plan, NAMED).do(Do.WAIT).wait(60).state.at is At.NOTICE


def test_a_helper_that_stops_is_restarted_and_the_match_waits_for_the_host(rooms):
    room = rooms(PLAN, NAMED).do(Do.GO_ON).do(Do.CALIBRATE).do(Do.ACCEPT).do(Do.COMMAND, "start")
    session = room.wait(1).state.snapshot.session
    *_, restart, seating = room.take(Stopped("node")).effects
    assert (restart, seating.game, room.live.match.held_by_host) == (fx.Restart("node"), None, True)
    assert all(one.player.profile for one in seating.entrants)
    room.do(Do.COMMAND, "resume").wait(1).finish().wait(1).wait(1)
    assert room.state.result.session == session
    room.take(Stopped("server"))
    assert (room.done(Seating)[-1], room.state.at) == (Seating(), At.RESULT), "nobody is recorded"


def test_a_server_that_stops_while_the_recordings_close_gets_no_new_lobby(rooms):
    room = rooms(PLAN, NAMED).do(Do.GO_ON).do(Do.CALIBRATE).do(Do.ACCEPT).do(Do.COMMAND, "start")
    wearer = room._wearer
    room._wearer = lambda entrant: replace(wearer(entrant), recording=True)
    assert room.wait(1).finish().wait(1).state.at is At.PLAY
    room.take(Stopped("server"))
    assert (room.done(Seating)[-1], room.state.at) == (Seating(), At.RESULT)


def test_another_sender_is_taken_only_on_the_host_s_yes(rooms):
    room = rooms(PLAN, NAMED).do(Do.GO_ON).wait(1)
    first, second = room.state.wearers
    waiting = replace(second, condition=replace(second.condition, newcomer=True))
    room.wait = lambda seconds: Host.wait(room, seconds)
    room.take(NodeReport(wearers=(first, waiting))).wait(100)
    assert (room.screen.advice.coded.values, room.done(Order)) == ({"name": "B"}, [])
    assert room.do(Do.TAKE_NEWCOMER).done(Order) == [Order(1, "take newcomer")]


def test_a_study_can_call_a_later_pair_and_keeps_each_person_on_their_headset(rooms):
    study = StudySettings(name="s", people=("A", "B", "C"), trials=2)
    left = [ScheduledMatch(tuple(pair), n) for pair, n in (("BA", 2), ("AC", 1), ("CA", 2))]
    room = rooms(PLAN, replace(PAIR, study=study), trials_left=tuple(left))
    room.do(Do.GO_ON).do(Do.LATER).do(Do.GO_ON).play().do(Do.REMATCH).play()
    assert not room.offers(Do.REMATCH)
    room.do(Do.NEXT_PAIR).do(Do.GO_ON).do(Do.GO_ON).play().do(Do.NEXT_PAIR)
    seated = [[(e.player.name, e.player.role) for e in s.entrants] for s in room.done(Seating)]
    assert [one for one in seated if one] == [
        [("A", "turn"), ("C", "move")],
        [("A", "move"), ("C", "turn")],
        [("A", "move"), ("B", "turn")],
    ]
    assert room.done(fx.Quit)


def test_a_pair_goes_through_its_conditions_and_calibrates_again_only_for_another_decoder(rooms):
    conditions = StudyCondition(name="old", decoder=PRESETS["thesis"]), StudyCondition(name="new")
    study = StudySettings(name="s", people=("A", "B"), conditions=conditions)
    order = [("new", ""), ("new", "B"), ("new", "A"), ("old", "")]
    left = [ScheduledMatch(("A", "B"), 1, condition, alone) for condition, alone in order]
    room = rooms(PLAN, replace(PAIR, study=study), trials_left=tuple(left))
    room.do(Do.GO_ON).do(Do.GO_ON).play()
    assert "B plays alone" in room.screen.text
    for _ in left[1:]:
        room.do(Do.REMATCH).play()
    assert [
        (seating.condition, {e.player.name: bool(e.player.profile) for e in seating.entrants})
        for seating in room.done(Seating)
    ] == [
        ("new", {"A": False, "B": False}),
        ("new", {"B": True}),
        ("new", {"A": True}),
        ("old", {"A": False, "B": False}),
    ]
    assert not room.offers(Do.REMATCH)


@pytest.mark.parametrize(
    ("phase", "offered"),
    [
        ("playing", {"pause", "abort"}),
        ("held", {"resume", "abort"}),
        ("result", {"rematch", "next"}),
    ],
)
def test_a_display_of_the_host_s_offers_what_the_phase_allows(phase, offered):
    staged = playing(5, [f"P{n}" for n in range(1, 21)], name="hall")
    if phase != "playing":
        staged.command("pause" if phase == "held" else "abort")
    host = Host(Plan(steps=(At.WATCH,), keyboard=True), SessionSettings())
    host.take(MatchNews(staged.scene(), staged.snapshot()))
    assert {one.value for one in host.screen.actions() if one.do is Do.COMMAND} == offered
    host.press("up").press("c").press("c")
    assert host.effects == [Command(match="hall", action="calibrate", player="P20")]


NAMES = st.sampled_from(["", "Ann", "ann", "Ben", "Player 1", "Player 2", "Ann\nBen\nCem"])


class AnyHost(RuleBasedStateMachine):
    """Taps and types anything. No match that is stored ever changes its people or its score."""

    def __init__(self):
        super().__init__()
        self.room, self.first_seen, self.called = Room(Path(tempfile.mkdtemp())), {}, {}
        self.room.do(Do.GO_ON).name("Ann", "").play()

    @rule(data=st.data(), text=st.none() | NAMES, seconds=st.sampled_from([0.1, 1, 1, 1]))
    def tap_anything(self, data, text, seconds):
        screen = self.room.wait(seconds).screen
        offered = [one for one in screen.actions() if one.do not in (Do.QUIT, Do.LANGUAGE)]
        if offered:
            self.room.take(Answer(screen.name, data.draw(st.sampled_from(offered)), text))

    @precondition(lambda self: self.room.offers(Do.CHANGE_PLAYERS))
    @rule(
        names=st.lists(NAMES, min_size=2, max_size=2),
        who=st.sampled_from([Do.SAME_PERSON, Do.SOMEBODY_ELSE]),
    )
    def type_over_the_names(self, names, who):
        self.room.do(Do.CHANGE_PLAYERS)
        for name in names:
            if self.room.screen.entry and self.room.name(name).offers(Do.SAME_PERSON):
                self.room.do(who)

    @precondition(lambda self: self.room.state.at is At.LOBBY and not self.room.screen.asking)
    @rule()
    def play(self):
        self.room.play()

    @rule()
    def go_on(self):
        wanted = (Do.REMATCH, Do.CALIBRATE, Do.ACCEPT, Do.GO_ON)
        if do := next(filter(self.room.wait(1).offers, wanted), None):
            self.room.do(do).wait(1)

    @invariant()
    def stored_matches_keep_their_people_and_their_score(self):
        for *_, person in self.room.state.players:
            self.called.setdefault(person.id, set()).add(person.name)
        for session in filter(lambda one: one.result, sessions(self.room.root)):
            ids = {e.player: e.id for e in session.events if isinstance(e, ev.Joined)}
            result = session.result
            now = [(ids[p.name], p.role) for p in result.players], result.score, result.seconds
            assert self.first_seen.setdefault(session.manifest.id, now) == now
            assert len(set(ids.values())) == len(result.players)
            assert all(name in self.called[id] for name, id in ids.items())
            seated = {p.id: p.name for *_, p in self.room.state.players}
            assert all(seated.get(id, name) == name for name, id in ids.items())

    def teardown(self):
        self.room.close()
        shutil.rmtree(self.room.root)


TestAnyHost = AnyHost.TestCase
TestAnyHost.settings = settings(max_examples=25, stateful_step_count=40)
