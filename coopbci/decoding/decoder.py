"""The running focus/relax decoder."""

from numpy.typing import ArrayLike

from coopbci.decoding.observer import Observation, Observer
from coopbci.decoding.profile import Profile
from coopbci.decoding.scoring import EvidenceScorer, Scorer, ThesisScorer
from coopbci.eeg import Decision, State, as_samples


class Decoder:
    """Turns a stream of samples into decisions, using nothing but the past."""

    def __init__(self, profile: Profile) -> None:
        self._channels = profile.channels
        self._observer = Observer(profile.rate, len(profile.channels), profile.settings)
        self._decider = Decider(profile)

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        seen = self._observer.push(as_samples(samples, self._channels))
        return [self._decider.decide(observation) for observation in seen]

    def cue(self, state: str | None) -> None:
        """Say what the player is asked to do from now on: "relax", "focus", or None for nothing.

        With the setting `adapt_to_cues` this labels what the decoder learns from. A cue never
        enters a decision.
        """
        self._decider.cued_focus = {"relax": False, "focus": True}.get(state or "")


class Decider:
    """Sets the score against the threshold, and stands in while the signal is unusable."""

    def __init__(self, profile: Profile) -> None:
        thesis = profile.settings.method == "thesis"
        self._scorer: Scorer = ThesisScorer(profile) if thesis else EvidenceScorer(profile)
        self._threshold = profile.threshold
        self._hold_rows = profile.settings.hold_seconds * profile.rate
        self._state: State = "unknown"
        self._last_good = 0
        self.cued_focus: bool | None = None

    def decide(self, seen: Observation) -> Decision:
        good = self._scorer.update(seen, self.cued_focus)
        if good:
            self._last_good = seen.end
            self._state = "focus" if self._scorer.score > self._threshold else "relax"
        elif seen.end - self._last_good >= self._hold_rows:
            self._state = "unknown"
            self._scorer.rest()
        return Decision(
            state=self._state,
            score=self._scorer.score,
            sample=seen.end,
            held=not good and self._state != "unknown",
            contact=seen.contact,
        )
