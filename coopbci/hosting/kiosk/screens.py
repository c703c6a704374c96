"""An exhibit's own steps, what its visitors see of the others, and the screen for its staff."""

from collections.abc import Iterator
from datetime import timedelta

from msgspec.structs import replace

from coopbci.hosting.events import Do
from coopbci.hosting.guidance import remedy
from coopbci.hosting.kiosk.policy import by_brain, has_failed
from coopbci.hosting.kiosk.visitors import EVERYONE
from coopbci.hosting.screen import Choice, Row, Screen, button
from coopbci.hosting.state import At, Change, Exit, State, Step
from coopbci.hosting.steps.classes import achieved
from coopbci.language import Text, combined, in_language
from coopbci.node.orders import HeadbandState
from coopbci.store.ledger import leaders

GREETING_SECONDS, WAIT_SECONDS = 1.5, 7.0
TABLE_SECONDS = 10.0  # for each mode that has scores
LANGUAGE_SECONDS = 3.0
LINK_SECONDS = 60.0  # for which a team can still fetch its page, with the headbands off
LOW_BATTERY = 0.15
ACTIVITIES = {
    At.WELCOME: Text("Waiting for visitors"),
    At.FITTING: Text("Putting the headbands on"),
    At.TEACHING: Text("Learn your sounds"),
    At.CALIBRATION: Text("Calibration"),
    At.LOBBY: Text("Ready to play"),
    At.PLAY: Text("A match is under way"),
    At.RESULT: Text("The match is over"),
}


def _welcome_screen(state: State) -> Screen:
    line = Text("Put on a headband to play")
    if state.visit.ended:
        line = Text("Thank you! Please pass the headband on.")
    elif not any(one.live for one in state.headbands):
        line = Text("The headbands are resting. Please ask our staff.")
    mode, tables = _best_scores(state)
    recent = (state.now - state.visit.counted_at) * state.plan.speed < LINK_SECONDS
    return Screen(
        view="attract",
        title=state.settings.kiosk.title,
        text=line,
        choices=tables,
        link=_link(state) if recent else "",
        captions=(mode, state.visit.team),
    )


def _link(state: State) -> str:
    return state.page.link if state.site and state.site.reaches_phones else ""


def _best_scores(state: State) -> tuple[str, tuple[Choice, ...]]:
    """Return a mode and its tables. Those that were played this week take turns."""
    best, today = state.ledger.best, state.ledger.day
    if not best:
        return "", ()
    monday = today - timedelta(days=today.weekday())
    modes = {one.result.mode: one.mode for one in best if one.day >= monday or one is best[-1]}
    mode = sorted(modes)[int(state.now / TABLE_SECONDS) % len(modes)]
    periods = {Text("Today"): today, Text("This week"): monday, Text("All time"): today.min}
    tables = []
    for label, since in periods.items():
        entries = leaders(one for one in best if one.day >= since and one.result.mode == mode)
        rows = (Row(" & ".join(one.names), achieved(one.result)) for one in entries)
        tables.append(Choice(label, tuple(rows)))
    return Text.of(modes[mode]), tuple(tables)


WELCOME = Step(
    _welcome_screen,
    lambda state, _: Change(state),
    observe=lambda state: Change(state, exit=Exit.DONE if state.players else None),
)


def _headband_name(place: int) -> str:
    return Text("Headband {number}", number=place + 1)


def _fitting_screen(state: State) -> Screen:
    rows = []
    for place, (seat, headband) in enumerate(zip(state.seats, state.headbands, strict=False)):
        if seat.person:
            faults = {name: one for name, one in headband.contact.items() if not one.usable}
            note = remedy(headband.contact) if faults else Text("It fits.")
            contact, name = tuple(headband.contact.values()), seat.person.name
            number = sum(bool(one.person) for one in state.seats[: place + 1])
            label = combined([_headband_name(place), Text("{name}", name=name)], ": ")
            rows.append(Row(label, note, current=True, contact=contact, number=number))
        elif headband.live:
            rows.append(Row(_headband_name(place), Text("Put it on to join in.")))
    alone = Text("On your own? Then the computer is your partner.")
    return Screen(
        view="heads",
        title=Text("Welcome! Wear it on your forehead and behind your ears."),
        text=alone if len(state.players) == 1 else Text("You steer a ball with your brain waves."),
        rows=tuple(rows),
    )


