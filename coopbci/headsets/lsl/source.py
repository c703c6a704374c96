"""`lsl://`: any EEG stream of the Lab Streaming Layer."""

import math
from dataclasses import replace
from time import monotonic
from typing import Any, Literal
from urllib.parse import quote, unquote

import msgspec

from coopbci.dsp.timing import USUAL_RATES
from coopbci.eeg import MUSE_CHANNELS, MUSE_RATES, Recording
from coopbci.files.formats.labels import unit_of
from coopbci.files.formats.streams import describe
from coopbci.headsets.buffer import SampleBuffer
from coopbci.headsets.lsl.inlet import Identity, LslChunk, LslInlet, identity_of, is_eeg, may_be_eeg
from coopbci.headsets.lsl.library import load_pylsl
from coopbci.headsets.senders import Sender, SenderSelector
from coopbci.headsets.source import SampleRate, Source, Status, options_of, place_of
from coopbci.language import N_, combined
from coopbci.text import listed

LOOK_SECONDS = 0.25
MAX_FEEDS = 32
MAX_LISTED = 4

NONE_FOUND = N_(
    "No LSL stream is found. Start streaming in the headset's app. From another computer, it must "
    "be on the same network, with LSL let through both firewalls."
)
NONE_MATCHES = N_("No LSL stream of EEG fits this source. coopbci scan lsl:// lists them all.")


class LslOptions(msgspec.Struct):
    source_id: str | None = None
    rate: SampleRate | None = None  # for a stream that declares none, or the wrong one
    unit: Literal["V", "mV", "uV", "µV", "nV"] | None = None  # likewise
    aux: bool = False


class StreamResolver:
    """Lists the streams on the network, as liblsl finds them in the background."""

    def __init__(self) -> None:
        self.pylsl = load_pylsl()
        self.others: list[Any] = []  # the streams whose type is not EEG
        self._resolver = self.pylsl.ContinuousResolver()
        self._looked = -math.inf

    def look(self, name: str = "") -> list[Any]:
        """Return the EEG streams. One look may miss some, and too early a look returns none.

        A stream of this `name` counts under any type that EEG could have, unless it has a namesake
        of the type EEG.
        """
        if monotonic() - self._looked < LOOK_SECONDS or self._resolver is None:
            return []
        self._looked = monotonic()
        found = self._resolver.results()
        self.others = [info for info in found if not is_eeg(info, self.pylsl)]
        eeg = [info for info in found if is_eeg(info, self.pylsl)]
        if name and all(info.name() != name for info in eeg):
            eeg += [info for info in self._possible() if info.name() == name]
        return eeg

    def advice(self) -> str:
        """Say what to do when there is no EEG stream."""
        if possible := self._possible():
            url = f"lsl://{quote(possible[0].name(), safe=':')}"
            return N_(
                "No LSL stream has the type EEG. To use another, give {url} or the like as the "
                "source. There is {streams}."
            ).format(url=url, streams=_listed(possible))
        if self.others:
            return N_(
                "No LSL stream carries EEG; there is only {streams}. Switch EEG on in the app."
            ).format(streams=_listed(self.others))
        return NONE_FOUND

    def close(self) -> None:
        self._resolver = None  # pylsl ends it when its last reference goes

    def _possible(self) -> list[Any]:
        return [info for info in self.others if may_be_eeg(info, self.pylsl)]


def _listed(infos: list[Any]) -> str:
    found = {describe(i.name(), i.type(), i.channel_count(), i.nominal_srate()) for i in infos}
    return listed(sorted(found), MAX_LISTED, between="; ", letters=200)


