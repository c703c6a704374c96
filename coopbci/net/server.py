"""The game server: many matches behind one pair of ports."""

import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import msgspec

from coopbci import messages as msg
from coopbci.errors import InputError
from coopbci.files.sessions import (
    Session,
    Setup,
    Store,
    find_sessions,
    load_manifest,
    load_session,
    new_manifest,
)
from coopbci.files.settings import load_course
from coopbci.game.events import Commanded
from coopbci.hosts import LOOPBACK, is_loopback
from coopbci.net.gate import Gate, Peer
from coopbci.net.keys import stored_seed
from coopbci.net.leaderboard import Leaderboard
from coopbci.net.publisher import Publisher
from coopbci.net.room import Room
from coopbci.net.sitting import Sitting
from coopbci.settings.session import SessionSettings

MAX_MATCHES = 64
KEY_FILE = ".server-key"
RESUME_WITHIN = timedelta(hours=24)
SWEEP_SECONDS, HURRIED_SWEEP_SECONDS = 0.02, 0.005


class ServerSpec(msgspec.Struct, frozen=True, kw_only=True, tag="server"):
    """Port 0 takes any free pair. Without `auto_start`, a match waits for the host's word."""

    settings: SessionSettings
    store: Store
    host: str = LOOPBACK
    port: int = 0
    speed: float = 1.0
    auto_start: bool = True
    invite_only: bool = False  # even on loopback


class Server:
    """Call `step` in a loop. `resumed` names the matches that a crash had cut off."""

    def __init__(self, spec: ServerSpec) -> None:
        self._spec = spec
        self._course = load_course(spec.settings.game)
        spec.store.prepare()
        guarded = spec.invite_only or not is_loopback(spec.host)
        seed = stored_seed(Path(spec.store.root, KEY_FILE)) if guarded else None
        self.gate = Gate(spec.host, spec.port, seed, spec.speed)
        self._leaderboard = Leaderboard()
        self._rooms: dict[str, Publisher] = {}
        self._swept = 0.0
        self._recall()
        self.resumed = list(self._rooms)
        if msg.DEFAULT_MATCH not in self._rooms:
            self._open(msg.DEFAULT_MATCH)

    @property
    def rooms(self) -> list[Room]:
        return [publisher.room for publisher in self._rooms.values()]

    def step(self) -> None:
        pause = HURRIED_SWEEP_SECONDS if self._spec.speed > 1 else SWEEP_SECONDS
        received = self.gate.receive(pause)
        now = time.monotonic()
        for peer, message in received:
            if refusal := self._refusal(peer, message, now):
                self.gate.send(peer, refusal)
            elif message.match in self._rooms:
                self._deliver(peer, message, now)
        sweep = now - self._swept >= pause
        if sweep:
            self._swept = now
            for publisher in self._rooms.values():
                publisher.room.tick(now)
                publisher.greet(self.gate.newly_watched)
            self.gate.newly_watched.clear()
        for publisher in self._rooms.values():
            if sweep or publisher.room.changed:
                publisher.publish(now)

    def close(self) -> None:
        """End every match that is under way as aborted, and tell the displays."""
        now = time.monotonic()
        for publisher in self._rooms.values():
            publisher.room.abort(now)
            publisher.publish(now)
        self.gate.close()

    def _refusal(
        self, peer: Peer, message: msg.Hello | msg.Decided | msg.Command, now: float
    ) -> msg.Refused | None:
        refuse = partial(msg.Refused, match=message.match, player=message.player[:64])
        if peer.rank == "spectator":
            return refuse(
                reason="This invitation is for watching. Ask for the players'.", final=True
            )
        if isinstance(message, msg.Command) and peer.rank != "host":
            return refuse(reason="Only the host's invitation controls a match.", final=True)
        if isinstance(message, msg.Hello) and message.match not in self._rooms:
            self._drop_deserted(now)
            if len(self._rooms) >= MAX_MATCHES:
                return refuse(reason=f"The server is full, with {MAX_MATCHES} matches.")
            self._open(message.match)
        return None

    def _deliver(
        self, peer: Peer, message: msg.Hello | msg.Decided | msg.Command, now: float
    ) -> None:
        room = self._rooms[message.match].room
        room.tick(now)
        if isinstance(message, msg.Decided):
            room.decide(peer, message, now)
        elif isinstance(message, msg.Command):
            self._rooms[message.match].publish(now)  # a result is ranked before it is cleared away
            room.command(message, now)
        else:
            known = message.player in room.seats and room.seats[message.player].peer == peer
            room.hello(peer, message, now)
            if not known:
                seats = (seat for room in self.rooms for seat in room.seats.values())
                self.gate.allow_players(peer, sum(seat.peer == peer for seat in seats))

    def _open(self, name: str, resumed: Sitting | None = None) -> None:
        new_sitting = partial(self._new_sitting, name)
        room = Room(name, self.gate, new_sitting, auto_start=self._spec.auto_start, resumed=resumed)
        self._rooms[name] = Publisher(room, self.gate, self._leaderboard)

    def _new_sitting(self, name: str) -> Sitting:
        settings = self._spec.settings
        setup = Setup(
            match=name,
            game=settings.game,
            course=self._course,
            speed=self._spec.speed,
            port=self._spec.port,
            study=settings.study.name if settings.study else "",
        )
        # The tables that name people stay out, so that erasing someone need not touch the manifest.
        kept = {
            "game": settings.game,
            "decoder": settings.decoder,
            "calibration": settings.calibration,
        }
        return Sitting(new_manifest("game", kept, setup), setup, self._spec.store, time.monotonic())

    def _drop_deserted(self, now: float) -> None:
        for room in self.rooms:
            over = room.match.phase == "result" or not room.seats
            deserted = all(seat.vacant(now) for seat in room.seats.values())
            if over and deserted and room.name != msg.DEFAULT_MATCH:
                room.abort(now)
                del self._rooms[room.name]

    def _recall(self) -> None:
        """Rank the results that are stored, and take up the matches that this port left open."""
        cut_off: dict[str, Session] = {}
        for session in _recent_sessions(self._spec.store):
            setup, result = session.manifest.setup, session.result
            if result:
                self._leaderboard.add(session.manifest, result)
            if setup and setup.port == self.gate.port:
                cut_off.pop(setup.match, None)
                if not result and any(_starts(event) for event in session.events):
                    cut_off[setup.match] = session
        for name, session in cut_off.items():
            assert session.manifest.setup
            now = time.monotonic()
            self._open(
                name, Sitting.resumed(session, session.manifest.setup, self._spec.store, now)
            )


def _starts(event: object) -> bool:
    return isinstance(event, Commanded) and event.action == "start"


def _recent_sessions(store: Store) -> Iterator[Session]:
    """Yield the readable ones, oldest first. Reports say what is wrong with the others."""
    since = datetime.now().astimezone() - RESUME_WITHIN
    for folder in [] if store.single else find_sessions([Path(store.root)]):
        try:
            if load_manifest(folder).created.astimezone() > since:
                yield load_session(folder)
        except InputError:
            continue