def _await_fit(state: State) -> Change:
    """The wait is short, since a latecomer can still join, and a loose electrode is left out."""
    fitted = all(
        seat.person and all(one.usable for one in headband.contact.values())
        for seat, headband in zip(state.seats, state.headbands, strict=False)
        if headband.live
    )
    due = state.seconds_here >= (GREETING_SECONDS if fitted else WAIT_SECONDS)
    return Change(state, exit=Exit.DONE if due else None)


FITTING = Step(_fitting_screen, lambda state, _: Change(state), observe=_await_fit)


def for_visitors(state: State, screen: Screen) -> Screen:
    """Return a step's screen with nothing to press, and its gist in the other languages."""
    rows, notes, advice, link = screen.rows, screen.notes, "", screen.link
    if state.at is At.CALIBRATION:
        rows = tuple(_calibration_row(state, row) for row in rows)
    elif state.at is At.RESULT:
        again = any(seat.goes < state.settings.kiosk.goes for _, seat, _ in state.players)
        advice, link = Text("Thank you! Please pass the headband on."), _link(state)
        if again:
            advice = Text("Keep the headband on for another go, or pass it on.")
        versions = advice, *_translations(state, advice)
        advice = versions[int(state.seconds_here / LANGUAGE_SECONDS) % len(versions)]
    elif screen.view != "match":
        gist = screen.text if state.at is At.WELCOME else screen.title
        notes = _translations(state, gist) or notes
    text = "" if state.at in (At.CALIBRATION, At.RESULT) else screen.text
    return replace(screen, text=text, advice=advice, rows=rows, notes=notes, link=link, buttons=())


def _translations(state: State, words: str) -> tuple[str, ...]:
    others = (code for code in state.settings.kiosk.languages if code != state.language)
    return tuple(in_language(words, code) for code in others)


def _calibration_row(state: State, row: Row) -> Row:
    panel = row.panel
    assert panel
    wearer, seat = state.wearers[panel.index], state.players[panel.index][1]
    if has_failed(wearer):
        headline, note = Text("Once more"), Text("Follow the screen closely.")
        if by_brain(wearer):
            headline = Text("Try your jaw instead")
            note = Text("Brain waves can be shy. That is common, and the jaw plays just as well.")
        elif seat.check.repeats:
            headline = Text("Thank you for trying")
            note = Text("The headband cannot read you today. That is not your fault.")
        row = replace(
            row, headline=headline, note=note, emphasis="plain", threshold=None, level=None
        )
    elif panel.stage in ("waiting", "checking") and row.emphasis != "warning":
        row = replace(row, headline=Text("Get ready"), note="", panel=replace(panel, checks=()))
    note = combined([row.note, *_translations(state, row.note)], "\n")
    return replace(row, note=note, action=None, current=False)


def staff_screen(state: State) -> Screen:
    ledger, buttons = state.ledger, []
    if state.players:
        sure = Text("End the visit that is under way?")
        buttons.append(button("a", Text("end this visit"), Do.END_VISIT, EVERYONE, sure))
    return Screen(
        title=ACTIVITIES[state.at],
        text=Text(
            "Visitors today: {visitors}. Finished games: {games}. Wins: {wins}.",
            visitors=ledger.visitors,
            games=ledger.games,
            wins=ledger.wins,
        ),
        rows=tuple(_staff_rows(state)),
        link=state.page.link if state.at is At.RESULT else "",
        buttons=tuple(buttons),
    )


def _staff_rows(state: State) -> Iterator[Row]:
    headbands = state.headbands or [HeadbandState()] * len(state.seats)
    for place, (seat, headband) in enumerate(zip(state.seats, headbands, strict=True)):
        battery, to_do = headband.battery, headband.advice
        low = battery is not None and battery < LOW_BATTERY
        doing = Text("being worn") if headband.wearing else Text("free")
        if not headband.live:
            doing = Text("no signal")
            flat = Text("Its battery is probably flat. Charge it, and switch it on again.")
            to_do = flat if low else combined([Text("Find it, and switch it on."), to_do])
        elif low:
            to_do = Text("Charge it soon.")
        elif headband.wearing:
            to_do = to_do or remedy(headband.contact)
        charge = "" if battery is None else Text("battery {charge:.0%}", charge=battery)
        yield Row(
            _headband_name(place),
            to_do,
            headline=combined([doing, charge], ", "),
            contact=tuple(headband.contact.values()),
            emphasis="warning" if low or not headband.live else "plain",
            level=battery,
            details=seat.source,
        )
    if state.report:
        yield Row(state.report, emphasis="warning")
    if state.footnote:
        yield Row(state.footnote)
