"""The step that finds headsets, and lets phones in."""

from collections.abc import Sequence
from contextlib import ExitStack

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.headsets.bluetooth.protocol import RadioState
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions, usual_urls
from coopbci.headsets.nearby import NearbyHeadband, NearbyHeadbands
from coopbci.headsets.urls import open_source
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
LIST_KEYS = "12345678"  # one for each headset on a page of the list
USUAL_PLAYERS = 2
NO_NEWS = ("Nothing arrives", "Connecting to")
"""The instructions and the rows say as much, and advice moves the rows from under the pointer."""


def try_source(url: str) -> ExitStack:
    """Open a source early, so that a mistake in it is reported before anybody is asked anything.

    It stays open until the result is closed, so that a second one can show a clash.
    """
    opened = ExitStack()
    if url and not url.startswith("brainflow:"):  # such a board takes long to connect and let go
        opened.enter_context(open_source(url))
    return opened


def search_urls(settings: HeadsetSettings) -> list[str]:
    urls = [url for url in settings.search or usual_urls() if url.lower() != MUSE]
    return [_reachable(url, phones=True) for url in urls] if settings.phones else urls


def _reachable(url: str, *, phones: bool) -> str:
    """Return an OSC source that hears the network, or one that hears this computer alone."""
    old, new = (LOOPBACK, EVERYWHERE) if phones else (EVERYWHERE, LOOPBACK)
    return url.replace(old, new, 1) if url.startswith("osc") else url


