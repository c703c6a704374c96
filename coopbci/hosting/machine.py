"""The flow's one function, `step`, and the table of its transitions."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from coopbci.hosting import policy
from coopbci.hosting.effects import Effect, Quit, Remember, SaveClass, UseLanguage
from coopbci.hosting.events import Action, Answer, Do, Event
from coopbci.hosting.facts import take_fact
from coopbci.hosting.kiosk import screens as kiosk
from coopbci.hosting.kiosk.visitors import end_visit, follow_visitors
from coopbci.hosting.screen import MAX_TYPED, Button, Screen, button
from coopbci.hosting.state import At, Change, Exit, State, Step
from coopbci.hosting.steps import (
    calibration,
    classes,
    headsets,
    match,
    names,
    preparing,
    programs,
    study,
    teaching,
)
from coopbci.language import Text
from coopbci.node.orders import Order
from coopbci.settings.session import MAX_NAME_LENGTH
from coopbci.store.classes import SchoolClass
from coopbci.text import printable

SEEING_SECONDS = 0.5
"""An action counts once it has been on the screen for this long. A double tap is quicker."""
QUESTION_SECONDS = 10.0

STEPS: dict[At, Step] = {
    At.RESUME: classes.RESUME,
    At.GAME: preparing.GAME,
    At.NOTICE: preparing.NOTICE,
    At.MORE_HEADSETS: headsets.HEADSETS,
    At.CLASS_LIST: classes.CLASS_LIST,
    At.CLASS_CHECK: classes.CLASS_CHECK,
    At.HEADSETS: headsets.HEADSETS,
    At.ROTA: classes.ROTA,
    At.STUDY: study.STUDY,
    At.NAMES: names.NAMES,
    At.WELCOME: kiosk.WELCOME,
    At.FITTING: kiosk.FITTING,
    At.TEACHING: teaching.TEACHING,
    At.CALIBRATION: calibration.CALIBRATION,
    At.LOBBY: match.LOBBY,
    At.PLAY: match.PLAY,
    At.RESULT: match.RESULT,
    At.TAKE_HOME: match.TAKE_HOME,
    At.PROGRAM: programs.PROGRAM,
    At.JOINED: programs.JOINED,
    At.WATCH: programs.WATCH,
    At.END: Step(lambda _: Screen(title=""), lambda s, _: Change(s), lambda s: Change(s, [Quit()])),
}

_VISITORS = {Exit.VISITORS: At.WELCOME}
_PEOPLE = {Exit.NAMES: At.NAMES, Exit.NOTICE: At.NOTICE, **_VISITORS}
_DETOURS = {Exit.GAME: At.GAME, Exit.HEADSETS: At.MORE_HEADSETS}
TRANSITIONS: dict[At, dict[Exit, At]] = {
    At.RESUME: {Exit.DONE: At.GAME, Exit.NOTICE: At.NOTICE},
    At.GAME: {Exit.DONE: At.NOTICE},
    At.NOTICE: {Exit.DONE: At.HEADSETS, Exit.CLASS: At.CLASS_LIST, Exit.BACK: At.END, **_DETOURS},
    At.MORE_HEADSETS: {Exit.DONE: At.NOTICE},
    At.CLASS_LIST: {Exit.DONE: At.CLASS_CHECK, Exit.BACK: At.NOTICE},
    At.CLASS_CHECK: {Exit.DONE: At.NOTICE, Exit.BACK: At.CLASS_LIST},
    At.HEADSETS: {Exit.DONE: At.ROTA},
    At.ROTA: {Exit.DONE: At.STUDY, Exit.NOTICE: At.NOTICE, **_DETOURS},
    At.STUDY: {Exit.DONE: At.NAMES, Exit.BACK: At.END},
    At.NAMES: {Exit.DONE: At.TEACHING, Exit.BACK: At.RESULT, Exit.NOTICE: At.NOTICE},
    At.WELCOME: {Exit.DONE: At.FITTING, **_VISITORS},
    At.FITTING: {Exit.DONE: At.TEACHING, **_VISITORS},
    At.TEACHING: {Exit.DONE: At.CALIBRATION, **_VISITORS},
    At.CALIBRATION: {Exit.DONE: At.LOBBY, **_PEOPLE},
    At.LOBBY: {Exit.DONE: At.PLAY, Exit.CALIBRATION: At.CALIBRATION, **_PEOPLE},
    At.PLAY: {Exit.DONE: At.RESULT, Exit.CALIBRATION: At.CALIBRATION, **_VISITORS},
    At.RESULT: {
        Exit.DONE: At.PROGRAM,
        Exit.CALIBRATION: At.CALIBRATION,
        Exit.TAKE_HOME: At.TAKE_HOME,
        Exit.GAME: At.GAME,
        **_PEOPLE,
    },
    At.TAKE_HOME: {Exit.BACK: At.RESULT, Exit.NOTICE: At.NOTICE},
    At.PROGRAM: {Exit.DONE: At.JOINED, Exit.CALIBRATION: At.CALIBRATION},
    At.JOINED: {Exit.DONE: At.WATCH},
    At.WATCH: {Exit.DONE: At.END},
}
"""A step that is not in a command's plan is passed through, by the way DONE."""


