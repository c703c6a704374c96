"""The steps of a match: its lobby, play, the result, and the page to take home."""

from collections.abc import Iterator, Sequence

from coopbci.game.ranking import result_of
from coopbci.hosting import rota
from coopbci.hosting.effects import Announce, Effect, OpenSite, Played, WritePage
from coopbci.hosting.events import Action, Do, PageReady
from coopbci.hosting.screen import Button, Row, Screen, button
from coopbci.hosting.seating import (
    PLAYER_KEYS,
    change_people,
    people_buttons,
    seat_players,
)
from coopbci.hosting.state import Change, Exit, State, Step
from coopbci.hosting.steps.calibration import DIGITS
from coopbci.hosting.steps.preparing import CHANGE_GAME
from coopbci.hosting.steps.study import condition_of, their_next_trial, with_trial
from coopbci.language import Text, combined
from coopbci.messages import Command, Snapshot
from coopbci.node.orders import KEY_SOURCE, Order

MAX_TONES_PLAYED = 4
START = button("enter", Text("start"), Do.COMMAND, "start")


def play_buttons(snapshot: Snapshot) -> list[Button]:
    pause = button("p", Text("pause"), Do.COMMAND, "pause")
    resume = button("p", Text("resume"), Do.COMMAND, "resume")
    abort = button("a", Text("abort"), Do.COMMAND, "abort", Text("Abort the match?"))
    return [resume if snapshot.held_by_host else pause, abort]


def recalibrate_buttons(names: Sequence[str], chosen: int) -> Iterator[Button]:
    """A digit reaches each of up to nine, and the arrows any more. A key player's name is ""."""
    for index, name in enumerate(names):
        question = Text("Calibrate {name} again?", name=name)
        if name and len(names) <= len(DIGITS):
            yield button(DIGITS[index], Text("recalibrate"), Do.REPEAT, index, question)
        elif name and index == chosen:
            words = Text("recalibrate player {number}", number=index + 1)
            yield button("c", words, Do.REPEAT, index, question)
    if len(names) > len(DIGITS):
        yield button("up", Text("choose"), Do.POINT_AT, (chosen - 1) % len(names))
        yield button("down", Text("choose"), Do.POINT_AT, (chosen + 1) % len(names))


def _recalibrate_buttons(state: State) -> Iterator[Button]:
    pairs = zip(state.players, state.wearers, strict=False)
    names = [person.name if wearer.tasks else "" for (*_, person), wearer in pairs]
    return recalibrate_buttons(names, state.draft or 0)


def _act(state: State, action: Action) -> Change:
    match action.do, action.value:
        case Do.COMMAND, "start" | "pause" | "resume" | "abort" as command:
            return Change(state, [Command(action=command)])
        case Do.REPEAT, int(index):  # paused, or play would resume with nobody ready for it
            return Change(state, [Command(action="pause"), Order(index, "calibrate")])
        case Do.TOP_UP, _:
            return Change(state, [Order(index, "top-up") for index in range(len(state.wearers))])
        case Do.TONES, _:
            effects: list[Effect] = []
            for index, (*_, person) in enumerate(state.players[:MAX_TONES_PLAYED]):
                effects.append(Announce("your turn", Text("Focus"), index, person.name))
                effects.append(Announce("stop", Text("Relax"), index))
            return Change(state, effects)
        case Do.POINT_AT, index:
            return Change(state.but(draft=index))
        case Do.CHANGE_GAME, _:
            return Change(state, exit=Exit.GAME)
    return change_people(state, action)


def _key_notes(state: State) -> tuple[str, ...]:
    how = (
        Text("{name}: hold {key} to focus")
        if state.plan.holds_keys
        else Text("{name}: {key} switches focus")
    )
    names = (person.name for _, seat, person in state.players if seat.source == KEY_SOURCE)
    pairs = zip(names, PLAYER_KEYS, strict=False)
    return tuple(how.format(name=name, key=Text(key.capitalize())) for name, key in pairs)


def _lobby_screen(state: State) -> Screen:
    buttons = [START, *_recalibrate_buttons(state), button("h", Text("hear the tones"), Do.TONES)]
    if calibrated := any(wearer.tasks for wearer in state.wearers):
        buttons.append(button("t", Text("quick check"), Do.TOP_UP))
    return Screen(
        name=state.snapshot.session if state.snapshot else "",
        view="match",
        title=Text("Ready to play"),
        text=Text("At your rising tone, focus; at the falling one, relax."),
        notes=_key_notes(state),
        buttons=(*buttons, *people_buttons(state, costly=calibrated)) if state.snapshot else (),
    )


def _unready(state: State) -> bool:
    return not state.wearers or any(one.condition.stage != "ready" for one in state.wearers)


def _await_start(state: State) -> Change:
    if state.snapshot and state.snapshot.phase != "lobby":
        return Change(state, [Played(state.snapshot.session, "begun")], Exit.DONE)
    return Change(state, exit=Exit.CALIBRATION if _unready(state) else None)


