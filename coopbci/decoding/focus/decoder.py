"""The running focus/relax decoder."""

from numpy.typing import ArrayLike

from coopbci.decoding.focus.features import Frame
from coopbci.decoding.focus.method import method_for
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Decision, State, as_samples


class Decoder:
    """Turns a stream of samples into decisions, using nothing but the past."""

    def __init__(self, profile: Profile) -> None:
        self._channels = profile.channels
        self._extractor = method_for(profile.settings).extractor(
            profile.rate, len(profile.channels)
        )
        self._classifier = FrameClassifier(profile)

    @property
    def unfamiliar(self) -> bool:
        """Whether the signal has long been unlike that of calibration."""
        return self._classifier.scorer.unfamiliar

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        frames = self._extractor.push(as_samples(samples, self._channels))
        return [self._classifier.decide(frame) for frame in frames]

    def cue(self, state: str | None) -> None:
        """Say what the player is asked to do from now on: "relax", "focus", or None for nothing.

        With the setting `adapt_to_cues` this labels what the decoder learns from. A cue never
        enters a decision.
        """
        self._classifier.cued_focus = {"relax": False, "focus": True}.get(state or "")


class FrameClassifier:
    """Sets the score against the threshold, and stands in while the signal is unusable."""

    def __init__(self, profile: Profile) -> None:
        self.scorer = method_for(profile.settings).scorer(profile)
        self._threshold = profile.threshold
        self._hold_rows = profile.settings.hold_seconds * profile.rate
        self._state: State = "unknown"
        self._last_good = 0
        self.cued_focus: bool | None = None

    def decide(self, frame: Frame) -> Decision:
        good = self.scorer.update(frame, self.cued_focus)
        if good:
            self._last_good = frame.end
            self._state = "focus" if self.scorer.score > self._threshold else "relax"
        elif frame.end - self._last_good >= self._hold_rows:
            self._state = "unknown"
            self.scorer.rest()
        return Decision(
            state=self._state,
            score=self.scorer.score,
            sample=frame.end,
            held=not good and self._state != "unknown",
            contact=frame.contact,
        )
