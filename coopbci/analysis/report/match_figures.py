"""Figures that need only the server's log: trajectories, turns, and success against ITR."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from coopbci.analysis.report import drawing as d
from coopbci.analysis.report.statistics import cued_and_decoded
from coopbci.analysis.report.summary import PlayerSummary, Team
from coopbci.analysis.report.words import THESIS_ITR
from coopbci.game.events import Step
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Playfield, Shape
from coopbci.settings.game import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ENDINGS = {
    "finished": (d.GREEN, "o"),
    "won": (d.GREEN, "o"),
    "left the trail": (d.RED, "X"),
    "out of time": (d.BLUE, "s"),
}
INKS = {"edge": d.GREY, "floor": d.PALE, "goal": "#bfe6da", "prize": d.ORANGE, "alarm": d.RED}
OTHER_ENDING = (d.GREY, "D")


def trajectories(playfield: Playfield, paths: Sequence[tuple[str, Sequence[Point]]]) -> "Figure":
    """Draw the playfield, and on it each outcome's path."""
    figure, (axes,) = d.panels([3.3], left=1.2, right=1.2, top=0.1)
    for shape in playfield.shapes:
        _draw_shape(axes, shape)
    lone, named = len(paths) == 1, set()
    for outcome, path in paths:
        colour, marker = ENDINGS.get(outcome, OTHER_ENDING)
        x, y = np.transpose(path)
        name = None if outcome in named else outcome.capitalize()
        axes.plot(x, y, color=d.INK if lone else colour, linewidth=1.2 if lone else 0.5)
        axes.plot(x[-1], y[-1], marker, color=colour, markersize=6 if lone else 3.5, label=name)
        named.add(outcome)
    axes.plot(*paths[0][1][0], "o", color=d.INK, markerfacecolor="white", label="Start")
    axes.set(aspect="equal", xlabel="x (units)", ylabel="y (units)")
    handles, labels = axes.get_legend_handles_labels()
    named_once = dict(zip(labels, handles, strict=True))
    figure.legend(named_once.values(), named_once, loc="center right")
    return figure


def _draw_shape(axes: "Axes", shape: Shape) -> None:
    from matplotlib.patches import Circle, Polygon, Rectangle

    points, colour = np.array(shape.points), INKS.get(shape.ink, d.GREY)
    style: dict[str, Any] = {"color": colour, "label": shape.text.capitalize() or None}
    if shape.kind in ("text", "ring"):
        return  # paper has axes and a legend for these
    if shape.kind == "dashes":
        axes.plot(
            *points.T,
            linestyle=(0, (4, 4)),
            linewidth=0.5 if shape.ink == "guide" else 1.5,
            **style,
        )
    elif shape.kind == "box":
        axes.add_patch(Rectangle(shape.points[0], *(points[1] - points[0]), **style))
    elif shape.kind == "disc":
        axes.add_patch(Circle(shape.points[0], shape.size, **style))
    elif shape.kind == "line":
        half_turn = np.linspace(-np.pi / 2, np.pi / 2, 24)
        for a, b in pairwise(points):
            angles = np.arctan2(*(b - a)[::-1]) + half_turn
            cap = shape.size / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
            axes.add_patch(Polygon(np.vstack([b + cap, a - cap]), **style))


def turns(steps: Sequence[Step], players: Sequence[PlayerSummary]) -> "Figure":
    """Draw who was cued and who focused, and below them which roles acted on the ball."""
    ends = [step.seconds for step in steps]

    def spans(flags: object) -> list[d.Stretch]:
        return d.stretches(np.asarray(flags), ends, GRID_SECONDS)

    rows = []
    for player in players:
        cued, decoded = cued_and_decoded(steps, player.name, player.role)
        lost = [step.states.get(player.name) == "unknown" for step in steps]
        lane = {
            d.FOCUS_SHADE: spans(cued),
            d.GREEN: spans(cued & decoded),
            d.RED: spans(~cued & decoded),
            d.GREY: spans(lost),
        }
        rows.append((player.name, lane))
    for role in dict.fromkeys(role for step in steps for role in step.acting):
        rows.append((f"Ball: {role}", {d.INK: spans([role in step.acting for step in steps])}))
    figure, (axes,) = d.panels([0.26 * max(len(rows), 2)], left=1.3)
    d.lanes(axes, rows)
    d.share_time([axes], "Time played (s)", 0, ends[-1])
    names = ("Focus on cue", "Cued, no focus", "Focus off cue", "No signal", "Acting")
    d.key(figure, dict(zip(names, (d.GREEN, d.FOCUS_SHADE, d.RED, d.GREY, d.INK), strict=True)))
    return figure


def success_against_itr(teams: Sequence[Team], success: str) -> "Figure":
    figure, (axes,) = d.panels([2.2], left=1.2, right=1.2)
    known = [team for team in teams if team.itr is not None]
    shares = [100 * team.finished / team.matches for team in known]
    rates = np.array([team.itr for team in known])
    (dots,) = axes.plot(
        rates, shares, "o", color=d.BLUE, alpha=0.6, label="One team", clip_on=False
    )
    mark = axes.axvline(THESIS_ITR, color=d.GREY, linestyle="--", label="The thesis’s mean ITR")
    axes.set(xlim=(0, 2), ylim=(-5, 105), ylabel=f"Matches {success} (%)")
    axes.set_xlabel("Mean of the players’ ITR in play (bit/s)")
    d.key(figure, {}, [dots, mark])
    return figure