class Outcome(NamedTuple):
    state: State
    effects: list[Effect]
    screen: Screen


def start(state: State, now: float) -> Outcome:
    """Enter the first step of the state's plan."""
    return _finish(state, _enter(state.but(now=now), state.plan.steps[0]))


def step(state: State, event: Event, now: float) -> Outcome:
    """Take in one event at the time `now`. Return the next state, its effects and its screen."""
    before, state = state, state.but(now=now)
    if isinstance(event, Answer):
        return _finish(before, _follow(_answer(state, event)))
    change = _follow(take_fact(state, event))
    if state.plan.kiosk:
        change = _then(change, _follow(follow_visitors(change.state)))
    change = _then(change, _follow(STEPS[change.state.at].observe(change.state)))
    state = change.state if policy.is_stuck(change.state) else change.state.but(moved=now)
    action, effects = policy.without_host(state)
    change = Change(state, [*change.effects, *effects])
    if action:
        change = _then(change, _follow(_carry_out(state.but(acted=now), action)))
    return _finish(before, change)


def _then(first: Change, second: Change) -> Change:
    return Change(second.state, [*first.effects, *second.effects], second.exit)


def _follow(change: Change) -> Change:
    """Take the way out that a step has chosen, if it has."""
    if change.exit is None:
        return change
    return _then(change, _enter(change.state, TRANSITIONS[change.state.at][change.exit]))


def _enter(state: State, at: At) -> Change:
    if at not in (*state.plan.steps, At.END):
        return _enter(state, TRANSITIONS[at][Exit.DONE])
    text = state.text if at in (At.CLASS_LIST, At.CLASS_CHECK) and state.at is not At.NOTICE else ""
    fresh = {"draft": None, "question": None, "text": text, "acted": float("-inf")}
    change = STEPS[at].enter(state.but(at=at, entered=state.now, moved=state.now, **fresh))
    return _follow(change if change.exit else _then(change, STEPS[at].observe(change.state)))


def _answer(state: State, answer: Answer) -> Change:
    """An answer counts only on the screen that offered it, and only if that could be seen.

    A key is a slip only if it comes twice at once, so somebody who knows the way can type ahead.
    """
    screen = screen_of(state)
    action = next((one for one in screen.actions() if one == answer.action), None)
    if answer.screen != screen.name or (answer.action and not action):
        return Change(state)
    key, pressed = state.last_key
    repeated = not answer.key or (answer.key == key and state.now - pressed < SEEING_SECONDS)
    state = state.but(last_key=(answer.key, state.now))
    if state.plan.host_may_come:
        state = state.but(plan=replace(state.plan, hostless=()))
    if screen.entry and answer.text is not None:
        lines = screen.entry.multiline
        text = printable(answer.text, keep="\n\t" if lines else "")
        state = state.but(text=text[: MAX_TYPED if lines else MAX_NAME_LENGTH])
    if not action or (
        repeated and state.now - state.offered.get(action, state.now) < SEEING_SECONDS
    ):
        return Change(state)
    return _act(state.but(advice=""), action, screen)


