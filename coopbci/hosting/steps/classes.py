"""The steps that take a class: its list of names, who is next, and its table."""

import msgspec
from msgspec.structs import asdict, replace

from coopbci.game.ranking import Result
from coopbci.hosting import class_list, rota
from coopbci.hosting.effects import SaveClass
from coopbci.hosting.events import Action, Do
from coopbci.hosting.screen import (
    MAX_ROWS,
    Button,
    Choice,
    Entry,
    Row,
    Screen,
    at_most,
    button,
    choice,
    shortcut,
)
from coopbci.hosting.state import Change, Exit, Person, Seat, State, Step
from coopbci.hosting.steps.preparing import CHANGE_GAME, CHANGE_HEADSETS, DETOURS, GO_ON
from coopbci.language import Text, with_count
from coopbci.store.classes import Pupil, SchoolClass

BACK = button("left", Text("back"), Do.BACK)
END_CLASS = button(
    "c",
    Text("end the class"),
    Do.END_CLASS,
    confirm=Text("End the class, and drop its rota and table?"),
)


def _resume_screen(state: State) -> Screen:
    assert state.stored_class
    pupils, turns = state.stored_class.pupils, state.stored_class.turns
    return Screen(
        title=Text("Take up the class?"),
        text=Text("Pupils: {pupils}. Turns played: {turns}.", pupils=len(pupils), turns=len(turns)),
        rows=at_most([Row(pupil.name) for pupil in pupils]),
        buttons=(GO_ON, END_CLASS),
    )


def _resume(state: State, action: Action) -> Change:
    """A class keeps its game, and its no to raw EEG."""
    if action.do is Do.END_CLASS or not (stored := state.stored_class):
        return Change(state, [SaveClass(None)], _onwards(state))
    raw_eeg = state.settings.recording.raw_eeg and stored.raw_eeg
    if stored.game.game in state.plan.games:
        state = state.with_settings("game", **asdict(stored.game))
    seats = tuple(seat.vacated() for seat in state.seats)
    state = state.but(school_class=replace(stored, raw_eeg=raw_eeg), seats=seats)
    return Change(state, exit=Exit.NOTICE)


def _unless_stored(state: State) -> Change:
    return Change(
        state, exit=None if state.stored_class and not state.settings.study else _onwards(state)
    )


def _onwards(state: State) -> Exit:
    return Exit.DONE if state.plan.choose_game else Exit.NOTICE


RESUME = Step(_resume_screen, _resume, observe=_unless_stored)


def _list_screen(state: State) -> Screen:
    lines = [line for line in state.text.splitlines() if line.strip()]
    return Screen(
        title=Text("Who is in the class?"),
        text=Text("Copy the names from a spreadsheet and paste them here, or type one a line."),
        rows=at_most([Row(" ".join(line.split())) for line in lines]),
        entry=Entry(Text("Names, one a line"), state.text, multiline=True),
        buttons=(*([button("right", Text("go on"), Do.GO_ON)] if lines else []), BACK),
    )


CLASS_LIST = Step(
    _list_screen,
    lambda state, action: Change(state, exit=Exit.DONE if action.do is Do.GO_ON else Exit.BACK),
)


class Reading(msgspec.Struct, frozen=True):
    """How a pasted table is understood. `cursor` is the row that the keys act on."""

    table: class_list.Table
    columns: frozenset[int]
    dropped: frozenset[int]
    wanted: int = 1
    cursor: int = 0

    @property
    def names(self) -> list[str]:
        kept = (row for number, row in enumerate(self.table) if number not in self.dropped)
        return class_list.distinct(
            [name for row in kept if (name := class_list.name_in(row, self.columns))]
        )


def _read_list(state: State) -> Change:
    table = class_list.table_in(state.text)
    return Change(
        state.but(draft=Reading(table, *class_list.guess(table))), exit=None if table else Exit.BACK
    )


