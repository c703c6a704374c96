"""One player's EEG from an OSC port."""

import math
from dataclasses import replace
from typing import Any

import msgspec

from coopbci.eeg import MUSE_CHANNELS, MUSE_RATES, MUSE_WITH_AUX, Recording
from coopbci.headsets.buffer import SampleBuffer
from coopbci.headsets.osc.packets import MessageKind, MessageLayout, app_of, plain_prefix
from coopbci.headsets.osc.port import NOT_WORN, Port, Run, why_ignored, why_silent
from coopbci.headsets.osc.sockets import SocketAddress
from coopbci.headsets.senders import Sender, SenderSelector
from coopbci.headsets.source import (
    SampleRate,
    Source,
    Status,
    flag,
    host_and_port,
    options_of,
    with_options,
)
from coopbci.language import combined

MAX_LABEL_LETTERS = 200
MAX_DROPPED = 65_535
GESTURES = {MessageKind.BLINK: "blink", MessageKind.CLENCH: "jaw_clench"}

USUAL_PORT = 5000
LONGEST_SKIP = 256  # a larger jump in Petal's sample id is a restart or a silence, not a loss


class Config(msgspec.Struct):
    """The part of muse-io's description of the headset that matters here."""

    eeg_output_frequency_hz: float | None = None
    battery_percent_remaining: float | None = None


class Elements:
    """Keeps the headset's latest word on itself, and puts events into its stream."""

    def __init__(self, stream: SampleBuffer) -> None:
        self.battery: float | None = None
        self.worn = True
        self._stream = stream
        self._horseshoe: tuple[float, ...] = ()
        self._is_good: tuple[float, ...] = ()
        self._gestures: dict[MessageKind, bool] = {}

    @property
    def contact(self) -> tuple[float, ...]:
        """From 0 to 1 for each electrode, or empty if the app does not say."""
        return (self._horseshoe or self._is_good) if self.worn else (0.0,) * 4

    def hear(self, layout: MessageLayout, values: tuple[Any, ...]) -> None:
        match layout.kind:
            case MessageKind.DROPPED:
                self._stream.lose(min(values[0], MAX_DROPPED))
            case MessageKind.HORSESHOE:  # 1 is good, 2 is fair, and more is bad
                self._horseshoe = tuple(1.0 if v <= 1 else 0.5 * (v <= 2) for v in values[:4])
            case MessageKind.IS_GOOD:
                self._is_good = tuple(float(value > 0) for value in values[:4])
            case MessageKind.WORN:
                self.worn = bool(values[0])
            case MessageKind.BLINK | MessageKind.CLENCH:
                self._gesture(layout.kind, not values or values[0] > 0)
            case MessageKind.BATTERY:  # muse-io's four ints start with hundredths of a percent
                self._charge(values[0] / 100 if len(values) > 2 or values[0] > 100 else values[0])
            case MessageKind.CONFIG:
                self._configure(values[0])
            case MessageKind.MARKER:
                self._stream.mark(f"/{layout.name}")
            case MessageKind.ANNOTATION:
                self._stream.mark(values[0][:MAX_LABEL_LETTERS])

    def _gesture(self, kind: MessageKind, happening: bool) -> None:
        """Some apps send one message for each blink. Others say yes or no ten times a second."""
        if happening and not self._gestures.get(kind):
            self._stream.mark(GESTURES[kind])
        if not happening or kind in self._gestures:
            self._gestures[kind] = happening

    def _charge(self, percent: float | None) -> None:
        if percent is not None and math.isfinite(percent):
            self.battery = min(max(percent / 100, 0.0), 1.0)

    def _configure(self, text: str) -> None:
        try:
            config = msgspec.json.decode(text, type=Config)
        except (msgspec.DecodeError, RecursionError):
            return
        self._charge(config.battery_percent_remaining)
        if (rate := config.eeg_output_frequency_hz) and rate in MUSE_RATES:
            self._stream.declare(rate)


class OscOptions(msgspec.Struct):
    prefix: str | None = None
    rate: SampleRate | None = None
    aux: bool = False


