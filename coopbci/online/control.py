"""Notice that a player has no control. This asks for a top-up, and changes no decision."""

from collections import deque

from coopbci.eeg import State
from coopbci.messages import Intent

LAG_SECONDS = 1.5  # after a cue, in which a person and their decoder are still switching
JUDGED_SECONDS = 30.0  # of each cue, the latest
LEAST_CUE_SECONDS = 6.0  # a cue that has been judged for less counts as followed for the rest
LEAST_PLAY_SECONDS = 20.0
LOST_ERROR, REGAINED_ERROR = 0.4, 0.3


class ControlMonitor:
    """A judge of one match's decisions, which it sets against the cues.

    The error weighs both cues alike, so that guessing and being stuck in one state both give 50 %.
    Control is `lost` when it passes 40 %, until it is back under 30 %.
    """

    def __init__(self) -> None:
        self.lost = False
        self._cue: Intent | None = None
        self._since_cue = self._played = 0.0
        self._wrong: dict[Intent, deque[bool]] = {}

    def cue(self, intent: Intent | None) -> None:
        self._cue, self._since_cue = intent, 0.0

    def add(self, state: State, seconds: float) -> None:
        """Take a decision that stood for `seconds`. One with no signal says nothing of control."""
        self._since_cue += seconds
        if self._cue is None or state == "unknown":
            return
        self._played += seconds
        if self._since_cue <= LAG_SECONDS:
            return
        if self._cue not in self._wrong:
            self._wrong[self._cue] = deque(maxlen=round(JUDGED_SECONDS / seconds))
        self._wrong[self._cue].append(state != self._cue)
        if self._played >= LEAST_PLAY_SECONDS:
            least = LEAST_CUE_SECONDS / seconds
            error = sum(sum(wrong) / max(len(wrong), least) for wrong in self._wrong.values()) / 2
            self.lost = error > (REGAINED_ERROR if self.lost else LOST_ERROR)
