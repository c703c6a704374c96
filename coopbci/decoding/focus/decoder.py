"""The running focus/relax decoder."""

from collections.abc import Sequence
from itertools import islice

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
        self._kind = profile.rate, len(profile.channels), profile.settings

    @property
    def unfamiliar(self) -> bool:
        """Whether the signal has long been unlike that of calibration."""
        return self._classifier.scorer.unfamiliar

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        frames = self._extractor.push(as_samples(samples, self._channels))
        return self._classifier.decide_all(frames) if frames else []

    def work_ahead(self) -> None:
        """Use a quiet moment to make the next decision come sooner. It changes none."""
        self._classifier.scorer.work_ahead()

    def cue(self, state: str | None) -> None:
        """Say what the player is asked to do from now on: "relax", "focus", or None for nothing.

        With the setting `adapt_to_cues` this labels what the decoder learns from. A cue never
        enters a decision.
        """
        self._classifier.cued_focus = {"relax": False, "focus": True}.get(state or "")


def push_all(pushes: Sequence[tuple[Decoder, ArrayLike]]) -> list[list[Decision]]:
    """Return what each decoder's `push` would. Those of one kind share the work on windows."""
    windows = [d._extractor.windows(as_samples(samples, d._channels)) for d, samples in pushes]
    kinds: dict[object, list[int]] = {}
    for index, (decoder, _) in enumerate(pushes):
        if windows[index]:
            kinds.setdefault(decoder._kind, []).append(index)
    decisions: list[list[Decision]] = [[] for _ in pushes]
    for indices in kinds.values():
        extractor = pushes[indices[0]][0]._extractor
        frames = iter(extractor.frames([window for i in indices for window in windows[i]]))
        for index in indices:
            own = list(islice(frames, len(windows[index])))
            decisions[index] = pushes[index][0]._classifier.decide_all(own)
    return decisions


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
        return self.decide_all([frame])[0]

    def decide_all(self, frames: Sequence[Frame]) -> list[Decision]:
        """Decide on consecutive frames."""
        return list(map(self._decision, frames, self.scorer.follow(frames, self.cued_focus)))

    def _decision(self, frame: Frame, good: bool) -> Decision:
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
