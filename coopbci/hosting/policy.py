"""The one way to go on without a host: do what a host would, and give up where none could help."""

import math

from coopbci.hosting.effects import Effect, Quit, Say
from coopbci.hosting.events import Action, Do
from coopbci.hosting.kiosk import policy as kiosk
from coopbci.hosting.state import At, State
from coopbci.hosting.steps.calibration import beginners, guides_of
from coopbci.hosting.steps.headsets import free_headsets, seats_of
from coopbci.language import Text, combined, with_count
from coopbci.settings.session import DEFAULT_SOURCE

REPEAT_SECONDS = 0.3  # that an action is given to take effect

Decision = tuple[Action | None, list[Effect]]
NOTHING: Decision = None, []


def without_host(state: State) -> Decision:
    """Return the action to take now, if any, and what is to be said or done with it."""
    if state.at not in state.plan.hostless or state.now - state.acted < REPEAT_SECONDS:
        return NOTHING
    if state.plan.kiosk:
        return kiosk.next_action(state), []
    match state.at:
        case At.NOTICE | At.RESULT if state.now < state.entered + state.plan.linger_seconds:
            return NOTHING
        case At.TEACHING:
            return NOTHING
        case At.RESULT:
            return None, [Quit()]
        case At.HEADSETS:
            return _take_usual_headset(state), []
        case At.CALIBRATION | At.JOINED:
            return _calibrate(state)
        case At.LOBBY | At.PLAY:
            return _play(state)
    return Action(Do.GO_ON), []


def is_stuck(state: State) -> bool:
    """Say whether the flow is waiting for something that only a person can mend."""
    if state.at is At.CALIBRATION:
        waiting = (g.stage in ("waiting", "checking") or g.troubled for g in guides_of(state))
        return not state.wearers or any(waiting) or any(map(kiosk.has_failed, state.wearers))
    return not state.snapshot or state.snapshot.phase not in ("countdown", "playing")


def countdown(state: State) -> str:
    """Return a warning for a host who may yet come, while the notice stands."""
    if not (
        state.at is At.NOTICE and At.NOTICE in state.plan.hostless and state.plan.host_may_come
    ):
        return ""
    left = max(math.ceil(state.entered + state.plan.linger_seconds - state.now), 1)
    return with_count(
        "This goes on by itself in {count} second.",
        "This goes on by itself in {count} seconds.",
        left,
    )


def _take_usual_headset(state: State) -> Action | None:
    """Take only one that streams to the usual place, and no neighbour's who was heard first."""
    if seats_of(state)[0].source.partition("?")[0] == DEFAULT_SOURCE:
        return Action(Do.GO_ON)
    usual = (
        one for one in free_headsets(state).values() if one.url.partition("?")[0] == DEFAULT_SOURCE
    )
    return next((Action(Do.TAKE, one.key) for one in usual if one.key in state.draft.listed), None)


def _calibrate(state: State) -> Decision:
    """A poor calibration is accepted, since nobody is there to mend it, but never in silence."""
    warnings: list[Effect] = []
    for guide, (*_, person) in zip(guides_of(state), state.players, strict=False):
        wearer, condition = guide.wearer, guide.wearer.condition
        who = Text("{name}:", name=person.name) if person.name else ""
        stuck = guide.stage in ("waiting", "checking") or guide.troubled
        if state.at is At.CALIBRATION and stuck and wearer.problem:
            return None, [Quit(combined([who, wearer.problem]))]
        if state.at is At.CALIBRATION and stuck and (wearer.ended or _out_of_patience(state)):
            given_up = combined([who, Text("No usable signal came, so calibration was given up.")])
            return None, [
                Quit(combined([given_up, condition.advice or guide.words().detail], "\n"))
            ]
        if (
            guide.stage == "review"
            and condition.calibration
            and condition.calibration.verdict == "poor"
        ):
            poor = Text("The calibration is poor, so control will be little better than chance.")
            warnings.append(Say(combined([who, poor, *wearer.reasons[:1]])))
    if any(wearer.condition.stage == "review" for wearer in state.wearers):
        return Action(Do.ACCEPT), warnings
    return (Action(Do.CALIBRATE), []) if beginners(state) else NOTHING


def _play(state: State) -> Decision:
    snapshot = state.snapshot
    if _out_of_patience(state):
        why = snapshot.notice if snapshot else Text("The server does not answer")
        given_up = Text("The match was given up, with nobody there to mend it.")
        return None, [Quit(combined([given_up, why], "\n"))]
    if snapshot and snapshot.phase == "lobby":
        return Action(Do.COMMAND, "start"), []
    return (Action(Do.COMMAND, "resume"), []) if snapshot and snapshot.held_by_host else NOTHING


def _out_of_patience(state: State) -> bool:
    return state.now - state.moved > state.plan.patience_seconds
