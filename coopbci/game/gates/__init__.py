"""The game `gates`: a slalom in which one player aims the ball and the other rolls it."""

from coopbci.game.gates.rules import Gates

RULES = Gates
