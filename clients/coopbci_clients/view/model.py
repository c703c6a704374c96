"""The view model of a whole match: all that a display says of it."""

import math
from typing import Literal

import msgspec
from msgspec.structs import replace

from coopbci.hosting.screen import Row, Screen
from coopbci.itr import GRID_SECONDS
from coopbci.language import N_, _, decimal, ngettext
from coopbci.messages import (
    Cued,
    Effect,
    Leader,
    Outcome,
    Phase,
    Playfield,
    Scene,
    Snapshot,
    is_cued,
)
from coopbci_clients.view.ball import Arrow, Burst, arrow_of, ball_of, burst_of
from coopbci_clients.view.cards import Emphasis, PlayerCard, card_of, format_itr, short_name
from coopbci_clients.view.scenery import Layer, charge_ring, head_of
from coopbci_clients.view.sprites import CORAL, CREAM, GOLD, colour_of_player

BannerKind = Literal["news", "invitation", "aside", "question"]  # the last two are for the host

READY = N_("Ready to play")
MAX_BRIEFED = 2
WAITING = N_("Waiting for the game server")
LOST = N_("The game server does not answer. Trying again.")

OUTCOMES: dict[Outcome, tuple[str, Emphasis]] = {
    "finished": (N_("Finished!"), "good"),
    "left the trail": (N_("Off the trail"), "bad"),
    "out of time": (N_("Out of time"), "bad"),
    "too few points": (N_("Not quite"), "plain"),
    "aborted": (N_("Stopped"), "plain"),
}


class Score(msgspec.Struct, frozen=True, kw_only=True):
    """The points of a game that is ranked by them. `stars` has one true for each that is earned.

    `target` is the next thing to reach. At the finish, `beside` is what to compare the points with.
    """

    points: int
    stars: tuple[bool, ...]
    target: str
    beside: tuple[str, ...] = ()


class Briefed(msgspec.Struct, frozen=True):
    head: tuple[Layer, ...]
    doing: str


class Briefing(msgspec.Struct, frozen=True, kw_only=True):
    """One picture of how to play: what the `players` do, and what that does to the `ball`."""

    caption: str
    players: tuple[Briefed, ...]
    ball: tuple[Layer, ...]
    degrees: tuple[float, ...]


class LeaderboardRow(msgspec.Struct, frozen=True, kw_only=True):
    names: str
    time: str
    current: bool


class ViewModel(msgspec.Struct, frozen=True, kw_only=True):
    """All that a display shows beside the playfield. `t` is the snapshot's.

    `colour` is the headline's, and `timer` a time with its caption. The audience sees the cards'
    figures only if it `shows_figures`. `ball_height` is in multiples of the plain ball's.
    """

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
    effect: Effect | None
    briefing: tuple[Briefing, ...]
    colour: str
    timer: tuple[str, str] | None
    shows_field: bool
    shows_figures: bool
    ball: tuple[Layer, ...]
    ball_height: float
    burst: Burst | None


class ProgramText(msgspec.Struct, frozen=True, kw_only=True):
    """What a program says around the match. `awaited` stands in for a match not yet seen."""

    hints: dict[str, str] = {}
    banner: str = ""
    banner_is: BannerKind = "news"
    trouble: str = ""
    awaited: str = WAITING
    phone_url: str = ""
    phone_words: str = ""
    replay: bool = False


def itr_note() -> str:
    words = _("ITR is in bit/s against the coach's cues, on a {seconds} s grid")
    return words.format(seconds=decimal(GRID_SECONDS, 1))


