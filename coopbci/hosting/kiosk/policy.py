"""What an exhibit does in a host's place. Where a host would be needed, it ends the visit."""

from coopbci.hosting.events import Action, Do
from coopbci.hosting.kiosk.visitors import EVERYONE
from coopbci.hosting.state import At, State
from coopbci.hosting.steps.calibration import beginners, guides_of
from coopbci.online.wearer import WearerState

BRIEFING_SECONDS = 3.0
RESULT_SECONDS = 14.0
READING_SECONDS = 4.0  # for the words on a calibration that has not worked
PATIENCE_SECONDS = 30.0
CALIBRATION_SECONDS = 120.0  # beyond what the settings allow, for pauses and the jaw


def has_failed(wearer: WearerState) -> bool:
    stage, calibration = wearer.condition.stage, wearer.condition.calibration
    return stage == "review" and calibration is not None and calibration.verdict == "poor"


def by_brain(wearer: WearerState) -> bool:
    return "focus" in wearer.tasks


def next_action(state: State) -> Action | None:
    waited, snapshot = state.now - state.moved, state.snapshot
    if state.at is At.CALIBRATION:
        return _calibrate(state)
    if state.at is At.RESULT:
        return _after_result(state) if state.seconds_here > RESULT_SECONDS else None
    if state.at not in (At.LOBBY, At.PLAY):
        return None
    if waited > PATIENCE_SECONDS:
        return Action(Do.END_VISIT, EVERYONE)
    if snapshot and snapshot.phase == "lobby" and state.seconds_here > BRIEFING_SECONDS:
        return Action(Do.COMMAND, "start")
    return Action(Do.COMMAND, "resume") if snapshot and snapshot.held_by_host else None


def _calibrate(state: State) -> Action | None:
    """Nobody plays with a poor calibration, so neither does a headband that only seems worn."""
    waited = state.now - state.moved
    overdue = state.now - state.entered > state.settings.calibration.seconds + CALIBRATION_SECONDS
    visitors = list(zip(guides_of(state), state.players, strict=False))
    for index, (guide, (place, seat, _)) in enumerate(visitors):
        if has_failed(guide.wearer):
            # In a hurry, this still leaves the node a second to answer the last order.
            if min(waited, state.now - state.acted) < max(READING_SECONDS / state.plan.speed, 1):
                return None
            if by_brain(guide.wearer):
                return Action(Do.CONTROL, "jaw")
            return Action(Do.END_VISIT, place) if seat.check.repeats else Action(Do.REPEAT, index)
    for guide, (place, *_) in visitors:
        stuck = guide.troubled or guide.stage in ("waiting", "checking")
        if (stuck and waited > PATIENCE_SECONDS) or (overdue and guide.stage != "ready"):
            return Action(Do.END_VISIT, place)
    if beginners(state):
        return Action(Do.CALIBRATE)
    if any(guide.stage == "review" for guide, _ in visitors):
        return Action(Do.ACCEPT)
    return Action(Do.END_VISIT, EVERYONE) if waited > PATIENCE_SECONDS else None


def _after_result(state: State) -> Action:
    places = [place for place, seat, _ in state.players if seat.goes >= state.settings.kiosk.goes]
    if places:
        return Action(Do.END_VISIT, EVERYONE if len(places) == len(state.players) else places[0])
    lost = (n for n, one in enumerate(state.wearers) if one.condition.control_lost)
    return next((Action(Do.CONTROL, index) for index in lost), Action(Do.REMATCH))
