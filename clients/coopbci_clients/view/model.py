"""The view model of a whole match: its words, and the sounds that each change calls for."""

import math
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from coopbci.game.rules import roles_of
from coopbci.game.views import playfield_of
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Effect, Leader, Outcome, Phase, Playfield, Scene, Snapshot, is_cued
from coopbci.settings.game import Role
from coopbci_clients.view.cards import SPOKEN, Emphasis, PlayerCard, card_of, format_itr, mark_of
from coopbci_clients.view.tones import Sound

ITR_NOTE = f"ITR is in bit/s against the coach's cues, on a {GRID_SECONDS:g} s grid"
READY = "Ready to play"
MAX_BRIEFED = 2
WAITING = "Waiting for the game server"
LOST = "The game server does not answer. Trying again."

OUTCOMES: dict[Outcome, tuple[str, Emphasis]] = {
    "finished": ("Finished!", "good"),
    "left the trail": ("Off the trail", "bad"),
    "out of time": ("Out of time", "bad"),
    "too few points": ("Not quite", "plain"),
    "aborted": ("Stopped", "plain"),
}

FOR_EVERYONE: tuple[Sound, ...] = ("near the edge", "finished", "failed")


class Arrow(msgspec.Struct, frozen=True, kw_only=True):
    """How `role` acts next: it moves towards `degrees`, or if `spin` is ±1, turns that way."""

    role: Role
    degrees: float
    spin: int = 0
    acting: bool
    player: int = 0  # the number of the first who has the role; 0 for the computer
    mark: str = ""


class Score(msgspec.Struct, frozen=True, kw_only=True):
    """The points of a game that is ranked by them. `stars` has one true for each that is earned.

    `target` is the next thing to reach. At the finish, `beside` is what to compare the points with.
    """

    points: int
    stars: tuple[bool, ...]
    target: str
    beside: tuple[str, ...] = ()


class Briefing(msgspec.Struct, frozen=True, kw_only=True):
    """One picture of how to play: whose `eyes` are open, and the `arrow` that this works."""

    caption: str
    eyes: tuple[tuple[int, str, bool], ...]  # a player's number, mark and name, and whether open
    arrow: Arrow


class LeaderboardRow(msgspec.Struct, frozen=True, kw_only=True):
    names: str
    time: str
    current: bool


class ViewModel(msgspec.Struct, frozen=True, kw_only=True):
    """All that a display shows beside the playfield. `t` is the snapshot's."""

    session: str
    t: float
    phase: Phase
    headline: str
    emphasis: Emphasis
    detail: str
    countdown: int
    clock: str
    limit: str
    team_itr: str
    mode: str
    warning: str
    x: float
    y: float
    near_edge: bool
    arrows: tuple[Arrow, ...]
    cards: tuple[PlayerCard, ...]
    ranks: tuple[LeaderboardRow, ...]
    score: Score | None
    charge: float | None
    effect: Effect | None
    briefing: tuple[Briefing, ...]


class ProgramText(msgspec.Struct, frozen=True, kw_only=True):
    """What a program says around the match. `awaited` stands in for a match not yet seen."""

    hints: dict[str, str] = {}
    banner: str = ""
    trouble: str = ""
    awaited: str = WAITING
    phone_url: str = ""
    replay: bool = False


