"""One named match on the server, through session after session."""

from collections import deque
from collections.abc import Callable

from coopbci import messages as msg
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.net.gate import Gate, Peer
from coopbci.net.seats import Seat, claim_of
from coopbci.net.sitting import Sitting
from coopbci.settings.game import MAX_PLAYERS, Role

LOBBY_PATIENCE_SECONDS = 60.0
DESERTED_SECONDS = 600.0  # with no player connected, a paused match is given up


class Room:
    """`changed` says that there is news to publish at once. The ball's rolling on is not."""

    def __init__(
        self,
        name: str,
        gate: Gate,
        new_sitting: Callable[[], Sitting],
        *,
        auto_start: bool,
        resumed: Sitting | None = None,
    ) -> None:
        self.name = name
        self.sitting = resumed or new_sitting()
        self.seats = {player: Seat() for player in self.match.members}
        self.changed = True
        self._gate, self._new_sitting, self._auto_start = gate, new_sitting, auto_start
        self._dismissed: deque[tuple[str, Peer | None]] = deque(maxlen=2 * MAX_PLAYERS)

    @property
    def match(self) -> Match:
        return self.sitting.match

    def tick(self, now: float) -> None:
        match = self.match
        before = match.phase, match.cued, match.countdown
        self.sitting.advance(now)
        if match.phase == "lobby":
            self._tend_lobby(now)
        elif match.phase == "paused":
            heard = max(self.sitting.opened, *(seat.heard for seat in self.seats.values()))
            if now - heard > DESERTED_SECONDS:
                self.abort(now)
        if before != (match.phase, match.cued, match.countdown):
            self._cue_everyone(now)

    def hello(self, peer: Peer, hello: msg.Hello, now: float) -> None:
        name = hello.player
        if (name, peer) in self._dismissed:
            self._gate.send(peer, msg.Order(match=self.name, player=name, action="leave"))
            return
        seat = self.seats.get(name)
        if not (seat and seat.peer == peer) and (refusal := self._seat(hello, now)):
            final = hello.role not in (None, *self.match.game.roles)
            self._gate.send(
                peer, msg.Refused(match=self.name, player=name, reason=refusal, final=final)
            )
            return
        self.changed |= hello.condition != self.seats[name].reported
        self.seats[name].occupy(peer, hello.condition, now)
        calibration = hello.condition.calibration
        if calibration and calibration != self.match.members[name].calibration:
            self.sitting.apply(ev.Calibrated(t=self.match.t, player=name, calibration=calibration))
        self._cue(name, now, always=True)

    def decide(self, peer: Peer, made: msg.Decided, now: float) -> None:
        if made.player in self.seats and self.seats[made.player].admits(peer, made, now):
            self.changed = True
            self.sitting.apply(
                ev.Voted(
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
                self._begin_anew(now)
            case _ if self.seats:
                self.sitting.apply(ev.Commanded(t=self.match.t, action=command.action))
        self._cue_everyone(now)

    def abort(self, now: float) -> None:
        self.sitting.apply(ev.Commanded(t=self.match.t, action="abort"))
        self._cue_everyone(now)

    def _seat(self, hello: msg.Hello, now: float) -> str:
        """Give a newcomer a seat, or return the reason why not."""
        roles, name = self.match.game.roles, hello.player
        if hello.role not in (None, *roles):
            return f"This match has no role {hello.role!r}. Choose from: {', '.join(roles)}."
        if self.match.phase == "result" and all(seat.vacant(now) for seat in self.seats.values()):
            self._begin_anew(now)
        if name in self.seats:
            theirs = self.match.members[name].claim == claim_of(hello.secret)
            if theirs and self.seats[name].vacant(now):
                return ""
            return f"Somebody is playing as {name} in this match. Wait, or choose another name."
        if self.match.phase != "lobby":
            return "This match has begun. Waiting for the host to call the next players."
        if len(self.seats) >= MAX_PLAYERS:
            return f"This match is full, with {MAX_PLAYERS} players."
        seat = Seat(any_role=hello.role is None)
        self._join(
            name, hello.role or self._needed_role(), hello.kind, claim_of(hello.secret), seat
        )
        self._balance()
        return ""

    def _needed_role(self, without: str = "") -> Role:
        taken = [m.role for m in self.match.members.values() if m.name != without]
        return min(self.match.game.roles, key=taken.count)

    def _balance(self) -> None:
        """Move a player who asked for no role, if that fills one that is empty."""
        for member in list(self.match.members.values()):
            needed, seat = self._needed_role(without=member.name), self.seats[member.name]
            empty = all(other.role != needed for other in self.match.members.values())
            if seat.any_role and empty and len(self.seats) > 1:
                self._join(member.name, needed, member.kind, member.claim, seat)

    def _join(self, name: str, role: Role, kind: msg.Kind, claim: str, seat: Seat) -> None:
        self.sitting.apply(
            ev.Joined(t=self.match.t, player=name, role=role, kind=kind, claim=claim)
        )
        self.seats[name] = seat
        self.changed = True

    def _leave_lobby(self, name: str) -> None:
        if self.match.phase == "lobby":
            self.sitting.apply(ev.Left(t=self.match.t, player=name))
            del self.seats[name]

    def _order(self, action: msg.PlayerAction, names: list[str]) -> None:
        seats = {name: self.seats[name] for name in names if name in self.seats}
        if action == "leave":
            self._dismissed.extend((name, seat.peer) for name, seat in seats.items())
        for name, seat in seats.items():
            if seat.peer:
                self._gate.send(seat.peer, msg.Order(match=self.name, player=name, action=action))
            if action == "leave":
                self._leave_lobby(name)

    def _begin_anew(self, now: float) -> None:
        self.abort(now)
        self.sitting, self.seats = self._new_sitting(), {}

    def _rematch(self, now: float) -> None:
        """Seat the same players again, with the roles swapped."""
        if self.match.phase != "result":
            return
        members, seats, roles = self.match.members, self.seats, self.match.game.roles
        self._begin_anew(now)
        for name, member in members.items():
            if (name, seats[name].peer) not in self._dismissed:
                swapped = roles[1 - roles.index(member.role)]
                self._join(name, swapped, member.kind, member.claim, seats[name])

    def _tend_lobby(self, now: float) -> None:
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
            self.sitting.apply(ev.Commanded(t=match.t, action="start"))

    def _cue_everyone(self, now: float) -> None:
        self.changed = True
        for name in self.seats:
            self._cue(name, now)

    def _cue(self, name: str, now: float, *, always: bool = False) -> None:
        seat, match, session = self.seats[name], self.match, self.sitting.manifest.id
        news = session, match.phase, match.cue_for(name)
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
            )
            self._gate.send(seat.peer, cue)
