"""The running focus/relax decoder."""

from collections.abc import Iterable
from itertools import islice

from msgspec.structs import replace
from numpy.typing import ArrayLike

from coopbci.decoding.focus.features import MAX_BATCH, Frame
from coopbci.decoding.focus.method import method_for
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Array, Decision, State, as_samples
from coopbci.errors import InputError


class Decoder:
    """Turns a stream of samples into decisions, using nothing but the past."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._channels = profile, profile.channels
        self._extractor = method_for(profile.settings).extractor(
            profile.rate, len(profile.channels)
        )
        self._classifier = FrameClassifier(profile)
        self._kind = repr((profile.rate, len(profile.channels), profile.settings))

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        windows = self._extractor.windows(as_samples(samples, self._channels))
        return self._classifier.decide(self._extractor.frames(windows)) if windows else []

    def cue(self, state: str | None) -> None:
        """Say what the player is asked to do from now on: "relax", "focus", or None for nothing.

        The decoder learns from a cue once it is over, so the present cue never enters a decision.
        """
        if state not in (None, "relax", "focus"):
            raise InputError(f'A cue is "focus", "relax" or None, not {repr(state)[:40]}.')
        self._classifier.cued_focus = None if state is None else state == "focus"

    def learnt_profile(self) -> Profile:
        """Return the profile with what play has borne out so far, for the next decoder."""
        learnt = self._classifier.scorer.learnt()
        return replace(learnt, learnt_in_play=True) if learnt else self._profile


def push_all(pushes: Iterable[tuple[Decoder, ArrayLike]]) -> list[list[Decision]]:
    """Return what each decoder's `push` would. Those of one kind share the work on windows."""
    kinds: dict[str, list[tuple[int, Array]]] = {}
    due: list[tuple[Decoder, int]] = []
    for decoder, samples in pushes:
        windows = decoder._extractor.windows(as_samples(samples, decoder._channels))
        kinds.setdefault(decoder._kind, []).extend(windows)
        due.append((decoder, len(windows)))
    frames = {one._kind: one._extractor.frames(kinds[one._kind]) for one, _ in due}
    return [one._classifier.decide(islice(frames[one._kind], count)) for one, count in due]


class FrameClassifier:
    """Sets the score against the threshold, and stands in while the signal is unusable."""

    def __init__(self, profile: Profile) -> None:
        self.scorer = method_for(profile.settings).scorer(profile)
        self._threshold = profile.threshold
        self._hold_rows = profile.settings.hold_seconds * profile.rate
        self._state: State = "unknown"
        self._score, self._last_good = self.scorer.resting_score, 0
        self.cued_focus: bool | None = None

    def decide(self, frames: Iterable[Frame]) -> list[Decision]:
        decisions: list[Decision] = []
        frames = iter(frames)
        while batch := list(islice(frames, MAX_BATCH)):
            decisions += map(self._decision, self.scorer.scores(batch, self.cued_focus), batch)
        return decisions

    def _decision(self, score: float | None, frame: Frame) -> Decision:
        if score is not None:
            self._score, self._last_good = score, frame.end
            self._state = "focus" if score > self._threshold else "relax"
        elif frame.end - self._last_good >= self._hold_rows:
            self._score, self._state = self.scorer.resting_score, "unknown"
            self.scorer.rest()
        return Decision(
            state=self._state,
            score=self._score,
            sample=frame.end,
            held=score is None and self._state != "unknown",
            contact=frame.contact,
        )
