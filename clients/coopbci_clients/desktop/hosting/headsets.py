"""The step that finds headsets, and lets phones in."""

from collections.abc import Sequence

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.headsets.bluetooth.protocol import RadioState
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions, usual_urls
from coopbci.headsets.nearby import NearbyHeadband, NearbyHeadbands
from coopbci.hosts import EVERYWHERE, LOOPBACK, local_addresses
from coopbci.node.players import KEY_SOURCE
from coopbci.settings.game import MAX_PLAYERS
from coopbci.settings.session import HeadsetSettings, PlayerSettings
from coopbci_clients.desktop.hosting.steps import QUIT, Dialog, DialogRow, described

LSL = "lsl://"
PLAYER_KEYS = ("space", "m", "z", "x")  # one for each player who has no headset
HEADBAND_KEYS = "12345678"  # one for each headband on a page of those nearby
NO_NEWS = ("Nothing arrives", "Connecting to")
"""The instructions and the rows say as much, and advice moves the rows from under the pointer."""


def search_urls(settings: HeadsetSettings) -> list[str]:
    urls = [url for url in settings.search or usual_urls() if url.lower() != MUSE]
    if not settings.phones:
        return urls
    return [url.replace(LOOPBACK, EVERYWHERE, url.startswith("osc")) for url in urls]


