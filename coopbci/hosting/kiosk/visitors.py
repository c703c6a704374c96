"""Who sits at an exhibit. Putting a headband on takes its seat, and taking it off leaves it."""

from zlib import crc32

from msgspec.structs import replace

from coopbci.hosting.effects import Announce, Effect, WritePage
from coopbci.hosting.events import Action
from coopbci.hosting.seating import vacate
from coopbci.hosting.state import At, Change, Exit, Person, State
from coopbci.language import Text, in_language
from coopbci.messages import Command
from coopbci.node.orders import Seating

NAMES = (
    *(Text("Brave Otter"), Text("Calm Owl"), Text("Clever Fox"), Text("Curious Cat")),
    *(Text("Dreamy Panda"), Text("Gentle Whale"), Text("Happy Hedgehog"), Text("Jolly Penguin")),
    *(Text("Lucky Rabbit"), Text("Merry Dolphin"), Text("Nimble Squirrel"), Text("Proud Lion")),
    *(Text("Quiet Koala"), Text("Swift Falcon"), Text("Wise Turtle"), Text("Witty Raven")),
)
MAX_JOINS = 4  # before a result, so that a headband that keeps slipping cannot hold up the others
RESULT_SECONDS = 6.0  # for which it stands even if the headbands come off at once
ENDED_SECONDS = 300.0  # after which a headband that has stayed on may begin again
EVERYONE = -1


def follow_visitors(state: State) -> Change:
    """Seat those who have come, and free the seats of those who have gone or had their turn."""
    if state.result and state.result.session != state.visit.counted:
        return _count_result(state)
    if state.at is At.RESULT and state.seconds_here < RESULT_SECONDS:
        return Change(state)
    worn = [one.wearing for one in state.headbands] or [0] * len(state.seats)
    ended = {
        wearing: since
        for wearing, since in state.visit.ended.items()
        if wearing in worn and state.now - since < ENDED_SECONDS
    }
    if ended != state.visit.ended:
        state = state.but(visit=replace(state.visit, ended=ended))
    worn = [0 if wearing in ended else wearing for wearing in worn]
    left = [place for place, seat, _ in state.players if seat.wearing != worn[place]]
    came = {n: one for n, one in enumerate(worn) if one and not state.seats[n].person}
    if state.at in (At.PLAY, At.RESULT) or state.visit.joins >= MAX_JOINS:
        came = {}
    return _regroup(state, left, came) if left or came else Change(state)


def end_visit(state: State, action: Action) -> Change:
    """End the turn of the visitor at a place, or of everyone."""
    theirs = (seat for place, seat, _ in state.players if action.value in (place, EVERYONE))
    ended = state.visit.ended | {seat.wearing: state.now for seat in theirs}
    return follow_visitors(state.but(visit=replace(state.visit, ended=ended)))


def _count_result(state: State) -> Change:
    assert state.result
    visit = replace(state.visit, counted=state.result.session, joins=0)
    if state.result.outcome == "aborted":
        return Change(state.but(visit=visit))
    team = " & ".join(person.name for *_, person in state.players)
    seats = tuple(
        replace(seat, goes=seat.goes + 1) if seat.person else seat for seat in state.seats
    )
    visit = replace(visit, counted_at=state.now, team=team)
    return Change(state.but(visit=visit, seats=seats), [WritePage()])


def _regroup(state: State, left: list[int], came: dict[int, int]) -> Change:
    """Begin again from the lesson, since the instruments go by the order of the players.

    Those who stay keep an accepted calibration. A new id starts any other afresh at the node.
    """
    for (place, seat, person), wearer in zip(state.players, state.wearers, strict=False):
        if wearer.condition.stage != "ready":
            state, (id,) = state.with_new_ids(1)
            state = state.with_seat(place, replace(seat, person=replace(person, id=id)))
    state = vacate(state, left)
    joins = state.visit.joins + len(came) if state.players else 0
    effects: list[Effect] = [Command(action="abort")] if state.seated else []
    if not state.players:  # an empty lobby, or the pages would go on showing the last result
        effects = [Command(action="next"), Seating()] if left else []
    if state.at in (
        At.TEACHING,
        At.CALIBRATION,
        At.LOBBY,
        At.PLAY,
    ):  # also for whoever is sent away
        effects.append(Announce("signal lost", Text("Open your eyes.")))
    for place, wearing in came.items():
        state, (id,) = state.with_new_ids(1)
        taken = {person.name for *_, person in state.players}
        names = [name for one in NAMES if (name := in_language(one, state.language)) not in taken]
        person = Person(id, names[crc32(id.encode()) % len(names)])
        state = state.with_seat(place, replace(state.seats[place], person=person, wearing=wearing))
    state = state.but(
        seats=tuple(replace(seat, taught=False) for seat in state.seats),
        visit=replace(state.visit, joins=joins),
        seated=False,
        wearers=(),
        result=None,
        rosters={},
    )
    return Change(state, effects, Exit.VISITORS)