def _check_screen(state: State) -> Screen:
    reading: Reading = state.draft
    table, cursor, names = reading.table, reading.cursor, reading.names
    rows = []
    for number, cells in enumerate(table):
        mark = "▶ " if number == cursor else ""
        if number in reading.dropped:
            label: str = Text("{mark}Left out: {row}", mark=mark, row=" ".join(filter(None, cells)))
            rows.append(Row(label, action=Action(Do.KEEP_ROW, number)))
        else:
            label = mark + (class_list.name_in(cells, reading.columns) or "–")
            rows.append(Row(label, "", Action(Do.DROP_ROW, number), current=True))
    example = next((row for n, row in enumerate(table) if n not in reading.dropped), table[0])
    columns = [
        Row(
            f"{n + 1}  {cell[:16]}",
            "",
            Action(Do.COLUMN, -n - 1 if n in reading.columns else n + 1),
            n in reading.columns,
        )
        for n, cell in enumerate(example)
    ]
    turns = {1: Text("Once"), 2: Text("Twice")}
    page = cursor // MAX_ROWS * MAX_ROWS
    more = button(
        "tab", Text("more rows"), Do.POINT_AT, page + MAX_ROWS if rows[page + MAX_ROWS :] else 0
    )
    return Screen(
        title=with_count("A class of {count} person", "A class of {count} people", len(names)),
        text=Text("Check the names. Choose a row to leave it out, or to put it back."),
        rows=tuple(rows[page : page + MAX_ROWS]),
        choices=(
            *([Choice(Text("Columns with the name"), tuple(columns))] if columns[1:] else []),
            choice(Text("Everyone plays"), Do.TURNS, turns, reading.wanted),
        ),
        buttons=(
            *([button("enter", Text("make the rota"), Do.GO_ON)] if names else []),
            *([more] if rows[MAX_ROWS:] else []),
            BACK,
            shortcut("up", Text("choose"), Do.POINT_AT, (cursor - 1) % len(rows)),
            shortcut("down", Text("choose"), Do.POINT_AT, (cursor + 1) % len(rows)),
            shortcut(
                "space",
                Text("in or out"),
                Do.KEEP_ROW if cursor in reading.dropped else Do.DROP_ROW,
                cursor,
            ),
            shortcut("t", Text("once or twice"), Do.TURNS, 3 - reading.wanted),
            *(Button(str(n), "", row.action) for n, row in enumerate(columns, 1) if row.action),
        ),
    )


def _correct_list(state: State, action: Action) -> Change:
    reading: Reading = state.draft
    if action.do is Do.BACK:
        return Change(state, exit=Exit.BACK)
    if action.do is Do.GO_ON:
        state, ids = state.with_new_ids(len(reading.names))
        pupils, raw_eeg = tuple(map(Pupil, ids, reading.names)), state.settings.recording.raw_eeg
        made = SchoolClass(pupils=pupils, wanted=reading.wanted, raw_eeg=raw_eeg)
        seats = tuple(seat.vacated() for seat in state.seats)
        return Change(
            state.but(school_class=made, class_told=True, seats=seats, text=""), exit=Exit.DONE
        )
    number = int(action.value)
    columns = reading.columns | {number - 1} if number > 0 else reading.columns - {-number - 1}
    changes: dict[Do, dict[str, object]] = {
        Do.COLUMN: {"columns": columns},
        Do.KEEP_ROW: {"dropped": reading.dropped - {number}},
        Do.DROP_ROW: {"dropped": reading.dropped | {number}},
        Do.TURNS: {"wanted": number},
        Do.POINT_AT: {"cursor": number},
    }
    return Change(state.but(draft=replace(reading, **changes[action.do])))


CLASS_CHECK = Step(_check_screen, _correct_list, _read_list)


def _plan_groups(state: State) -> Change:
    """Planning is slow, so `draft` keeps the class that it was done for, and the groups."""
    if not state.school_class or state.players:
        return Change(state, exit=Exit.DONE)
    planned_for, groups, table = state.draft or (None, [], False)
    if planned_for != state.school_class:
        groups = rota.groups(state.school_class, len(state.seats))
    return Change(state.but(draft=(state.school_class, groups, table)))


