"""What each fact changes, at whichever step it comes."""

from msgspec.structs import replace

from coopbci.hosting import events as ev
from coopbci.hosting.effects import Effect, Quit, Restart, Say
from coopbci.hosting.seating import LIVE_STEPS, follow_wearers, seat_players, unseat, vacate
from coopbci.hosting.state import At, Change, Exit, State
from coopbci.language import Text
from coopbci.messages import Command
from coopbci.node.orders import NodeReport, Seating
from coopbci.store.ledger import Ledger

RESTARTED: dict[ev.Helper, str] = {
    "server": Text("The game server stopped, and was started again."),
    "node": Text("The process that reads the headsets stopped, and was started again."),
    "gateway": Text("The process that serves the pages stopped, and was started again."),
}


def take_fact(state: State, fact: ev.Fact) -> Change:
    match fact:
        case NodeReport() if state.at is not At.NAMES and state.seated:
            return follow_wearers(state.but(wearers=fact.wearers, connected=fact.connected))
        case ev.Headbands():
            return Change(state.but(headbands=fact.states))
        case Ledger():
            return Change(state.but(ledger=fact))
        case ev.Stored():
            return _follow_store(state, fact)
        case ev.Stopped():
            return _restart(state, fact.helper)
        case ev.Note():
            return Change(state.but(**{fact.place: fact.text}))
        case ev.Finished():
            return Change(state, [Quit()])
    field = {ev.Found: "found", ev.MatchNews: "match", ev.Site: "site", ev.PageReady: "page"}
    return Change(state.but(**{field[type(fact)]: fact}) if type(fact) in field else state)


def _follow_store(state: State, stored: ev.Stored) -> Change:
    """Whoever has been erased leaves their seat, or a rematch would record them again."""
    erased = {one.id for one in state.remembered} - {one.id for one in stored.remembered}
    erased &= {person.id for *_, person in state.players if person.remember}
    for session, names in stored.logs.items():
        erased |= {id for id, name in state.rosters.get(session, {}).items() if name not in names}
    rosters = {
        session: {id: name for id, name in roster.items() if id not in erased}
        for session, roster in state.rosters.items()
    }
    state = state.but(
        remembered=stored.remembered,
        stored_class=stored.school_class,
        school_class=state.school_class and (stored.school_class or state.school_class),
        rosters=rosters,
    )
    places = [place for place, _, person in state.players if person.id in erased]
    if not places or state.at in LIVE_STEPS:
        return Change(state)
    at_the_table = state.at in (At.RESULT, At.TAKE_HOME, At.NAMES)
    return Change(vacate(state, places), exit=Exit.NOTICE if at_the_table else None)


def _restart(state: State, helper: ev.Helper) -> Change:
    """Go on from where things stood. A match under way is paused until the host resumes it."""
    lobby = not state.match or state.match.snapshot.phase == "lobby"
    effects: list[Effect] = [Say(RESTARTED[helper]), Restart(helper)]
    state = state.but(advice=RESTARTED[helper])
    if helper == "node" and state.plan.kiosk:  # the calibrations were nowhere else
        return Change(state.but(headbands=()), effects)
    if helper == "gateway" or not state.seated:
        return Change(state, effects)
    if state.at not in LIVE_STEPS:  # left seated, the players would be recorded in a new lobby
        return Change(unseat(state).state.but(result=state.result), [Seating(), *effects])
    if (
        helper == "server" and state.snapshot and state.snapshot.outcome
    ):  # as above, a moment sooner
        wearers = tuple(replace(one, recording=False) for one in state.wearers)
        return Change(state.but(seated=False, wearers=wearers), [Seating(), *effects])
    if helper == "server" and not lobby:
        return Change(state, effects)  # it takes the match up from its record
    state, seating, _ = seat_players(state, new_lobby=helper == "server")
    pause = [Command(action="pause")] if At.PLAY in state.plan.steps and not lobby else []
    return Change(state, [*pause, *effects, *seating])
