"""What lies over the sky: the briefing, the score, the finish, today's best and notices."""

from collections.abc import Sequence

from coopbci.language import _
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.dialog import paint_code
from coopbci_clients.desktop.spectator.playfield import paint_layers
from coopbci_clients.desktop.style import GLASS, INK, PAPER, SOFT, Area, colour_of
from coopbci_clients.view.model import Briefing, LeaderboardRow, Score
from coopbci_clients.view.sprites import GOLD, LILAC, SPRITES

SHOWN_RANKS = 5
SIDE_WIDTH = 290
YELLOW = colour_of(GOLD)


def paint_briefing(canvas: Canvas, area: Area, pictures: Sequence[Briefing]) -> None:
    width = (area.w + 20) / len(pictures)
    for index, picture in enumerate(pictures):
        box = Area(area.x + index * width, area.y, width - 20, area.h)
        canvas.box(*box, GLASS, 30)
        middle, room = box.centre[0], box.w - 36
        caption = canvas.shortened(picture.caption, 16, room, bold=True)
        canvas.text(caption, middle, box.top - 44, 34, PAPER, align="center", bold=True, fit=room)
        paint_layers(canvas, picture.ball, middle, box.top - 160, 1.45, picture.degrees)
        each = box.w / max(len(picture.players), 1)
        for place, player in enumerate(picture.players):
            x = box.x + (place + 0.5) * each
            paint_layers(canvas, player.head, x, box.y + 140, 0.9)
            canvas.text(player.doing, x, box.y + 76, 22, PAPER, align="center", wrap=each - 24)


def paint_score(canvas: Canvas, score: Score) -> None:
    canvas.text(str(score.points), 110, 835, 104, PAPER, align="center", bold=True, fit=160)
    _paint_stars(canvas, 290, 852, 1.05, score.stars)
    canvas.text(score.target, 290, 806, 23, PAPER, align="center", fit=190)


def paint_finish(canvas: Canvas, score: Score, share: float) -> None:
    """The points count up, and then each star lights, `share` of the way through."""
    points = round(score.points * min(share / 0.6, 1))
    stars = [earned and share >= 0.6 + 0.13 * index for index, earned in enumerate(score.stars)]
    canvas.text(str(points), 960, 625, 190, PAPER, align="center", bold=True, fit=400)
    _paint_stars(canvas, 960, 480, 2.3, stars)
    canvas.text(" · ".join(score.beside), 800, 385, 28, PAPER, align="center", fit=880)


def _paint_stars(canvas: Canvas, x: float, y: float, scale: float, stars: Sequence[bool]) -> None:
    for index, earned in enumerate(stars):
        at = x + 54 * scale * (index - (len(stars) - 1) / 2)
        canvas.sprite(
            SPRITES["star" if earned else "no star"], at, y, scale, GOLD if earned else LILAC
        )


def paint_sides(canvas: Canvas, ranks: Sequence[LeaderboardRow], url: str, about: str) -> None:
    if url:
        canvas.box(30, 440, SIDE_WIDTH, 290, GLASS, 30)
        paint_code(canvas, url, Area(75, 502, 200, 200))
        canvas.text(about, 175, 472, 22, PAPER, align="center", fit=250)
    places = list(enumerate(ranks, 1))
    ours = [entry for entry in places[SHOWN_RANKS:] if entry[1].current]
    if not (places := places[: SHOWN_RANKS - len(ours)] + ours):
        return
    height, left, right = 66 + 58 * len(places), 1304, 1548
    canvas.box(1570 - SIDE_WIDTH, 730 - height, SIDE_WIDTH, height, GLASS, 30)
    canvas.text(_("Best today"), left, 698, 26, SOFT, bold=True, fit=right - left)
    for row, (place, rank) in enumerate(places):
        y, ink = 660 - 58 * row, YELLOW if rank.current else PAPER
        names = canvas.shortened(rank.names, 16, right - left - 34, bold=True)
        canvas.text(str(place), left, y - 10, 30, SOFT, bold=True, fit=28)
        canvas.text(names, left + 34, y, 22, ink, bold=True, fit=right - left - 34)
        canvas.text(rank.time, left + 34, y - 24, 19, ink, fit=right - left - 34)


def paint_notice(canvas: Canvas, text: str, y: float, size: float, *, urgent: bool) -> None:
    """Write up to a few lines on a plate whose lower edge is at `y`."""
    if not text:
        return
    size = size if canvas.shortened(text, size, 2600) == text else 0.75 * size
    text, ink = canvas.shortened(text, size, 5200), INK if urgent else PAPER
    w, h = canvas.measure(text, size, 1440)
    canvas.layer()
    canvas.box(770 - w / 2, y, w + 60, h + 20, YELLOW if urgent else GLASS, 22)
    canvas.text(text, 800, y + h + 10, size, ink, align="center", wrap=1440)