class OscSource(Source):
    """`osc://HOST:PORT?prefix=P&rate=HZ&aux=1`, or `osc+tcp://`. Port 0 takes any free one.

    With no prefix it follows the first headset that no other source has claimed. Values past the
    fourth are AUX inputs, which float when nothing is plugged in, and only `aux` takes the first.
    An `onlooker` hears a headset without taking it from a player.
    """

    def __init__(self, url: str, *, onlooker: bool = False) -> None:
        options = options_of(url, OscOptions)
        self.prefix = None if options.prefix is None else plain_prefix(options.prefix)
        self.onlooker = onlooker
        self._rate, self._aux = options.rate, options.aux
        self._seat: SenderSelector[Run] = SenderSelector()
        self._begin()
        self.port = Port.join(url.partition(":")[0].lower(), *host_and_port(url, USUAL_PORT), self)
        rate = f"{options.rate:g}" if options.rate else None
        self.url = with_options(self.port.url, prefix=self.prefix, rate=rate, aux=flag(self._aux))

    def _begin(self) -> None:
        channels = MUSE_WITH_AUX if self._aux else MUSE_CHANNELS
        self._stream = SampleBuffer(channels, self._rate, copies=True)
        self._elements = Elements(self._stream)
        self._layout: MessageLayout | None = None  # of the EEG in use, and who sends it
        self._peer: SocketAddress | None = None
        self._sample_id: int | None = None
        self._app = ""

    def read(self) -> Recording | None:
        self.port.pump()
        if self._seat.contested:
            for run in self._seat.settle():
                self._follow(run)
        return self._stream.take()

    def status(self) -> Status:
        stream, seat = self._stream, self._seat
        silence = "" if stream.live else why_silent(self.port, self.prefix, started=stream.started)
        newcomer = seat.newcomer()
        status = stream.status(silence, self._app, self._name_of(newcomer) if newcomer else "")
        said, details = [status.advice], ""
        if seat.holder and (rivals := seat.rivals()):
            said.append(why_ignored(self.port, seat.holder, rivals))
            used, ignored = self._name_of(seat.holder), self._name_of(rivals[0])
            details = f"{used} is used, and {ignored} is ignored."
        if status.live and not self._elements.worn:
            said.append(NOT_WORN)
        return replace(
            status,
            advice=combined(said),
            details=details,
            sender=seat.holder.peer[0] if seat.holder else "",
            battery=self._elements.battery,
            contact=self._elements.contact if status.live else (),
        )

    def accept_newcomer(self) -> None:
        if not self._stream.live and (newcomer := self._seat.newcomer()):
            self._seat.accept(newcomer)
            self._begin()

    def fileno(self) -> int | None:
        return self.port.transport.fileno()

    def close(self) -> None:
        self.port.leave(self)

    def hear(self, run: Run) -> None:
        layout, peer = run.layout, run.peer
        if layout is self._layout and peer == self._peer and not self._seat.contested:
            self._use(run)
        elif layout.kind is not MessageKind.EEG:
            for values in run.values if self._is_ours(layout, peer) else ():
                self._elements.hear(layout, values)
        else:
            sender = Sender(peer, layout.prefix, layout.notched)
            if self._seat.admit(sender, run, len(run.values)):
                self._follow(run)

    def _name_of(self, sender: Sender) -> str:
        """Return its host, and whatever else tells it from the others on that host."""
        host, port = sender.peer
        others = {self._seat.holder or sender, *self._seat.rivals()} - {sender}
        if any(other.origin == sender.origin and other.peer != sender.peer for other in others):
            return f"{host} (port {port})"
        if any(other.peer[0] == host and other.prefix != sender.prefix for other in others):
            return f"{host} ({sender.prefix[:MAX_LABEL_LETTERS]!r})"
        return host

    def _follow(self, run: Run) -> None:
        if run.peer != self._peer:
            self._sample_id = None
        self._layout, self._peer = run.layout, run.peer
        tagged, tcp = math.isfinite(run.tags[0]), self.port.transport.name == "TCP"
        self._app = app_of(run.layout, tagged=tagged, tcp=tcp)
        self._use(run)

    def _use(self, run: Run) -> None:
        layout, width = run.layout, len(self._stream.channels)
        if layout.petal:
            for v in run.values:
                self._use_numbered(v[0], (*v[5:], math.nan)[:width], v[1] + v[2])
            return
        stamps = [v[-2] + v[-1] / 1e6 for v in run.values] if layout.stamped else run.tags
        if self._aux:
            end = -2 if layout.stamped else None
            self._stream.extend([(*v[:end], math.nan)[:width] for v in run.values], stamps)
        else:
            self._stream.extend([values[:width] for values in run.values], stamps)

    def _use_numbered(self, sample_id: int, row: tuple[float, ...], stamp: float) -> None:
        step = 1 if self._sample_id is None else sample_id - self._sample_id
        if -LONGEST_SKIP < step < 0 < sample_id:
            return  # overtaken on the way, and its row is already NaN
        self._stream.lose(step - 1 if step <= LONGEST_SKIP else 0)
        self._stream.add(row, stamp)
        self._sample_id = sample_id

    def _is_ours(self, layout: MessageLayout, peer: SocketAddress) -> bool:
        """Say whether a message other than EEG is about this player's headset."""
        holder = self._seat.holder
        bare_marker = layout.kind is MessageKind.MARKER and not layout.prefix
        if holder is None:
            return layout.kind is not MessageKind.DROPPED and not (bare_marker and self.prefix)
        if layout.prefix != holder.prefix and not bare_marker:
            return False
        if peer == holder.peer:
            return True
        # Another program on the sender's machine, such as oscsend, unless it has EEG of its own.
        return (
            peer[0] == holder.peer[0]
            and all(rival.peer != peer for rival in self._seat.rivals())
            and all(r.peer != peer for r in self.port.recent(MessageKind.EEG))
        )
