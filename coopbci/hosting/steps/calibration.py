"""The step in which everyone checks their signal, calibrates and practises, side by side."""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from coopbci.eeg import Control
from coopbci.hosting.effects import Announce, Effect
from coopbci.hosting.events import Action, Do
from coopbci.hosting.guidance import Guide
from coopbci.hosting.screen import Button, Panel, Row, Screen, button, shortcut
from coopbci.hosting.seating import change_people, people_buttons, seat_players
from coopbci.hosting.state import At, Change, Exit, State, Step
from coopbci.hosting.steps.preparing import what_is_recorded
from coopbci.language import Text, combined
from coopbci.node.orders import Order

METER_RANGE = 6.0  # of the score, to each side
DIGITS = "123456789"
ACT_SECONDS = 1.0  # between a simulated person's gestures
CONTROLS: dict[Control, tuple[str, str]] = {
    "jaw": ("j", Text("play by jaw")),
    "blink": ("e", Text("play by blinks")),
    "brain": ("b", Text("play by brain")),
}
SWITCHES = {"jaw": Text("use the jaw"), "blink": Text("use blinks"), "brain": Text("use focus")}


class Pointer(msgspec.Struct, frozen=True):
    """The wearer whom the host has `chosen`, if any, and whether their `details` are shown."""

    chosen: int | None = None
    details: bool = False


def guides_of(state: State) -> list[Guide]:
    pairs = zip(state.wearers, state.players, strict=False)
    return [Guide(wearer, seat.check, state.now) for wearer, (_, seat, _) in pairs]


def beginners(state: State) -> list[int]:
    """Return who can begin. With no seat in a match yet, their calibration would go unrecorded."""
    alone = not {At.LOBBY, At.JOINED} & {*state.plan.steps}
    guides = enumerate(guides_of(state))
    return [index for index, guide in guides if guide.may_begin and (alone or guide.wearer.cue)]


def follow_guides(state: State) -> Change:
    """Bring each check up to date, and sound each change of task."""
    guides, effects = guides_of(state), list[Effect]()
    blinking = _blinking(guides)
    for index, (guide, (place, seat, person)) in enumerate(
        zip(guides, state.players, strict=False)
    ):
        guide = guide._replace(check=guide.noted(their_turn=index == blinking))
        sound, words = call = guide.call()
        if words and call != guide.check.called:
            name = person.name if guides[1:] else ""
            effects.append(
                Announce(None if sound == guide.check.called[0] else sound, words, index, name)
            )
        check = replace(guide.check, called=call)
        asked = guide.asks_for(their_turn=index == blinking)
        if asked and guide.wearer.simulated and state.now - check.asked_at > ACT_SECONDS:
            effects.append(Order(index, asked))
            check = replace(check, asked_at=state.now)
        state = state.with_seat(place, replace(seat, check=check))
    return Change(state, effects)


def _blinking(guides: list[Guide]) -> int | None:
    return next((index for index, guide in enumerate(guides) if guide.has_to_blink), None)


def _enter(state: State) -> Change:
    state = state.but(draft=Pointer())
    return Change(state) if state.seated else seat_players(state)


def _observe(state: State) -> Change:
    state, effects, _ = follow_guides(state)
    ready = state.wearers and all(one.condition.stage == "ready" for one in state.wearers)
    return Change(state, effects, Exit.DONE if ready else None)


def _chosen(state: State) -> int:
    """Return whose meter the keys move: the host's choice, or whoever most needs them."""
    chosen: int | None = state.draft.chosen
    if chosen is not None and chosen < len(state.wearers):
        return chosen

    def need(index: int) -> tuple[bool, bool]:
        condition = state.wearers[index].condition
        poor = condition.calibration is not None and condition.calibration.verdict == "poor"
        return condition.stage != "review", not poor

    return min(range(len(state.wearers)), key=need, default=0)


def _share(score: float) -> float:
    """Return where a score lies on the meter, from 0 to 1."""
    return round(min(max(0.5 + score / METER_RANGE / 2, 0), 1), 2)


def _rows(state: State) -> Iterator[Row]:
    guides, names = guides_of(state), [person.name for *_, person in state.players]
    blinking, choosing = _blinking(guides), sum(g.wearer.threshold is not None for g in guides) > 1
    for index, guide in enumerate(guides):
        wearer, condition = guide.wearer, guide.wearer.condition
        if not wearer.tasks:
            continue  # a key
        other = "" if blinking in (None, index) else names[blinking or 0]
        words = guide.words(other, jaw_offered=At.LOBBY in state.plan.steps)
        level = round(condition.progress, 2) if wearer.blocks else None
        if wearer.threshold is not None:
            level = 0.0 if wearer.score is None else _share(wearer.score)
        yield Row(
            f"{index + 1}  {names[index]}" if guides[1:] else names[index],
            words.detail,
            Action(Do.POINT_AT, index) if choosing else None,
            current=choosing and index == _chosen(state),
            contact=tuple(wearer.contact.values()),
            headline=words.headline,
            emphasis=words.emphasis,
            level=level,
            threshold=None if wearer.threshold is None else _share(wearer.threshold),
            details=guide.details(),
            panel=Panel(
                index=index,
                name=names[index],
                stage=condition.stage,
                contact=wearer.contact,
                tasks=wearer.tasks,
                cue=guide.cue,
                blocks=wearer.blocks,
                checks=guide.checks if condition.stage == "checking" else (),
            ),
        )


