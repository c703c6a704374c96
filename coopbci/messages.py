"""What crosses the network, as JSON. docs/protocol.md is the reference."""

import math
import re
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta
from msgspec.structs import asdict, replace

from coopbci.eeg import Contact, Control, State, Verdict
from coopbci.errors import InputError, PeerError
from coopbci.language import Coded, Text
from coopbci.settings.game import (
    BUILT_IN_GAMES,
    Course,
    GameSettings,
    Level,
    Point,
    Role,
    game_names,
)
from coopbci.settings.session import check_name

VERSION = 1
DEFAULT_MATCH = "main"
PATH_POINTS_ACROSS = 300
MAX_SENTENCE = 400
VERBATIM = ("match", "player", "name", "names", "id", "secret", "session", "points", "path")
MATCH_PATTERN = r"^[A-Za-z0-9_-]{1,32}\Z"

MatchName = Annotated[str, Meta(pattern=MATCH_PATTERN)]
SessionId = Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,64}\Z")]
PersonId = Annotated[str, Meta(pattern=r"^[A-Za-z0-9]{0,32}\Z")]
Label = Annotated[str, Meta(max_length=64)]
Sentence = Annotated[str, Meta(max_length=MAX_SENTENCE)]
Share = Annotated[float, Meta(ge=0, le=1)]
Score = Annotated[float, Meta(ge=-1e6, le=1e6)]

PlayerKind = Literal["headset", "simulated", "key"]
Stage = Literal["waiting", "checking", "calibrating", "fitting", "review", "ready"]
Phase = Literal["lobby", "countdown", "playing", "paused", "result"]
Outcome = Literal["finished", "left the trail", "out of time", "too few points", "aborted"]
Intent = Literal["relax", "focus"]
Cued = Literal[Role, "both"] | None
"""Who should focus: one role, both of them, or nobody."""

EffectKind = Literal["aimed", "scored", "prize", "mistake"]
Ink = Literal["floor", "edge", "guide", "goal", "prize", "alarm", "text"]
PlayerAction = Literal["calibrate", "top-up", "accept", "leave"]
MatchAction = Literal["start", "pause", "resume", "abort", "rematch", "next"]


class Message(msgspec.Struct, frozen=True, kw_only=True, tag_field="type"):
    """Unknown fields are ignored, so that later releases can add some."""

    version: int = VERSION
    match: MatchName = DEFAULT_MATCH


class Worded(Message, frozen=True, kw_only=True):
    """A message with sentences in it, in English. `codes` has the data of those that hold values.

    `encode` fills it from each Text in the message, and `decode` puts those back.
    """

    codes: dict[str, Coded] = {}


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """How well a player's profile did on data that it was not fitted on."""

    verdict: Verdict
    error: Share | None = None
    itr: Annotated[float, Meta(ge=0, le=100)] | None = None
    control: Control = "brain"


class AlphaLevels(msgspec.Struct, frozen=True):
    """A player's alpha waves: their `glow` now, and their RMS in µV with eyes `shut` and `open`."""

    glow: Share = 0.0
    shut: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    open: Annotated[float, Meta(ge=0, le=1e6)] | None = None


class Condition(msgspec.Struct, frozen=True, kw_only=True):
    """How a player and their headset are doing. `cue` is the task cued during calibration."""

    stage: Stage = "ready"
    live: bool = True
    advice: Sentence = ""
    channels: Annotated[tuple[Label, ...], Meta(max_length=64)] = ()
    contact: Annotated[tuple[Contact, ...], Meta(max_length=64)] = ()
    battery: Share | None = None
    cue: Label = ""
    prompt: Sentence = ""
    progress: Share = 0.0
    calibration: Calibration | None = None
    control_lost: bool = False  # a top-up is due before the next match
    newcomer: bool = False  # another sender waits for the host's `accept`
    alpha: AlphaLevels | None = None


# From a player or the host to the server


class Hello(Worded, frozen=True, kw_only=True, tag="hello"):
    """Takes a seat or keeps it. Sent twice a second, so that either side may start first.

    `id` tells a person from others of their name, in records. A simulated player in a hurried
    match says with `t` how far their signal has got, and the match waits for them.
    """

    player: str
    id: PersonId = ""
    t: float | None = None
    secret: Label = ""
    role: Role | None = None
    kind: PlayerKind = "headset"
    condition: Condition = Condition()

    def __post_init__(self) -> None:
        check_name(self.player)


