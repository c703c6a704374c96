"""The steps that choose the game, say what is recorded, and call a study's pairs."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from coopbci import language
from coopbci.errors import InputError
from coopbci.game.rules import rules_for
from coopbci.language import N_, _, received
from coopbci.node.players import KEY_SOURCE
from coopbci.settings.game import GameSettings, Level, Role, game_names
from coopbci.settings.session import PlayerSettings, RecordingSettings, StudySettings
from coopbci.store.sessions import ScheduledMatch, trial_count
from coopbci_clients.cli.hosting.asking import quit_key
from coopbci_clients.view.cards import ROLES
from coopbci_clients.view.dialog import Choice, Dialog, DialogRow

T = TypeVar("T")

GAME_NAMES = {"gates": N_("Gates"), "together": N_("Together"), "trail": N_("Trail")}
LEVELS: dict[Level, str] = {"easy": N_("Easy"), "normal": N_("Normal"), "hard": N_("Hard")}


def described(source: str) -> str:
    if source == KEY_SOURCE:
        return _("A key on the keyboard, with no headset")
    return _("A simulated person") if source.startswith("sim://") else source


def what_is_recorded(recording: RecordingSettings) -> str:
    if recording.raw_eeg:
        words = _("Recording names, calibrations, decisions and raw EEG in {folder}.")
    else:
        words = _("Recording names, calibrations, decisions and no raw EEG in {folder}.")
    return words.format(folder=recording.folder)


def choice_of(label: str, topic: str, options: Mapping[T, str], current: T) -> Choice:
    """Return a choice whose options have keys such as "level easy"."""
    rows = (
        DialogRow(words, current=value == current, key=f"{topic} {value}")
        for value, words in options.items()
    )
    return Choice(label, tuple(rows))


def beside(value: T, values: Sequence[T], step: int) -> T:
    return values[(values.index(value) + step) % len(values)]


def _playable() -> dict[str, str]:
    """Return what each game says of itself. A plug-in that cannot be loaded is left out."""
    games = {}
    for name in game_names():
        with contextlib.suppress(InputError):
            games[name] = rules_for(GameSettings(game=name)).about
    return games


class GameStep:
    """Asks which `game` to play and how hard, and switches the language."""

    def __init__(self, game: GameSettings) -> None:
        self.game, self.done = game, False
        self._games = _playable()
        if game.game not in self._games:  # it was chosen last time, and is installed no longer
            self.game = replace(game, game=next(iter(self._games)))

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            self.done |= key == "enter"
            if not self.done:
                self._press(key)

    def dialog(self) -> Dialog:
        game = self.game
        rows = (
            DialogRow(
                f"{'▶ ' if name == game.game else ''}{_(GAME_NAMES.get(name, name))}",
                received(about),
                current=name == game.game,
                key=str(number),
            )
            for number, (name, about) in enumerate(self._games.items(), 1)
        )
        levels = {level: _(words) for level, words in LEVELS.items()}
        coaching = {False: _("For the first gates"), True: _("Throughout, ranked apart")}
        languages = {code: language.name_of(code) for code in language.available()}
        choices = [
            choice_of(_("Language"), "language", languages, language.current()),
            choice_of(_("Level"), "level", levels, game.level),
        ]
        keys = {"Enter": _("go on"), "↑ ↓": _("game"), "L": _("language"), "← →": _("level")}
        if game.game == "gates":
            choices.append(choice_of(_("The coach helps"), "coach", coaching, game.coach))
            keys["C"] = _("coach")
        return Dialog(
            name="game",
            title=_("Choose a game"),
            text=_("Your choice is kept for next time."),
            rows=tuple(rows),
            choices=tuple(choices),
            keys=keys | quit_key(),
            shortcuts=("↑ ↓", "L", "← →", "C"),
        )

    def _press(self, key: str) -> None:
        game, names = self.game, [*self._games]
        topic, _space, value = key.partition(" ")
        if key in ("up", "down"):
            self.game = replace(game, game=beside(game.game, names, 1 if key == "down" else -1))
        elif name := {str(number): name for number, name in enumerate(names, 1)}.get(key):
            self.game = replace(game, game=name)
        elif key in ("left", "right"):
            level = beside(game.level, [*LEVELS], 1 if key == "right" else -1)
            self.game = replace(game, level=level)
        elif topic == "level":
            self.game = replace(game, level=value)
        elif key == "c" or topic == "coach":
            self.game = replace(game, coach=not game.coach if key == "c" else value == "True")
        elif key == "l" or topic == "language":
            language.use(value or beside(language.current(), language.available(), 1))


class NoticeStep:
    """Says what is recorded. `recording` is what was agreed to.

    It also offers the keys in `detours`. If one was pressed in place of Enter, that is `detour`.
    """

    def __init__(
        self,
        recording: RecordingSettings,
        *,
        open_to_network: bool = False,
        detours: Mapping[str, str] | None = None,
        advice: str = "",
    ) -> None:
        self.recording, self.done, self.detour = recording, False, ""
        self._open_to_network, self._detours, self._advice = open_to_network, detours or {}, advice

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            if self.done:
                return
            if key == "e":
                self.recording = replace(self.recording, raw_eeg=not self.recording.raw_eeg)
            self.detour = key if key.upper() in self._detours else ""
            self.done = key == "enter" or bool(self.detour)

    def dialog(self) -> Dialog:
        if self.recording.raw_eeg:
            eeg = _("Raw EEG: recorded"), _("It is personal data. E switches it off.")
        else:
            eeg = _("Raw EEG: not recorded"), _("It is used for play, and then forgotten.")
        rows = [
            DialogRow(_("Names, calibrations, decisions and results"), _("A nickname will do.")),
            DialogRow(*eeg, current=True, key="e"),
            DialogRow(
                _("The recordings stay on this computer"),
                str(Path(self.recording.folder).absolute()),
            ),
        ]
        if self._open_to_network:
            seen = _("They see names, meters and results in a browser, but no EEG.")
            rows.append(DialogRow(_("Anyone on this network can watch"), seen, current=True))
        rows.append(DialogRow(_("Anyone can have theirs removed"), "coopbci erase NAME"))
        switch = _("raw EEG off") if self.recording.raw_eeg else _("raw EEG on")
        return Dialog(
            name="notice",
            title=_("What is recorded"),
            text=_("Tell the players, and go on if they agree. This is not a medical device."),
            advice=self._advice,
            rows=tuple(rows),
            keys={"Enter": _("go on"), "E": switch, **self._detours} | quit_key(),
        )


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
        first_of_each = {frozenset(trial.names): trial for trial in reversed(left)}
        self._next = [*reversed(first_of_each.values())]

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

    def dialog(self) -> Dialog:
        study, total, players = self._study, trial_count(self._study), self.players
        text = _(
            "Their trial {number} of {trials}. Matches played in the study {study}: {played} of "
            "{total}. Hand out the headsets and go on."
        )
        rows = (
            DialogRow(
                f"{number}  {player.name} ({_(ROLES[player.role or self._roles[0]])})",
                described(player.source),
            )
            for number, player in enumerate(players, 1)
        )
        another = {"Tab": _("another pair")} if self._next[1:] else {}
        return Dialog(
            name="study",
            title=_("Next: {names}").format(names=" & ".join(player.name for player in players)),
            text=text.format(
                number=self._next[0].number,
                trials=study.trials,
                study=study.name,
                played=total - self._left,
                total=total,
            ),
            rows=tuple(rows),
            keys={"Enter": _("go on")} | another | quit_key(),
        )
