"""The spectators' screen, laid out on the canvas's page."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from coopbci.net.picture import Picture
from coopbci.settings.game import Course, Point
from coopbci_clients.board.captions import ITR_NOTE, Board, Frame, Rank
from coopbci_clients.desktop.area import Area
from coopbci_clients.desktop.palette import BACKGROUND, MUTED, PANEL, TEXT, YELLOW
from coopbci_clients.desktop.spectator.course import CourseMap
from coopbci_clients.desktop.spectator.glide import Glide
from coopbci_clients.desktop.spectator.players import Roster
from coopbci_clients.desktop.spectator.style import GAP, MOOD_COLOURS, RADIUS
from coopbci_clients.web.qr import qr_modules

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

LEFT, RIGHT = 30, 1570
MAP = Area(LEFT, 124, 790, 636)
SIDE = Area(MAP.right + GAP, MAP.y, RIGHT - MAP.right - GAP, MAP.h)
PLAYERS = Area(SIDE.x, 330, SIDE.w, SIDE.top - 330)
LEADERS = Area(PLAYERS.x, MAP.y, PLAYERS.w, PLAYERS.y - GAP - MAP.y)
SHOWN_RANKS = 4
CROWD = 6
BALL_SECONDS, METER_SECONDS = 0.3, 0.12  # the most by which each lags, to move smoothly


class SpectatorScreen:
    """`paint` takes what there is to show, and remembers only how things are moving."""

    def __init__(self) -> None:
        self._ball, self._meters = Glide(BALL_SECONDS), Glide(METER_SECONDS)

    @property
    def resting(self) -> bool:
        return self._ball.resting and self._meters.resting

    def paint(self, canvas: "Canvas", picture: Picture, board: Board | None, frame: Frame) -> None:
        if board and picture.scene:
            self._paint_map(canvas, picture.scene.course, picture.path, board)
            self._paint_side(canvas, board, frame)
            cut_off = _paint_captions(canvas, board)
            _paint_alert(canvas, frame.trouble or board.warning or cut_off)
        else:
            canvas.text("coopbci", 800, 540, 130, align="center", bold=True)
            canvas.text(frame.awaited, 800, 400, 44, MUTED, align="center", fit=1400)
        _paint_footer(canvas, frame)

    def _paint_map(self, canvas: "Canvas", course: Course, path: list[Point], board: Board) -> None:
        chart, near_edge = CourseMap(course, MAP), board.near_edge
        canvas.keep("course", (course, near_edge), lambda: chart.paint_course(canvas, near_edge))
        target = [board.x, board.y, *(arrow.degrees for arrow in board.arrows)]
        pose = self._ball.at(time.monotonic(), target, board.session)
        chart.paint_ball(canvas, board, path[:-1] or path, pose)  # the last may be ahead of it

    def _paint_side(self, canvas: "Canvas", board: Board, frame: Frame) -> None:
        """While a large team plays, it takes the leaderboard's room."""
        crowded = len(board.cards) > CROWD and board.phase not in ("lobby", "result")
        roster = Roster(board.cards, SIDE if crowded else PLAYERS)
        vacancy = "Room for a player" if board.phase == "lobby" else "The computer plays this role"
        still = [replace(card, level=0.0) for card in board.cards]
        canvas.keep("cards", (still, crowded, vacancy), lambda: roster.paint_cards(canvas, vacancy))
        levels = [card.level for card in board.cards]
        levels = self._meters.at(time.monotonic(), levels, (board.session, len(levels))).tolist()
        roster.paint_meters(canvas, levels)
        if not crowded:
            subject = board.ranks, frame.phone_url, frame.replay
            canvas.keep("leaders", subject, lambda: _paint_leaders(canvas, *subject))


