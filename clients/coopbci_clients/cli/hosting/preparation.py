"""All that comes before a turn: the game, the notice, the headsets, and who plays."""

import contextlib
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from msgspec.structs import asdict, replace

from coopbci import language
from coopbci.errors import InputError
from coopbci.game.rules import roles_of
from coopbci.language import _
from coopbci.messages import GameChoice
from coopbci.settings.game import GameSettings
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.remembered import remembered_in
from coopbci.store.sessions import Store, sessions_since, trials_left
from coopbci_clients.cli.choices import Choices, load_choices, save_choices
from coopbci_clients.cli.display import Display
from coopbci_clients.cli.hosting.asking import StepT, ask
from coopbci_clients.cli.hosting.classes import ClassListStep, RotaStep
from coopbci_clients.cli.hosting.headsets import HeadsetsStep
from coopbci_clients.cli.hosting.names import NamesStep, Seat
from coopbci_clients.cli.hosting.rota import Result, Rota
from coopbci_clients.cli.hosting.steps import GameStep, NextPairStep, NoticeStep, what_is_recorded
from coopbci_clients.cli.output import say
from coopbci_clients.cli.ui import Quit


def first_step(game: GameSettings) -> GameStep:
    """Return the choice of game, with what was chosen last time on offer."""
    return GameStep(replace(game, **asdict(load_choices().game)))


class Preparation:
    """Asks the host before each turn, and keeps the answers in `settings` and `rota`.

    `tend` is called in a loop, and paces it. If `unattended`, nothing is asked.
    """

    def __init__(
        self,
        settings: SessionSettings,
        display: Display,
        tend: Callable[[], object],
        *,
        unattended: bool,
    ) -> None:
        self.settings = settings
        self.rota: Rota | None = None
        self._display, self._tend, self._unattended = display, tend, unattended
        self._seats = [Seat(player) for player in settings.players]
        self._advice = self._said = ""

    def choose_game(self, *, remembered: bool = False) -> None:
        """If `remembered`, last time's choice is on offer, and otherwise the present game."""
        game = self.settings.game
        chosen = self._ask(first_step(game) if remembered else GameStep(game)).game
        save_choices(
            Choices(GameChoice(chosen.game, chosen.level, chosen.coach), language.current())
        )
        self.settings = replace(self.settings, game=chosen)
        self._seats = [
            seat
            if seat.player.role in roles_of(chosen)
            else replace(seat, player=replace(seat.player, role=None))
            for seat in self._seats
        ]

    def keep(self, staying: Sequence[Seat]) -> None:
        """End a turn. The headsets are freed, but for those of the players who are `staying`."""
        by_name = {seat.player.name: seat for seat in staying}
        self._seats = [by_name.get(seat.player.name) or seat.vacated() for seat in self._seats]

    def next_players(self) -> list[Seat]:
        """Return who plays next, or raise Quit."""
        study, root = self.settings.study, Path(self.settings.recording.folder)
        left = trials_left(study, root) if study else []
        if study and not left:
            raise Quit
        staying = any(seat.was for seat in self._seats)
        while not (self._call_group() if self.rota and not staying else self._give_notice(staying)):
            pass
        self._find_headsets()
        if study:
            players = [seat.player for seat in self._seats]
            calling = self._ask(NextPairStep(study, left, players, roles_of(self.settings.game)))
            say(f"{calling.dialog().title}.")
            self._seats = [Seat(player) for player in calling.players]
        elif staying or not self.rota:
            self._seats = self._ask(NamesStep(self._seats, remembered_in(root))).seats
        return [seat for seat in self._seats if seat.player.name]

    def _ask(self, step: StepT) -> StepT:
        return step if self._unattended else ask(step, self._display.ui, self._tend)

    def _give_notice(self, staying: bool) -> bool:
        """Say whether the players agreed. If not, the host has taken a detour."""
        detours = {} if self.settings.study else self._detours()
        if not (staying or self.settings.study):
            detours["C"] = _("a class")
        if not self._display.web_url:
            detours["W"] = _("tablet and phones")
        notice = self._ask(
            NoticeStep(
                self.settings.recording,
                open_to_network=self._display.open_to_network,
                detours=detours,
                advice=self._advice,
            )
        )
        self.settings, self._advice = replace(self.settings, recording=notice.recording), ""
        if self._said != (recorded := what_is_recorded(notice.recording)):
            say(recorded)
            self._said = recorded
        self._take_detour(notice.detour)
        return not notice.detour

    def _call_group(self) -> bool:
        """Say whether the class's next group has been seated."""
        assert self.rota
        detours = self._detours() | {"C": _("end the class")}
        calling = self._ask(RotaStep(self.rota, len(self._seats), detours))
        if calling.detour:
            self._take_detour(calling.detour)
            return False
        self.rota.call()
        names = [*calling.group, *[""] * len(self._seats)]
        self._seats = [
            Seat(replace(seat.player, name=name, profile=""))
            for seat, name in zip(self._seats, names, strict=False)
        ]
        return True

    @staticmethod
    def _detours() -> dict[str, str]:
        return {"G": _("game and language"), "H": _("headsets")}

    def _take_detour(self, key: str) -> None:
        if key == "g":
            self.choose_game()
        elif key == "h":
            self._find_headsets(anew=True)
        elif key == "c":
            self.rota = None if self.rota else self._take_class()
        elif key == "w":
            try:
                self._display.open_to_phones()
                self._advice = _("The address for the host's tablet is in the terminal.")
            except InputError as error:
                self._advice = str(error)

    def _take_class(self) -> Rota | None:
        """The day's matches count, so that a class goes on where it was after a restart."""
        self._find_headsets()
        if rota := self._ask(ClassListStep()).rota:
            midnight = datetime.now().astimezone().replace(hour=0, minute=0, second=0)
            for session in sessions_since(Store(self.settings.recording.folder), midnight):
                if ended := session.result:
                    names = tuple(player.name for player in ended.players)
                    rota.add(Result(names, ended.outcome, ended.score, ended.seconds))
        return rota

    def _find_headsets(self, *, anew: bool = False) -> None:
        """Give each seat a headset. If `anew`, seats can be added and removed as well."""
        players = [seat.player for seat in self._seats]
        if players and all(player.source for player in players) and not anew:
            return
        players = players or [PlayerSettings()] * (2 if self.settings.study else 0)
        step = HeadsetsStep(
            self.settings.headsets,
            players,
            open_ended=anew or not players,
            keyboard=self._display.ui.has_keyboard,
        )
        with contextlib.closing(step):
            players = self._ask(step).players
        self.settings = replace(self.settings, headsets=step.settings)
        by_name = {seat.player.name: seat for seat in self._seats if seat.player.name}
        self._seats = [
            replace(by_name.get(player.name, Seat(player)), player=player) for player in players
        ]
