"""The steps that take a class: its list of names, who is next, and its table."""

from collections.abc import Mapping, Sequence

from coopbci.files.names import names_in
from coopbci.language import _, ngettext
from coopbci_clients.cli.hosting.asking import quit_key
from coopbci_clients.cli.hosting.names import edited
from coopbci_clients.cli.hosting.rota import Result, Rota
from coopbci_clients.cli.hosting.steps import choice_of
from coopbci_clients.view.dialog import MAX_TYPED, Dialog, DialogRow, Entry
from coopbci_clients.view.model import OUTCOMES, format_clock, format_points

MAX_ROWS = 36


class ClassListStep:
    """Takes a pasted or typed list. `rota` is None if the host went back."""

    def __init__(self) -> None:
        self.done = False
        self.rota: Rota | None = None
        self._text, self._wanted = "", 1

    def take(self, keys: Sequence[str], typed: str) -> None:
        for letter in typed:
            self._text = edited(self._text, letter)[:MAX_TYPED]
        for key in keys:
            if key in ("up", "down"):
                self._wanted = 3 - self._wanted
            elif key.startswith("turns "):
                self._wanted = int(key[-1])
            elif key == "right" and (names := names_in(self._text)):
                self.done, self.rota = True, Rota(names, self._wanted)
            self.done |= key == "left"

    def dialog(self) -> Dialog:
        names = names_in(self._text)
        count = ngettext("A class of {count} person", "A class of {count} people", len(names))
        keys = {"→": _("make the rota")} if names else {}
        turns = {1: _("Once"), 2: _("Twice")}
        return Dialog(
            name="class list",
            title=count.format(count=len(names)) if names else _("Who is in the class?"),
            text=_("Copy the names from a spreadsheet and paste them here, or type one a line."),
            rows=_at_most([DialogRow(name) for name in names]),
            choices=(choice_of(_("Everyone plays"), "turns", turns, self._wanted),),
            entry=Entry(_("Names, one a line"), self._text, multiline=True),
            keys=keys | {"↓": _("once or twice"), "←": _("back")} | quit_key(),
            shortcuts=("↓",),
        )


class RotaStep:
    """Calls the next `group` to `size` headsets, and shows the table once all have played.

    It also offers the keys in `detours`. If one was pressed in place of Enter, that is `detour`.
    """

    def __init__(self, rota: Rota, size: int, detours: Mapping[str, str]) -> None:
        self.done, self.detour = False, ""
        self._rota, self._size, self._detours = rota, size, detours
        self._groups, self._table_wanted = rota.groups(size), False

    @property
    def group(self) -> tuple[str, ...]:
        return self._groups[0] if self._groups else ()

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            if not self.done:
                self._press(key)
                self._groups = self._rota.groups(self._size)

    def dialog(self) -> Dialog:
        rota = self._rota
        more = {"B": _("everyone is back")} if rota.away else {}
        more |= {**self._detours, **quit_key()}
        if self._table_wanted or not self.group:
            return self._table(more)
        away = _("Not here? Press {number}, or tap this.")
        rows = [
            DialogRow(f"{n}  {name}", away.format(number=n), current=True, key=str(n))
            for n, name in enumerate(self.group, 1)
        ]
        rows += [DialogRow(" & ".join(group)) for group in self._groups[1:]]
        text = ngettext(
            "Hand out the headbands in this order. This is the last turn.",
            "Hand out the headbands in this order. There are {count} turns to go.",
            len(self._groups),
        )
        return Dialog(
            name=f"rota {len(rota.turns)} {len(rota.away)}",
            title=_("Next: {names}").format(names=" & ".join(self.group)),
            text=text.format(count=len(self._groups)),
            rows=_at_most(rows),
            keys={"Enter": _("go on"), "Tab": _("they play later"), "T": _("class table")} | more,
        )

    def _table(self, more: Mapping[str, str]) -> Dialog:
        rows = [
            DialogRow(f"{place}  {' & '.join(turn.names)}", _result_of(turn))
            for place, turn in enumerate(self._rota.table(), 1)
        ]
        text = _("Each group's best match. A score says more about the headband than about you.")
        keys = {"T": _("who is next")} if self.group else {"R": _("another round")}
        return Dialog(
            name="class table",
            title=_("The class table"),
            text=text if rows else _("Nobody has played yet."),
            rows=_at_most(rows),
            keys={**keys, **more},
        )

    def _press(self, key: str) -> None:
        rota, calling = self._rota, bool(self.group) and not self._table_wanted
        absent = {str(number): name for number, name in enumerate(self.group, 1)}.get(key)
        if key.upper() in self._detours:
            self.done, self.detour = True, key
        elif key == "t":
            self._table_wanted = not self._table_wanted
        elif key == "b":
            rota.away.clear()
        elif key == "r" and not self.group:
            rota.wanted, self._table_wanted = rota.wanted + 1, False
        elif calling and key == "enter":
            self.done = True
        elif calling and key == "tab":
            rota.postpone(self.group)
        elif calling and absent:
            rota.away.add(absent)


def _result_of(turn: Result) -> str:
    if turn.score is not None:
        return format_points(turn.score)
    return f"{_(OUTCOMES[turn.outcome][0])} {format_clock(turn.seconds)}"


def _at_most(rows: list[DialogRow]) -> tuple[DialogRow, ...]:
    if len(rows) <= MAX_ROWS:
        return tuple(rows)
    hidden = len(rows) - MAX_ROWS + 1
    more = ngettext("and {count} more", "and {count} more", hidden).format(count=hidden)
    return *rows[: MAX_ROWS - 1], DialogRow(more)
