"""The steps of the other commands: an assistive program, a node that has joined, and a display."""

from coopbci.hosting.effects import Quit, Say
from coopbci.hosting.events import Action, Do
from coopbci.hosting.screen import Button, Row, Screen, button
from coopbci.hosting.seating import seat_players
from coopbci.hosting.state import At, Change, Exit, State, Step
from coopbci.hosting.steps.calibration import calibrate_or_accept, follow_guides, guides_of
from coopbci.hosting.steps.match import START, play_buttons, recalibrate_buttons
from coopbci.hosting.steps.preparing import ROLES
from coopbci.language import Text, combined
from coopbci.messages import Command, Phase
from coopbci.node.orders import Order

ANSWER_SECONDS = 3.0  # that a server may take before its silence is mentioned
PHASES: dict[Phase, str] = {
    "lobby": Text("lobby"),
    "countdown": Text("countdown"),
    "playing": Text("playing"),
    "paused": Text("paused"),
    "result": Text("result"),
}


def _program_screen(state: State) -> Screen:
    again = button("r", Text("recalibrate"), Do.REPEAT, confirm=Text("Calibrate again?"))
    offered = state.wearers and At.CALIBRATION in state.plan.steps
    return Screen(view="own", title=Text("Ready"), buttons=(again,) if offered else ())


def _await_recalibration(state: State) -> Change:
    """A program with no such step, as the flashing speller is, calibrates by itself."""
    unready = any(one.condition.stage != "ready" for one in state.wearers)
    lost = unready and At.CALIBRATION in state.plan.steps
    return Change(state, exit=Exit.CALIBRATION if lost else None)


PROGRAM = Step(
    _program_screen,
    lambda state, _: Change(state, [Order(0, "calibrate")]),
    lambda state: Change(state) if state.seated else seat_players(state),
    _await_recalibration,
)


def _joined_screen(state: State) -> Screen:
    rows = []
    for guide, (*_, person) in zip(guides_of(state), state.players, strict=False):
        wearer, cue, words = guide.wearer, guide.wearer.cue, guide.words()
        row = Row(person.name, words.detail, headline=words.headline)
        if wearer.refusal:
            row = Row(person.name, Text(wearer.refusal), headline=Text("No seat"))
        elif cue and guide.stage == "ready":
            doing = combined([PHASES[cue.phase], ROLES[cue.role], cue.cue or ""], ", ")
            row = Row(person.name, Text(wearer.condition.advice) or words.detail, headline=doing)
        rows.append(row)
    unanswered = not state.connected and state.now - state.entered > ANSWER_SECONDS
    return Screen(
        title=Text("Players on this computer"),
        advice=state.footnote if unanswered else "",
        rows=tuple(rows),
    )


def _await_dismissal(state: State) -> Change:
    if state.wearers and all(wearer.gone for wearer in state.wearers):
        return Change(state, [Say(Text("The host has called the next players.")), Quit()])
    return follow_guides(state)


JOINED = Step(_joined_screen, calibrate_or_accept, seat_players, _await_dismissal)


def _watch_screen(state: State) -> Screen:
    """A display with no keyboard of the host's offers nothing."""
    buttons: list[Button] = []
    if state.plan.keyboard and state.match:
        snapshot = state.match.snapshot
        conditions = [player.condition for player in snapshot.players]
        next_pair = button("n", Text("next pair"), Do.COMMAND, "next")
        if any(one.newcomer for one in conditions):
            buttons.append(button("y", Text("take the new sender"), Do.COMMAND, "accept"))
        if any(one.stage == "review" for one in conditions):
            buttons.append(button("enter", Text("accept calibration"), Do.COMMAND, "accept"))
        if snapshot.phase == "result":
            buttons += [button("r", Text("rematch"), Do.COMMAND, "rematch"), next_pair]
        elif snapshot.phase != "lobby":
            buttons += play_buttons(snapshot)
        elif snapshot.players:
            buttons += [Button("s", START.label, START.action), next_pair]
        buttons += recalibrate_buttons([one.name for one in snapshot.players], state.draft or 0)
    return Screen(view="match", title="", buttons=tuple(buttons))


def _command(state: State, action: Action) -> Change:
    assert state.match
    snapshot = state.match.snapshot
    match action.do, action.value:
        case Do.REPEAT, int(index):
            player = snapshot.players[index].name
            return Change(state, [Command(match=snapshot.match, action="calibrate", player=player)])
        case _, "start" | "pause" | "resume" | "abort" | "rematch" | "next" | "accept" as command:
            return Change(state, [Command(match=snapshot.match, action=command)])
    return Change(state.but(draft=action.value))


WATCH = Step(_watch_screen, _command)
