"""What the parts of the spectators' screen share. No colour is without a word or a shape."""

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