def _buttons(state: State) -> Iterator[Button]:
    wearers, chosen = state.wearers, _chosen(state)
    judged = [one.condition.stage == "review" for one in wearers]
    if starting := beginners(state):
        quick = all(wearers[index].returning for index in starting)
        yield button("enter", Text("quick check") if quick else Text("calibrate"), Do.CALIBRATE)
    elif any(judged):
        yield button("enter", Text("accept"), Do.ACCEPT)
    yield from _repeat_buttons(state, chosen)
    if wearers and judged[chosen]:
        yield from _practice_buttons(state, chosen)
    if state.plan.controls and (starting or any(judged)):
        yield from _switch_buttons(wearers[chosen].tasks[-1])
    if wearers[1:] and any(judged):
        yield shortcut("tab", Text("other player"), Do.POINT_AT, (chosen + 1) % len(wearers))
    if any(judged):
        yield shortcut("d", Text("details"), Do.DETAILS, not state.draft.details)
    if not state.snapshot or state.snapshot.phase == "lobby":
        yield from people_buttons(state, costly=any(one.calibrated_here for one in wearers))
    else:
        yield from people_buttons(state, costly=True)[-1:]


def _repeat_buttons(state: State, chosen: int) -> Iterator[Button]:
    wearers = state.wearers
    for index, one in enumerate(wearers):
        if one.tasks and one.condition.stage not in ("waiting", "checking"):
            sure = ""
            if one.condition.stage == "ready":
                sure = Text("Calibrate {name} again?", name=state.players[index][2].name)
            if wearers[1:] and index < len(DIGITS):
                yield button(DIGITS[index], Text("repeat that player"), Do.REPEAT, index, sure)
            if index == chosen:
                shown = not wearers[1:] or index >= len(DIGITS)
                yield button("r", Text("repeat") if shown else "", Do.REPEAT, index, sure)


def _practice_buttons(state: State, chosen: int) -> Iterator[Button]:
    wearer = state.wearers[chosen]
    if wearer.threshold is not None:
        yield button("left", Text("easier"), Do.THRESHOLD, "easier")
        yield button("right", Text("harder"), Do.THRESHOLD, "harder")
    if At.LOBBY in state.plan.steps and (calibration := wearer.condition.calibration):
        for control, (key, words) in CONTROLS.items():
            if control != calibration.control:
                yield button(key, words, Do.CONTROL, control)


def _switch_buttons(task: str) -> Iterator[Button]:
    for control, (key, _) in CONTROLS.items():
        if task != ("focus" if control == "brain" else control):
            yield button(key, SWITCHES[control], Do.CONTROL, control)


def _screen(state: State) -> Screen:
    recorded = At.NOTICE in state.plan.steps and not state.footnote
    return Screen(
        view="panels",
        title=Text("Calibration"),
        text=combined(
            [what_is_recorded(state.settings.recording) if recorded else "", state.footnote]
        ),
        rows=tuple(_rows(state)),
        details=state.draft.details,
        buttons=tuple(_buttons(state)),
    )


def calibrate_or_accept(state: State, action: Action) -> Change:
    if action.do is Do.CALIBRATE:
        return Change(state, [Order(index, "begin") for index in beginners(state)])
    judged = (index for index, one in enumerate(state.wearers) if one.condition.stage == "review")
    return Change(state, [Order(index, "accept") for index in judged])


def _act(state: State, action: Action) -> Change:
    match action.do, action.value:
        case Do.CALIBRATE | Do.ACCEPT, _:
            return calibrate_or_accept(state, action)
        case Do.REPEAT, int(index):
            place, seat, _ = state.players[index]
            seat = replace(seat, check=replace(seat.check, repeats=seat.check.repeats + 1))
            return Change(state.with_seat(place, seat), [Order(index, "calibrate")])
        case Do.THRESHOLD | Do.CONTROL, "easier" | "harder" | "jaw" | "blink" | "brain" as order:
            return Change(state, [Order(_chosen(state), order)])
        case Do.POINT_AT, index:
            return Change(state.but(draft=replace(state.draft, chosen=index)))
        case Do.DETAILS, shown:
            return Change(state.but(draft=replace(state.draft, details=shown)))
    return change_people(state, action)


CALIBRATION = Step(_screen, _act, _enter, _observe)
