"""Simulated people who watch the server's feed for their cues, and send EEG as a phone would."""

import math
import socket
import time
from pathlib import Path

import msgspec
import numpy as np

from coopbci import log
from coopbci.eeg import Array
from coopbci.headsets.simulated.recorded import RecordedSubject, read_person, split
from coopbci.headsets.simulated.source import SimulatedSource, SimulatedSubject
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.hosts import LOOPBACK
from coopbci.messages import PlayerView, Snapshot
from coopbci.store.sessions import Store
from coopbci.transport.invitations import parse_invitation
from coopbci.transport.links import Feed

SAMPLES_PER_BUNDLE = 32  # fits one Ethernet frame
BUNDLE_FOR_NOW = b"#bundle\0" + (1).to_bytes(8)
HEADER = b"/muse/eeg\0\0\0,ffff\0\0\0"
ELEMENT = np.dtype([("size", ">u4"), ("header", f"S{len(HEADER)}"), ("values", ">f4", 4)])

PAUSE_SECONDS = 0.004
STALE_SECONDS = 0.35  # a server that is running publishes more often
LAPSE_EVERY_SECONDS = 180  # more often, and the turning player's slips usually cost a full circle


def send_eeg(udp: socket.socket, address: tuple[str, int], samples: Array) -> None:
    """Send (n, 4) in µV as OSC bundles of `/muse/eeg` messages.

    python-osc builds one message at a time, which costs more than decoding when time is sped up.
    """
    elements = np.empty(len(samples), ELEMENT)
    elements["size"], elements["header"], elements["values"] = ELEMENT.itemsize - 4, HEADER, samples
    for start in range(0, len(samples), SAMPLES_PER_BUNDLE):
        udp.sendto(BUNDLE_FOR_NOW + elements[start : start + SAMPLES_PER_BUNDLE].tobytes(), address)


class SenderSpec(msgspec.Struct, frozen=True, kw_only=True):
    """Who sends to which UDP port. With no `recorded` folder, the EEG is synthetic."""

    player: str
    port: int
    recorded: str = ""


class DemoSendersSpec(msgspec.Struct, frozen=True, kw_only=True, tag="senders"):
    invitation: str
    senders: tuple[SenderSpec, ...]
    store: Store
    speed: float


class _Sender:
    """A recorded person calibrates on the first part of their recordings, and plays the rest."""

    def __init__(self, sender: SenderSpec, seed: int, speed: float) -> None:
        self._in_calibration: SimulatedSubject
        self._in_play: SimulatedSubject
        if sender.recorded:
            early, late = split(read_person(Path(sender.recorded)))
            self._in_calibration, self._in_play = RecordedSubject(early), RecordedSubject(late)
        else:
            self._in_calibration = self._in_play = SyntheticSubject(
                seed, lapse_every_seconds=LAPSE_EVERY_SECONDS
            )
        self._source = SimulatedSource(self._in_calibration, speed)
        self._port = sender.port
        self.udp = socket.socket(type=socket.SOCK_DGRAM)

    def follow(self, view: PlayerView) -> None:
        ready = view.condition.calibration is not None and not view.condition.cue
        self._source.subject = self._in_play if ready else self._in_calibration
        self._source.cue(view.condition.cue or view.cue or "relax")

    def send(self) -> None:
        if chunk := self._source.read():
            send_eeg(self.udp, (LOOPBACK, self._port), chunk.samples)


class DemoSenders:
    def __init__(self, spec: DemoSendersSpec) -> None:
        self._senders = {
            p.player: _Sender(p, seed, spec.speed) for seed, p in enumerate(spec.senders)
        }
        self._store = spec.store
        self._feed = Feed(parse_invitation(spec.invitation))
        self._cued_until = math.inf

    def step(self) -> None:
        snapshots = [m for m in self._feed.receive(PAUSE_SECONDS) if isinstance(m, Snapshot)]
        if snapshots:
            self._follow(snapshots[-1])
        if time.monotonic() > self._cued_until:
            return  # sped up, a calibration would run on for whole blocks under an old cue
        for sender in self._senders.values():
            sender.send()

    def close(self) -> None:
        self._feed.close()
        for sender in self._senders.values():
            sender.udp.close()

    def _follow(self, snapshot: Snapshot) -> None:
        log.follow_sessions([self._store.folder(snapshot.session)])
        for view in snapshot.players:
            if view.name in self._senders:
                self._senders[view.name].follow(view)
        calibrating = any(view.condition.cue for view in snapshot.players)
        self._cued_until = time.monotonic() + STALE_SECONDS if calibrating else math.inf
