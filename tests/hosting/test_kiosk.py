"""An exhibit's flow, with visitors who come and go as they please."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci.eeg import MUSE_CHANNELS, Contact
from coopbci.hosting import effects as fx
from coopbci.hosting.events import Action, Answer, Do, Headbands, Stopped
from coopbci.hosting.state import At, Plan
from coopbci.messages import Command
from coopbci.node.orders import HeadbandState, Order, Seating
from coopbci.settings.session import KioskSettings
from coopbci_clients.cli.hosting.exhibit import STEPS
from tests.hosting.hosts import PAIR, Room

KIOSK = Plan(steps=STEPS, hostless=STEPS, kiosk=True, token="t")
GOOD = dict.fromkeys(MUSE_CHANNELS, Contact.GOOD)


class Exhibit(Room):
    """`able` has the controls that work at each headband. A match lasts ten seconds."""

    def __init__(self, root, settings=PAIR, **known):
        self.worn, self.wearings, self.controls = [0, 0], 0, {}
        self.able, self.steps = [{"focus", "jaw"}, {"focus", "jaw"}], []
        super().__init__(root, KIOSK, settings, **known)

    def put_on(self, *places):
        for place in places:
            self.worn[place] = self.wearings = self.wearings + 1
        return self.wait(0.5)

    def take_off(self, *places):
        for place in places:
            self.worn[place] = 0
        return self.wait(0.5)

    def wait(self, seconds):
        self.take(
            Headbands(tuple(HeadbandState(wearing=n, live=True, contact=GOOD) for n in self.worn))
        )
        if self.state.at is At.PLAY and self.state.seconds_here > 10 and not self.live.match.result:
            self.finish()
        self.steps.append(self.state.at)
        return super().wait(seconds)

    def until(self, at, seconds=200):
        for _ in range(2 * seconds):
            if self.wait(0.5).state.at is at:
                return self
        raise AssertionError(f"stuck at {self.state.at}")

    def perform(self, effect):
        if isinstance(effect, Order) and effect.order == "jaw":
            self.controls[self.entrants[effect.index].key] = "jaw"
        super().perform(Command(action="abort") if effect == Command(action="next") else effect)

    def staff(self, do):
        screen = self.wait(0.5).wait(0.5).screen.staff
        return self.take(Answer(screen.name, next(a for a in screen.actions() if a.do is do)))

    def _wearer(self, entrant):
        control = self.controls.get(entrant.key, "focus")
        self.verdict = "good" if control in self.able[entrant.headband] else "poor"
        return replace(super()._wearer(entrant), tasks=("relax", control))

    @property
    def keys(self):
        return [one.key for one in self.entrants]


@pytest.fixture
def exhibit(tmp_path):
    yield (made := Exhibit(tmp_path))
    made.close()


def test_a_pair_gets_its_goes_and_then_has_to_pass_the_headbands_on(exhibit):
    assert not exhibit.wait(100).done(Seating)
    first = exhibit.put_on(0, 1).until(At.RESULT).keys
    assert exhibit.until(At.PLAY).keys == first, "the same calibrations"
    exhibit.until(At.WELCOME).wait(100).wait(100)
    assert (exhibit.state.at, len(exhibit.done(fx.WritePage))) == (At.WELCOME, 2)
    assert "pass the headband on" in exhibit.screen.text
    assert not set(exhibit.put_on(0, 1).until(At.PLAY).keys) & set(first)


@pytest.mark.parametrize("at", STEPS[1:])
def test_taking_them_off_ends_it_at_any_step(exhibit, at):
    exhibit.put_on(0, 1).until(at).take_off(0, 1).until(At.WELCOME, seconds=7)
    assert (exhibit.entrants, exhibit.state.players, exhibit.state.rosters) == ((), [], {})
    assert not exhibit.live or exhibit.live.match.result


def test_a_lone_visitor_waits_briefly_and_a_second_joins_before_the_start_but_not_in_play(exhibit):
    (first,) = exhibit.put_on(1).until(At.TEACHING, seconds=8).until(At.LOBBY).keys
    newcomer, stayed = exhibit.put_on(0).until(At.PLAY).keys
    assert stayed == first != newcomer
    assert exhibit.take_off(0).until(At.PLAY).put_on(0).until(At.RESULT).keys == [first]
    assert "computer partner" in exhibit.state.result.mode


def test_swapping_headbands_swaps_no_calibration(exhibit):
    before = exhibit.put_on(0, 1).until(At.PLAY).keys
    assert not set(exhibit.put_on(0, 1).until(At.LOBBY).keys) & set(before)


def test_with_no_control_the_jaw_is_offered_in_kind_words(exhibit):
    exhibit.able[1] = {"jaw"}
    exhibit.put_on(0, 1).until(At.CALIBRATION).wait(0.5).wait(0.5).wait(0.5)
    assert exhibit.screen.rows[1].headline == "Try your jaw instead"
    assert [*exhibit.until(At.PLAY).controls] == exhibit.keys[1:]


def test_a_headband_that_only_seems_worn_never_plays_and_holds_nobody_up(exhibit):
    exhibit.able[0] = set()
    exhibit.put_on(0).until(At.WELCOME)
    assert At.LOBBY not in exhibit.steps
    assert [one.headband for one in exhibit.put_on(0, 1).until(At.PLAY).entrants] == [1]


def test_a_match_that_stays_paused_is_ended(exhibit):
    exhibit.put_on(0, 1).until(At.PLAY).live.advance(5)
    exhibit.finish = lambda: None
    exhibit.until(At.WELCOME, seconds=35)


@pytest.mark.parametrize("at", [At.TEACHING, At.CALIBRATION, At.PLAY])
def test_visitors_whose_turn_is_cut_short_are_told_to_open_their_eyes(exhibit, at):
    exhibit.put_on(0, 1).until(at).effects.clear()
    assert exhibit.take(Stopped("node")).state.at is At.WELCOME
    assert exhibit.done(fx.Announce)[-1] == fx.Announce("signal lost", "Open your eyes.")


def test_visitors_can_press_nothing_and_staff_are_asked_twice(exhibit):
    exhibit.put_on(0, 1)
    for at in STEPS[1:]:
        assert not [*exhibit.until(at).screen.actions()]
        exhibit.press("q").press("escape").take(Answer(exhibit.screen.name, Action(Do.QUIT)))
    assert exhibit.until(At.PLAY).staff(Do.END_VISIT).staff(Do.CONFIRM).state.at is At.WELCOME
    assert not exhibit.staff(Do.QUIT).done(fx.Quit)
    assert exhibit.staff(Do.CONFIRM).done(fx.Quit)


def test_staff_read_of_a_flat_battery_and_visitors_of_a_rest(exhibit):
    exhibit.take(Headbands((HeadbandState(battery=0.02), HeadbandState())))
    flat, lost = exhibit.screen.staff.rows
    assert ("battery is probably flat" in flat.note, "Find it" in lost.note) == (True, True)
    assert "ask our staff" in exhibit.screen.text


def test_names_are_in_the_chosen_language_and_the_invitation_in_all(tmp_path):
    spoken = replace(PAIR, kiosk=KioskSettings(languages=("de", "es")))
    exhibit = Exhibit(tmp_path, spoken, language="de").wait(1)
    assert exhibit.screen.notes == ("Ponte una diadema para jugar",)
    german = {person.name for *_, person in exhibit.put_on(0, 1).state.players}
    english = {person.name for *_, person in Exhibit(tmp_path).put_on(0, 1).state.players}
    assert len(german | english) == 4


HAPPENINGS = st.one_of(
    st.tuples(st.sampled_from(["put_on", "put_on", "take_off"]), st.integers(0, 1)),
    st.tuples(st.just("wait"), st.sampled_from([2, 10, 40, 80])),
    st.tuples(st.just("stop"), st.sampled_from(["node", "gateway", "server"])),
)


@settings(max_examples=30)
@given(st.lists(HAPPENINGS, max_size=14))
def test_whatever_happens_no_calibration_changes_heads_and_the_next_pair_plays(
    tmp_path_factory, happenings
):
    exhibit, heads = Exhibit(tmp_path_factory.mktemp("kiosk")), {}
    for what, value in happenings:
        if what == "stop":
            exhibit.take(Stopped(value))
        elif what != "wait":
            getattr(exhibit, what)(value)
        for _ in range(value if what == "wait" else 1):
            for _, seat, person in exhibit.wait(0.5).state.players:
                assert heads.setdefault(person.id, seat.wearing) == seat.wearing
    exhibit.take_off(0, 1).until(At.WELCOME, seconds=7).put_on(0, 1).until(At.PLAY, seconds=35)
    assert sum(isinstance(e, fx.Quit) for e in exhibit.effects) == 0
    exhibit.close()
