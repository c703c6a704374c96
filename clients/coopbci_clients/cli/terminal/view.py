"""A match in a terminal, for a machine with no screen."""

import functools
import time
from collections.abc import Callable

from msgspec.structs import replace
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from coopbci.game.rules import locate
from coopbci.game.views import MatchView
from coopbci.language import _, ngettext
from coopbci.messages import Playfield, Shape
from coopbci.settings.game import Point
from coopbci.text import printable
from coopbci_clients.cli.output import messages, plain, say
from coopbci_clients.view.cards import Emphasis, Grade, PlayerCard
from coopbci_clients.view.model import (
    ProgramText,
    Score,
    ViewModel,
    format_points,
    itr_note,
)
from coopbci_clients.view.scenery import shown_playfield
from coopbci_clients.view.screens import legend

ARROWS = "→↗↑↖←↙↓↘"
MARKS = {"floor": "░", "goal": "▓", "prize": "$", "edge": "█", "alarm": "×"}
SCROLL_STEP = 10
STYLES = {"░": "bright_black", "▓": "green", "•": "yellow", "$": "yellow", "×": "red"}
TALL = 2.0  # a character is about twice as high as it is wide

STYLES_BY_EMPHASIS: dict[Emphasis, str] = {
    "plain": "bold",
    "focus": "bold reverse",
    "relax": "",
    "good": "bold green",
    "bad": "bold red",
}
CONTACT: dict[Grade, str] = {"good": "●", "fair": "▲", "bad": "×"}
METER_WIDTH = 12
MAP_ROWS = 14
FRAME_SECONDS = 0.125
PROGRESS_SECONDS = 5.0


def text_map(playfield: Playfield, path: list[Point], ball: Point, columns: int, rows: int) -> Text:
    step, ground = _ground(playfield, columns, rows)
    grid, left, top = [list(line) for line in ground], playfield.low[0], playfield.high[1]
    for (x, y), mark in [*((point, "•") for point in path if point[0] >= left), (ball, "●")]:
        row = min(max(int((top - y) / (step * TALL)), 0), len(grid) - 1)
        grid[row][min(max(int((x - left) / step), 0), len(grid[row]) - 1)] = mark
    text = Text.assemble("\n".join(map("".join, grid)), no_wrap=True)
    for mark, style in {**STYLES, "●": "bold"}.items():
        text.highlight_regex(f"[{mark}]+", style)
    return text


def arrow_towards(degrees: float) -> str:
    return ARROWS[round(degrees / 45) % len(ARROWS)]


@functools.lru_cache(maxsize=2)
def _ground(playfield: Playfield, columns: int, rows: int) -> tuple[float, list[str]]:
    """Return the width of a character in the game's units, and the lines of the map."""
    (left, bottom), (right, top) = playfield.low, playfield.high
    step = max((right - left) / columns, (top - bottom) / (rows * TALL))
    drawn = [
        shape for shape in reversed(playfield.shapes) if shape.ink in MARKS and shape.kind != "ring"
    ]

    def mark(point: Point) -> str:
        return next((MARKS[shape.ink] for shape in drawn if _covers(shape, point, step)), " ")

    across = [left + (i + 0.5) * step for i in range(max(1, round((right - left) / step)))]
    down = [
        top - (j + 0.5) * step * TALL for j in range(max(1, round((top - bottom) / step / TALL)))
    ]
    return step, ["".join(mark((x, y)) for x in across) for y in down]


def _covers(shape: Shape, point: Point, least: float) -> bool:
    """Whatever is thinner than `least` to each side is widened, or it would fall between marks."""
    if shape.kind == "box":
        return all(
            abs(at - (low + high) / 2) <= max((high - low) / 2, least)
            for at, low, high in zip(point, *shape.points, strict=True)
        )
    reach = shape.size / 2 if shape.kind in ("line", "dashes") else shape.size
    return shape.kind != "text" and locate(shape.points, *point).offset <= max(reach, least)


class TerminalView:
    """Redraws in place. In a pipe or a log it writes a line for each change, and one at times."""

    def __init__(self, show: Callable[[RenderableType], None]) -> None:
        self._show = show
        self._drawn_at = self._said_at = float("-inf")
        self._said: dict[str, object] = {}

    def draw(self, view: MatchView, model: ViewModel | None, text: ProgramText) -> None:
        now = time.monotonic()
        if not messages.is_interactive:
            self._log(model, text, now)
        elif now - self._drawn_at >= FRAME_SECONDS:
            self._drawn_at = now
            self._show(render(view, model, text, *messages.size))

    def _log(self, model: ViewModel | None, text: ProgramText, now: float) -> None:
        self._say_if_new("banner", text.banner, text.banner)
        self._say_if_new("trouble", text.trouble, text.trouble)
        if model is None:
            self._say_if_new("news", text.awaited, f"{text.awaited}.")
            return
        self._say_if_new("warning", model.warning, model.warning)
        if model.phase != "lobby":
            self._say_if_new("mode", (model.session, model.mode), f"{model.mode}. {itr_note()}.")
        if now - self._said_at >= PROGRESS_SECONDS and _changing(model):
            self._said.pop("news", None)
        news = model.session, model.phase, "" if model.phase == "playing" else model.detail
        if self._say_if_new("news", news, _summary(model)):
            self._said_at = now

    def _say_if_new(self, topic: str, news: object, line: str) -> bool:
        new = self._said.get(topic) != news
        self._said[topic] = news
        if new and line:
            say(line)
        return new


