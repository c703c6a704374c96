"""What every window shares: colours and rectangles.

The hues follow Okabe and Ito, for colour-blind viewers. No colour is without a word or a shape.
"""

from typing import NamedTuple

from coopbci_clients.view.sprites import CREAM, LILAC, NIGHT, colour_of_player

Colour = tuple[int, int, int] | tuple[int, int, int, int]

BACKGROUND = (17, 14, 46)
PANEL = (34, 29, 78)
LINE = (72, 64, 132)
MUTED = (178, 172, 214)
TEXT = (242, 245, 250)

ORANGE = (230, 159, 0)
SKY = (86, 180, 233)
GREEN = (0, 178, 130)
YELLOW = (240, 228, 66)
RED = (233, 104, 20)

ALARM: Colour = (255, 122, 112)


def colour_of(code: str) -> Colour:
    """Turn `#rrggbb` into numbers."""
    red, green, blue = bytes.fromhex(code[1:])
    return red, green, blue


INK, PAPER, SOFT = map(colour_of, (NIGHT, CREAM, LILAC))
GLASS: Colour = (31, 25, 80)


class Area(NamedTuple):
    """A rectangle of the page, from its lower left corner."""

    x: float
    y: float
    w: float
    h: float

    @property
    def right(self) -> float:
        return self.x + self.w

    @property
    def top(self) -> float:
        return self.y + self.h

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.w / 2, self.y + self.h / 2


def player_colour(number: int) -> Colour:
    """Return the colour of a player, counted from 1, on every screen. The computer, 0, has none."""
    return colour_of(colour_of_player(number))