def view_model(scene: Scene, snapshot: Snapshot) -> ViewModel:
    if snapshot.outcome and snapshot.notice:
        # The players left before the start, so there is no result to show or to sound.
        snapshot = replace(snapshot, phase="lobby", outcome=None, players=())
        headline, detail = _("No match is under way"), _("The next players will appear here")
        emphasis: Emphasis = "plain"
    else:
        headline, emphasis, detail = _news(scene, snapshot)
    playfield = scene.playfield
    bumps = "" if playfield.stars or not snapshot.bumps else _bumps(snapshot.bumps)
    mode = _(scene.mode)
    arrows = tuple(arrow_of(role, snapshot) for role in snapshot.directions)
    cards = tuple(card_of(p, number, snapshot) for number, p in enumerate(snapshot.players, 1))
    cued = {card.colour for card in cards if card.emphasis == "focus"}
    colour = cued.pop() if len(cued) == 1 and snapshot.phase == "playing" else CREAM
    over, lobby = snapshot.phase == "result", snapshot.phase == "lobby"
    mood = {"good": "happy", "bad": "dizzy"}.get(emphasis, "awake") if over else "awake"
    ring = () if snapshot.charge is None or over else charge_ring(snapshot.charge)
    limit = _("of {clock}").format(clock=format_clock(playfield.time_limit_seconds))
    timer = format_clock(snapshot.seconds), limit
    if playfield.stars:
        left = max(math.ceil(playfield.time_limit_seconds - snapshot.seconds), 0)
        timer = format_clock(left), _("time left")
    return ViewModel(
        session=snapshot.session,
        t=snapshot.t,
        phase=snapshot.phase,
        headline=headline,
        emphasis=emphasis,
        detail=" · ".join(filter(None, [detail, bumps])),
        countdown=math.ceil(snapshot.countdown),
        clock=format_clock(snapshot.seconds),
        limit=limit,
        team_itr=format_itr(snapshot.team_itr),
        mode=mode[:1].upper() + mode[1:],
        warning=_(snapshot.warning),
        x=round(snapshot.x, 3),
        y=round(snapshot.y, 3),
        near_edge=snapshot.near_edge and snapshot.phase == "playing",
        arrows=arrows,
        cards=cards,
        ranks=tuple(
            LeaderboardRow(
                names=_listed(list(leader.names)),
                time=_result_of(leader, rails=scene.game.rules == "rails"),
                current=leader.session == snapshot.session,
            )
            for leader in scene.leaders
        ),
        score=_score(scene, snapshot) if playfield.stars else None,
        effect=snapshot.effect and replace(snapshot.effect, text=_(snapshot.effect.text)),
        briefing=_briefing(playfield, snapshot) if headline == _(READY) else (),
        colour={"good": GOLD, "bad": CORAL}.get(emphasis, colour),
        timer=None if lobby or (over and playfield.stars) else timer,
        shows_field=not (lobby or (over and playfield.stars)),
        shows_figures=lobby or scene.game.game == "trail",
        ball=ball_of(playfield, () if over or lobby else arrows, "asleep" if lobby else mood)
        + ring,
        ball_height=1.9 if playfield.look == "balloon" else 1.0,
        burst=burst_of(snapshot.effect, playfield, arrows, ring) if snapshot.effect else None,
    )


def _result_of(leader: Leader, *, rails: bool) -> str:
    if leader.score is not None:
        return format_points(leader.score)
    clock = format_clock(leader.seconds)
    return f"{_bumps(leader.bumps)} · {clock}" if rails else clock


def _score(scene: Scene, snapshot: Snapshot) -> Score:
    marks, points = scene.playfield.stars, round(snapshot.score)
    ahead = [mark for mark in marks if points < mark]
    target = _("next star at {points}").format(points=ahead[0]) if ahead else _("all stars")
    to_win = _("{points} more to win").format(points=marks[0] - points)
    beside = []
    if snapshot.outcome and scene.leaders:
        beside.append(_("Best today: {points:.0f}").format(points=scene.leaders[0].score or 0))
    if snapshot.outcome and scene.chance_score is not None:
        beside.append(_("By chance: {points:.0f}").format(points=scene.chance_score))
    return Score(
        points=points,
        stars=tuple(points >= mark for mark in marks),
        target=to_win if points < marks[0] else target,
        beside=tuple(beside),
    )


def _briefing(playfield: Playfield, snapshot: Snapshot) -> tuple[Briefing, ...]:
    pictures = []
    for cued, effect in playfield.briefing:
        roles = [role for role in snapshot.directions if is_cued(role, cued)]
        arrows = tuple(replace(arrow_of(role, snapshot), acting=True) for role in roles)
        players = tuple(
            Briefed(head_of(colour_of_player(number), "awake"), _("eyes open, think hard"))
            if is_cued(player.role, cued)
            else Briefed(head_of(colour_of_player(number), "asleep"), _("eyes closed, rest"))
            for number, player in enumerate(snapshot.players[:MAX_BRIEFED], 1)
        )
        pictures.append(
            Briefing(
                caption=_caption(cued, effect, snapshot),
                players=players,
                ball=ball_of(replace(playfield, sight=0), arrows, "awake" if cued else "asleep"),
                degrees=tuple(arrow.degrees for arrow in arrows),
            )
        )
    return tuple(pictures)


def _caption(cued: Cued, effect: str, snapshot: Snapshot) -> str:
    names = [player.name for player in snapshot.players if is_cued(player.role, cued)]
    nobody = _("The computer") if cued else _("Resting")
    who = short_name(names[0]) if len(names) == 1 else _("Focusing") if names else nobody
    sentence = "{who} " + effect  # as the game marked it
    return _(sentence).replace("{who}", who)


def format_clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def format_points(score: float) -> str:
    points = round(score)
    return ngettext("{count} point", "{count} points", points).format(count=points)


def _bumps(count: int) -> str:
    return ngettext("{count} bump", "{count} bumps", count).format(count=count)