def _rota_screen(state: State) -> Screen:
    school_class, groups, table = state.draft
    away = any(pupil.away for pupil in school_class.pupils)
    more = [button("b", Text("everyone is back"), Do.ALL_BACK)] if away else []
    more += [CHANGE_GAME, CHANGE_HEADSETS, END_CLASS]
    if table or not groups:
        again = button("r", Text("another round"), Do.TURNS, school_class.wanted + 1)
        back = button("t", Text("who is next"), Do.TABLE, False)
        return _table_screen(school_class, (back if groups else again, *more))
    called = [
        Row(
            f"{n}  {pupil.name}",
            Text("Not here? Choose this row."),
            Action(Do.AWAY, pupil.id),
            True,
        )
        for n, pupil in enumerate(groups[0], 1)
    ]
    return Screen(
        name=" ".join(pupil.id for pupil in groups[0]),
        title=Text("Next: {names}", names=" & ".join(pupil.name for pupil in groups[0])),
        text=with_count(
            "Hand out the headbands in this order. This is the last turn.",
            "Hand out the headbands in this order. There are {count} turns to go.",
            len(groups),
        ),
        rows=at_most(called + [Row(" & ".join(p.name for p in group)) for group in groups[1:]]),
        buttons=(
            GO_ON,
            button("tab", Text("they play later"), Do.LATER),
            button("t", Text("class table"), Do.TABLE, True),
            *more,
            *(Button(str(n), "", row.action) for n, row in enumerate(called, 1) if row.action),
        ),
    )


def _table_screen(school_class: SchoolClass, buttons: tuple[Button, ...]) -> Screen:
    names, rows = {pupil.id: pupil.name for pupil in school_class.pupils}, []
    for table in rota.tables(school_class):
        rows.append(Row(table[0][0].mode, current=True))
        for place, (result, group) in enumerate(table, 1):
            who = " & ".join(names.get(id, "–") for id in group)
            rows.append(Row(f"{place}  {who}", achieved(result)))
    text = Text("Each group's best match. A score says more about the headband than about you.")
    return Screen(
        name="table",
        title=Text("The class table"),
        text=text if rows else Text("Nobody has played yet."),
        rows=at_most(rows),
        buttons=buttons,
    )


def achieved(result: Result) -> str:
    if result.score is not None:
        return with_count("{count} point", "{count} points", round(result.score))
    clock = "{}:{:02}".format(*divmod(int(result.seconds), 60))
    return Text("In {clock}", clock=clock) if result.outcome == "finished" else Text("Not quite")


def _call_group(state: State, action: Action) -> Change:
    school_class, groups, _ = state.draft
    match action.do:
        case Do.GO_ON:
            people = [Person(pupil.id, pupil.name) for pupil in groups[0]]
            seats = (
                Seat(seat.source, seat.role, "", person, settled=True)
                for seat, person in zip(
                    state.seats, [*people, *[None] * len(state.seats)], strict=False
                )
            )
            return Change(state.but(seats=tuple(seats), turn_begun=False), exit=Exit.DONE)
        case Do.END_CLASS:
            return Change(state.but(school_class=None), exit=Exit.NOTICE)
        case Do.CHANGE_GAME | Do.CHANGE_HEADSETS:
            return Change(state, exit=DETOURS[action.do])
        case Do.AWAY:
            school_class = rota.with_pupils(school_class, [str(action.value)], away=True)
        case Do.ALL_BACK:
            school_class = rota.with_pupils(
                school_class, [p.id for p in school_class.pupils], away=False
            )
        case Do.LATER:
            school_class = rota.postponed(school_class, [pupil.id for pupil in groups[0]])
        case Do.TURNS:
            school_class = replace(school_class, wanted=action.value)
    table = action == Action(Do.TABLE, True)
    return _plan_groups(state.but(school_class=school_class, draft=(*state.draft[:2], table)))


ROTA = Step(_rota_screen, _call_group, observe=_plan_groups)