def view_model(scene: Scene, snapshot: Snapshot) -> ViewModel:
    headline, emphasis, detail = _news(scene, snapshot)
    playfield = playfield_of(scene)
    bumps = "" if playfield.stars or not snapshot.bumps else _bumps(snapshot.bumps)
    return ViewModel(
        session=snapshot.session,
        t=snapshot.t,
        phase=snapshot.phase,
        headline=headline,
        emphasis=emphasis,
        detail=" · ".join(filter(None, [detail, bumps])),
        countdown=math.ceil(snapshot.countdown),
        clock=format_clock(snapshot.seconds),
        limit=f"of {format_clock(playfield.time_limit_seconds)}",
        team_itr=format_itr(snapshot.team_itr),
        mode=scene.mode[:1].upper() + scene.mode[1:],
        warning=snapshot.warning,
        x=round(snapshot.x, 3),
        y=round(snapshot.y, 3),
        near_edge=snapshot.near_edge and snapshot.phase == "playing",
        arrows=tuple(_arrow(role, snapshot) for role in roles_of(scene.game)),
        cards=tuple(card_of(p, number, snapshot) for number, p in enumerate(snapshot.players, 1)),
        ranks=tuple(
            LeaderboardRow(
                names=_listed(list(leader.names)),
                time=_result_of(leader, rails=scene.game.rules == "rails"),
                current=leader.session == snapshot.session,
            )
            for leader in scene.leaders
        ),
        score=_score(scene, snapshot) if playfield.stars else None,
        charge=snapshot.charge,
        effect=snapshot.effect,
        briefing=_briefing(playfield, snapshot) if headline == READY else (),
    )


def _result_of(leader: Leader, *, rails: bool) -> str:
    if leader.score is not None:
        return f"{leader.score:.0f} points"
    clock = format_clock(leader.seconds)
    return f"{_bumps(leader.bumps)} · {clock}" if rails else clock


def _score(scene: Scene, snapshot: Snapshot) -> Score:
    marks, points = playfield_of(scene).stars, round(snapshot.score)
    ahead = [mark for mark in marks if points < mark]
    target = f"next star at {ahead[0]}" if ahead else "all stars"
    beside = []
    if snapshot.outcome and scene.leaders:
        beside.append(f"Best today: {scene.leaders[0].score or 0:.0f}")
    if snapshot.outcome and scene.chance_score is not None:
        beside.append(f"By chance: {scene.chance_score:.0f}")
    return Score(
        points=points,
        stars=tuple(points >= mark for mark in marks),
        target=f"{marks[0]} wins" if points < marks[0] else target,
        beside=tuple(beside),
    )


def _briefing(playfield: Playfield, snapshot: Snapshot) -> tuple[Briefing, ...]:
    shown = list(enumerate(snapshot.players, 1))[:MAX_BRIEFED]
    pictures = []
    for cued, effect in playfield.briefing:
        role = next(
            (role for role in snapshot.directions if role == cued), next(iter(snapshot.directions))
        )
        names = [player.name for player in snapshot.players if is_cued(player.role, cued)]
        who = (
            names[0]
            if len(names) == 1
            else "Focus"
            if names
            else "The computer"
            if cued
            else "Rest"
        )
        arrow = replace(_arrow(role, snapshot), acting=True)
        eyes = tuple((n, f"{mark_of(n)} {p.name}", is_cued(p.role, cued)) for n, p in shown)
        pictures.append(
            Briefing(
                caption=f"{who} {effect}",
                eyes=eyes,
                arrow=arrow if cued else replace(arrow, degrees=arrow.degrees + 180),
            )
        )
    return tuple(pictures)


def format_clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _bumps(count: int) -> str:
    return f"{count} bump{'s' * (count != 1)}"


def _listed(names: list[str]) -> str:
    if len(names) > 3:
        names = [*names[:2], f"{len(names) - 2} more"]
    return " & ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _arrow(role: Role, snapshot: Snapshot) -> Arrow:
    way = snapshot.directions.get(role, 1)
    degrees = {"x": 90 - 90 * way, "y": 90 * way}.get(role, round(snapshot.heading, 2))
    player = next((n for n, one in enumerate(snapshot.players, 1) if one.role == role), 0)
    return Arrow(
        role=role,
        degrees=degrees,
        spin=way * (role == "turn"),
        acting=role in snapshot.acting,
        player=player,
        mark=mark_of(player) if player else "",
    )


