"""Figures that need only the server's log: trajectories, turns, and the teams' results."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np

from coopbci.analysis.records import SessionRecord
from coopbci.analysis.report import drawing as d
from coopbci.analysis.report.summary import PlayerSummary, Team
from coopbci.analysis.report.words import THESIS_ITR
from coopbci.analysis.trouble import played_steps
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Playfield, Shape
from coopbci.settings.game import Point

ENDINGS = {
    "finished": ("●", d.GREEN),
    "won": ("●", d.GREEN),
    "left the trail": ("▲", d.RED),
    "out of time": ("■", d.BLUE),
}
OTHER_ENDING = "◆", d.GREY
INKS = {"edge": d.GREY, "floor": d.PALE, "goal": "#bfe6da", "prize": d.ORANGE, "alarm": d.RED}
DASHED, ROUND = 'stroke-dasharray="4 3"', 'stroke-linecap="round"'
FIELD_HEIGHT, MAX_PATH_POINTS = 230, 300


def trajectories(playfield: Playfield, paths: Sequence[tuple[str, Sequence[Point]]]) -> d.Figure:
    """Draw the playfield, and on it each outcome's path."""
    shapes = [shape for shape in playfield.shapes if shape.kind not in ("text", "ring")]
    endings = {outcome: ENDINGS.get(outcome, OTHER_ENDING) for outcome, _ in paths}
    key = {f"■ {one.text.capitalize()}": INKS.get(one.ink, d.GREY) for one in shapes if one.text}
    key |= {f"{mark} {outcome.capitalize()}": hue for outcome, (mark, hue) in endings.items()}
    figure = d.Figure({"◆ Start": d.INK, **key})
    corners = [np.add(one.points, sign * one.size / 2) for one in shapes for sign in (-1, 1)]
    points = np.vstack([playfield.low, playfield.high, *corners, *(path for _, path in paths)])
    low, high = points.min(axis=0) - 1, points.max(axis=0) + 1
    scale = float(min((d.RIGHT - d.LEFT, FIELD_HEIGHT) / (high - low)))
    width, height = scale * (high - low)
    left = (d.LEFT + d.RIGHT - width) / 2
    axes = d.Axes(
        figure, figure.row(height), (low[0], high[0]), (low[1], high[1]), (left, left + width)
    )
    for shape in shapes:
        _draw_shape(axes, shape, scale)
    for outcome, path in paths:
        mark, colour = endings[outcome]
        x, y = np.transpose([*path[:: len(path) // MAX_PATH_POINTS + 1], path[-1]])
        axes.line(x, y, *((colour, 0.5) if paths[1:] else (d.INK, 1.2)))
        axes.mark(*path[-1], mark, colour)
    axes.mark(*paths[0][1][0], "◆", d.INK)
    axes.frame("x (units)", "y (units)")
    return figure


def _draw_shape(axes: d.Axes, shape: Shape, scale: float) -> None:
    (x, y), colour = np.transpose(shape.points), INKS.get(shape.ink, d.GREY)
    if shape.kind == "dashes":
        axes.line(x, y, colour, 0.5 if shape.ink == "guide" else 1.5, DASHED)
    elif shape.kind == "box":
        axes.bars([(x[0], x[1] - x[0])], colour, (y[0], y[1]))
    elif shape.kind == "disc":  # a line of no length, with round ends
        axes.line(x[[0, 0]], y[[0, 0]], colour, 2 * shape.size * scale, ROUND)
    elif shape.kind == "line":
        axes.line(x, y, colour, max(shape.size * scale, 1), ROUND)


def turns(record: SessionRecord, players: Sequence[PlayerSummary]) -> d.Figure:
    """Draw who was cued and who focused, and below them which roles acted on the ball."""
    steps, ends = record.steps, [step.seconds for step in record.steps]

    def spans(flags: object) -> list[d.Stretch]:
        return d.stretches(np.asarray(flags), ends, GRID_SECONDS)

    rows = []
    for player in players:
        _, scores, _, cued, decoded = played_steps(record, player.name, player.role)
        lane = {
            d.FOCUS_SHADE: spans(cued),
            d.GREEN: spans(cued & decoded),
            d.RED: spans(~cued & decoded),
            d.GREY: spans(np.isnan(scores)),
        }
        rows.append((player.name, lane))
    for role in dict.fromkeys(role for step in steps for role in step.acting):
        rows.append((f"Ball: {role}", {d.INK: spans([role in step.acting for step in steps])}))
    names = ("■ Focus on cue", "■ Cued, no focus", "■ Focus off cue", "■ No signal", "■ Acting")
    figure = d.Figure(dict(zip(names, (d.GREEN, d.FOCUS_SHADE, d.RED, d.GREY, d.INK), strict=True)))
    d.timelines(figure, rows, ends[-1], (94, d.RIGHT)).frame("Time played (s)", None)
    return figure


def results(means: Mapping[str, Mapping[str, float]], groups: Sequence[str], unit: str) -> d.Figure:
    """Draw a lane for each team in `means`, with a mark for its mean in each of `groups`."""
    looks = dict(zip(groups, zip(cycle(d.MARKS), cycle(d.HUES)), strict=False))
    key = {
        f"{mark} {d.label(group, 60)}": hue for group, (mark, hue) in looks.items() if groups[1:]
    }
    figure, most = d.Figure(key, 340), max(v for own in means.values() for v in own.values())
    height = min(max(200 / len(means), 10), 30)
    axes = d.lanes(figure, [*means], (0, 1.04 * max(most, 100)), height, (100, 330))
    for place, own in enumerate(means.values()):
        axes.line((0, max(own.values())), (-place, -place), d.PALE, 2)
        for group, value in own.items():
            axes.mark(value, -place, *looks[group])
    axes.frame(unit, None)
    return figure


def success_against_itr(teams: Sequence[Team], success: str) -> d.Figure:
    figure = d.Figure({"● One team": d.BLUE, "┆ The thesis’s mean ITR": d.GREY})
    axes = d.Axes(figure, figure.row(150), (0, 2), (-5, 105), (90, 390))
    axes.line((THESIS_ITR, THESIS_ITR), (-5, 105), d.GREY, more=DASHED)
    for team in teams:
        if team.itr is not None:
            axes.mark(team.itr, 100 * team.finished / team.matches, "●", d.BLUE)
    axes.frame("Mean of the players’ ITR in play (bit/s)", f"Matches {success} (%)")
    return figure
