"""A match in a terminal, for a machine with no screen."""

import time

from rich.console import Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from coopbci.net.picture import Picture
from coopbci.text import printable
from coopbci_clients.board.captions import ITR_NOTE, Board, Frame
from coopbci_clients.board.cards import Card, Grade, Mood
from coopbci_clients.cli.output import live_view, messages, plain, say
from coopbci_clients.cli.terminal.course_map import arrow_towards, course_map

MOODS: dict[Mood, str] = {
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


class TerminalView:
    """Redraws in place. In a pipe or a log it writes a line for each change, and one at times."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._drawn_at = self._said_at = float("-inf")
        self._said: dict[str, object] = {}

    def draw(self, picture: Picture, board: Board | None, frame: Frame) -> None:
        now = time.monotonic()
        if not messages.is_interactive:
            self._log(board, frame, now)
        elif now - self._drawn_at >= FRAME_SECONDS:
            self._drawn_at = now
            if self._live is None:
                self._live = live_view()
                self._live.start()
            self._live.update(render(picture, board, frame, *messages.size), refresh=True)

    def clear(self) -> None:
        """Give the terminal back, until the next `draw`."""
        if self._live:
            self._live.stop()
            self._live = None

    def _log(self, board: Board | None, frame: Frame, now: float) -> None:
        self._say_if_new("banner", frame.banner, frame.banner)
        self._say_if_new("trouble", frame.trouble, frame.trouble)
        if board is None:
            self._say_if_new("news", frame.awaited, f"{frame.awaited}.")
            return
        self._say_if_new("warning", board.warning, board.warning)
        if board.phase != "lobby":
            self._say_if_new("mode", (board.session, board.mode), f"{board.mode}. {ITR_NOTE}.")
        if now - self._said_at >= PROGRESS_SECONDS and _changing(board):
            self._said.pop("news", None)
        news = board.session, board.phase, "" if board.phase == "playing" else board.detail
        if self._say_if_new("news", news, _summary(board)):
            self._said_at = now

    def _say_if_new(self, topic: str, news: object, line: str) -> bool:
        new = self._said.get(topic) != news
        self._said[topic] = news
        if new and line:
            say(line)
        return new


def render(
    picture: Picture, board: Board | None, frame: Frame, width: int, height: int
) -> RenderableType:
    """The map gives way where the terminal is too low for it and the players."""
    notes = [(frame.trouble or (board.warning if board else ""), "bold yellow")]
    notes += [(frame.banner, "yellow"), (frame.hints, "dim")]
    foot = [plain(note, style) for note, style in notes if note]
    if not (board and picture.scene):
        return Group(Text(frame.awaited, "bold"), *foot)
    foot = [plain(board.mode), Text(ITR_NOTE, "dim"), *foot]
    head = Text.assemble(
        (board.headline, MOODS[board.mood]),
        f"  {board.countdown}" * bool(board.countdown),
        f"   {board.clock} {board.limit}   team ITR {board.team_itr} bit/s",
    )
    parts: list[RenderableType] = [head, _line(board.detail)]
    taken = 4 + len(board.cards) + sum(1 + len(line) // width for line in foot)
    if (rows := min(MAP_ROWS, height - taken)) >= 5:
        columns = min(3 * rows, width // 2)
        beside = Table.grid(padding=(0, 3))
        beside.add_row(
            course_map(picture.scene.course, picture.path, (board.x, board.y), columns, rows),
            Group(*_beside_map(board)[:rows]),
        )
        parts.append(beside)
    return Group(*parts, *(_player(card, board, width) for card in board.cards), *foot)


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")


def _beside_map(board: Board) -> list[Text]:
    ways = " ".join(arrow_towards(arrow.degrees) for arrow in board.arrows if not arrow.spin)
    lines = [_line(f"● ball, heading {ways}"), _line("• path  ░ trail  ▓ goal", "dim"), _line("")]
    lines += [_line("Best today", "bold")] * bool(board.ranks)
    for place, rank in enumerate(board.ranks, 1):
        lines.append(_line(f"{place}  {rank.time}  {rank.names}", "bold" * rank.current))
    return lines


def _player(card: Card, board: Board, width: int) -> Text:
    name = _line(card.name, "bold")
    longest = max(Text(other.name).cell_len for other in board.cards)
    name.truncate(min(longest, max(6, width - 68)), pad=True)
    about = card.about.ljust(max(len(other.about) for other in board.cards))
    contact = "".join(CONTACT[grade] for _, grade in card.contact[:8])
    return Text.assemble(
        f"{card.number:>2} ",
        name,
        " ",
        (f"{card.word:^9}", MOODS[card.mood]),
        f" {_meter(card)} {card.figure:>10} {about} {contact} ",
        (printable(card.status), "dim"),
        no_wrap=True,
        overflow="ellipsis",
    )


def _meter(card: Card) -> str:
    cells = list(("█" * round(card.level * METER_WIDTH)).ljust(METER_WIDTH, "·"))
    if card.threshold is not None:
        cells.insert(round(card.threshold * METER_WIDTH), "|")
    return "".join(cells).ljust(METER_WIDTH + 1)


def _changing(board: Board) -> bool:
    return board.phase == "playing" or (
        board.phase == "lobby" and any(c.figure for c in board.cards)
    )


def _summary(board: Board) -> str:
    if board.phase == "playing":
        rates = ", ".join(f"{card.name} {card.figure}" for card in board.cards)
        return f"Playing, {board.clock} {board.limit}. ITR: team {board.team_itr} bit/s, {rates}."
    if _changing(board) and board.phase == "lobby":
        done = (f"{card.name} {card.figure}" for card in board.cards if card.figure)
        return f"{board.headline}: {', '.join(done)}."
    return f"{board.headline.rstrip('!')}. {board.detail}".rstrip(". ") + "."