class DecisionMessage(Message, frozen=True, kw_only=True, tag="decision"):
    """A focus/relax event. `sequence` rises with each one; `stamp` stems from the latest Cue."""

    player: str
    state: State
    sequence: Annotated[int, Meta(ge=0)]
    stamp: float
    score: Score = 0.0
    threshold: Score = 0.0


class GameChoice(msgspec.Struct, frozen=True):
    """The keys of the [game] table that a host can change between matches."""

    game: str
    level: Level = "normal"
    coach: bool = False

    def __post_init__(self) -> None:
        if self.game not in BUILT_IN_GAMES and self.game not in game_names():
            raise ValueError(f"the game {self.game[:40]!r} is not installed")


class Command(Message, frozen=True, kw_only=True, tag="command"):
    """The host's word. A player's action goes to `player`, or to everyone if that is empty."""

    action: Literal[MatchAction, PlayerAction]
    player: str = ""
    game: GameChoice | None = None  # with `next`: what to play from now on
    raw_eeg: bool | None = None  # with `next`: whether nodes may record it from now on
    condition: str = ""  # with `next`: that of the server's study in which to play from now on


# From the server to one peer


class Cue(Message, frozen=True, kw_only=True, tag="cue"):
    """What a player should do now. It answers each Hello, and follows each change at once."""

    player: str
    session: SessionId
    phase: Phase
    role: Role
    cue: Intent | None
    t: float
    stamp: float
    raw_eeg: bool = True  # whether the host lets it be recorded


class Order(Message, frozen=True, kw_only=True, tag="order"):
    player: str
    action: PlayerAction


class Refused(Worded, frozen=True, kw_only=True, tag="refused"):
    """`final` means that asking again will not help."""

    reason: str
    player: str = ""
    final: bool = False


# From the server to every display


class PlayerView(msgspec.Struct, frozen=True, kw_only=True):
    """One player as displays see them. `itr` is in bit/s against the coach's cues."""

    name: str
    role: Role
    kind: PlayerKind
    missing: bool
    state: State
    score: float
    threshold: float
    cue: Intent | None
    itr: float | None
    condition: Condition = Condition()
    reminders: int = 0  # rises when their cue is to be sounded again


class Effect(msgspec.Struct, frozen=True):
    """Something that displays show and sound once. `number` rises with each one in a match."""

    number: int
    kind: EffectKind
    x: float
    y: float
    text: str = ""


class Snapshot(Worded, frozen=True, kw_only=True, tag="state"):
    """A match at one moment. `seconds` is time played; `t` counts from the session's start.

    `heading` is in degrees anticlockwise from the x axis. `directions` is +1 or -1 for each role:
    the way in which it acts next. `notice` says why play has stopped, or what is awaited.
    `score` runs from 0 to 100, and `hint` is the game's own word on what to do now. Unless
    `coaching`, displays keep the cues to themselves. `charge` fills from 0 to 1 while the players
    hold a state together, and `effect` is the latest thing that happened.
    """

    session: str
    phase: Phase
    t: float
    seconds: float
    countdown: float
    x: float
    y: float
    heading: float
    directions: dict[Role, int]
    acting: tuple[Role, ...]
    cued: Cued
    near_edge: bool
    bumps: int
    outcome: Outcome | None
    team_itr: float | None
    players: tuple[PlayerView, ...]
    held_by_host: bool = False
    notice: str = ""
    warning: str = ""
    score: float = 0.0
    hint: str = ""
    coaching: bool = True
    charge: float | None = None
    effect: Effect | None = None
    ending: bool = False  # the time is nearly up


class Shape(msgspec.Struct, frozen=True, omit_defaults=True):
    """One thing on the playfield, in the game's own units, with y running upwards.

    A `line` or `dashes` runs through its points, `size` wide and with round ends. A `disc` or a
    `ring` has its centre at its one point, and the radius `size`. A `box` lies between two corners.
    A `text` is centred on its point, `size` high. Any other's `text` is its name in a legend.
    A display that knows its `look` may dress it as that.
    """

    kind: Literal["line", "dashes", "disc", "ring", "box", "text"]
    ink: Ink
    points: tuple[Point, ...]
    size: float = 0.0
    text: str = ""
    look: str = ""


