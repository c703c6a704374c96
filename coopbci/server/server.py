"""The game server: many matches behind one pair of ports, and what their displays are told."""

import secrets
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import msgspec
from msgspec.structs import asdict, replace

from coopbci import messages as msg
from coopbci.analysis.simulation import CoinFlips, coin_flips
from coopbci.errors import InputError
from coopbci.files.settings import course_in
from coopbci.game.events import Commanded
from coopbci.game.match import Match
from coopbci.game.rules import check_game
from coopbci.game.views import relabelled, scene_of, snapshot_of
from coopbci.language import N_
from coopbci.messages import Leader, topic
from coopbci.online.worker import Worker
from coopbci.server.leaderboard import Leaderboard
from coopbci.server.live_session import LiveSession
from coopbci.server.room import Room
from coopbci.settings.game import Course, GameSettings
from coopbci.settings.session import SessionSettings
from coopbci.store.sessions import (
    Setup,
    Store,
    load_result,
    load_session,
    new_match_manifest,
    recent_sessions,
)
from coopbci.system.hosts import LOOPBACK, is_loopback
from coopbci.transport.invitations import stored_seed
from coopbci.transport.server_sockets import Peer, ServerSockets

LOOK_SECONDS = 1.0  # between looks at the records, in which a name may be corrected or erased
LATEST_SECONDS = 0.25  # decisions come oftener, and displays glide between snapshots
SOONEST_SCENE_SECONDS = 0.2  # however often a peer subscribes
LATEST_SCENE_SECONDS = 5.0  # mends the path of a display that dropped snapshots

MAX_MATCHES = 64
KEY_FILE = ".server-key"
SWEEP_SECONDS, HURRIED_SWEEP_SECONDS = 0.02, 0.005


class ChanceScores:
    """What coin flippers score in each game. That takes a second, so another process finds out."""

    def __init__(self) -> None:
        self._worker = Worker()
        self._asked: dict[tuple[Course, GameSettings], Future[CoinFlips]] = {}

    def of(self, match: Match) -> float | None:
        """Return None until it is known, and for a game that is not ranked by its score."""
        if not match.rules.playfield.stars:
            return None
        rules = match.course, match.game
        if (flips := self._asked.get(rules)) is None:
            self._asked[rules] = flips = self._worker.submit(self, partial(coin_flips, *rules))
        return flips.result().median_score if flips.done() and not flips.exception() else None

    def tidy(self) -> None:
        """End the other process if it has nothing to do."""
        if all(flips.done() for flips in self._asked.values()):
            self.close()

    def close(self) -> None:
        self._worker.release(self)


class Publisher:
    """Publishes one room, and enters its results in the leaderboard."""

    def __init__(
        self, room: Room, sockets: ServerSockets, leaderboard: Leaderboard, chances: ChanceScores
    ) -> None:
        self.room = room
        self._sockets, self._leaderboard, self._chances = sockets, leaderboard, chances
        self._snapshot_at = self._scene_at = float("-inf")
        self._scene_of: object = None
        self._scene_wanted = False
        self._ranked = ""
        self._leaders: tuple[Leader, ...] = ()
        self._looked_at, self._looked_for = float("-inf"), ("", False)

    def greet(self, topics: set[bytes]) -> None:
        """Note that displays have subscribed, and need the whole picture."""
        self._scene_wanted |= any(topic(self.room.name).startswith(start) for start in topics)

    def publish(self, now: float) -> None:
        room, match, manifest = self.room, self.room.match, self.room.session.manifest
        if match.result and self._ranked != manifest.id:
            self._ranked, self._looked_at = manifest.id, float("-inf")
            self._leaderboard.add(manifest, match.result)
        stage = manifest.id, match.started
        if now - self._looked_at >= LOOK_SECONDS or self._looked_for != stage:
            self._looked_at, self._looked_for = now, stage
            self._leaders = self._leaderboard.today(match.course, match.mode.text)
            if match.result and not self._follow_record(now):
                return
        chance = self._chances.of(match)
        subject = (
            manifest.id,
            len(match.members),
            match.phase == "lobby",
            match.result,
            match.rules.playfield,
            chance,
            self._leaders,
        )
        scene_wait = SOONEST_SCENE_SECONDS if self._scene_wanted else LATEST_SCENE_SECONDS
        if subject != self._scene_of or now - self._scene_at >= scene_wait:
            self._sockets.publish(scene_of(match, room.name, manifest.id, self._leaders, chance))
            self._scene_of, self._scene_at, self._scene_wanted = subject, now, False
        elif not room.changed and now - self._snapshot_at < LATEST_SECONDS:
            return
        conditions = {name: seat.condition(now) for name, seat in room.seats.items()}
        warning = room.session.trouble
        snapshot = snapshot_of(match, room.name, manifest.id, conditions, warning)
        self._sockets.publish(relabelled(snapshot, room.labels) if room.labels else snapshot)
        self._snapshot_at, room.changed = now, False

    def _follow_record(self, now: float) -> bool:
        """Show the result under the names that its record has now. Say whether it has one."""
        room = self.room
        if (stored := self._leaderboard.names(room.session.manifest.id)) is None:
            room.command(msg.Command(action="next"), now)
            return False
        pairs = zip(room.match.members, stored, strict=False)
        room.labels = {name: label for name, label in pairs if name != label}
        return True


