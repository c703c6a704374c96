"""Players, their vote, and their record against the cues."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from coopbci.eeg import Control, State
from coopbci.game.events import DecisionEvent, HalfSecond
from coopbci.itr import GRID_SECONDS, team_itr, thesis_itr
from coopbci.messages import Calibration, PlayerKind, is_cued
from coopbci.settings.game import Role

FRESH_SECONDS = 0.875
"""A decision counts for this long, so that a silent player is at rest within a second."""

UNTESTED_ERROR = 0.25
MIN_SAY = 0.05  # a lone player is followed however unsure they are


@dataclass
class Member:
    name: str
    role: Role
    kind: PlayerKind
    claim: str
    calibration: Calibration | None = None
    latest: DecisionEvent | None = None
    control: Control = "brain"  # unless they have played any part of this match by a gesture
    confusion: list[list[int]] = field(default_factory=lambda: [[0, 0], [0, 0]])
    id: str = ""
    reminders: int = 0  # how often they have been called again
    unanswered: float = 0.0  # the seconds for which they have not focused, though called to

    def present(self, t: float) -> bool:
        return self.latest is not None and t - self.latest.t <= FRESH_SECONDS

    def state(self, t: float) -> State:
        return self.latest.state if self.latest and self.present(t) else "unknown"

    def ballot(self, t: float) -> float:
        """Return this player's say: positive for focus, and 0 with no usable signal.

        Weighting by the log odds of being right is the best linear vote of independent members.
        """
        if self.latest is None or self.state(t) == "unknown":
            return 0.0
        error = self.calibration.error if self.calibration else None
        error = min(max(UNTESTED_ERROR if error is None else error, 0.02), 0.48)
        confidence = math.tanh(abs(self.latest.score - self.latest.threshold) / 2)
        say = math.log((1 - error) / error) * max(confidence, MIN_SAY)
        return say if self.latest.state == "focus" else -say

    def tally(self, step: HalfSecond) -> None:
        self.confusion[is_cued(self.role, step.cued)][step.states[self.name] == "focus"] += 1

    def remind(self, step: HalfSecond, after_seconds: float) -> None:
        """Somebody whose eyes are closed has no other way to learn of a call that they missed."""
        late = is_cued(self.role, step.cued) and self.role not in step.voted
        self.unanswered = self.unanswered + GRID_SECONDS if late else 0.0
        if self.unanswered >= after_seconds:
            self.reminders, self.unanswered = self.reminders + 1, 0.0

    def calibrate(self, calibration: Calibration, *, playing: bool) -> None:
        self.calibration = calibration
        if not playing or calibration.control != "brain":
            self.control = calibration.control

    @property
    def itr(self) -> float | None:
        return thesis_itr(self.confusion) if self.control == "brain" else None


def votes_focus(members: Iterable[Member], t: float) -> bool:
    return sum(member.ballot(t) for member in members) > 0


def share_focusing(members: Iterable[Member], t: float) -> float:
    """Return the share of those with a usable signal who are in focus."""
    states = [state for member in members if (state := member.state(t)) != "unknown"]
    return states.count("focus") / len(states) if states else 0.0


class TeamTally:
    """The team as one channel, from the cued roles to the roles that voted to act."""

    def __init__(self, played: Iterable[Role]) -> None:
        self._roles = sorted(played)
        size = 2 ** len(self._roles)
        self._joint = [[0] * size for _ in range(size)]
        self.itr: float | None = None

    def tally(self, step: HalfSecond) -> None:
        cued = sum(is_cued(role, step.cued) << bit for bit, role in enumerate(self._roles))
        voted = sum((role in step.voted) << bit for bit, role in enumerate(self._roles))
        self._joint[cued][voted] += 1
        self.itr = team_itr(self._joint)