def _paint_captions(canvas: "Canvas", board: Board) -> str:
    """Return the server's notice if there was no room for all of it."""
    room = 1010
    canvas.text(board.headline, LEFT, 846, 68, MOOD_COLOURS[board.mood], bold=True, fit=room)
    detail = canvas.shortened(board.detail, 26, room)
    canvas.text(detail, LEFT, 786, 32, fit=room)
    for value, caption, right in (
        (board.team_itr, "team ITR, bit/s", 1290),
        (board.clock, board.limit, RIGHT),
    ):
        canvas.text(value, right, 846, 68, align="right", bold=True, fit=250)
        canvas.text(caption, right, 786, 24, MUTED, align="right")
    canvas.text(board.mode, LEFT, 100, 24, fit=PLAYERS.x + 110 - LEFT)
    canvas.text(ITR_NOTE, RIGHT, 100, 19, MUTED, align="right", fit=590)
    x, y = MAP.centre
    if board.countdown or board.phase == "paused":
        canvas.layer()
        canvas.circle(x, y, 120, (*BACKGROUND[:3], 215))
    if board.countdown:
        canvas.text(str(board.countdown), x, y, 170, align="center", bold=True, fit=190)
    elif board.phase == "paused":
        for left in (x - 46, x + 12):
            canvas.box(left, y - 56, 34, 112, TEXT, 8)
    return board.detail if detail != board.detail and board.phase == "paused" else ""


def _paint_leaders(canvas: "Canvas", ranks: Sequence[Rank], phone_url: str, replay: bool) -> None:
    area = LEADERS
    canvas.box(*area, PANEL, RADIUS)
    left, right = area.x + 24, area.right - 24
    if phone_url:
        code = Area(area.right - area.h + 12, area.y + 12, area.h - 24, area.h - 24)
        _paint_code(canvas, phone_url, code)
        right = code.x - 20
        address = phone_url.removeprefix("http://").partition("/")[0]
        canvas.text(f"On a phone: {address}", right, area.top - 26, 18, align="right", fit=310)
    canvas.text("Replay" if replay else "Best today", left, area.top - 26, 24, MUTED, bold=True)
    if not ranks:
        why = "A recorded match, played again" if replay else "Nobody has finished in this mode yet"
        canvas.text(why, left, area.y + 80, 24, MUTED)
    places = list(enumerate(ranks, 1))
    ours = [entry for entry in places[SHOWN_RANKS:] if entry[1].current]
    for row, (place, rank) in enumerate(places[: SHOWN_RANKS - len(ours)] + ours):
        y, colour = area.top - 62 - 34 * row, YELLOW if rank.current else TEXT
        used, _ = canvas.text(rank.time, right, y, 25, colour, align="right", bold=rank.current)
        names = canvas.shortened(rank.names, 25, right - used - left - 52, bold=rank.current)
        canvas.text(str(place), left, y, 25, MUTED)
        canvas.text(names, left + 34, y, 25, colour, bold=rank.current)


def _paint_code(canvas: "Canvas", url: str, area: Area) -> None:
    modules = qr_modules(url)
    side = area.w / len(modules)
    canvas.box(*area, (255, 255, 255))
    for row, column in np.argwhere(modules):
        canvas.box(area.x + column * side, area.top - (row + 1) * side, side, side, (0, 0, 0))


def _paint_alert(canvas: "Canvas", text: str) -> None:
    """A warning takes the leaderboard's place, since play may go on."""
    if text:
        area, room = LEADERS, LEADERS.w - 48
        size = 32 if canvas.shortened(text, 32, 3.2 * room) == text else 21
        text = canvas.shortened(text, size, 5 * room)
        canvas.layer()
        canvas.box(*area, YELLOW, RADIUS)
        canvas.text(text, area.x + 24, area.top - 18, size, BACKGROUND, wrap=room)


def _paint_footer(canvas: "Canvas", frame: Frame) -> None:
    room = RIGHT - LEFT
    if canvas.shortened(frame.banner, 18, room) == frame.banner:
        canvas.text(frame.banner, LEFT, 62, 24, YELLOW, fit=room)
    else:
        canvas.text(canvas.shortened(frame.banner, 17, 1.9 * room), LEFT, 84, 17, YELLOW, wrap=room)
    canvas.text(frame.hints, LEFT, 25, 21, MUTED, fit=room)
