"""Simulated people who watch the server's feed for their cues, and send EEG over OSC."""

import socket
from pathlib import Path

import msgspec

from coopbci.headsets.head import Head
from coopbci.headsets.osc_sender import send_eeg
from coopbci.headsets.simulated import SimulatedSource
from coopbci.headsets.spliced import SplicedHead, read_person, split
from coopbci.headsets.synthetic import SyntheticHead
from coopbci.hosts import LOOPBACK
from coopbci.messages import PlayerView, Snapshot
from coopbci.net.address import parse_invitation
from coopbci.net.links import Feed

PAUSE_SECONDS = 0.004
LAPSE_EVERY_SECONDS = 180  # more often, and the turning player's slips usually cost a full circle


class Part(msgspec.Struct, frozen=True, kw_only=True):
    """Who sends to which UDP port. With no `recorded` folder, the EEG is synthetic."""

    player: str
    port: int
    recorded: str = ""


class ActorsSpec(msgspec.Struct, frozen=True, kw_only=True, tag="actors"):
    invitation: str
    parts: tuple[Part, ...]
    speed: float


class _Actor:
    """A recorded person calibrates on the first part of their recordings, and plays the rest."""

    def __init__(self, part: Part, seed: int, speed: float) -> None:
        self._in_calibration: Head
        self._in_play: Head
        if part.recorded:
            early, late = split(read_person(Path(part.recorded)))
            self._in_calibration, self._in_play = SplicedHead(early), SplicedHead(late)
        else:
            self._in_calibration = self._in_play = SyntheticHead(
                seed, lapse_every_seconds=LAPSE_EVERY_SECONDS
            )
        self._source = SimulatedSource(self._in_calibration, speed)
        self._port = part.port
        self.udp = socket.socket(type=socket.SOCK_DGRAM)

    def follow(self, view: PlayerView) -> None:
        ready = view.condition.calibration is not None and not view.condition.cue
        self._source.head = self._in_play if ready else self._in_calibration
        self._source.cue(view.condition.cue or view.cue or "relax")

    def send(self) -> None:
        if chunk := self._source.read():
            send_eeg(self.udp, (LOOPBACK, self._port), chunk.samples)


class Actors:
    def __init__(self, spec: ActorsSpec) -> None:
        self._actors = {p.player: _Actor(p, seed, spec.speed) for seed, p in enumerate(spec.parts)}
        self._feed = Feed(parse_invitation(spec.invitation))

    def step(self) -> None:
        snapshots = [m for m in self._feed.receive(PAUSE_SECONDS) if isinstance(m, Snapshot)]
        for view in snapshots[-1].players if snapshots else ():
            if view.name in self._actors:
                self._actors[view.name].follow(view)
        for actor in self._actors.values():
            actor.send()

    def close(self) -> None:
        self._feed.close()
        for actor in self._actors.values():
            actor.udp.close()
