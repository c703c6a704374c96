"""One named match on the server, through session after session, and its seats."""

import hashlib
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from coopbci import messages as msg
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.team import Member
from coopbci.language import N_
from coopbci.messages import Condition, DecisionMessage
from coopbci.server.live_session import LiveSession
from coopbci.settings.game import MAX_PLAYERS, Role
from coopbci.transport.server_sockets import Peer, ServerSockets

VACANT_SECONDS = 1.5
"""After this long with no hello, the seat's owner may take it again from a new connection."""

LATE_SECONDS = 1.0
"""A decision is late if its stamp, which stems from a cue, is older. Cues go twice a second."""

UNREACHABLE = Condition(live=False, advice=N_("their computer is not connected"))

LOBBY_PATIENCE_SECONDS = 60.0
DESERTED_SECONDS = 600.0  # with no player connected, a paused match is given up

logger = logging.getLogger(__name__)


def claim_of(secret: str) -> str:
    """Return what the log may hold of a seat's secret."""
    return hashlib.sha256(secret.encode()).hexdigest()


@dataclass
class Connection:
    """The line to one seated player. Times are on the server's monotonic clock, and no other."""

    any_role: bool = False
    peer: Peer | None = None
    heard: float = float("-inf")
    reported: Condition = UNREACHABLE
    sequence: int = -1
    signal_t: float | None = None  # how far a simulated player has got, in a hurried match
    told: object = None  # what the last cue said

    def vacant(self, now: float) -> bool:
        return now - self.heard > VACANT_SECONDS

    def condition(self, now: float) -> Condition:
        return UNREACHABLE if self.vacant(now) else self.reported

    def occupy(self, peer: Peer, condition: Condition, now: float) -> None:
        if peer != self.peer:
            self.peer, self.sequence = peer, -1
        self.heard, self.reported = now, condition

    def admits(self, peer: Peer, decision: DecisionMessage, now: float) -> bool:
        """Say whether a decision is this player's, on time, and newer than any before."""
        on_time = 0 <= now - decision.stamp <= LATE_SECONDS
        if peer != self.peer or not on_time or decision.sequence <= self.sequence:
            logger.debug("Dropped a decision that was stamped %.2f s ago", now - decision.stamp)
            return False
        self.sequence = decision.sequence
        return True


