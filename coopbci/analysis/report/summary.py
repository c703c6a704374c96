"""The numbers of a report. These structs are its JSON; docs/reports.md is the reference."""

from collections.abc import Iterable
from datetime import datetime
from statistics import fmean

import msgspec

from coopbci.analysis.rates import Performance
from coopbci.analysis.redecoding import WhatIf
from coopbci.analysis.selections import SelectionScore
from coopbci.analysis.simulation import CoinFlips
from coopbci.analysis.trouble import Trouble
from coopbci.eeg import Control, Verdict
from coopbci.messages import PlayerKind
from coopbci.settings.game import Role

CUT_OFF = "cut off"
RECORDED = "recorded"  # an assistive session has no result
MIXED = "mixed"
LOST = ("left the trail", "out of time", "too few points")


def mean(values: Iterable[float | None]) -> float | None:
    """Return the mean of those that are known."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


class Grouped(msgspec.Struct, frozen=True, kw_only=True):
    """Figures of one `mode` and one `condition` of a study. Those of others are never pooled."""

    mode: str
    condition: str = ""

    @property
    def group(self) -> tuple[str, str]:
        return self.mode, self.condition


class CalibrationTest(msgspec.Struct, frozen=True, kw_only=True):
    """Figures from calibration data that the tested model was not fitted on.

    The server knows the verdict, error and ITR. The rest need the profile in a recording.
    """

    verdict: Verdict
    error: float | None
    itr: float | None
    wolpaw_itr: float | None
    no_overlap_itr: float | None = None
    preset: str | None = None
    learnt_in_play: bool | None = None
    classifier: str | None = None
    window_seconds: float | None = None
    lda_error: float | None = None
    lda_itr: float | None = None
    svm_error: float | None = None
    svm_itr: float | None = None
    error_low: float | None = None
    error_high: float | None = None
    error_chance: float | None = None
    itr_low: float | None = None
    itr_high: float | None = None
    itr_chance: float | None = None


class PlayerSummary(msgspec.Struct, frozen=True, kw_only=True):
    """One player in one session. `person` is what the whole report calls them, and nobody else.

    `itr` is the thesis's, against the cues in play. `no_signal` is a share of the steps.
    """

    name: str
    person: str = ""
    role: Role | None
    kind: PlayerKind
    control: Control = "brain"
    itr: float | None = None
    no_signal: float | None = None
    trouble: Trouble | None = None
    play: Performance | None = None
    calibration: CalibrationTest | None = None
    what_if: list[WhatIf] = []


class SessionSummary(Grouped, frozen=True, kw_only=True):
    """One session. `seconds` were played, `score` is out of 100, and `progress` out of 1.

    `team` numbers the sets of people in a report. This is that team's match number `order`, and
    if whole, its `trial` in this condition. Only a game ranked by time has `time_limit_seconds`.
    """

    outcome: str
    session: str
    program: str
    created: datetime
    simulated: bool
    seconds: float
    study: str = ""
    team: int | None = None
    trial: int | None = None
    order: int | None = None
    time_limit_seconds: float | None = None
    game: str | None = None
    score: float | None = None
    winning_score: int | None = None
    progress: float | None = None
    path_efficiency: float | None = None
    bumps: int | None = None
    team_itr: float | None = None
    team_itr_low: float | None = None
    team_itr_high: float | None = None
    team_itr_chance: float | None = None
    coin_flips: CoinFlips | None = None
    selections: SelectionScore | None = None
    easier_settings: list[str] = []
    players: list[PlayerSummary]
    notes: list[str]

    @property
    def played(self) -> bool:
        return self.program == "game" and self.seconds > 0

    @property
    def whole(self) -> bool:
        """Whether the match ran to its end, and was neither stopped nor cut off."""
        return self.outcome in ("finished", *LOST)

    @property
    def success(self) -> str:
        """The word for the outcome "finished": a game with points can be won short of its end."""
        by_points = self.winning_score is not None or (
            self.progress is None and self.score is not None
        )
        return "won" if by_points else "finished"

    @property
    def outcome_in_words(self) -> str:
        return self.success if self.outcome == "finished" else self.outcome

    @property
    def counted_seconds(self) -> float | None:
        """The time to finish, for a mean. A match that was lost counts as the time limit."""
        if self.outcome == "finished" and self.time_limit_seconds:
            return self.seconds
        return self.time_limit_seconds if self.outcome in LOST else None

    def counted_itr(self, itr: float | None, control: Control = "brain") -> float | None:
        """Return an ITR of this match for a mean. One that was lost before it had any gives 0."""
        return 0.0 if itr is None and self.outcome in LOST and control == "brain" else itr


class PersonSummary(Grouped, frozen=True, kw_only=True):
    """One person's means over their matches in one `mode`."""

    name: str
    matches: int
    finished: int
    itr: float | None
    error: float | None
    calibration_itr: float | None
    lda_error: float | None
    svm_error: float | None
    calibration_error: float | None
    lda_itr: float | None
    svm_itr: float | None


class Team(Grouped, frozen=True, kw_only=True):
    """The same people in any roles. `itr` is the mean of theirs, over their matches together."""

    names: tuple[str, ...]
    matches: int
    finished: int
    itr: float | None
    team_itr: float | None


class Alternative(Grouped, frozen=True, kw_only=True):
    """One what-if's means, over those `recordings` of a `mode` that every what-if could decode."""

    change: str
    recordings: int
    error: float | None
    itr: float | None


class Comparison(msgspec.Struct, frozen=True, kw_only=True):
    """The first of two `conditions` less the second, over the `teams` that played both."""

    measure: str
    conditions: tuple[str, str]
    means: tuple[float, float]
    difference: float
    low: float | None
    high: float | None
    p: float | None
    p_holm: float | None = None
    effect_size: float | None
    degrees_of_freedom: float | None
    teams: int
    people: int
    study: str
    simulated: bool

    @property
    def pairing(self) -> tuple[bool, str, tuple[str, str]]:
        return self.simulated, self.study, self.conditions


class StudySummary(msgspec.Struct, frozen=True, kw_only=True):
    """`outcome` is the one that all sessions had, or else "mixed". `outcomes` counts them."""

    outcome: str
    outcomes: dict[str, int]
    players: list[PersonSummary]
    teams: list[Team]
    comparisons: list[Comparison]
    what_if: list[Alternative]
    sessions: list[SessionSummary]
    notes: list[str]


Summary = SessionSummary | StudySummary
