"""What the parts of the spectators' screen share. No colour is without a word or a shape."""

from typing import NamedTuple

from coopbci.settings.game import Role
from coopbci_clients.board.cards import Mood
from coopbci_clients.desktop.palette import GREEN, ORANGE, SKY, TEXT, Colour

ALARM: Colour = (255, 122, 112)
ROLE_COLOURS: dict[Role, Colour] = {"turn": ORANGE, "move": SKY, "x": ORANGE, "y": SKY}
MOOD_COLOURS: dict[Mood, Colour] = {
    "plain": TEXT,
    "focus": TEXT,
    "relax": TEXT,
    "good": GREEN,
    "bad": ALARM,
}
RADIUS = 18
GAP = 16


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