class ServerSpec(msgspec.Struct, frozen=True, kw_only=True):
    """How to run a server. Port 0 takes any free pair. Without `auto_start`, the host starts."""

    settings: SessionSettings
    store: Store
    host: str = LOOPBACK
    port: int = 0
    speed: float = 1.0
    auto_start: bool = True
    invite_only: bool = False  # even on loopback


class Server:
    """The game server. Call `step` in a loop. `resumed` names the matches that a crash cut off."""

    def __init__(self, spec: ServerSpec) -> None:
        self._spec = spec
        settings = spec.settings
        self._courses = {name: course_in(settings, name) for name in ("", *settings.conditions)}
        spec.store.prepare()
        guarded = spec.invite_only or not is_loopback(spec.host)
        seed = stored_seed(Path(spec.store.root, KEY_FILE)) if guarded else None
        self.sockets = ServerSockets(spec.host, spec.port, seed, spec.speed)
        self._leaderboard, self._chances = Leaderboard(spec.store), ChanceScores()
        self._rooms: dict[str, Publisher] = {}
        self._swept = 0.0
        self._chosen: dict[str, msg.Command] = {}  # by the host, for a match
        self._recall()
        self.resumed = list(self._rooms)
        if msg.DEFAULT_MATCH not in self._rooms:
            self._open(msg.DEFAULT_MATCH)

    @property
    def rooms(self) -> list[Room]:
        return [publisher.room for publisher in self._rooms.values()]

    def step(self) -> None:
        pause = HURRIED_SWEEP_SECONDS if self._spec.speed > 1 else SWEEP_SECONDS
        received = self.sockets.receive(pause)
        now = time.monotonic()
        for peer, message in received:
            if refusal := self._refusal(peer, message, now):
                self.sockets.send(peer, refusal)
            elif message.match in self._rooms:
                self._deliver(peer, message, now)
        sweep = now - self._swept >= pause
        if sweep:
            self._swept = now
            for publisher in self._rooms.values():
                publisher.room.tick(now)
                publisher.greet(self.sockets.newly_watched)
            self.sockets.newly_watched.clear()
            self._chances.tidy()
        for publisher in self._rooms.values():
            if sweep or publisher.room.changed:
                publisher.publish(now)

    def close(self) -> None:
        """End every match that is under way as aborted, and tell the displays."""
        now = time.monotonic()
        for publisher in self._rooms.values():
            publisher.room.abort(now)
            publisher.publish(now)
        self._chances.close()
        self.sockets.close()

    def _refusal(
        self, peer: Peer, message: msg.Hello | msg.DecisionMessage | msg.Command, now: float
    ) -> msg.Refused | None:
        refuse = partial(msg.Refused, match=message.match, player=message.player[:64])
        if peer.permission == "spectator":
            return refuse(
                reason=N_("This invitation is for watching. Ask for the players'."), final=True
            )
        if isinstance(message, msg.Command) and peer.permission != "host":
            return refuse(reason=N_("Only the host's invitation controls a match."), final=True)
        if isinstance(message, msg.Command) and (message.game or message.condition):
            try:
                check_game(self._settings_for(message).game, self._courses[message.condition])
            except InputError as error:
                return refuse(reason=str(error), final=True)
        if isinstance(message, msg.Hello) and message.match not in self._rooms:
            self._drop_deserted(now)
            if len(self._rooms) >= MAX_MATCHES:
                return refuse(
                    reason=N_("The server is full, with {count} matches.").format(count=MAX_MATCHES)
                )
            self._open(message.match)
        return None

    def _deliver(
        self, peer: Peer, message: msg.Hello | msg.DecisionMessage | msg.Command, now: float
    ) -> None:
        room = self._rooms[message.match].room
        room.tick(now)
        if isinstance(message, msg.DecisionMessage):
            room.decide(peer, message, now)
        elif isinstance(message, msg.Command):
            self._rooms[message.match].publish(now)  # a result is ranked before it is cleared away
            if message.action == "next" and (message.game or message.condition):
                self._chosen[room.name] = message
            room.command(message, now)
        else:
            known = message.player in room.seats and room.seats[message.player].peer == peer
            room.hello(peer, message, now)
            if not known:
                seats = (seat for room in self.rooms for seat in room.seats.values())
                self.sockets.allow_players(peer, sum(seat.peer == peer for seat in seats))

    def _open(self, name: str, resumed: LiveSession | None = None) -> None:
        new_session = partial(self._new_session, name)
        room = Room(
            name,
            self.sockets,
            new_session,
            auto_start=self._spec.auto_start,
            raw_eeg=self._spec.settings.recording.raw_eeg,
            resumed=resumed,
        )
        self._rooms[name] = Publisher(room, self.sockets, self._leaderboard, self._chances)

    def _settings_for(self, choice: msg.Command) -> SessionSettings:
        if choice.condition not in self._courses:
            raise InputError(f"The server's study has no condition {choice.condition[:40]!r}.")
        settings = self._spec.settings.under(choice.condition)
        changes = asdict(choice.game) if choice.game else {}
        return replace(settings, game=replace(settings.game, **changes))

    def _new_session(self, name: str) -> LiveSession:
        choice = self._chosen.get(name, msg.Command(action="next"))
        settings = self._settings_for(choice)
        setup = Setup(
            match=name,
            game=settings.game,
            course=self._courses[choice.condition],
            speed=self._spec.speed,
            port=self.sockets.port,
            study=settings.study.name if settings.study else "",
            condition=choice.condition,
            seed=secrets.randbelow(2**31),
        )
        manifest = new_match_manifest(settings, setup)
        return LiveSession(manifest, setup, self._spec.store, time.monotonic())

    def _drop_deserted(self, now: float) -> None:
        for room in self.rooms:
            over = room.match.phase == "result" or not room.seats
            deserted = all(seat.vacant(now) for seat in room.seats.values())
            if over and deserted and room.name != msg.DEFAULT_MATCH:
                room.abort(now)
                del self._rooms[room.name]
                self._chosen.pop(room.name, None)

    def _recall(self) -> None:
        """Rank the results that are stored, and take up the matches that this port left open."""
        latest: dict[str, tuple[Path, Setup]] = {}
        for folder, manifest in recent_sessions(self._spec.store):
            if setup := manifest.setup:
                if result := load_result(folder):
                    self._leaderboard.add(manifest, result)
                if self._spec.port and setup.port == self._spec.port:
                    latest[setup.match] = folder, setup
        for name, (folder, setup) in latest.items():
            session = load_session(folder)
            if not session.result and any(map(_starts, session.events)):
                now = time.monotonic()
                self._open(name, LiveSession.resumed(session, setup, self._spec.store, now))


def _starts(event: object) -> bool:
    return isinstance(event, Commanded) and event.action == "start"
