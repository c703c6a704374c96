"""Notice that a player has lost control. This asks for a top-up, and changes no decision."""

from collections import deque

from coopbci.eeg import State
from coopbci.messages import Intent

LAG_SECONDS = 2.0  # after a cue, in which a person and their decoder are still switching
JUDGED_SECONDS = 10.0  # of each cue, the latest
STUCK_SHARE = 0.7


class ControlMonitor:
    """Sets one match's decisions against its cues.

    Control is `lost` if most of the latest seconds of one cue went the other way, or if the decoder
    finds the signal unlike that of calibration.
    """

    def __init__(self) -> None:
        self._cue: Intent | None = None
        self._since_cue = 0.0
        self._wrong: dict[Intent, deque[bool]] = {}
        self._unfamiliar = False

    @property
    def lost(self) -> bool:
        return self._unfamiliar or any(
            len(wrong) == wrong.maxlen and sum(wrong) > STUCK_SHARE * len(wrong)
            for wrong in self._wrong.values()
        )

    def cue(self, intent: Intent | None) -> None:
        self._cue, self._since_cue = intent, 0.0

    def add(self, state: State, seconds: float, *, unfamiliar: bool = False) -> None:
        """Take a decision that stood for `seconds`. One with no signal says nothing of control."""
        self._since_cue += seconds
        if self._cue is None or state == "unknown" or self._since_cue <= LAG_SECONDS:
            return
        self._unfamiliar = unfamiliar
        latest = self._wrong.setdefault(self._cue, deque(maxlen=round(JUDGED_SECONDS / seconds)))
        latest.append(state != self._cue)
