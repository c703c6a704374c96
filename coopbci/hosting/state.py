"""All that a session's flow knows, and what a step is made of."""

import math
from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from coopbci.game.ranking import Result
from coopbci.hosting.effects import CueSound, Effect
from coopbci.hosting.events import Action, Found, MatchNews, PageReady, Site
from coopbci.hosting.screen import Button, Row, Screen
from coopbci.messages import GameChoice, Snapshot
from coopbci.node.orders import HeadbandState
from coopbci.online.wearer import WearerState
from coopbci.settings.game import Role
from coopbci.settings.session import SessionSettings
from coopbci.store.classes import SchoolClass
from coopbci.store.ledger import Ledger
from coopbci.store.remembered import Remembered
from coopbci.store.studies import ScheduledMatch


class At(StrEnum):
    """The steps."""

    RESUME = auto()
    GAME = auto()
    NOTICE = auto()
    MORE_HEADSETS = auto()
    CLASS_LIST = auto()
    CLASS_CHECK = auto()
    HEADSETS = auto()
    ROTA = auto()
    STUDY = auto()
    NAMES = auto()
    WELCOME = auto()
    FITTING = auto()
    TEACHING = auto()
    CALIBRATION = auto()
    LOBBY = auto()
    PLAY = auto()
    RESULT = auto()
    TAKE_HOME = auto()
    PROGRAM = auto()
    JOINED = auto()
    WATCH = auto()
    END = auto()


class Exit(StrEnum):
    """The ways out of a step."""

    DONE = auto()
    BACK = auto()
    GAME = auto()
    HEADSETS = auto()
    CLASS = auto()
    NAMES = auto()
    NOTICE = auto()
    CALIBRATION = auto()
    TAKE_HOME = auto()
    VISITORS = auto()


class Plan(msgspec.Struct, frozen=True, kw_only=True):
    """What one command does: its `steps`, of which the `hostless` ones go on by themselves.

    The notice and the result then stand for `linger_seconds`. If `host_may_come`, any key ends
    that. `token` starts the id of each new person, and `games` has each game's line about itself.
    With `choose_game`, that is asked first. `notice` is a program's own row in the notice.
    """

    steps: tuple[At, ...]
    hostless: tuple[At, ...] = ()
    host_may_come: bool = False
    kiosk: bool = False
    linger_seconds: float = 0.0
    patience_seconds: float = 60.0
    choose_game: bool = False
    keyboard: bool = False
    holds_keys: bool = False  # as a window does, and a terminal cannot
    speed: float = 1.0
    token: str = ""
    games: dict[str, str] = {}
    notice: Row | None = None
    controls: bool = False  # whether a program offers focus, the jaw and blinks


class Person(msgspec.Struct, frozen=True):
    """Somebody who plays. Their name is a label, which can be corrected.

    A name that was `given` in the settings stands for one person on every day, so records get no
    id for it. `earlier` is the profile that they were remembered with.
    """

    id: str
    name: str
    given: bool = False
    remember: bool = False
    earlier: str = ""


class Check(msgspec.Struct, frozen=True):
    """How one wearer's signal has been lately, and what they were last asked and told."""

    blinks: int = 0
    clenches: int = 0
    counted: tuple[int, int] = (0, 0)
    unfit_since: float = math.inf
    usable_at: float = -math.inf
    asked_at: float = -math.inf
    repeats: int = 0
    called: tuple[CueSound | None, str] = (None, "")


class Seat(msgspec.Struct, frozen=True):
    """A headset and whoever wears it, with the file of their accepted calibration.

    Once it is `settled`, the names step does not ask about it.
    """

    source: str = ""
    role: Role | None = None
    profile: str = ""
    person: Person | None = None
    settled: bool = False
    taught: bool = False
    poor: bool = False
    match: str = "main"
    check: Check = Check()
    wearing: int = 0  # of an exhibit's headband, which is all that tells visitors apart
    goes: int = 0

    def vacated(self) -> "Seat":
        return Seat(self.source, self.role)


