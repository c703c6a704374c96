"""What the flow takes in: the host's answers, and facts about the world."""

from enum import StrEnum, auto
from typing import Literal

import msgspec

from coopbci.eeg import Contact
from coopbci.messages import Scene, Snapshot
from coopbci.node.orders import HeadbandState, NodeReport
from coopbci.store.classes import SchoolClass
from coopbci.store.ledger import Ledger
from coopbci.store.remembered import Remembered

Helper = Literal["server", "node", "gateway"]


class Do(StrEnum):
    """Everything that a host can do."""

    GO_ON = auto()
    BACK = auto()
    QUIT = auto()
    CONFIRM = auto()
    CANCEL = auto()
    WAIT = auto()
    POINT_AT = auto()
    OPEN_SITE = auto()
    # Preparing
    CHANGE_GAME = auto()
    GAME = auto()
    LEVEL = auto()
    COACH = auto()
    LANGUAGE = auto()
    RAW_EEG = auto()
    CHANGE_HEADSETS = auto()
    PHONES = auto()
    LOOK_FOR_LSL = auto()
    ASK_BATTERIES = auto()
    TAKE = auto()
    LET_GO = auto()
    ADD = auto()
    REMOVE = auto()
    # People
    CHANGE_PLAYERS = auto()
    NEXT_PAIR = auto()
    LEAVE_OUT = auto()
    REMEMBER = auto()
    PICK = auto()
    SAME_PERSON = auto()
    SOMEBODY_ELSE = auto()
    # A class or a study
    BEGIN_CLASS = auto()
    END_CLASS = auto()
    COLUMN = auto()
    KEEP_ROW = auto()
    DROP_ROW = auto()
    TURNS = auto()
    AWAY = auto()
    ALL_BACK = auto()
    LATER = auto()
    TABLE = auto()
    # Calibration
    CALIBRATE = auto()
    ACCEPT = auto()
    REPEAT = auto()
    TOP_UP = auto()
    CONTROL = auto()
    THRESHOLD = auto()
    DETAILS = auto()
    TAKE_NEWCOMER = auto()
    # A match
    COMMAND = auto()
    TONES = auto()
    REMATCH = auto()
    TAKE_HOME = auto()
    PRINT = auto()
    # An exhibit
    END_VISIT = auto()


class Action(msgspec.Struct, frozen=True):
    """One thing to do. It says what is to be so, and never toggles."""

    do: Do
    value: bool | int | str = ""


class Answer(msgspec.Struct, frozen=True):
    """What the host did on the `screen` of that name: an action, a new text, or both.

    `key` is the key that they pressed for it. It is empty for a click or a tap.
    """

    screen: str
    action: Action | None = None
    text: str | None = None
    key: str = ""


class Tick(msgspec.Struct, frozen=True):
    """Time has passed."""


class Heard(msgspec.Struct, frozen=True, kw_only=True):
    """A headset that streams, known by its URL, or a Bluetooth headband, known by its address.

    `label` is what a person would call it. A headband is `present` while it is in sight.
    """

    key: str
    url: str
    label: str
    bluetooth: bool = False
    present: bool = True
    live: bool = False
    contact: tuple[Contact, ...] = ()
    battery: float | None = None
    advice: str = ""


class Found(msgspec.Struct, frozen=True, kw_only=True):
    """What the search for headsets has found at its `places`. `phones` is what to tell them."""

    headsets: tuple[Heard, ...] = ()
    places: tuple[str, ...] = ()
    phones: str = ""
    bluetooth: bool = False
    advice: tuple[str, ...] = ()


class Headbands(msgspec.Struct, frozen=True):
    """An exhibit's headbands, in the order of its seats."""

    states: tuple[HeadbandState, ...]


class MatchNews(msgspec.Struct, frozen=True):
    scene: Scene
    snapshot: Snapshot


class Stored(msgspec.Struct, frozen=True):
    """What the recordings folder holds now. `logs` has who is left in each rewritten log."""

    remembered: tuple[Remembered, ...] = ()
    school_class: SchoolClass | None = None
    logs: dict[str, frozenset[str]] = {}


class Site(msgspec.Struct, frozen=True):
    """The pages for browsers: whether they are served to the network, and whether there is one."""

    public: bool = False
    reaches_phones: bool = False


class PageReady(msgspec.Struct, frozen=True):
    """The page to take home is in `file`, and is served at `link` if there is a site."""

    file: str = ""
    link: str = ""


class Note(msgspec.Struct, frozen=True):
    """Something that the host should know, and the `place` in the state where it stands."""

    text: str
    place: Literal["advice", "footnote", "report"] = "advice"


class Finished(msgspec.Struct, frozen=True):
    """The program of the step PROGRAM has nothing left to do."""


class Stopped(msgspec.Struct, frozen=True):
    helper: Helper


Fact = (Tick | Found | NodeReport | Headbands | MatchNews | Stored | Ledger) | (
    Site | PageReady | Note | Stopped | Finished
)
Event = Answer | Fact