def _news(scene: Scene, snapshot: Snapshot) -> tuple[str, Emphasis, str]:
    if snapshot.outcome not in (None, "aborted") and playfield_of(scene).stars:
        won = snapshot.outcome == "finished"
        return (
            ("You win!", "good", _placing(scene, snapshot))
            if won
            else ("Not quite", "plain", "Have another go")
        )
    if snapshot.outcome:
        return *OUTCOMES[snapshot.outcome], _verdict(scene, snapshot)
    if snapshot.phase == "playing":
        return _turn(snapshot)
    if snapshot.phase == "paused":
        return "Paused", "plain", snapshot.notice
    if snapshot.phase == "countdown":
        return "Get ready", "plain", "Focus on your turn. Otherwise close your eyes and relax."
    if any(player.condition.stage in ("calibrating", "fitting") for player in snapshot.players):
        return "Calibrating", "plain", "The decoder learns each player's focus and relaxation"
    if snapshot.notice:
        return "Welcome", "plain", snapshot.notice
    return READY, "good", playfield_of(scene).aim


def _turn(snapshot: Snapshot) -> tuple[str, Emphasis, str]:
    if not snapshot.coaching:
        return "Over to you", "plain", snapshot.hint
    task, detail = "Everyone relaxes", ""
    if snapshot.cued:
        way = snapshot.cued == "both" or snapshot.directions.get(snapshot.cued, 1) > 0
        task = {
            "both": "Both focus",
            "turn": "Turn left" if way else "Turn right",
            "move": "Move forward",
            "x": "Move right" if way else "Move left",
            "y": "Move up" if way else "Move down",
        }[snapshot.cued]
        names = [player.name for player in snapshot.players if is_cued(player.role, snapshot.cued)]
        detail = f"Your turn, {_listed(names)}" if names else "The computer's turn"
    detail = snapshot.hint or detail
    if snapshot.near_edge:
        return "Near the edge!", "bad", f"{task} · {detail}"
    return task, "plain", detail


def _placing(scene: Scene, snapshot: Snapshot) -> str:
    sessions = [leader.session for leader in scene.leaders]
    if snapshot.session not in sessions:
        return f"In {format_clock(snapshot.seconds)}"
    place = sessions.index(snapshot.session) + 1
    best = "the best score today" if playfield_of(scene).stars else "the best time today"
    return f"In {format_clock(snapshot.seconds)}, {best if place == 1 else f'number {place} today'}"


def _verdict(scene: Scene, snapshot: Snapshot) -> str:
    clock = format_clock(snapshot.seconds)
    if snapshot.outcome == "out of time":
        return f"The goal was not reached within {clock}"
    if snapshot.outcome != "finished":
        return f"The match ended after {clock}"
    return _placing(scene, snapshot)


class SoundCue(NamedTuple):
    sound: Sound
    player_index: int
    speech: str


def new_sounds(before: ViewModel | None, model: ViewModel) -> list[SoundCue]:
    """Return what to sound on going from `before` to `model`, a stop before a start.

    Players who share a role share its cues, in the sound of the first of them. What is for
    everyone comes once, in the sound of the player whose turn it is. A display that arrives after
    the result stays quiet.
    """
    if before is None and model.phase == "result":
        return []
    same_session = before and before.session == model.session
    heard = {card.name: card.calls for card in before.cards} if before and same_session else {}
    groups: dict[tuple[Sound, object], list[PlayerCard]] = {}
    for card in model.cards:
        for sound in card.calls:
            if sound not in heard.get(card.name, ()):
                alone = sound == "signal lost" or model.phase == "lobby"
                audience = None if sound in FOR_EVERYONE else card.number if alone else card.role
                groups.setdefault((sound, audience), []).append(card)
    calls = [_call(sound, cards, model) for (sound, _), cards in groups.items()]
    if before and same_session and model.effect and model.effect != before.effect:
        calls.insert(0, SoundCue(model.effect.kind, 0, ""))
    return sorted(calls, key=lambda call: call.sound == "your turn")


def _call(sound: Sound, cards: list[PlayerCard], model: ViewModel) -> SoundCue:
    first = cards[0]
    if sound in FOR_EVERYONE:
        cued = next((card for card in model.cards if card.emphasis == "focus"), first)
        return SoundCue(sound, cued.number - 1, SPOKEN[sound])
    who = first.name if len(cards) == 1 else f"Team {first.name}"
    return SoundCue(sound, first.number - 1, f"{who}, {SPOKEN[sound]}")
