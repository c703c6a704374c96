"""The step that finds headsets, and lets phones in."""

from collections.abc import Sequence

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions, usual_urls
from coopbci.hosts import EVERYWHERE, LOOPBACK, local_addresses
from coopbci.node.players import KEY_SOURCE
from coopbci.settings.game import MAX_PLAYERS
from coopbci.settings.session import HeadsetSettings, PlayerSettings
from coopbci_clients.desktop.hosting.steps import QUIT, Dialog, DialogRow, described

LSL = "lsl://"
PLAYER_KEYS = ("space", "m", "z", "x")  # one for each player who has no headset


def search_urls(settings: HeadsetSettings) -> list[str]:
    urls = list(settings.search or usual_urls())
    if not settings.phones:
        return urls
    return [url.replace(LOOPBACK, EVERYWHERE, url.startswith("osc")) for url in urls]


class HeadsetsStep:
    """Gives a source to each of `seats` that has none. With no seats, all who are found play."""

    def __init__(self, settings: HeadsetSettings, seats: Sequence[PlayerSettings]) -> None:
        self.done = False
        self._settings, self._seats = settings, seats
        self._stand_ins: list[str] = []
        self._listen()

    @property
    def players(self) -> list[PlayerSettings]:
        """A seat for which nothing has been found yet has no source."""
        spare = [headset.url for headset in self._headsets() if headset.status.live]
        spare += self._stand_ins
        if not self._seats:
            return [PlayerSettings(source=url) for url in spare[:MAX_PLAYERS]]
        found = iter(spare)
        return [replace(seat, source=seat.source or next(found, "")) for seat in self._seats]

    def take(self, keys: Sequence[str], typed: str) -> None:
        if self._discovery:
            self._discovery.poll()
        for key in keys:
            self._press(key)

    def card(self) -> Dialog:
        players, headsets = self.players, {headset.url: headset for headset in self._headsets()}
        keys = {"Enter": "go on"} if self._complete else {}
        keys |= {"P": "shut phones out" if self._settings.phones else "let phones in"}
        keys |= {} if LSL in self._settings.search else {"L": "look for LSL"}
        keys |= {"K": "keyboard player", "S": "simulated player"}
        keys |= {"Backspace": "remove"} if self._stand_ins else {}
        found = sum(bool(player.source) for player in players)
        title = f"{found} player{'s' * (found > 1)}" if found else "Put the headbands on"
        if found and self._seats:
            title = f"{found} of {len(players)} players"
        shown = players + [PlayerSettings()] * (0 if self._seats else 2 - len(players))
        return Dialog(
            title + ": press Enter if that is all" * self._complete,
            self._instructions(found),
            tuple(self._row(n, p, headsets.get(p.source)) for n, p in enumerate(shown, 1)),
            keys | QUIT,
            " ".join(self._advice()),
        )

    def close(self) -> None:
        if self._discovery:
            self._discovery.close()

    @property
    def _complete(self) -> bool:
        players = self.players
        return bool(players) and all(player.source for player in players)

    def _press(self, key: str) -> None:
        settings = self._settings
        keyboards = sum(player.source == KEY_SOURCE for player in self.players)
        if key == "enter":
            self.done = self._complete
        elif key == "s" or (key == "k" and keyboards < len(PLAYER_KEYS)):
            self._stand_ins.append("sim://" if key == "s" else KEY_SOURCE)
        elif key == "backspace":
            del self._stand_ins[-1:]
        elif key in ("p", "l"):
            with_lsl = replace(settings, search=(*(settings.search or usual_urls()), LSL))
            self._settings = (
                with_lsl if key == "l" else replace(settings, phones=not settings.phones)
            )
            self.close()
            self._listen()

    def _listen(self) -> None:
        """A port that is taken must not keep the host from a keyboard or simulated player."""
        self._discovery, self._problem, self._addresses = None, "", local_addresses()
        try:
            self._discovery = Discovery(search_urls(self._settings), lenient=True)
        except InputError as error:
            self._problem = str(error)

    def _headsets(self) -> list[Headset]:
        taken = {seat.source for seat in self._seats}
        heard = self._discovery.headsets() if self._discovery else []
        return [h for h in heard if not taken & {h.url, h.url.partition("?")[0]}]

    def _instructions(self, found: int) -> str:
        urls = self._discovery.urls if self._discovery else []
        text = phone_instructions(urls, self._addresses) or (
            "Start each headset's app, and stream from it. If the app is on a phone, press P: "
            "until then, only this computer's own programs are heard."
        )
        return text + " One player gets the computer as a partner." * (
            found == 1 and not self._seats
        )

    def _advice(self) -> list[str]:
        if not self._discovery:
            return [self._problem]
        said = [headset.status.advice for headset in self._headsets()] + self._discovery.advice()
        # That nothing has arrived yet is what the instructions are for.
        return [line for line in said if line and not line.startswith("Nothing arrives")][:2]

    def _row(self, number: int, player: PlayerSettings, headset: Headset | None) -> DialogRow:
        if not player.source:
            urls = ", ".join(self._discovery.urls) if self._discovery else "nothing"
            return DialogRow(
                f"{number}  {player.name or 'Waiting for a headset'}", f"Listening on {urls}"
            )
        if headset is None:
            label = described(player.source)
            return DialogRow(f"{number}  {player.name or label}", label if player.name else "")
        status = headset.status
        label = " from ".join(filter(None, [status.app or "A headset", status.sender]))
        battery = "" if status.battery is None else f", battery {status.battery:.0%}"
        return DialogRow(
            f"{number}  {player.name or label}", headset.url + battery, headset.contact
        )