class Visit(msgspec.Struct, frozen=True):
    """What an exhibit knows beyond its seats.

    `ended` has each wearing that has had its turn, and since when. `joins` counts arrivals since
    the last result. That was in the session `counted`, and `team` got it at the time `counted_at`.
    """

    ended: dict[int, float] = {}
    joins: int = 0
    counted: str = ""
    counted_at: float = -math.inf
    team: str = ""


class State(msgspec.Struct, frozen=True, kw_only=True):
    """The state of a session's flow. `now` is the time of the latest event, in seconds."""

    plan: Plan
    settings: SessionSettings
    language: str = "en"
    now: float = 0.0
    # The step, and its own unfinished answers
    at: At = At.RESUME
    entered: float = 0.0
    draft: Any = None
    text: str = ""
    advice: str = ""
    question: Button | None = None
    asked: float = 0.0
    # What the host has had time to see
    shown: str = ""
    offered: dict[Action, float] = {}
    last_key: tuple[str, float] = ("", 0.0)  # and when it was pressed
    moved: float = 0.0  # when the flow last got any further without a host
    acted: float = -math.inf
    # People
    seats: tuple[Seat, ...] = ()
    people_made: int = 0
    seated: bool = False
    told: bool = False  # the notice has been agreed to since anybody was last seated
    class_told: bool = False
    swaps: int = 0
    rosters: dict[str, dict[str, str]] = {}  # their sessions, with each name in them by its id
    school_class: SchoolClass | None = None
    turn_begun: bool = False
    trials_left: tuple[ScheduledMatch, ...] = ()
    trial: ScheduledMatch | None = None  # that the players are seated for
    result: Result | None = None
    visit: Visit = Visit()
    # Facts
    found: Found = Found()
    wearers: tuple[WearerState, ...] = ()
    headbands: tuple[HeadbandState, ...] = ()
    ledger: Ledger = Ledger()
    connected: bool = True
    match: MatchNews | None = None
    remembered: tuple[Remembered, ...] = ()
    stored_class: SchoolClass | None = None
    site: Site | None = None
    page: PageReady = PageReady()
    footnote: str = ""
    report: str = ""

    @property
    def players(self) -> list[tuple[int, Seat, Person]]:
        """The seats that are taken, each with its place in `seats`. `wearers` follows this list."""
        return [(place, seat, seat.person) for place, seat in enumerate(self.seats) if seat.person]

    @property
    def game(self) -> GameChoice:
        game = self.settings.game
        return GameChoice(game.game, game.level, game.coach)

    @property
    def snapshot(self) -> Snapshot | None:
        """The players' own match, once they all have a seat in it."""
        sessions = {wearer.cue and wearer.cue.session for wearer in self.wearers}
        return (
            self.match.snapshot
            if self.match and sessions == {self.match.snapshot.session}
            else None
        )

    @property
    def seconds_here(self) -> float:
        """How long the step has lasted for its players, who may be hurried."""
        return (self.now - self.entered) * self.plan.speed

    def but(self, **changes: object) -> "State":
        return replace(self, **changes)

    def with_seat(self, place: int, seat: Seat) -> "State":
        return self.but(seats=(*self.seats[:place], seat, *self.seats[place + 1 :]))

    def with_settings(self, table: str, **changes: object) -> "State":
        changed = replace(getattr(self.settings, table), **changes)
        return self.but(settings=replace(self.settings, **{table: changed}))

    def with_new_ids(self, count: int) -> tuple["State", list[str]]:
        numbers = range(self.people_made, self.people_made + count)
        return self.but(people_made=numbers.stop), [f"{self.plan.token}{n:04x}" for n in numbers]


class Change(NamedTuple):
    """A step's answer: the next state, what is to be done, and the way out if it is over."""

    state: State
    effects: Sequence[Effect] = ()
    exit: Exit | None = None


class Step(NamedTuple):
    """`act` gets only actions that its `screen` offers. `observe` follows entering and each fact.

    A step with nothing to ask leaves as it is entered.
    """

    screen: Callable[[State], Screen]
    act: Callable[[State, Action], Change]
    enter: Callable[[State], Change] = Change
    observe: Callable[[State], Change] = Change