def _listed(names: list[str]) -> str:
    names = list(map(short_name, names))
    if len(names) > 3:
        more = ngettext("{count} other", "{count} others", len(names) - 2)
        names = [*names[:2], more.format(count=len(names) - 2)]
    return " & ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _news(scene: Scene, snapshot: Snapshot) -> tuple[str, Emphasis, str]:
    if snapshot.outcome not in (None, "aborted") and scene.playfield.stars:
        won = snapshot.outcome == "finished"
        return (
            (_("You win!"), "good", _placing(scene, snapshot))
            if won
            else (_("Not quite"), "plain", _("Have another go"))
        )
    if snapshot.outcome:
        headline, emphasis = OUTCOMES[snapshot.outcome]
        return _(headline), emphasis, _verdict(scene, snapshot)
    if snapshot.phase == "playing":
        return _turn(scene.playfield, snapshot)
    if snapshot.phase == "paused":
        return _("Paused"), "plain", _why_paused(snapshot)
    if snapshot.phase == "countdown":
        return (
            _("Get ready"),
            "plain",
            _("Focus on your turn. Otherwise close your eyes and relax."),
        )
    if any(player.condition.stage in ("calibrating", "fitting") for player in snapshot.players):
        return _("Calibrating"), "plain", _("The computer learns how each player focuses and rests")
    if snapshot.notice:
        return _("Welcome"), "plain", _who_is_awaited(scene, snapshot)
    return _(READY), "good", _(scene.playfield.aim)


def _who_is_awaited(scene: Scene, snapshot: Snapshot) -> str:
    players = snapshot.players
    if (absent := scene.game.wait_for_players - len(players)) <= 0:
        unready = [p.name for p in players if p.missing or p.condition.stage != "ready"]
        return _("Getting ready: {names}").format(names=", ".join(unready))
    if players:
        words = ngettext(
            "Waiting for {count} more player", "Waiting for {count} more players", absent
        )
    else:
        words = ngettext("Waiting for {count} player", "Waiting for {count} players", absent)
    return words.format(count=absent)


def _why_paused(snapshot: Snapshot) -> str:
    reasons = [_("Paused by the host")] if snapshot.held_by_host else []
    for player in (player for player in snapshot.players if player.missing):
        ready = player.condition.stage == "ready"
        why = _(player.condition.advice).rstrip(".") if ready else _("calibrating")
        waiting = _("Waiting for {name}").format(name=player.name)
        reasons.append(f"{waiting}: {why}" if why else waiting)
    return ". ".join(reasons)


def _turn(playfield: Playfield, snapshot: Snapshot) -> tuple[str, Emphasis, str]:
    if not snapshot.coaching:
        return _("Over to you"), "plain", _(snapshot.hint)
    task, detail = _("Everyone relaxes"), ""
    if snapshot.cued:
        way = snapshot.cued == "both" or snapshot.directions.get(snapshot.cued, 1) > 0
        task = {
            "both": _("Both focus"),
            "turn": _("Turn left") if way else _("Turn right"),
            "move": _("Move forward"),
            "x": _("Move right") if way else _("Move left"),
            "y": _("Move up") if way else _("Move down"),
        }[snapshot.cued]
        names = [player.name for player in snapshot.players if is_cued(player.role, snapshot.cued)]
        detail = (
            _("Your turn, {names}").format(names=_listed(names))
            if names
            else _("The computer's turn")
        )
        if playfield.stars and len(names) == len(snapshot.players) > 2:
            task, detail = _("Everyone focuses"), ""
        elif playfield.stars and (effect := dict(playfield.briefing).get(snapshot.cued)):
            task, detail = _caption(snapshot.cued, effect, snapshot), ""
    detail = _(snapshot.hint) or detail
    if snapshot.near_edge:
        return _("Near the edge!"), "bad", f"{task} · {detail}"
    return task, "plain", detail


def _placing(scene: Scene, snapshot: Snapshot) -> str:
    sessions = [leader.session for leader in scene.leaders]
    place = sessions.index(snapshot.session) + 1 if snapshot.session in sessions else 0
    if place != 1:
        words = _("In {clock}, number {place} today") if place else _("In {clock}")
    elif scene.playfield.stars:
        words = _("In {clock}, the best score today")
    else:
        words = _("In {clock}, the best time today")
    return words.format(clock=format_clock(snapshot.seconds), place=place)


def _verdict(scene: Scene, snapshot: Snapshot) -> str:
    clock = format_clock(snapshot.seconds)
    if snapshot.outcome == "out of time":
        return _("The goal was not reached within {clock}").format(clock=clock)
    if snapshot.outcome != "finished":
        return _("The match ended after {clock}").format(clock=clock)
    return _placing(scene, snapshot)


def match_screen(screen: Screen, model: ViewModel | None, text: ProgramText) -> Screen:
    """Return the host's screen of a match with the match in words on it, for their page."""
    if model is None:
        return replace(screen, title=text.awaited)
    rows = [
        Row(
            f"{card.number}  {card.name}",
            " · ".join(filter(None, [card.about, card.status, card.figure])),
            current=card.emphasis == "focus",
            headline=card.word,
            level=round(card.level, 2),
            threshold=card.threshold,
        )
        for card in model.cards
    ]
    score = format_points(model.score.points) if model.score else ""
    itr = _("team ITR {itr} bit/s").format(itr=model.team_itr)
    facts = [] if model.phase == "lobby" else [score, f"{model.clock} {model.limit}", itr]
    return replace(
        screen,
        title=model.headline,
        text=" · ".join(filter(None, [*facts, model.detail, model.mode])),
        advice=screen.advice or text.trouble or model.warning or screen.text,
        rows=tuple(rows),
    )