class HeadsetsStep:
    """The step that gives a source to each of `seats` that has none, and if `open_ended` adds more.

    A headset that streams to this computer takes a free seat by itself. Once there are more than
    were expected, they join the Bluetooth headbands in a list, in which the host takes each or lets
    it go. `settings` says afterwards whether phones were let in.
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
        usual = settings.search in ((), (*usual_urls(), LSL))  # the second is what L leaves
        self._nearby = NearbyHeadbands() if self._muse_expected or usual else None
        # Both hold a headband by its address, and a stream by its URL.
        self._listed: list[str] = []  # in the order of arrival, so that each keeps its key
        self._taken: list[str] = []  # in the order of the seats
        self._page = self._searches = 0
        self._listen()

    @property
    def players(self) -> list[PlayerSettings]:
        """A seat for which nothing has been found yet has no source."""
        headsets = self._headsets()
        spare = [headsets[one].url for one in self._taken]
        found = iter(spare + self._unlisted() + self._stand_ins)
        players = [replace(seat, source=seat.source or next(found, "")) for seat in self._seats]
        if self._open_ended:
            players += [PlayerSettings(source=url) for url in found]
        return players[:MAX_PLAYERS]

    def take(self, keys: Sequence[str], typed: str) -> None:
        if self._discovery:
            self._discovery.poll()
        if self._nearby:
            self._nearby.poll()
        self._update_list()
        for key in keys:
            self._press(key)

    def dialog(self) -> Dialog:
        players, headsets = self.players, {one.url: one for one in self._headsets().values()}
        found = sum(bool(player.source) for player in players)
        empty = USUAL_PLAYERS - len(players) if self._open_ended else 0
        shown = players + [PlayerSettings()] * empty
        rows = [self._row(n, p, headsets.get(p.source)) for n, p in enumerate(shown, 1)]
        rows += [self._list_row(key, one) for key, one in self._offered().items()]
        return Dialog(
            name=f"headsets {self._searches} {self._page}",
            title=self._title(found, len(players)),
            text=self._instructions(found),
            advice=" ".join(map(received, self._advice())),
            rows=tuple(rows),
            keys=self._keys() | quit_key(),
        )

    def take_stream_at(self, place: str) -> None:
        """Take the first listed headset that streams to this URL, unless it is taken."""
        there = [url for url in self._listed if url.partition("?")[0] == place]
        if there and there[0] not in self._taken:
            self._toggle(there[0])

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
    def _given(self) -> int:
        return sum(bool(seat.source) for seat in self._seats)

    @property
    def _room(self) -> int:
        """How many headsets can be taken in all."""
        return (MAX_PLAYERS if self._open_ended else len(self._seats)) - self._given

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
        """Those that come and go stand last, so that they push no other from its place."""
        keys = {"Enter": _("go on")} if self._complete else {}
        keys |= {"P": _("shut phones out") if self.settings.phones else _("let phones in")}
        keys |= {} if LSL in self.settings.search else {"L": _("look for LSL")}
        keys |= {"K": _("keyboard player")} if self._may_add_keyboard else {}
        keys |= {"S": _("simulated player")}
        keys |= {"B": _("ask batteries")} if self._headbands() else {}
        keys |= {"Tab": _("more headbands")} if len(self._listed) > len(LIST_KEYS) else {}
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
        elif key == "b" and self._nearby:
            self._nearby.ask_batteries = True
        elif key == "tab":
            more = len(self._listed) > (self._page + 1) * len(LIST_KEYS)
            self._page = self._page + 1 if more else 0
        elif one := self._offered().get(key):
            self._toggle(one)

    def _search(self, settings: HeadsetSettings) -> None:
        """Begin again with the streams, whose URLs may change. The headbands stay as they are."""
        self.settings, self._page, self._searches = settings, 0, self._searches + 1
        if self._discovery:
            self._discovery.close()
        self._listen()
        self._update_list()

    def _update_list(self) -> None:
        """A listed stream keeps its seat through a silence, or a neighbour's would slip into it."""
        headbands, streams = self._headbands(), self._streams()
        self._listed = [one for one in self._listed if one in headbands or one in streams]
        self._taken = [one for one in self._taken if one in self._listed]
        self._listed += [one for one in headbands if one not in self._listed]
        unlisted = self._unlisted()
        candidates = len(self._taken) + len(unlisted) + len(self._stand_ins)
        expected = USUAL_PLAYERS if self._open_ended else len(self._seats)
        if self._given + candidates > expected or streams.keys() & self._listed:
            self._listed += unlisted
            self._taken = (self._taken + unlisted)[: self._room]

    def _toggle(self, one: str) -> None:
        """Take a listed headset, or let it go. If no seat is free, it takes the last."""
        if one in self._taken:
            self._taken.remove(one)
        elif not self._room:
            return
        else:
            if len(self._taken) == self._room:
                self._toggle(self._taken[-1])
            self._taken.append(one)
        if self._nearby and one in self._headbands():
            self._nearby.toggle(one)

    def _listen(self) -> None:
        """A port that is taken must not keep the host from a keyboard or simulated player."""
        self._discovery, self._problem, self._addresses = None, "", local_addresses()
        try:
            if urls := search_urls(self.settings):
                self._discovery = Discovery(urls, lenient=True)
        except InputError as error:
            self._problem = str(error)

    def _headbands(self) -> dict[str, NearbyHeadband]:
        """Return those that no seat was given, by their addresses."""
        given = {seat.source.casefold() for seat in self._seats}
        seen = self._nearby.headbands() if self._nearby else []
        return {one.address: one for one in seen if one.url.casefold() not in given}

    def _streams(self) -> dict[str, Headset]:
        """Return those that no seat was given, by their URLs."""
        given = {seat.source for seat in self._seats}
        heard = self._discovery.headsets() if self._discovery else []
        return {one.url: one for one in heard if not given & {one.url, one.url.partition("?")[0]}}

    def _headsets(self) -> dict[str, Headset]:
        """Return all whose signal is being read."""
        connected = {key: one.headset for key, one in self._headbands().items() if one.headset}
        return connected | self._streams()

    def _unlisted(self) -> list[str]:
        live = (url for url, one in self._streams().items() if one.status.live)
        return [url for url in live if url not in self._listed]

    def _offered(self) -> dict[str, str]:
        """Return this page of the list, by its keys."""
        first = self._page * len(LIST_KEYS)
        return dict(zip(LIST_KEYS, self._listed[first:], strict=False))

    def _instructions(self, found: int) -> str:
        urls = self._discovery.urls if self._discovery else []
        phones = received(phone_instructions(urls, self._addresses))
        if self._headbands():
            said = [_("Take each player's Muse, by the name that is printed on it.")]
            said.append(phones or _("For a phone's app, press P."))
        elif self._listed:
            said = [_("Choose from the list. Lift a headband to see whose marks change.")]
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
        left_out = set(self._listed) - set(self._taken)
        said = [one.status.advice for key, one in self._headsets().items() if key not in left_out]
        said += self._discovery.advice() if self._discovery else [self._problem]
        if self._nearby and not self._headsets():
            said.append(self._nearby.advice(expected=self._muse_expected))
        return [line for line in said if line and not line.startswith(NO_NEWS)][:2]

    def _row(self, number: int, player: PlayerSettings, headset: Headset | None) -> DialogRow:
        if not player.source:
            urls = ", ".join(self._discovery.urls) if self._discovery else "–"
            note = _("Listening on {places}").format(places=urls)
            if self._listed:
                note = _("Take a headband from the list")
            return DialogRow(f"{number}  {player.name or _('Waiting for a headset')}", note)
        if headset is None:
            label = described(player.source)
            return DialogRow(f"{number}  {player.name or label}", label if player.name else "")
        names = {one.url: one.name for one in self._headbands().values()}
        label = player.name or names.get(headset.url) or _stream_name(headset)
        waiting = "" if headset.status.live else _("waiting for its signal")
        note = ", ".join(filter(None, [headset.url, _battery(headset.status.battery), waiting]))
        return DialogRow(f"{number}  {label}", note, headset.contact)

    def _list_row(self, key: str, one: str) -> DialogRow:
        taken = one in self._taken
        if taken:
            note = _("Taken. Tap or press {key} to let go").format(key=key)
        else:
            note = _("Tap or press {key} to take it").format(key=key)
        if stream := self._streams().get(one):
            label = f"{_stream_name(stream)}, {stream.url}"
            if not (taken or stream.status.live):
                note = _("waiting for its signal")
            return DialogRow(label, note, stream.contact, current=taken, key=key)
        headband = self._headbands()[one]
        label = ", ".join(filter(None, [headband.name, _battery(headband.battery)]))
        if not (taken or headband.in_sight):
            note = _("Out of sight")
        return DialogRow(label, note, current=taken, key=key)


def _stream_name(stream: Headset) -> str:
    return " · ".join(filter(None, [stream.status.app or _("A headset"), stream.status.sender]))


def _battery(charge: float | None) -> str:
    return "" if charge is None else _("battery {charge:.0%}").format(charge=charge)