LOBBY = Step(_lobby_screen, _act, observe=_await_start)


def _play_screen(state: State) -> Screen:
    buttons = play_buttons(state.snapshot) if state.snapshot else []
    return Screen(
        view="match",
        title="",
        notes=_key_notes(state),
        buttons=(*buttons, *_recalibrate_buttons(state)),
    )


def _await_result(state: State) -> Change:
    """The result waits until the node has closed its recordings, for the report to read."""
    snapshot = state.snapshot
    if snapshot and state.match and (result := result_of(state.match.scene, snapshot)):
        if any(wearer.recording for wearer in state.wearers):
            return Change(state)
        state = state.but(result=result, page=PageReady())
        if result.outcome != "aborted":
            state = _counted(state)
        return Change(state, [Played(result.session, "ended")], Exit.DONE)
    lobby = snapshot is not None and snapshot.phase == "lobby"
    return Change(state, exit=Exit.CALIBRATION if lobby or _unready(state) else None)


def _counted(state: State) -> State:
    """Count the result as a turn of the class, or as a trial of the study."""
    assert state.result
    people = [person for *_, person in state.players]
    school_class = state.school_class and rota.with_result(
        state.school_class, tuple(one.id for one in people), state.result, rematch=state.turn_begun
    )
    left = tuple(trial for trial in state.trials_left if trial != state.trial)
    return state.but(school_class=school_class, turn_begun=True, trials_left=left)


PLAY = Step(_play_screen, _act, observe=_await_result)


def _what_follows(state: State) -> tuple[bool, str]:
    """Say whether these players can go on, and how. In a study that is their next trial."""
    swapped = Text("In the next match, the roles are swapped.")
    if not state.settings.study:
        return True, swapped
    if not state.trials_left:
        return False, Text("The study is complete.")
    if not (trial := their_next_trial(state)):
        return False, Text("This pair has played all its trials.")
    if trial == state.trial:
        return True, Text("That trial does not count, and comes again.")
    return True, condition_of(trial) or swapped


def _result_screen(state: State) -> Screen:
    assert state.result
    buttons, (goes_on, text) = [], _what_follows(state)
    if goes_on:
        words = Text("next trial") if state.settings.study else Text("rematch")
        buttons.append(button("r", words, Do.REMATCH))
        pairs = enumerate(zip(state.players, state.wearers, strict=False))
        lost = [(n, player[2]) for n, (player, wearer) in pairs if wearer.condition.control_lost]
        for index, person in lost[:1]:
            buttons.append(
                button("j", Text("{name} plays by jaw", name=person.name), Do.CONTROL, index)
            )
    buttons += [
        *people_buttons(state, costly=False),
        button("k", Text("take-home page"), Do.TAKE_HOME),
    ]
    return Screen(
        name=state.result.session,
        view="match",
        title="",
        text=combined([text, state.report]),
        buttons=(*buttons, *([] if state.settings.study else [CHANGE_GAME])),
    )


def _after_result(state: State, action: Action) -> Change:
    if action.do is Do.TAKE_HOME:
        return Change(state, [WritePage()], Exit.TAKE_HOME)
    if action.do not in (Do.REMATCH, Do.CONTROL):
        return _act(state, action)
    chosen = state.players[int(action.value)][0] if action.do is Do.CONTROL else None
    trial = their_next_trial(state)
    state = with_trial(state, trial) if trial else state.but(swaps=state.swaps + 1)
    state, effects, _ = seat_players(state)
    by_jaw = [Order(n, "jaw") for n, (place, *_) in enumerate(state.players) if place == chosen]
    return Change(state, [*effects, *by_jaw], Exit.CALIBRATION)


RESULT = Step(_result_screen, _after_result)


def _take_home_screen(state: State) -> Screen:
    page, text, rows = state.page, "", []
    buttons = [button("enter", Text("back"), Do.BACK)]
    if page.file:
        buttons.append(button("p", Text("open it here, to print"), Do.PRINT))
    if page.link and state.site and state.site.reaches_phones:
        text = Text("Point a phone's camera at the code, on the same Wi-Fi, and save the page.")
    elif page.link:
        text = Text("This address works on this computer only. Open the page and print it.")
    elif page.file:
        buttons.append(button("w", Text("let phones in, for a QR code"), Do.OPEN_SITE))
        text = Text("Print it, or let phones in. Anyone on this network can then watch the game.")
        rows.append(Row(Text("The page is saved"), page.file))
    return Screen(
        title=Text("Your page to take home"),
        text=text,
        rows=tuple(rows),
        link=page.link,
        buttons=tuple(buttons),
    )


def _hand_over(state: State, action: Action) -> Change:
    if action.do is Do.BACK:
        return Change(state, exit=Exit.BACK)
    return Change(
        state, [WritePage(open=True)] if action.do is Do.PRINT else [OpenSite(), WritePage()]
    )


TAKE_HOME = Step(_take_home_screen, _hand_over)
