"""A match as displays see it: the messages that describe it, and their sum at a display."""

import math
from collections.abc import Mapping

from msgspec.structs import replace

from coopbci.game.match import Match
from coopbci.messages import Condition, Leader, PlayerView, Scene, Snapshot

WARNING_SECONDS = 10.0


def scene_of(
    match: Match,
    name: str,
    session: str,
    leaders: tuple[Leader, ...] = (),
    chance_score: float | None = None,
) -> Scene:
    return Scene(
        match=name,
        session=session,
        course=match.course,
        game=match.game,
        mode=match.mode.text,
        path=tuple(match.ball.path),
        leaders=leaders,
        chance_score=chance_score,
        playfield=match.rules.playfield,
    )


def snapshot_of(
    match: Match, name: str, session: str, conditions: Mapping[str, Condition], warning: str = ""
) -> Snapshot:
    """`conditions` is what each player's node last said. A replay has none."""
    ball = match.ball
    players = tuple(
        PlayerView(
            name=member.name,
            role=member.role,
            kind=member.kind,
            missing=not member.present(match.t),
            state=member.state(match.t),
            score=member.latest.score if member.latest else 0.0,
            threshold=member.latest.threshold if member.latest else 0.0,
            cue=match.cue_for(member.name),
            reminders=member.reminders,
            itr=member.itr,
            condition=conditions.get(member.name) or Condition(calibration=member.calibration),
        )
        for member in match.members.values()
    )
    return Snapshot(
        match=name,
        session=session,
        phase=match.phase,
        t=match.t,
        seconds=match.seconds,
        countdown=math.ceil(match.countdown) if match.phase == "countdown" else 0,
        x=ball.x,
        y=ball.y,
        heading=ball.heading,
        directions=dict(ball.directions),
        acting=match.acting,
        cued=match.cued if match.phase == "playing" else None,
        near_edge=ball.near_edge,
        bumps=ball.bumps,
        outcome=match.result.outcome if match.result else None,
        team_itr=match.team_itr,
        players=players,
        held_by_host=match.held_by_host,
        notice=_notice(match, players),
        warning=warning,
        score=match.rules.score,
        hint=match.rules.hint,
        coaching=match.rules.coaching,
        charge=match.rules.charge,
        effect=match.rules.effect,
        ending=match.seconds >= match.rules.playfield.time_limit_seconds - WARNING_SECONDS,
    )


def relabelled(snapshot: Snapshot, labels: Mapping[str, str]) -> Snapshot:
    """Return `snapshot` with other names for those in `labels`."""
    players = (replace(one, name=labels.get(one.name, one.name)) for one in snapshot.players)
    return replace(snapshot, players=tuple(players))


def _notice(match: Match, players: tuple[PlayerView, ...]) -> str:
    if match.phase == "lobby":
        if absent := max(0, match.game.wait_for_players - len(players)):
            return f"Waiting for {absent} {'more ' if players else ''}player{'s' * (absent > 1)}"
        unready = [p.name for p in players if p.missing or p.condition.stage != "ready"]
        return f"Getting ready: {', '.join(unready)}" if unready else ""
    if match.phase == "result" and not match.started:
        return "No match is under way"
    if match.phase != "paused":
        return ""
    reasons = ["Paused by the host"] if match.held_by_host else []
    for player in players:
        if player.missing:
            ready = player.condition.stage == "ready"
            why = player.condition.advice if ready else "calibrating"
            reasons.append(f"Waiting for {player.name}" + (f": {why.rstrip('.')}" if why else ""))
    return ". ".join(reasons)


class MatchView:
    """What a display knows of one match, put together from the feed.

    `scene` and `snapshot` are always of one session. `path` is the ball's way so far.
    """

    def __init__(self) -> None:
        self.scene: Scene | None = None
        self.snapshot: Snapshot | None = None
        self.path: list[tuple[float, float]] = []
        self._spacing = 0.0

    def take(self, message: Scene | Snapshot) -> None:
        if isinstance(message, Scene):
            self.scene, self.path = message, list(message.path)
            self._spacing = message.playfield.path_spacing
            if self.snapshot and self.snapshot.session != message.session:
                self.snapshot = None
            return
        self.snapshot, place = message, (message.x, message.y)
        if not self.scene or self.scene.session != message.session:
            self.scene, self.path = None, []
        elif not self.path or math.dist(self.path[-1], place) >= self._spacing:
            self.path.append(place)
