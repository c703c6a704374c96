"""The step that asks who wears each headset."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from coopbci.analysis.alpha import Alpha
from coopbci.language import _
from coopbci.node.players import KEY_SOURCE
from coopbci.settings.session import MAX_NAME_LENGTH, PlayerSettings
from coopbci.store.remembered import Remembered
from coopbci.text import plain_text
from coopbci_clients.cli.hosting.asking import quit_key
from coopbci_clients.cli.hosting.steps import beside, choice_of, described
from coopbci_clients.view.dialog import CLEAR, Choice, Dialog, DialogRow, Entry

MAX_SUGGESTED = 4


class Seat(msgspec.Struct, frozen=True):
    """A headset, and whoever wears it. If nobody does, its `player` has no name.

    `remember` is their agreement that their calibration is kept, and `returning` the one that was
    kept on an earlier visit. Somebody who stays from the last round has the name that they had
    there as `was`, and brings their `alpha` and whether they `had_agreed`.
    """

    player: PlayerSettings
    remember: bool = False
    returning: Path | None = None
    was: str = ""
    had_agreed: bool = False
    alpha: Alpha | None = None

    def vacated(self) -> "Seat":
        """Return the same headset and role, for somebody else."""
        return Seat(replace(self.player, name="", profile=""))


def edited(text: str, letter: str) -> str:
    """Return `text` after one more letter of what was typed."""
    if letter == CLEAR:
        return ""
    return text[:-1] if letter == "\b" else text + letter


class NamesStep:
    """Asks at each of `seats` that has no name, or whose player has stayed from the last round.

    `known` are the people who agreed to be remembered, the latest first.
    """

    def __init__(self, seats: Sequence[Seat], known: Sequence[Remembered] = ()) -> None:
        self.seats, self._known = list(seats), known
        self._asked = [i for i, seat in enumerate(seats) if seat.was or not seat.player.name]
        self._answered = 0
        self._text = self._advice = ""
        self._picked: Remembered | None = None
        self._begin()

    @property
    def done(self) -> bool:
        return self._answered == len(self._asked)

    def take(self, keys: Sequence[str], typed: str) -> None:
        for letter in typed:
            if self.done:
                return
            if letter == "\n":
                self._confirm()
            elif letter == "\t":
                self._leave_out()
            elif (text := edited(self._text, letter)[:MAX_NAME_LENGTH]) != self._text:
                self._text, self._picked = text, None
        for key in keys:
            if not self.done:
                self._press(key)

    def dialog(self) -> Dialog:
        seat, number = self.seats[self._at], self._at + 1
        text = self._picked.name if self._picked else self._text
        rows = (
            DialogRow(
                f"{index + 1}  {text + '_' if index == self._at else other.player.name}",
                described(other.player.source),
                current=index == self._at,
            )
            for index, other in enumerate(self.seats)
        )
        keys, choices = {"Enter": _("go on")}, []
        if self._answered:
            keys["↑"] = _("last name again")
        if self._may_leave_out:
            keys["Tab"] = _("nobody wears this one")
        if seat.was:
            same = _("Still {name}").format(name=seat.was)
            who = {True: same, False: _("Somebody else")}
            choices.append(choice_of(_("Who is it?"), "same", who, self._same))
            keys["←"] = _("somebody else") if self._same else _("the same person")
        if seat.player.source != KEY_SOURCE:
            consent = {False: _("No"), True: _("Yes, keep my name and calibration")}
            choices.append(choice_of(_("Remember me"), "remember", consent, self._remember))
            keys["→"] = _("remember me")
        if suggested := self._suggested():
            options = (
                DialogRow(one.name, current=one == self._picked, key=f"known {one.name}")
                for one in suggested
            )
            choices.append(Choice(_("Played here before?"), tuple(options)))
            keys["↓"] = _("pick a name")
        return Dialog(
            name=f"name {number}",
            title=_("Who is player {number}?").format(number=number),
            text=self._explanation(),
            advice=self._advice,
            rows=tuple(rows),
            choices=tuple(choices),
            entry=Entry(_("Name of player {number}").format(number=number), self._text),
            keys=keys | quit_key(),
            shortcuts=("←", "→", "↓"),
        )

    @property
    def _at(self) -> int:
        return self._asked[self._answered] if not self.done else 0

    @property
    def _others(self) -> list[str]:
        """The names that are settled. Those still to be asked for may yet be swapped."""
        unsettled = self._asked[self._answered :]
        settled = (seat for index, seat in enumerate(self.seats) if index not in unsettled)
        return [plain_text(seat.player.name) for seat in settled if seat.player.name]

    @property
    def _may_leave_out(self) -> bool:
        return self._answered + 1 < len(self._asked) or bool(self._others)

    def _explanation(self) -> str:
        if self._same:
            return _("Correct the name if it is wrong. This player keeps their calibration.")
        return _(
            "Type a name, or go on without one. Somebody who has come alone gets the computer as "
            "a partner. Those who are remembered are listed here, and need only a quick check."
        )

    def _suggested(self) -> list[Remembered]:
        if self._same or self.seats[self._at].player.source == KEY_SOURCE:
            return []
        typed, taken = plain_text(self._text), self._others
        fitting = (one for one in self._known if plain_text(one.name).startswith(typed))
        return [one for one in fitting if plain_text(one.name) not in taken][:MAX_SUGGESTED]

    def _begin(self) -> None:
        seat = self.seats[self._at]
        self._text, self._advice = seat.player.name, ""
        self._remember, self._same = seat.remember, bool(seat.was)
        self._picked = next((one for one in self._known if one.profile == seat.returning), None)

    def _press(self, key: str) -> None:
        topic, _space, value = key.partition(" ")
        seat, suggested = self.seats[self._at], self._suggested()
        if key == "up" and self._answered:
            self._answered -= 1
            self._begin()
        elif key == "right" or topic == "remember":
            self._remember = value == "True" if value else not self._remember
        elif seat.was and (key == "left" or topic == "same"):
            self._same = value == "True" if value else not self._same
            self._text = seat.was if self._same else ""
            self._remember, self._picked = self._same and seat.remember, None
        elif key == "down" and suggested:
            picked = self._picked if self._picked in suggested else None
            self._picked = beside(picked, [None, *suggested], 1)
        elif topic == "known":
            self._picked = next((one for one in suggested if one.name == value), None)
            if self._picked:
                self._confirm()

    def _confirm(self) -> None:
        seat, picked = self.seats[self._at], self._picked
        usual = _("Player {number}").format(number=self._at + 1)
        name = picked.name if picked else " ".join(self._text.split()) or usual
        taken = self._others
        if self._remember and not picked:  # or it would replace a stranger's calibration
            theirs = plain_text(seat.was) if self._same and seat.had_agreed else ""
            taken += [other for one in self._known if (other := plain_text(one.name)) != theirs]
        if plain_text(name) in taken:
            advice = _("The name {name} is taken. Add an initial, or choose another.")
            self._advice = advice.format(name=name)
            return
        if not self._same:  # a profile that the settings give goes with the headset's first wearer
            seat = seat.vacated() if seat.was or picked else replace(seat, returning=None)
        self._answer(
            replace(
                seat,
                player=replace(seat.player, name=name),
                remember=self._remember or bool(picked),
                returning=picked.profile if picked else seat.returning,
            )
        )

    def _leave_out(self) -> None:
        if self._may_leave_out:
            self._answer(self.seats[self._at].vacated())

    def _answer(self, seat: Seat) -> None:
        self.seats[self._at] = seat
        self._answered += 1
        self._begin()
