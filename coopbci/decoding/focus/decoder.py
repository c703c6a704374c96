"""The running focus/relax decoder."""

from collections.abc import Sequence
from typing import NamedTuple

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
        self._kind = repr((profile.rate, profile.channels, profile.used, profile.settings))

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        return push_all([(self, samples)])[0]

    def work_ahead(self) -> None:
        """Use a quiet moment to make the next decision come sooner. It changes none."""
        self._classifier.scorer.work_ahead()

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


class _Due(NamedTuple):
    """A window that is complete, whose it is, and where its decision goes."""

    window: tuple[int, Array]
    decoder: Decoder
    decisions: list[Decision]


def push_all(pushes: Sequence[tuple[Decoder, ArrayLike]]) -> list[list[Decision]]:
    """Return what each decoder's `push` would. Those of one kind share the work on windows."""
    results: list[list[Decision]] = [[] for _ in pushes]
    kinds: dict[str, list[_Due]] = {}
    for (decoder, samples), decisions in zip(pushes, results, strict=True):
        if windows := decoder._extractor.windows(as_samples(samples, decoder._channels)):
            due = kinds.setdefault(decoder._kind, [])
            due += [_Due(window, decoder, decisions) for window in windows]
    for due in kinds.values():
        extractor, scorer = due[0].decoder._extractor, due[0].decoder._classifier.scorer
        for start in range(0, len(due), MAX_BATCH):
            batch = due[start : start + MAX_BATCH]
            frames = scorer.measured(extractor.frames([one.window for one in batch]))
            for one, frame in zip(batch, frames, strict=True):
                one.decisions.append(one.decoder._classifier.decide(frame))
    return results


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
