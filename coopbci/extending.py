"""The public names that a plug-in game or headset is built from. See docs/extending.md."""

from coopbci.game.rules import Ball, Controls, Rules
from coopbci.headsets.source import Source, Status
from coopbci.messages import Cued, Playfield, Shape
from coopbci.settings.game import Course, GameSettings, Role

__all__ = [
    "Ball",
    "Controls",
    "Course",
    "Cued",
    "GameSettings",
    "Playfield",
    "Role",
    "Rules",
    "Shape",
    "Source",
    "Status",
]