class HeadsetsStep:
    """The step that gives a source to each of `seats` that has none.

    With no seats, all who stream to this computer play, and every headband that the host takes.
    """

    def __init__(self, settings: HeadsetSettings, seats: Sequence[PlayerSettings]) -> None:
        self.done = False
        self._settings, self._seats = settings, seats
        self._stand_ins: list[str] = []
        self._muse_expected = MUSE in map(str.lower, settings.search)
        self._nearby = NearbyHeadbands() if self._muse_expected or not settings.search else None
        self._page = 0
        self._listen()

    @property
    def players(self) -> list[PlayerSettings]:
        """A seat for which nothing has been found yet has no source."""
        spare = [headset.url for headset in self._taken()]
        spare += [headset.url for headset in self._streaming() if headset.status.live]
        spare += self._stand_ins
        if not self._seats:
            return [PlayerSettings(source=url) for url in spare[:MAX_PLAYERS]]
        found = iter(spare)
        return [replace(seat, source=seat.source or next(found, "")) for seat in self._seats]

    def take(self, keys: Sequence[str], typed: str) -> None:
        if self._discovery:
            self._discovery.poll()
        if self._nearby:
            self._nearby.poll()
        for key in keys:
            self._press(key)

    def card(self) -> Dialog:
        players, headsets = self.players, {headset.url: headset for headset in self._headsets()}
        keys = {"Enter": "go on"} if self._complete else {}
        headbands = self._headbands()
        keys |= {"B": "ask batteries"} if headbands else {}
        keys |= {"Tab": "more headbands"} if len(headbands) > len(HEADBAND_KEYS) else {}
        keys |= {"P": "shut phones out" if self._settings.phones else "let phones in"}
        keys |= {} if LSL in self._settings.search else {"L": "look for LSL"}
        keys |= {"K": "keyboard player", "S": "simulated player"}
        keys |= {"Backspace": "remove"} if self._stand_ins else {}
        found = sum(bool(player.source) for player in players)
        title = f"{found} player{'s' * (found > 1)}" if found else "Put the headbands on"
        if found and self._seats:
            title = f"{found} of {len(players)} players"
        shown = players + [PlayerSettings()] * (0 if self._seats else 2 - len(players))
        rows = [self._row(n, p, headsets.get(p.source)) for n, p in enumerate(shown, 1)]
        rows += [_headband_row(key, headband) for key, headband in self._offered().items()]
        return Dialog(
            title + ": press Enter if that is all" * self._complete,
            self._instructions(found),
            tuple(rows),
            keys | QUIT,
            " ".join(self._advice()),
        )

    def close(self) -> None:
        if self._discovery:
            self._discovery.close()
        if self._nearby:
            self._nearby.close()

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
            if self._discovery:
                self._discovery.close()
            self._listen()
        elif self._nearby:
            self._choose(self._nearby, key)

    def _choose(self, nearby: NearbyHeadbands, key: str) -> None:
        if key == "b":
            nearby.ask_batteries = True
        elif key == "tab":
            more = len(self._headbands()) > (self._page + 1) * len(HEADBAND_KEYS)
            self._page = self._page + 1 if more else 0
        elif headband := self._offered().get(key):
            places = sum(not seat.source for seat in self._seats) if self._seats else MAX_PLAYERS
            if headband.headset or len(self._taken()) < places:
                nearby.toggle(headband.address)

    def _listen(self) -> None:
        """A port that is taken must not keep the host from a keyboard or simulated player."""
        self._discovery, self._problem, self._addresses = None, "", local_addresses()
        try:
            if urls := search_urls(self._settings):
                self._discovery = Discovery(urls, lenient=True)
        except InputError as error:
            self._problem = str(error)

    def _headbands(self) -> list[NearbyHeadband]:
        given = {seat.source.casefold() for seat in self._seats}
        seen = self._nearby.headbands() if self._nearby else []
        return [headband for headband in seen if headband.url.casefold() not in given]

    def _offered(self) -> dict[str, NearbyHeadband]:
        """Return the headbands on this page, by their keys."""
        first = self._page * len(HEADBAND_KEYS)
        return dict(zip(HEADBAND_KEYS, self._headbands()[first:], strict=False))

    def _headsets(self) -> list[Headset]:
        return self._taken() + self._streaming()

    def _taken(self) -> list[Headset]:
        return self._nearby.headsets() if self._nearby else []

    def _streaming(self) -> list[Headset]:
        taken = {seat.source for seat in self._seats}
        heard = self._discovery.headsets() if self._discovery else []
        return [h for h in heard if not taken & {h.url, h.url.partition("?")[0]}]

    def _instructions(self, found: int) -> str:
        urls = self._discovery.urls if self._discovery else []
        text = phone_instructions(urls, self._addresses) or (
            "Start each headset's app, and stream from it. If the app is on a phone, press P: "
            "until then, only this computer's own programs are heard."
        )
        if self._headbands():
            phones = phone_instructions(urls, self._addresses) or "For a phone's app, press P."
            text = f"Take each player's Muse, by the name that is printed on it. {phones}"
        elif self._nearby and self._nearby.state is RadioState.WORKING:
            text = f"Switch each Muse on, and it is listed here. Or use an app. {text}"
        if found == 1 and not self._seats:
            text += " One player gets the computer as a partner."
        return text

    def _advice(self) -> list[str]:
        said = [headset.status.advice for headset in self._headsets()]
        said += self._discovery.advice() if self._discovery else [self._problem]
        if self._nearby and not self._headsets():
            said.append(self._nearby.advice(expected=self._muse_expected))
        return [line for line in said if line and not line.startswith(NO_NEWS)][:2]

    def _row(self, number: int, player: PlayerSettings, headset: Headset | None) -> DialogRow:
        if not player.source:
            urls = ", ".join(self._discovery.urls) if self._discovery else "nothing"
            note = "Take a headband from the list" if self._headbands() else f"Listening on {urls}"
            return DialogRow(f"{number}  {player.name or 'Waiting for a headset'}", note)
        if headset is None:
            label = described(player.source)
            return DialogRow(f"{number}  {player.name or label}", label if player.name else "")
        status = headset.status
        label = " from ".join(filter(None, [status.app or "A headset", status.sender]))
        battery = "" if status.battery is None else f", battery {status.battery:.0%}"
        waiting = "" if status.live else ", waiting for its signal"
        note = headset.url + battery + waiting
        return DialogRow(f"{number}  {player.name or label}", note, headset.contact)


def _headband_row(key: str, headband: NearbyHeadband) -> DialogRow:
    if headband.headset:
        note = f"Taken. Click or press {key} to let go"
    else:
        note = f"Click or press {key} to take it" if headband.in_sight else "Out of sight"
    battery = "" if headband.battery is None else f", battery {headband.battery:.0%}"
    return DialogRow(headband.name + battery, note, current=bool(headband.headset), key=key)