def _act(state: State, action: Action, screen: Screen) -> Change:
    if question := state.question:
        state = state.but(question=None)
        if action.do is not Do.CONFIRM or question.action not in screen_of(state).actions():
            return Change(state)
        action = question.action
    elif asks := [b for b in screen.buttons if b.action == action and b.confirm]:
        return Change(state.but(question=asks[0], asked=state.now))
    return _carry_out(state, action)


def _carry_out(state: State, action: Action) -> Change:
    match action.do:
        case Do.END_VISIT:
            return end_visit(state, action)
        case Do.QUIT:
            return Change(state, [Quit()])
        case Do.WAIT:
            return Change(state)
        case Do.TAKE_NEWCOMER:
            return Change(state, [Order(int(action.value), "take newcomer")])
    return STEPS[state.at].act(state, action)


def screen_of(state: State) -> Screen:
    """Return the screen that takes answers, with what every screen has, or a question over it."""
    plan, advice = state.plan, state.advice
    screen = kiosk.staff_screen(state) if plan.kiosk else STEPS[state.at].screen(state)
    unattended = state.at in plan.hostless and not (plan.host_may_come or plan.kiosk)
    buttons, name = [] if unattended else [*screen.buttons], "staff" if plan.kiosk else state.at
    if countdown := policy.countdown(state):
        advice, buttons = countdown, [button("space", Text("wait"), Do.WAIT), *buttons]
    waiting = [index for index, one in enumerate(state.wearers) if one.condition.newcomer]
    for index in waiting[:1]:
        advice = Text(
            "Another device is sending in place of the headset of {name}. "
            "Take it only if it is theirs.",
            name=state.players[index][2].name,
        )
        buttons.append(button("y", Text("take the new sender"), Do.TAKE_NEWCOMER, index))
    buttons += _quit_buttons(state, screen)
    screen = replace(screen, name=f"{name} {screen.name}", advice=advice or screen.advice)
    if not (question := state.question):
        return replace(screen, buttons=tuple(buttons))
    return replace(
        screen,
        name=f"{screen.name} {question.action.do}?",
        advice=question.confirm,
        rows=tuple(replace(row, action=None) for row in screen.rows),
        choices=(),
        entry=None,
        asking=True,
        buttons=(
            button(question.key, Text("yes"), Do.CONFIRM),
            button("backspace", Text("no"), Do.CANCEL),
        ),
    )


def _quit_buttons(state: State, screen: Screen) -> Iterator[Button]:
    """It asks first where a hosted session or a calibration would be lost."""
    hosted = At.LOBBY in state.plan.steps and not state.plan.hostless
    at_once = not (hosted or any(one.calibrated_here for one in state.wearers))
    at_once = (at_once or state.at in state.plan.hostless) and not state.plan.kiosk
    yield button(
        "escape", Text("quit"), Do.QUIT, confirm="" if at_once else Text("Quit the program?")
    )
    if not (screen.entry or screen.view == "own" or state.plan.kiosk):
        yield button("q", "", Do.QUIT, "at once")


def _finish(before: State, change: Change) -> Outcome:
    """Note since when each action is on offer, and add the effects that follow from a state."""
    state = change.state
    if state.question and state.now - state.asked > QUESTION_SECONDS:
        state = state.but(question=None)
    screen = screen_of(state)
    earlier = state.offered if screen.name == state.shown else {}
    offered = {action: earlier.get(action, state.now) for action in screen.actions()}
    state = state.but(shown=screen.name, offered=offered)
    if state.plan.kiosk:
        screen = replace(kiosk.for_visitors(state, STEPS[state.at].screen(state)), staff=screen)
    return Outcome(state, [*_consequences(before, state), *change.effects], screen)


def _consequences(before: State, state: State) -> Iterator[Effect]:
    if state.language != before.language:
        yield UseLanguage(state.language)
    if (search := headsets.search_of(state)) != headsets.search_of(before):
        yield search
    if (saved := _class_to_keep(state)) != _class_to_keep(before):
        yield SaveClass(saved)
    already = _to_remember(before)
    yield from (one for one in _to_remember(state) if one not in already)


def _class_to_keep(state: State) -> SchoolClass | None:
    return state.school_class and replace(state.school_class, game=state.game)


def _to_remember(state: State) -> list[Remember]:
    return [
        Remember(person.id, person.name, "" if seat.poor else seat.profile)
        for _, seat, person in state.players
        if person.remember
    ]
