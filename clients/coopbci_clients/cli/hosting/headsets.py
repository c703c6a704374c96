"""The step that finds headsets, and lets phones in."""

from collections.abc import Sequence

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.headsets.bluetooth.protocol import RadioState
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions, usual_urls
from coopbci.headsets.nearby import NearbyHeadband, NearbyHeadbands
from coopbci.hosts import EVERYWHERE, LOOPBACK, local_addresses
from coopbci.language import _, ngettext, received
from coopbci.node.players import KEY_SOURCE
from coopbci.settings.game import MAX_PLAYERS
from coopbci.settings.session import HeadsetSettings, PlayerSettings
from coopbci_clients.cli.hosting.asking import quit_key
from coopbci_clients.cli.hosting.steps import described
from coopbci_clients.view.dialog import Dialog, DialogRow

LSL = "lsl://"
PLAYER_KEYS = ("space", "m", "z", "x")  # one for each player who has no headset
HEADBAND_KEYS = "12345678"  # one for each headband on a page of those nearby
NO_NEWS = ("Nothing arrives", "Connecting to")
"""The instructions and the rows say as much, and advice moves the rows from under the pointer."""


def search_urls(settings: HeadsetSettings) -> list[str]:
    urls = [url for url in settings.search or usual_urls() if url.lower() != MUSE]
    return [_reachable(url, phones=True) for url in urls] if settings.phones else urls


def _reachable(url: str, *, phones: bool) -> str:
    """Return an OSC source that hears the network, or one that hears this computer alone."""
    old, new = (LOOPBACK, EVERYWHERE) if phones else (EVERYWHERE, LOOPBACK)
    return url.replace(old, new, 1) if url.startswith("osc") else url