class Playfield(msgspec.Struct, frozen=True, kw_only=True):
    """What a game shows under the ball: `shapes`, the lowest first, between two corners.

    `aim` says in one sentence what the players are to do, and `briefing` says it in two pictures:
    who focuses, and what that does. A game with `stars` is ranked by its score: these are the
    scores that earn each star, and the first wins. With a `view_width`, displays show that much
    around the ball in play. They draw the ball's line of sight `sight` long, and the ball as
    its `look`.
    """

    low: Point
    high: Point
    shapes: tuple[Shape, ...]
    aim: str
    time_limit_seconds: float
    briefing: tuple[tuple[Cued, str], ...] = ()
    stars: tuple[int, ...] = ()
    view_width: float = 0.0
    sight: float = 0.0
    look: str = "ball"

    @property
    def path_spacing(self) -> float:
        """How far apart the points of the ball's path are."""
        return math.dist(self.low, self.high) / PATH_POINTS_ACROSS


class Leader(msgspec.Struct, frozen=True, kw_only=True):
    session: str
    names: tuple[str, ...]
    seconds: float
    bumps: int
    score: float | None = None


class Scene(Worded, frozen=True, kw_only=True, tag="scene"):
    """What seldom changes, and the path so far. `leaders` ranks today's matches of this `mode`."""

    session: str
    course: Course
    game: GameSettings
    mode: str
    path: tuple[tuple[float, float], ...]
    leaders: tuple[Leader, ...] = ()
    playfield: Playfield
    chance_score: float | None = None


M = TypeVar("M", bound=Message)

TO_SERVER = msgspec.json.Decoder[Hello | DecisionMessage | Command](
    Hello | DecisionMessage | Command
)
TO_PEER = msgspec.json.Decoder[Cue | Order | Refused](Cue | Order | Refused)
TO_DISPLAY = msgspec.json.Decoder[Snapshot | Scene](Snapshot | Scene)


def encode(message: object) -> bytes:
    codes: dict[str, Coded] = {}

    def english(text: object) -> str:
        if not isinstance(text, Text):
            raise TypeError(f"a {type(text).__name__} cannot be sent")
        if text.coded.values:
            codes[str(text)] = text.coded
        return str(text)

    data = msgspec.json.encode(message, enc_hook=english)
    if codes and isinstance(message, Worded):
        return msgspec.json.encode(replace(message, codes=codes), enc_hook=str)
    return data


class VersionError(PeerError):
    """The peer speaks another version of the protocol."""


def decode(data: bytes, expected: msgspec.json.Decoder[M]) -> M:
    """Return the message in `data`, or raise PeerError."""
    try:
        message = expected.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise PeerError(f"Malformed message: {error}"[:200]) from None
    if message.version != VERSION:
        raise VersionError(f"This side speaks version {VERSION}. Use the same coopbci on both.")
    if isinstance(message, Worded) and message.codes:
        message = _with_texts(replace(message, codes={}), message.codes)
    return message


def _with_texts(part: Any, codes: dict[str, Coded]) -> Any:
    if type(part) is str and part in codes:
        return Text.of(codes[part], part)
    if isinstance(part, tuple):
        return tuple(_with_texts(one, codes) for one in part)
    if isinstance(part, msgspec.Struct) and not isinstance(part, Course | GameSettings):
        fields = asdict(part).items()
        return replace(part, **{k: _with_texts(v, codes) for k, v in fields if k not in VERBATIM})
    return part


def is_cued(role: Role | None, cued: Cued) -> bool:
    return cued == "both" or (cued is not None and cued == role)


def topic(match: str) -> bytes:
    """Return the first frame of a match's feed. The slash keeps `a` from matching `ab`."""
    return f"{match}/".encode()


def check_match(name: str) -> str:
    if not re.match(MATCH_PATTERN, name):
        raise InputError(f"A match's name is 1 to 32 letters, digits, - or _; {name!r} is not.")
    return name
