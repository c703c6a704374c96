"""The lines of a session's event log. `t` is seconds since the session began.

A match takes inputs and makes outputs. Giving it the same inputs again makes the same outputs.
"""

from typing import Annotated

import msgspec

from coopbci.eeg import State
from coopbci.messages import (
    Calibration,
    Cued,
    Intent,
    MatchAction,
    Outcome,
    Phase,
    PlayerKind,
    is_cued,
)
from coopbci.settings.game import Role


class Event(msgspec.Struct, frozen=True, kw_only=True, tag_field="type"):
    # Far beyond this, a tick would be lost in rounding and a replay would never end.
    t: Annotated[float, msgspec.Meta(ge=0, le=1e9)]


class Joined(Event, frozen=True, kw_only=True, tag="joined"):
    """`claim` is a digest of the secret with which this player can take the seat again.

    `id` is the person's. Without one, all of one name are taken for one person.
    """

    player: str
    role: Role
    kind: PlayerKind = "headset"
    claim: str = ""
    id: str = ""


class Left(Event, frozen=True, kw_only=True, tag="left"):
    player: str


class Calibrated(Event, frozen=True, kw_only=True, tag="calibrated"):
    player: str
    calibration: Calibration


class DecisionEvent(Event, frozen=True, kw_only=True, tag="decision"):
    player: str
    state: State
    score: float = 0.0
    threshold: float = 0.0


class Commanded(Event, frozen=True, kw_only=True, tag="command"):
    action: MatchAction


class PhaseChanged(Event, frozen=True, kw_only=True, tag="phase"):
    phase: Phase
    missing: tuple[str, ...] = ()


class HalfSecond(Event, frozen=True, kw_only=True, tag="step"):
    """The end of half a second of play, during which `cued` was asked to act.

    `states` is each player's decoded state, and `voted` the roles whose players chose focus.
    `acting` is those that the rules let act.
    """

    seconds: float
    x: float
    y: float
    heading: float
    cued: Cued
    voted: tuple[Role, ...]
    acting: tuple[Role, ...]
    states: dict[str, State]

    def cue_for(self, role: Role | None) -> Intent:
        return "focus" if is_cued(role, self.cued) else "relax"


class PlayerResult(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    role: Role
    kind: PlayerKind
    itr: float | None


class Ended(Event, frozen=True, kw_only=True, tag="ended"):
    outcome: Outcome
    mode: str
    seconds: float
    x: float
    y: float
    bumps: int
    team_itr: float | None
    players: tuple[PlayerResult, ...]
    score: float | None = None  # of a game that is ranked by it


class Selection(Event, frozen=True, kw_only=True, tag="selection"):
    """A choice made in an assistive program: an answer, a command or a key.

    `chosen` is None where the decoder abstained, and `target` where the right answer is not known.
    It took `seconds`, and was one of `choices`.
    """

    chosen: str | None
    target: str | None = None
    seconds: float
    choices: int


Input = Joined | Left | Calibrated | DecisionEvent | Commanded
Output = PhaseChanged | HalfSecond | Ended
Logged = Input | Output | Selection