def render(
    view: MatchView, model: ViewModel | None, text: ProgramText, width: int, height: int
) -> RenderableType:
    """The map gives way where the terminal is too low for it and the players."""
    notes = [(text.trouble or (model.warning if model else ""), "bold yellow")]
    notes += [(text.banner, "yellow"), (legend(text.hints), "dim")]
    foot = [plain(note, style) for note, style in notes if note]
    if not (model and view.scene):
        return Group(Text(text.awaited, "bold"), *foot)
    foot = [plain(model.mode), Text(itr_note(), "dim"), *foot]
    head = Text.assemble(
        (model.headline, STYLES_BY_EMPHASIS[model.emphasis]),
        f"  {model.countdown}" * bool(model.countdown),
        f"   {_points(model.score)}" if model.score else "",
        f"   {model.clock} {model.limit}   {_team_itr(model)}",
    )
    parts: list[RenderableType] = [head, _line(model.detail)]
    taken = 4 + len(model.cards) + sum(1 + len(line) // width for line in foot)
    if (rows := min(MAP_ROWS, height - taken)) >= 5:
        playfield = shown_playfield(view.scene)
        if playfield.view_width and model.phase != "result":
            left = (
                max(model.x - playfield.view_width / 4, playfield.low[0])
                // SCROLL_STEP
                * SCROLL_STEP
            )
            right = left + playfield.view_width
            playfield = replace(
                playfield, low=(left, playfield.low[1]), high=(right, playfield.high[1])
            )
        columns = min(3 * rows, width // 2)
        beside = Table.grid(padding=(0, 3))
        beside.add_row(
            text_map(playfield, view.path, (model.x, model.y), columns, rows),
            Group(*_beside_map(model, playfield)[:rows]),
        )
        parts.append(beside)
    players = [_player(card, model, width) for card in model.cards]
    if (hidden := min(taken - height, len(players) - 1)) > 1:
        more = ngettext("and {count} more player", "and {count} more players", hidden)
        players[-hidden:] = [_line(more.format(count=hidden), "dim")]
    return Group(*parts, *players, *foot)


def _team_itr(model: ViewModel) -> str:
    return _("team ITR {itr} bit/s").format(itr=model.team_itr)


def _points(score: Score) -> str:
    stars = "".join("★" if earned else "☆" for earned in score.stars)
    return ". ".join([f"{format_points(score.points)} {stars}", *(score.beside or [score.target])])


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")


def _beside_map(model: ViewModel, playfield: Playfield) -> list[Text]:
    ways = " ".join(arrow_towards(arrow.degrees) for arrow in model.arrows if not arrow.spin)
    named = {
        f"{MARKS[s.ink]} {s.text}": s
        for s in playfield.shapes
        if s.text and s.kind != "text" and s.ink in MARKS
    }
    lines = [
        _line("● " + _("ball, heading {ways}").format(ways=ways)),
        _line("  ".join(["• " + _("path"), *named]), "dim"),
        _line(""),
    ]
    if model.effect and model.effect.text and model.phase == "playing":
        lines[-1] = _line(model.effect.text, "bold")
    lines += [_line(picture.caption) for picture in model.briefing]
    lines += [_line(_("Best today"), "bold")] * bool(model.ranks)
    for place, rank in enumerate(model.ranks, 1):
        lines.append(_line(f"{place}  {rank.time}  {rank.names}", "bold" * rank.current))
    return lines


def _player(card: PlayerCard, model: ViewModel, width: int) -> Text:
    name = _line(card.name, "bold")
    longest = max(Text(other.name).cell_len for other in model.cards)
    name.truncate(min(longest, max(6, width - 68)), pad=True)
    about = card.about.ljust(max(len(other.about) for other in model.cards))
    contact = "".join(CONTACT[grade] for _, grade in card.contact[:8])
    return Text.assemble(
        f"{card.number:>2}{card.mark}",
        name,
        " ",
        (f"{card.word:^9}", STYLES_BY_EMPHASIS[card.emphasis]),
        f" {_meter(card)} {card.figure:>10} {about} {contact} ",
        (printable(card.status), "dim"),
        no_wrap=True,
        overflow="ellipsis",
    )


def _meter(card: PlayerCard) -> str:
    cells = list(("█" * round(card.level * METER_WIDTH)).ljust(METER_WIDTH, "·"))
    if card.threshold is not None:
        cells.insert(round(card.threshold * METER_WIDTH), "|")
    return "".join(cells).ljust(METER_WIDTH + 1)


def _changing(model: ViewModel) -> bool:
    return model.phase == "playing" or (
        model.phase == "lobby" and any(c.figure for c in model.cards)
    )


def _summary(model: ViewModel) -> str:
    if model.phase == "playing":
        rates = ", ".join(f"{card.name} {card.figure}" for card in model.cards)
        said = [_("Playing, {clock} {limit}.").format(clock=model.clock, limit=model.limit)]
        if model.score:
            said.append(f"{format_points(model.score.points)}.")
        said.append(_("ITR: team {itr} bit/s, {rates}.").format(itr=model.team_itr, rates=rates))
        return " ".join(said)
    if _changing(model) and model.phase == "lobby":
        done = (f"{card.name} {card.figure}" for card in model.cards if card.figure)
        return f"{model.headline}: {', '.join(done)}."
    return f"{model.headline.rstrip('!')}. {model.detail}".rstrip(". ") + "."