class LslSource(Source):
    """`lsl://NAME?source_id=ID&rate=HZ&unit=V&aux=1`; each part may be left out.

    It listens to every stream that matches, since a dead one may hide a live one, and keeps to the
    host, name and source id of the first that sends. Time stamps may be on any clock. Apps put
    addresses and host names into a stream's name and source id, so the advice gives neither.
    """

    def __init__(self, url: str, lookout: StreamResolver | None = None) -> None:
        self.url = url
        self._options = options_of(url, LslOptions)
        self._name = unquote(place_of(url))
        self._lookout = lookout or StreamResolver()
        self._owns_lookout = lookout is None
        self._feeds: dict[str, LslInlet] = {}
        self._seen: list[Identity] = []
        self._seat: SenderSelector[LslChunk] = SenderSelector()
        self._begin()

    def _begin(self) -> None:
        self._app = ""
        self._stream: SampleBuffer | None = None
        self._declared: float | None = None
        self._unit_note = ""
        self._reshaped = False

    def read(self) -> Recording | None:
        if self._owns_lookout and (found := self._lookout.look(self._name)):
            self.consider(found)
        for uid, feed in list(self._feeds.items()):
            piece = feed.pull() if self._wants(feed.identity) else None
            sender = Sender(feed.peer, feed.identity.url)
            if piece and self._seat.admit(sender, piece, len(piece.samples)):
                self._app = feed.identity.app
                self._use(piece)
            if feed.lost or not self._wants(feed.identity):
                del self._feeds[uid]
        for piece in self._seat.settle():
            self._use(piece)
        return self._stream.take() if self._stream else None

    def consider(self, found: list[Any]) -> None:
        """Connect to those of the EEG streams `found` that match."""
        self._seen = sorted({identity_of(info) for info in found})
        for info in found:
            new = info.uid() not in self._feeds and len(self._feeds) < MAX_FEEDS
            if new and self._wants(identity_of(info)):
                unit = unit_of(self._options.unit or "") or None
                inlet = LslInlet(info, self._lookout.pylsl, unit, aux=self._options.aux)
                self._feeds[info.uid()] = inlet

    def status(self) -> Status:
        if not (holder := self._seat.holder):
            return self._status_before_any()
        newcomer = self._seat.newcomer()
        name = f"{unquote(place_of(newcomer.prefix))} ({newcomer.peer[0]})" if newcomer else ""
        stream = self._stream or SampleBuffer((), None)
        status = stream.status(self._why_silent(), self._app, name)
        said, details = [status.advice], ""
        if self._unit_note and status.live:
            said += [self._unit_note, N_("To settle it, add ?unit=V, mV, uV or nV to the source.")]
        if twins := [rival for rival in self._seat.rivals() if rival.prefix == holder.prefix]:
            said.append(
                N_(
                    "Two LSL streams clash, and only the first is used. Give each its own name or "
                    "source id."
                )
            )
            details = f"Both are {holder.prefix}, on {holder.peer[0]} and {twins[0].peer[0]}."
        elif others := [i for i in self._seen if self._matches(i) and i.url != holder.prefix]:
            said.append(N_("Several LSL streams match. To choose another, name it in the source."))
            details = f"{holder.prefix} is used, and {others[0].url} is not."
        return replace(status, advice=combined(said), details=details, sender=holder.peer[0])

    def accept_newcomer(self) -> None:
        if not self._live and (newcomer := self._seat.newcomer()):
            self._seat.accept(newcomer)
            self._begin()

    def close(self) -> None:
        self._feeds.clear()
        if self._owns_lookout:
            self._lookout.close()

    def _matches(self, identity: Identity) -> bool:
        named = self._name in ("", identity.name)
        return named and self._options.source_id in (None, identity.source_id)

    def _wants(self, identity: Identity) -> bool:
        """While the holder is silent, any other that matches is heard, as a newcomer."""
        holder = self._seat.holder
        own = holder is not None and holder.prefix == identity.url
        return self._matches(identity) and (own or not self._live)

    @property
    def _live(self) -> bool:
        return bool(self._stream and self._stream.live)

    def _use(self, piece: LslChunk) -> None:
        if self._stream is None:
            rates = MUSE_RATES if piece.channels[:4] == MUSE_CHANNELS else USUAL_RATES
            self._stream = SampleBuffer(piece.channels, self._options.rate, rates, copies=True)
            self._declared = piece.rate
            if piece.rate:
                self._stream.declare(piece.rate)
        stream = self._stream
        same_rate = self._options.rate or piece.rate in (None, self._declared, stream.rate)
        self._reshaped = piece.channels != stream.channels or not same_rate
        if not self._reshaped:
            self._unit_note = piece.note
            stream.extend(piece.samples.tolist(), piece.stamps.tolist())

    def _why_silent(self) -> str:
        if self._reshaped:
            return N_(
                "The LSL stream came back with other channels or another rate. Set them back."
            )
        return N_(
            "The LSL stream has stopped. Check the headset, and start streaming again in its app. "
            "It resumes by itself."
        )

    def _status_before_any(self) -> Status:
        if self._feeds:
            advice = N_("The LSL stream is there but sends nothing. Restart it in its app.")
            details = f"It is {next(iter(self._feeds.values())).identity.url}."
        elif self._seen:
            advice, details = NONE_MATCHES, f"There is {', '.join(i.url for i in self._seen[:3])}."
        elif self._lookout.others:
            advice, details = NONE_MATCHES, self._lookout.advice()
        else:
            advice, details = NONE_FOUND, ""
        return Status(live=False, advice=advice, details=details)