class Room:
    """One named match and its players' connections, through session after session.

    `changed` says that there is news to publish at once; the ball's rolling on is not. `labels`
    has each name that was corrected or erased in the record after the result, and what it is now.
    """

    def __init__(
        self,
        name: str,
        sockets: ServerSockets,
        new_session: Callable[[], LiveSession],
        *,
        auto_start: bool,
        raw_eeg: bool = True,
        resumed: LiveSession | None = None,
    ) -> None:
        self.name = name
        self.session = resumed or new_session()
        self.seats = {player: Connection() for player in self.match.members}
        self.changed, self.raw_eeg = True, raw_eeg
        self.labels: dict[str, str] = {}
        self._sockets, self._new_session, self._auto_start = sockets, new_session, auto_start
        self._dismissed: deque[tuple[str, Peer | None]] = deque(maxlen=2 * MAX_PLAYERS)

    @property
    def match(self) -> Match:
        return self.session.match

    def tick(self, now: float) -> None:
        match = self.match
        before = match.phase, match.cued, match.countdown
        self.session.advance(now, self._signals_until(now))
        if match.phase == "lobby":
            self._run_lobby(now)
        elif match.phase == "paused":
            heard = max(self.session.opened, *(seat.heard for seat in self.seats.values()))
            if now - heard > DESERTED_SECONDS:
                self.abort(now)
        if before != (match.phase, match.cued, match.countdown):
            self._cue_everyone(now)
        for name, seat in self.seats.items():
            if seat.signal_t is not None:
                self._cue(name, now)

    def _signals_until(self, now: float) -> float | None:
        """Return how far the signal of the slowest simulated player has got, if any is paced."""
        paced = (seat.signal_t for seat in self.seats.values() if not seat.vacant(now))
        return min((t for t in paced if t is not None), default=None)

    def hello(self, peer: Peer, hello: msg.Hello, now: float) -> None:
        name = hello.player
        if (name, peer) in self._dismissed:
            self._sockets.send(peer, msg.Order(match=self.name, player=name, action="leave"))
            return
        seat = self.seats.get(name)
        if not (seat and seat.peer == peer) and (refusal := self._seat(hello, now)):
            final = hello.role not in (None, *self.match.roles)
            self._sockets.send(
                peer, msg.Refused(match=self.name, player=name, reason=refusal, final=final)
            )
            return
        self.changed |= hello.condition != self.seats[name].reported
        self.seats[name].occupy(peer, hello.condition, now)
        self.seats[name].signal_t = hello.t
        calibration = hello.condition.calibration
        if calibration and calibration != self.match.members[name].calibration:
            self.session.apply(ev.Calibrated(t=self.match.t, player=name, calibration=calibration))
        self._cue(name, now, always=True)

    def decide(self, peer: Peer, made: msg.DecisionMessage, now: float) -> None:
        if made.player in self.seats and self.seats[made.player].admits(peer, made, now):
            self.changed = True
            self.session.apply(
                ev.DecisionEvent(
                    t=self.match.t,
                    player=made.player,
                    state=made.state,
                    score=made.score,
                    threshold=made.threshold,
                )
            )

    def command(self, command: msg.Command, now: float) -> None:
        match command.action:
            case "calibrate" | "top-up" | "accept" | "leave":
                self._order(command.action, [command.player] if command.player else [*self.seats])
            case "rematch":
                self._rematch(now)
            case "next":
                self._order("leave", [*self.seats])
                self.raw_eeg = self.raw_eeg if command.raw_eeg is None else command.raw_eeg
                self.begin_anew(now)
            case _ if self.seats:
                self.session.apply(ev.Commanded(t=self.match.t, action=command.action))
        self._cue_everyone(now)

    def abort(self, now: float) -> None:
        self.session.apply(ev.Commanded(t=self.match.t, action="abort"))
        self._cue_everyone(now)

    def _seat(self, hello: msg.Hello, now: float) -> str:
        """Give a newcomer a seat, or return the reason why not."""
        roles, name = self.match.roles, hello.player
        if hello.role not in (None, *roles):
            return f"This match has no role {hello.role!r}. Choose from: {', '.join(roles)}."
        if self.match.phase == "result" and all(seat.vacant(now) for seat in self.seats.values()):
            self.begin_anew(now)
        if name in self.seats:
            theirs = self.match.members[name].claim == claim_of(hello.secret)
            if theirs and self.seats[name].vacant(now):
                return ""
            return N_(
                "Somebody is playing as {name} in this match. Wait, or choose another name."
            ).format(name=name)
        if self.match.phase != "lobby":
            return N_("This match has begun. Waiting for the host to call the next players.")
        if len(self.seats) >= MAX_PLAYERS:
            return N_("This match is full, with {count} players.").format(count=MAX_PLAYERS)
        seat = Connection(any_role=hello.role is None)
        role = hello.role or self._needed_role()
        self._join(Member(name, role, hello.kind, claim_of(hello.secret), id=hello.id), role, seat)
        self._balance()
        return ""

    def _needed_role(self, without: str = "") -> Role:
        taken = [m.role for m in self.match.members.values() if m.name != without]
        return min(self.match.roles, key=taken.count)

    def _balance(self) -> None:
        """Move a player who asked for no role, if that fills one that is empty."""
        for member in list(self.match.members.values()):
            needed, seat = self._needed_role(without=member.name), self.seats[member.name]
            empty = all(other.role != needed for other in self.match.members.values())
            if seat.any_role and empty and len(self.seats) > 1:
                self._join(member, needed, seat)

    def _join(self, who: Member, role: Role, seat: Connection) -> None:
        self.session.apply(
            ev.Joined(
                t=self.match.t,
                player=who.name,
                role=role,
                kind=who.kind,
                claim=who.claim,
                id=who.id,
            )
        )
        self.seats[who.name] = seat
        self.changed = True

    def _leave_lobby(self, name: str) -> None:
        if self.match.phase == "lobby":
            self.session.apply(ev.Left(t=self.match.t, player=name))
            del self.seats[name]

    def _order(self, action: msg.PlayerAction, names: list[str]) -> None:
        seats = {name: self.seats[name] for name in names if name in self.seats}
        if action == "leave":
            self._dismissed.extend((name, seat.peer) for name, seat in seats.items())
        for name, seat in seats.items():
            if seat.peer:
                self._sockets.send(
                    seat.peer, msg.Order(match=self.name, player=name, action=action)
                )
            if action == "leave":
                self._leave_lobby(name)

    def begin_anew(self, now: float) -> None:
        self.abort(now)
        self.session, self.seats, self.labels = self._new_session(), {}, {}

    def _rematch(self, now: float) -> None:
        """Seat the same players again, with the roles swapped."""
        if self.match.phase != "result":
            return
        self._order("leave", [*self.labels])  # or an erased name would be recorded again
        members, seats, roles = self.match.members, self.seats, self.match.roles
        self.begin_anew(now)
        for name, member in members.items():
            if (name, seats[name].peer) not in self._dismissed:
                swapped = roles[roles.index(member.role) - 1]
                self._join(member, swapped, seats[name])

    def _run_lobby(self, now: float) -> None:
        for name, seat in list(self.seats.items()):
            if now - seat.heard > LOBBY_PATIENCE_SECONDS:
                self._leave_lobby(name)
        match = self.match
        if (
            self._auto_start
            and len(self.seats) >= match.game.wait_for_players
            and not match.missing
            and all(seat.reported.stage == "ready" for seat in self.seats.values())
        ):
            self.session.apply(ev.Commanded(t=match.t, action="start"))

    def _cue_everyone(self, now: float) -> None:
        self.changed = True
        for name in self.seats:
            self._cue(name, now)

    def _cue(self, name: str, now: float, *, always: bool = False) -> None:
        seat, match, session = self.seats[name], self.match, self.session.manifest.id
        news = session, match.phase, match.cue_for(name), seat.signal_t is None or match.t
        if seat.peer and (always or news != seat.told):
            seat.told = news
            cue = msg.Cue(
                match=self.name,
                player=name,
                session=session,
                phase=match.phase,
                role=match.members[name].role,
                cue=match.cue_for(name),
                t=match.t,
                stamp=now,
                raw_eeg=self.raw_eeg,
            )
            self._sockets.send(seat.peer, cue)
