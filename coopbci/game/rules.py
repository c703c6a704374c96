"""What a game has to provide. The match, the displays and the reports know nothing else of it.

A game is a module in this package with a subclass of `Rules` that is named `RULES`. It is
registered by adding the module's name to `GameName` in `settings/game.py`. Another package offers
its subclass as an entry point in the group `coopbci.games`.
"""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from itertools import pairwise
from typing import ClassVar, NamedTuple

import msgspec

from coopbci.errors import InputError
from coopbci.language import N_
from coopbci.messages import Cued, Effect, EffectKind, Outcome, Playfield, encode
from coopbci.settings.game import BUILT_IN_GAMES, Course, GameSettings, Level, Point, Role
from coopbci.system import plugins

LEVEL_NAMES: dict[Level, str] = {
    "easy": N_("easy level"),
    "normal": N_("normal level"),
    "hard": N_("hard level"),
}
GAME_NAMES = N_("gates"), N_("together")  # as they stand in a mode, for the catalogues


@dataclass
class Ball:
    """The one thing that the players move together.

    `heading` is in degrees, anticlockwise from the x axis. `directions` holds +1 or -1 for each
    role: the way in which it acts next. `bumps` counts the times that the ball was stopped.
    """

    x: float
    y: float
    heading: float
    directions: dict[Role, int]
    bumps: int = 0
    near_edge: bool = False
    path: list[Point] = field(init=False)

    def __post_init__(self) -> None:
        self.path = [(self.x, self.y)]

    @property
    def forward(self) -> Point:
        """The unit vector of the heading. The last digit of a sine depends on the system."""
        angle = math.radians(self.heading)
        return round(math.cos(angle), 9), round(math.sin(angle), 9)


class Controls(NamedTuple):
    """What the players are doing: the roles that are `acting`, and each role's share in focus."""

    acting: tuple[Role, ...]
    shares: Mapping[Role, float]


class Rules(ABC):
    """One game in progress. It is pure: the same steps always lead to the same state.

    The match seats the players, counts their votes, keeps the time and works out the ITR.
    """

    about: ClassVar[str] = ""
    """One line for a host who is choosing a game."""
    revision: ClassVar[int] = 1
    """Raise it whenever the same decisions would give another path, playfield or result."""
    reminder_seconds: ClassVar[float] = math.inf
    """After so long without answering a cue to focus, a player is called again."""
    ball: Ball
    playfield: Playfield
    """What to draw under the ball. Displays are sent a new one whenever it is replaced."""
    outcome: Outcome | None = None
    """How the game has ended, once it has. At the time limit the match ends it, by its score."""
    hint = ""
    """A few words on what to do now, where the cue does not say it all."""
    coaching = True
    """Whether the players are told the cues. The ITR is measured against them either way."""
    charge: float | None = None
    """From 0 to 1, while the players have to hold a state together."""
    effect: Effect | None = None

    def __init__(self, settings: GameSettings, course: Course, seed: int = 0) -> None:
        """`seed` chooses the layout, unless the settings do."""
        self.settings = settings
        self.rng = random.Random(settings.seed or seed)

    @staticmethod
    @abstractmethod
    def roles(settings: GameSettings) -> tuple[Role, ...]: ...

    @property
    def mode(self) -> list[str]:
        """All of the settings that make a result comparable, in words, and assistance above all."""
        seed = self.settings.seed
        layout = [N_("layout {number}").format(number=seed)] if seed else []
        return [self.settings.game, LEVEL_NAMES[self.settings.level], *layout]

    @property
    @abstractmethod
    def progress(self) -> float:
        """The share of the way that is done, from 0 to 1."""

    @property
    def score(self) -> float:
        """From 0 to 100."""
        return 100 * self.progress

    @abstractmethod
    def cue(self) -> Cued:
        """Return who the situation calls on to focus now. It is asked twice a second."""

    @abstractmethod
    def step(self, controls: Controls, seconds: float) -> None:
        """Let `seconds` pass."""

    def may_act(self, role: Role, cued: Cued) -> bool:
        """Say whether the role's focus counts at the moment."""
        return True

    def show(self, kind: EffectKind, text: str = "") -> None:
        """Have the displays mark something that has just happened at the ball."""
        number = self.effect.number + 1 if self.effect else 1
        self.effect = Effect(number, kind, round(self.ball.x, 2), round(self.ball.y, 2), text)


def predicate(sentence: str) -> str:
    """Return a briefing's words, from the whole sentence under which displays translate them."""
    return sentence.removeprefix("{who} ")


def rules_for(settings: GameSettings) -> type[Rules]:
    """Raises InputError for a plug-in that is missing or cannot be loaded."""
    if settings.game in BUILT_IN_GAMES:
        built_in: type[Rules] = import_module(f"{__package__}.{settings.game}").RULES
        return built_in
    rules: object = plugins.load("game", settings.game)
    if not (isinstance(rules, type) and issubclass(rules, Rules)):
        raise InputError(
            f"The game {settings.game!r} is not a subclass of coopbci.extending.Rules. "
            f"Correct its entry point in {plugins.package_of('game', settings.game)}."
        )
    return rules


def check_game(settings: GameSettings, course: Course) -> None:
    """Play one step of a plug-in, so that a faulty one is refused before anybody calibrates."""
    if settings.game in BUILT_IN_GAMES:
        return
    kind, package = rules_for(settings), plugins.package_of("game", settings.game)
    with plugins.guarded(f"The game {settings.game!r} cannot be played", f"Repair {package}."):
        rules, roles = kind(settings, course, 0), kind.roles(settings)
        if not roles:
            raise ValueError("it has no roles")
        cued = rules.cue()
        rules.step(Controls((), dict.fromkeys(roles, 0.0)), 0.125)
        ball, playfield = rules.ball, rules.playfield
        sent = encode((roles, cued, rules.mode, ball.directions, ball.x, ball.y, rules.score))
        msgspec.json.decode(
            sent, type=tuple[list[Role], Cued, list[str], dict[Role, int], float, float, float]
        )
        if msgspec.json.decode(encode(playfield), type=Playfield) != playfield:
            raise TypeError("its playfield has to be made of tuples")


def roles_of(settings: GameSettings) -> tuple[Role, ...]:
    return rules_for(settings).roles(settings)


class LinePosition(NamedTuple):
    """Where a point lies: `along` a line to its nearest place, and the `offset` from there."""

    along: float
    offset: float


def locate(line: Sequence[Point], x: float, y: float) -> LinePosition:
    """Return where a point lies beside the line through one or more points."""
    nearest, start = (0.0, math.dist(line[0], (x, y))), 0.0
    for (x0, y0), (x1, y1) in pairwise(line):
        length = math.hypot(x1 - x0, y1 - y0)
        ux, uy = (x1 - x0) / length, (y1 - y0) / length
        along = min(max((x - x0) * ux + (y - y0) * uy, 0.0), length)
        offset = math.hypot(x - x0 - along * ux, y - y0 - along * uy)
        if offset < nearest[1]:
            nearest = (start + along, offset)
        start += length
    return LinePosition(*nearest)
