"""Who sits where: seating the players at the node, following them, and sending them away."""

from collections.abc import Sequence
from urllib.parse import parse_qsl

from msgspec.structs import replace

from coopbci.game.rules import roles_of
from coopbci.hosting.effects import Effect, Played
from coopbci.hosting.events import Action, Do
from coopbci.hosting.screen import Button, button
from coopbci.hosting.state import At, Change, Check, Exit, Person, Plan, Seat, State
from coopbci.language import Text
from coopbci.messages import Command
from coopbci.node.orders import KEY_SOURCE, Entrant, Seating
from coopbci.settings.game import Role
from coopbci.settings.session import PlayerSettings, SessionSettings

SIMULATED_SCHEMES = ("sim://", "file://")
PLAYER_KEYS = ("space", "m", "z", "x")  # one for each player who has no headset
LIVE_STEPS = (At.CALIBRATION, At.LOBBY, At.PLAY, At.JOINED)  # in which the players are recorded


def first_state(plan: Plan, settings: SessionSettings, **known: object) -> State:
    """Return the state before the first step, with a seat for each player in the settings."""
    state, ids = (
        State(plan=plan, settings=settings).but(**known).with_new_ids(len(settings.players))
    )
    seats = (
        Seat(one.source, one.role, one.profile, Person(id, one.name, given=True), settled=True)
        if one.name or not (plan.kiosk or At.NAMES in plan.steps)
        else Seat(one.source, one.role, one.profile)
        for one, id in zip(settings.players, ids, strict=True)
    )
    return state.but(seats=tuple(seats))


def described(source: str) -> str:
    if source == KEY_SOURCE:
        return Text("A key on the keyboard, with no headset")
    return Text("A simulated person") if source.startswith("sim://") else source


def roles_in(state: State) -> list[Role | None]:
    """Return each player's role. Those who chose none share out the rest, and rematches swap."""
    taken = [seat.role for _, seat, _ in state.players]
    if At.LOBBY not in state.plan.steps:
        return taken
    roles = roles_of(state.settings.game)
    taken = [role if role in roles else None for role in taken]
    for index, role in enumerate(taken):
        taken[index] = role or min(roles, key=taken.count)
    return [role and roles[(roles.index(role) - state.swaps) % len(roles)] for role in taken]


def seat_players(state: State, *, new_lobby: bool = True) -> Change:
    entrants = []
    for (place, seat, person), role in zip(state.players, roles_in(state), strict=True):
        source = paced(seat.source, state.plan.speed, place)
        player = PlayerSettings(name=person.name, source=source, role=role, profile=seat.profile)
        stored_id = "" if person.given else person.id
        headband = place if state.plan.kiosk else None
        entrants.append(Entrant(player, seat.match, stored_id, person.id, person.earlier, headband))
    game = state.game if new_lobby and At.LOBBY in state.plan.steps else None
    condition = state.trial.condition if state.trial else ""
    seats = tuple(replace(seat, check=Check()) for seat in state.seats)
    return Change(
        state.but(seats=seats, seated=True, told=False, wearers=(), result=None),
        [Seating(tuple(entrants), state.settings.recording.raw_eeg, game, condition)],
    )


def paced(source: str, speed: float, seed: int) -> str:
    """Give a simulated person the session's pace and a seed of their own, unless they have them."""
    if not source.startswith(SIMULATED_SCHEMES):
        return source
    wanted = {"speed": speed} | ({"seed": seed} if source.startswith("sim") else {})
    for key in sorted(wanted.keys() - dict(parse_qsl(source.partition("?")[2])).keys()):
        source += f"{'&' if '?' in source else '?'}{key}={wanted[key]:g}"
    return source


def unseat(state: State) -> Change:
    """End any lobby, and let go of the headsets. Those who stay keep their calibration's file."""
    effects: Sequence[Effect] = [Command(action="abort"), Seating()] if state.seated else []
    return Change(state.but(seated=False, wearers=(), result=None), effects)


def follow_wearers(state: State) -> Change:
    """Note each player's accepted calibration, and each session that holds their name."""
    effects: list[Effect] = []
    for (place, seat, person), wearer in zip(state.players, state.wearers, strict=False):
        calibration = wearer.condition.calibration
        if calibration and wearer.profile and wearer.condition.stage == "ready":
            poor = calibration.verdict == "poor"
            state = state.with_seat(place, replace(seat, profile=wearer.profile, poor=poor))
        if wearer.cue and person.id not in (roster := state.rosters.get(wearer.cue.session, {})):
            session = wearer.cue.session
            state = state.but(rosters=state.rosters | {session: roster | {person.id: person.name}})
            effects.append(Played(session, "joined"))
    return Change(state, effects)


def vacate(state: State, places: Sequence[int]) -> State:
    """Free these seats. Nothing of those who sat there is kept, but in the sessions of others."""
    seats = tuple(seat.vacated() if n in places else seat for n, seat in enumerate(state.seats))
    staying = {seat.person.id for seat in seats if seat.person}
    rosters = {session: names for session, names in state.rosters.items() if staying & names.keys()}
    return state.but(seats=seats, rosters=rosters, swaps=state.swaps if staying else 0)


def people_buttons(state: State, *, costly: bool) -> list[Button]:
    """Return the buttons that change who plays. If `costly`, a calibration would be lost."""
    if At.NAMES not in state.plan.steps:
        return []
    question = Text("Call the next pair, and end this pair's turn?") if costly else ""
    buttons = [button("n", Text("next pair"), Do.NEXT_PAIR, confirm=question)]
    idle = all(w.condition.stage in ("waiting", "checking", "ready") for w in state.wearers)
    if idle and not state.settings.study:
        buttons.insert(0, button("u", Text("change players"), Do.CHANGE_PLAYERS))
    return buttons


def change_people(state: State, action: Action) -> Change:
    """Do what one of `people_buttons` asks."""
    if action.do is Do.NEXT_PAIR:
        return Change(vacate(state, range(len(state.seats))), exit=Exit.NOTICE)
    seats = tuple(replace(seat, settled=False) for seat in state.seats)
    # A session that is over can have a name corrected, and records nobody else by mistake.
    return Change(state.but(seats=seats, wearers=()), [Command(action="abort")], Exit.NAMES)
