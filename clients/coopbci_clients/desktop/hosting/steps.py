"""The questions before a match. Each takes keys until it is `done`, and shows a dialog."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar, get_args

from msgspec.structs import replace

from coopbci.eeg import Contact
from coopbci.game.rules import rules_for
from coopbci.node.players import KEY_SOURCE
from coopbci.settings.game import GameName, GameSettings, Level, Role
from coopbci.settings.session import (
    MAX_NAME_LENGTH,
    PlayerSettings,
    RecordingSettings,
    StudySettings,
)
from coopbci.store.sessions import ScheduledMatch, trial_count
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_mark
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.view.cards import ROLES

LEFT, WIDTH = 110, 1380
ROWS_IN_A_COLUMN = 5
MAX_MARKS = 8

T = TypeVar("T")

GAMES = {name: rules_for(GameSettings(game=name)).about for name in get_args(GameName)}
QUIT = {"Esc": "quit"}
NAMED_LETTERS = ("space", "minus", "plus", "equal", "comma", "period", "apostrophe")


class DialogRow(NamedTuple):
    label: str
    note: str = ""
    contact: tuple[Contact, ...] = ()
    current: bool = False
    key: str = ""  # that a click on the row stands for


class Dialog(NamedTuple):
    """`text` says what to do, and `advice` what is wrong."""

    title: str
    text: str
    rows: tuple[DialogRow, ...]
    keys: Mapping[str, str]
    advice: str = ""

    def paint(self, canvas: Canvas) -> None:
        canvas.text(self.title, LEFT, 810, 64, bold=True, fit=WIDTH)
        _, taken = canvas.text(self.text, LEFT, 750, 31, wrap=WIDTH)
        top = 750 - taken - 28
        _, taken = canvas.text(self.advice, LEFT, top, 24, style.YELLOW, wrap=WIDTH)
        self._paint_rows(canvas, top - (taken + 24 if self.advice else 0))
        canvas.footer(self.keys)

    def _paint_rows(self, canvas: Canvas, top: float) -> None:
        columns = min(math.ceil(len(self.rows) / ROWS_IN_A_COLUMN), 3) or 1
        lines = math.ceil(len(self.rows) / columns)
        for index, row in enumerate(self.rows):
            w, h = (WIDTH + 10) / columns, max(min(118, (top - 100) / lines), 24)
            x, y = LEFT + index // lines * w, top - (index % lines + 1) * h
            canvas.box(x, y + 10, w - 10, h - 10, style.LINE if row.current else style.PANEL, 10)
            canvas.button(x, y + 10, w - 10, h - 10, row.key)
            marks, radius = row.contact[:MAX_MARKS], min(h / 6, w / 50)
            for place, contact in enumerate(reversed(marks)):
                draw_mark(canvas, x + w - 44 - 2.4 * radius * place, y + 5 + h / 2, radius, contact)
            room = w - 70 - 2.4 * radius * len(marks)
            canvas.text(
                row.label,
                x + 24,
                y + (0.69 if row.note else 0.54) * h,
                0.31 * h,
                bold=True,
                fit=room,
            )
            canvas.text(row.note, x + 24, y + 0.32 * h, 0.22 * h, style.MUTED, fit=room)


class SetupStep(Protocol):
    @property
    def done(self) -> bool: ...

    def take(self, keys: Sequence[str], typed: str) -> None:
        """Call it often, with no keys too."""

    def card(self) -> Dialog: ...


def described(source: str) -> str:
    if source == KEY_SOURCE:
        return "A key on the keyboard, with no headset"
    return "A simulated person" if source.startswith("sim://") else source


def what_is_recorded(recording: RecordingSettings) -> str:
    eeg = "raw EEG" if recording.raw_eeg else "no raw EEG"
    return f"Recording names, calibrations, decisions and {eeg} in {recording.folder}."


class GameStep:
    """Asks which `game` to play, and how hard."""

    def __init__(self, game: GameSettings) -> None:
        self.game, self.done = game, False

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            game = self.game
            if key == "enter":
                self.done = True
                return
            if key in ("up", "down"):
                self.game = replace(game, game=_beside(game.game, [*GAMES], key == "down"))
            elif key in ("left", "right"):
                self.game = replace(
                    game, level=_beside(game.level, get_args(Level), key == "right")
                )
            elif name := {str(n): name for n, name in enumerate(GAMES, 1)}.get(key):
                self.game = replace(game, game=name)
            elif key == "c":
                self.game = replace(game, coach=not game.coach)

    def card(self) -> Dialog:
        game = self.game
        rows = (
            DialogRow(
                f"{'▶ ' if name == game.game else ''}{name.capitalize()}",
                about,
                current=name == game.game,
                key=str(number),
            )
            for number, (name, about) in enumerate(GAMES.items(), 1)
        )
        coach = "throughout, which is ranked apart" if game.coach else "for the first gates"
        return Dialog(
            "Choose a game",
            f"The level is {game.level}. In Gates, the coach helps {coach}.",
            tuple(rows),
            {"Enter": "go on", "↑ ↓": "game", "← →": "level", "C": "coach"} | QUIT,
        )


def _beside(value: T, values: Sequence[T], after: bool) -> T:
    return values[(values.index(value) + (1 if after else -1)) % len(values)]


class NoticeStep:
    """`recording` is what was agreed to."""

    def __init__(self, recording: RecordingSettings, *, open_to_network: bool = False) -> None:
        self.recording, self.done = recording, False
        self._open_to_network = open_to_network

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            self.done |= key == "enter"
            if key == "e" and not self.done:
                self.recording = replace(self.recording, raw_eeg=not self.recording.raw_eeg)

    def card(self) -> Dialog:
        raw = self.recording.raw_eeg
        eeg = DialogRow(
            "Raw EEG: not recorded", "It is used for play, and then forgotten.", current=True
        )
        if raw:
            eeg = DialogRow(
                "Raw EEG: recorded", "It is personal data. E switches it off.", current=True
            )
        folder = str(Path(self.recording.folder).absolute())
        places = [DialogRow("The recordings stay on this computer", folder)]
        if self._open_to_network:
            seen = "They see names, meters and results in a browser, but no EEG."
            places.append(DialogRow("Anyone on this network can watch", seen, current=True))
        return Dialog(
            "What is recorded",
            "Tell the players, and press Enter if they agree. This is not a medical device.",
            (
                DialogRow("Names, calibrations, decisions and results", "A nickname will do."),
                eeg._replace(key="e"),
                *places,
                DialogRow("Anyone can have theirs removed", "coopbci erase NAME"),
            ),
            {"Enter": "go on", "E": f"switch raw EEG {'off' if raw else 'on'}"} | QUIT,
        )


class NamesStep:
    """Asks for the name of each of `players` who has none. One who is left out stays without."""

    def __init__(self, players: Sequence[PlayerSettings]) -> None:
        self.players = list(players)
        self._asked = [index for index, player in enumerate(players) if not player.name]
        self._answered = 0
        self._text = self._advice = ""

    @property
    def done(self) -> bool:
        return self._answered == len(self._asked)

    @property
    def _at(self) -> int:
        return self._asked[self._answered] if not self.done else 0

    @property
    def _may_leave_out(self) -> bool:
        return self._answered + 1 < len(self._asked) or any(one.name for one in self.players)

    def take(self, keys: Sequence[str], typed: str) -> None:
        for index, key in enumerate(keys):
            if key in ("enter", "backspace", "tab", "up") and not self.done:
                # Keys and text come apart, so count the letters that were typed after this key.
                later = sum(len(k) == 1 or k in NAMED_LETTERS for k in keys[index + 1 :])
                cut = max(len(typed) - later, 0)
                self._text, typed = (self._text + typed[:cut])[:MAX_NAME_LENGTH], typed[cut:]
                if key == "enter":
                    self._confirm()
                elif key == "backspace":
                    self._text = self._text[:-1]
                elif key == "tab" and self._may_leave_out:
                    self._answer("")
                elif key == "up" and self._answered:
                    self._answered -= 1
                    self._text = self.players[self._at].name
                    self.players[self._at] = replace(self.players[self._at], name="")
        self._text = (self._text + typed)[:MAX_NAME_LENGTH]

    def card(self) -> Dialog:
        rows = (
            DialogRow(
                f"{index + 1}  {self._text + '_' if index == self._at else player.name}",
                described(player.source),
                current=index == self._at,
            )
            for index, player in enumerate(self.players)
        )
        keys = {"Enter": "go on"} | ({"↑": "correct the last name"} if self._answered else {})
        keys |= {"Tab": "nobody wears this one"} if self._may_leave_out else {}
        return Dialog(
            f"Who is player {self._at + 1}?",
            f"Type a name and press Enter. With none, they are Player {self._at + 1}. "
            "Somebody who has come alone gets the computer as a partner.",
            tuple(rows),
            keys | QUIT,
            self._advice,
        )

    def _confirm(self) -> None:
        name = self._text.strip() or f"Player {self._at + 1}"
        if any(name.casefold() == player.name.casefold() for player in self.players):
            self._advice = f"The name {name} is taken. Add an initial, or choose another."
        else:
            self._answer(name)

    def _answer(self, name: str) -> None:
        self.players[self._at] = replace(self.players[self._at], name=name)
        self._text = self._advice = ""
        self._answered += 1


class NextPairStep:
    """Calls a study's next pair, or a later one if they are not there, to two `seats`."""

    def __init__(
        self,
        study: StudySettings,
        left: Sequence[ScheduledMatch],
        seats: Sequence[PlayerSettings],
        roles: Sequence[Role],
    ) -> None:
        self.done = False
        self._study, self._left, self._seats, self._roles = study, len(left), seats, roles
        self._next = list({frozenset(trial.names): trial for trial in reversed(left)}.values())[
            ::-1
        ]

    @property
    def players(self) -> list[PlayerSettings]:
        """A person keeps their headset from trial to trial, while the roles swap."""
        names = self._next[0].names
        return [
            PlayerSettings(
                name=name,
                source=seat.source,
                role=self._roles[names.index(name) % len(self._roles)],
            )
            for name, seat in zip(
                sorted(names, key=self._study.people.index), self._seats, strict=True
            )
        ]

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            self.done |= key == "enter"
            if key == "tab" and not self.done:
                self._next.append(self._next.pop(0))

    def card(self) -> Dialog:
        study, total, players = self._study, trial_count(self._study), self.players
        return Dialog(
            f"Next: {players[0].name} and {players[1].name}",
            f"Their trial {self._next[0].number} of {study.trials}. The study {study.name} has "
            f"{total - self._left} of its {total} matches. Hand out the headsets and press Enter.",
            tuple(
                DialogRow(
                    f"{number}  {player.name} ({ROLES[player.role or self._roles[0]]})",
                    described(player.source),
                )
                for number, player in enumerate(players, 1)
            ),
            {"Enter": "go on"} | ({"Tab": "another pair"} if self._next[1:] else {}) | QUIT,
        )
