"""One player's EEG from an OSC port."""

import math
from dataclasses import replace

import msgspec

from coopbci.eeg import MUSE_CHANNELS, Recording
from coopbci.headsets.options import Rate, host_and_port, options_of, with_options
from coopbci.headsets.osc import advice
from coopbci.headsets.osc.datagrams import Peer
from coopbci.headsets.osc.elements import Elements
from coopbci.headsets.osc.layouts import Kind, Layout, app_of, plain_prefix
from coopbci.headsets.osc.port import Port, Run
from coopbci.headsets.seat import Seat, Sender
from coopbci.headsets.source import Source, Status
from coopbci.headsets.stream import Stream

USUAL_PORT = 5000
LONGEST_SKIP = 256  # a larger jump in Petal's sample id is a restart or a silence, not a loss


class Options(msgspec.Struct):
    prefix: str | None = None
    rate: Rate | None = None


class OscSource(Source):
    """`osc://HOST:PORT?prefix=P&rate=HZ`, or `osc+tcp://`. Port 0 takes any free one.

    With no prefix it follows the first headset that no other source has claimed. Values past the
    fourth are AUX inputs, which float when nothing is plugged in, and are left out. An `onlooker`
    hears a headset without taking it from a player.
    """

    def __init__(self, url: str, *, onlooker: bool = False) -> None:
        options = options_of(url, Options)
        self.prefix = None if options.prefix is None else plain_prefix(options.prefix)
        self.onlooker = onlooker
        self._stream = Stream(MUSE_CHANNELS, options.rate)
        self._elements = Elements(self._stream)
        self._seat: Seat[Run] = Seat()
        self._layout: Layout | None = None  # of the EEG in use, and who sends it
        self._peer: Peer | None = None
        self._sample_id: int | None = None
        self._app = ""
        self.port = Port.join(url.partition(":")[0].lower(), *host_and_port(url, USUAL_PORT), self)
        rate = f"{options.rate:g}" if options.rate else None
        self.url = with_options(self.port.url, prefix=self.prefix, rate=rate)

    def read(self) -> Recording | None:
        return self.read_when(1)

    def read_when(self, rows: int) -> Recording | None:
        self.port.pump()
        if self._seat.contested:
            for run in self._seat.settle():
                self._follow(run)
        return self._stream.take(rows)

    def status(self) -> Status:
        stream, seat = self._stream, self._seat
        silence = (
            "" if stream.live else advice.why_silent(self.port, self.prefix, started=stream.started)
        )
        status = stream.status(silence, self._app)
        said = [status.advice]
        if seat.holder and (rivals := seat.rivals()):
            said.append(advice.why_ignored(self.port, seat.holder, rivals))
        if status.live and not self._elements.worn:
            said.append(advice.NOT_WORN)
        return replace(
            status,
            advice=" ".join(filter(None, said)),
            sender=self._peer[0] if self._peer else "",
            battery=self._elements.battery,
            contact=self._elements.contact if status.live else (),
        )

    def fileno(self) -> int | None:
        return self.port.transport.fileno()

    def close(self) -> None:
        self.port.leave(self)

    def hear(self, run: Run) -> None:
        layout, peer = run.layout, run.peer
        if layout is self._layout and peer == self._peer and not self._seat.contested:
            self._use(run)
        elif layout.kind is not Kind.EEG:
            for values in run.values if self._is_ours(layout, peer) else ():
                self._elements.hear(layout, values)
        else:
            sender = Sender(peer, layout.prefix, layout.notched)
            if self._seat.admit(sender, run, len(run.values), live=self._stream.live):
                self._follow(run)

    def _follow(self, run: Run) -> None:
        if run.peer != self._peer:
            self._sample_id = None
        self._layout, self._peer = run.layout, run.peer
        tagged, tcp = math.isfinite(run.tags[0]), self.port.transport.name == "TCP"
        self._app = app_of(run.layout, tagged=tagged, tcp=tcp)
        self._use(run)

    def _use(self, run: Run) -> None:
        if run.layout.petal:
            for values in run.values:
                self._use_numbered(values[0], values[5:9], values[1] + values[2])
        else:
            stamps = [v[-2] + v[-1] / 1e6 for v in run.values] if run.layout.stamped else run.tags
            self._stream.extend([values[:4] for values in run.values], stamps)

    def _use_numbered(self, sample_id: int, row: tuple[float, ...], stamp: float) -> None:
        step = 1 if self._sample_id is None else sample_id - self._sample_id
        if -LONGEST_SKIP < step < 0 < sample_id:
            return  # overtaken on the way, and its row is already NaN
        self._stream.lose(step - 1 if step <= LONGEST_SKIP else 0)
        self._stream.add(row, stamp)
        self._sample_id = sample_id

    def _is_ours(self, layout: Layout, peer: Peer) -> bool:
        """Say whether a message other than EEG is about this player's headset."""
        holder = self._seat.holder
        bare_marker = layout.kind is Kind.MARKER and not layout.prefix
        if holder is None:
            return layout.kind is not Kind.DROPPED and not (bare_marker and self.prefix)
        if layout.prefix != holder.prefix and not bare_marker:
            return False
        if peer == holder.peer:
            return True
        # Another program on the sender's machine, such as oscsend, unless it has EEG of its own.
        return (
            peer[0] == holder.peer[0]
            and all(rival.peer != peer for rival in self._seat.rivals())
            and all(r.peer != peer for r in self.port.recent(Kind.EEG))
        )