class HeadsetsStep:
    """The step that gives a source to each of `seats` that has none.

    If `open_ended`, all who stream to this computer play too, and every headband that the host
    takes. `settings` says afterwards whether phones were let in.
    """

    def __init__(
        self,
        settings: HeadsetSettings,
        seats: Sequence[PlayerSettings],
        *,
        open_ended: bool = False,
        keyboard: bool = True,
    ) -> None:
        self.done = False
        self.settings, self._seats = settings, list(seats)
        self._open_ended, self._keyboard = open_ended or not seats, keyboard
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
        found = iter(spare + self._stand_ins)
        players = [replace(seat, source=seat.source or next(found, "")) for seat in self._seats]
        if self._open_ended:
            players += [PlayerSettings(source=url) for url in found]
        return players[:MAX_PLAYERS]

    def take(self, keys: Sequence[str], typed: str) -> None:
        if self._discovery:
            self._discovery.poll()
        if self._nearby:
            self._nearby.poll()
        for key in keys:
            self._press(key)

    def dialog(self) -> Dialog:
        players, headsets = self.players, {headset.url: headset for headset in self._headsets()}
        found = sum(bool(player.source) for player in players)
        shown = players + [PlayerSettings()] * (2 - len(players) if self._open_ended else 0)
        rows = [self._row(n, p, headsets.get(p.source)) for n, p in enumerate(shown, 1)]
        rows += [_headband_row(key, headband) for key, headband in self._offered().items()]
        return Dialog(
            name=f"headsets {self._page}",
            title=self._title(found, len(players)),
            text=self._instructions(found),
            advice=" ".join(map(received, self._advice())),
            rows=tuple(rows),
            keys=self._keys() | quit_key(),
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

    @property
    def _may_add_keyboard(self) -> bool:
        keyboards = sum(player.source == KEY_SOURCE for player in self.players)
        return self._keyboard and keyboards < len(PLAYER_KEYS)

    @property
    def _removable(self) -> list[str] | list[PlayerSettings]:
        return self._stand_ins or (self._seats if self._open_ended else [])

    def _title(self, found: int, seats: int) -> str:
        if not found:
            return _("Put the headbands on")
        if not self._complete:
            title = ngettext("{found} of {seats} player", "{found} of {seats} players", seats)
        else:
            title = ngettext(
                "{found} player: go on if that is all",
                "{found} players: go on if that is all",
                found,
            )
        return title.format(found=found, seats=seats)

    def _keys(self) -> dict[str, str]:
        keys, headbands = {"Enter": _("go on")} if self._complete else {}, self._headbands()
        keys |= {"B": _("ask batteries")} if headbands else {}
        keys |= {"Tab": _("more headbands")} if len(headbands) > len(HEADBAND_KEYS) else {}
        keys |= {"P": _("shut phones out") if self.settings.phones else _("let phones in")}
        keys |= {} if LSL in self.settings.search else {"L": _("look for LSL")}
        keys |= {"K": _("keyboard player")} if self._may_add_keyboard else {}
        keys |= {"S": _("simulated player")}
        return keys | ({"Backspace": _("remove")} if self._removable else {})

    def _press(self, key: str) -> None:
        settings = self.settings
        if key == "enter":
            self.done = self._complete
        elif key == "s" or (key == "k" and self._may_add_keyboard):
            self._stand_ins.append("sim://" if key == "s" else KEY_SOURCE)
        elif key == "backspace":
            del self._removable[-1:]
        elif key == "l":
            self._search(replace(settings, search=(*(settings.search or usual_urls()), LSL)))
        elif key == "p":
            self._seats = [
                replace(seat, source=_reachable(seat.source, phones=not settings.phones))
                for seat in self._seats
            ]
            self._search(replace(settings, phones=not settings.phones))
        elif self._nearby:
            self._choose(self._nearby, key)

    def _search(self, settings: HeadsetSettings) -> None:
        self.settings = settings
        if self._discovery:
            self._discovery.close()
        self._listen()

    def _choose(self, nearby: NearbyHeadbands, key: str) -> None:
        if key == "b":
            nearby.ask_batteries = True
        elif key == "tab":
            more = len(self._headbands()) > (self._page + 1) * len(HEADBAND_KEYS)
            self._page = self._page + 1 if more else 0
        elif headband := self._offered().get(key):
            places = sum(not seat.source for seat in self._seats)
            if headband.headset or self._open_ended or len(self._taken()) < places:
                nearby.toggle(headband.address)

    def _listen(self) -> None:
        """A port that is taken must not keep the host from a keyboard or simulated player."""
        self._discovery, self._problem, self._addresses = None, "", local_addresses()
        try:
            if urls := search_urls(self.settings):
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
        phones = received(phone_instructions(urls, self._addresses))
        if self._headbands():
            said = [_("Take each player's Muse, by the name that is printed on it.")]
            said.append(phones or _("For a phone's app, press P."))
        else:
            working = self._nearby and self._nearby.state is RadioState.WORKING
            said = (
                [_("Switch each Muse on, and it is listed here. Or use an app.")] if working else []
            )
            said.append(
                phones
                or _(
                    "Start each headset's app, and stream from it. If the app is on a phone, press "
                    "P: until then, only this computer's own programs are heard."
                )
            )
        if found == 1 and self._open_ended:
            said.append(_("One player gets the computer as a partner."))
        return " ".join(said)

    def _advice(self) -> list[str]:
        said = [headset.status.advice for headset in self._headsets()]
        said += self._discovery.advice() if self._discovery else [self._problem]
        if self._nearby and not self._headsets():
            said.append(self._nearby.advice(expected=self._muse_expected))
        return [line for line in said if line and not line.startswith(NO_NEWS)][:2]

    def _row(self, number: int, player: PlayerSettings, headset: Headset | None) -> DialogRow:
        if not player.source:
            urls = ", ".join(self._discovery.urls) if self._discovery else "–"
            note = _("Listening on {places}").format(places=urls)
            if self._headbands():
                note = _("Take a headband from the list")
            return DialogRow(f"{number}  {player.name or _('Waiting for a headset')}", note)
        if headset is None:
            label = described(player.source)
            return DialogRow(f"{number}  {player.name or label}", label if player.name else "")
        status = headset.status
        label = " · ".join(filter(None, [status.app or _("A headset"), status.sender]))
        waiting = "" if status.live else _("waiting for its signal")
        note = ", ".join(filter(None, [headset.url, _battery(status.battery), waiting]))
        return DialogRow(f"{number}  {player.name or label}", note, headset.contact)


def _headband_row(key: str, headband: NearbyHeadband) -> DialogRow:
    if headband.headset:
        note = _("Taken. Click or press {key} to let go")
    else:
        note = _("Click or press {key} to take it") if headband.in_sight else _("Out of sight")
    label = ", ".join(filter(None, [headband.name, _battery(headband.battery)]))
    return DialogRow(label, note.format(key=key), current=bool(headband.headset), key=key)


def _battery(charge: float | None) -> str:
    return "" if charge is None else _("battery {charge:.0%}").format(charge=charge)
