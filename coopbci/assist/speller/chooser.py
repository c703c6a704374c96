"""From marked EEG to a choice. In the hybrid, flashes and flicker feed one posterior."""

import math
from collections.abc import Mapping, Sequence

from coopbci.assist.speller.profiles import Profiles
from coopbci.decoding.markers import NONE, START, STOP
from coopbci.decoding.p300.decoder import P300Decoder
from coopbci.decoding.p300.selection import Posterior, Vote, rule_for
from coopbci.decoding.ssvep.profile import SETTLE_SECONDS
from coopbci.decoding.windows import Windows
from coopbci.eeg import Recording
from coopbci.settings.speller import SpellerSettings

RESTING = 0.99
BLIND_SECONDS = 2.0


class Chooser:
    """Takes every chunk of a stream at `rate` Hz, and listens from each `start` to its `stop`."""

    def __init__(self, profiles: Profiles, settings: SpellerSettings, rate: float) -> None:
        self._profiles, self._settings, self._rate = profiles, settings, rate
        self._flashes = P300Decoder(profiles.p300, rate) if profiles.p300 else None
        self._rows = 0
        self.expect({NONE: 1.0}, ())

    def expect(self, prior: Mapping[str, float], boxes: Sequence[str]) -> None:
        """Name the choices of the next selection, and those of them that will flicker."""
        self._prior, self._boxes = prior, boxes
        self._rule: Posterior | Vote | None = None
        self._windows: Windows | None = None
        self._start = 0
        self._unusable_seconds = 0.0

    @property
    def resting(self) -> bool:
        """Whether the person seems not to be choosing."""
        return isinstance(self._rule, Posterior) and self._rule.probability(NONE) > RESTING

    @property
    def blind(self) -> bool:
        """Whether the signal has been unusable for a while."""
        return self._unusable_seconds >= BLIND_SECONDS

    def push(self, chunk: Recording) -> str | None:
        """Return the choice, once it is sure."""
        first, self._rows = self._rows, self._rows + len(chunk.samples)
        for marker in chunk.markers:
            if marker.label in (START, STOP):
                self.expect(self._prior, self._boxes)
            if marker.label == START:
                self._rule = rule_for(self._settings, self._prior)
                self._start = first + marker.sample
        for evidence, seconds in [*self._from_flashes(chunk), *self._from_flicker(chunk)]:
            if self._rule:
                self._rule.update(evidence, seconds)
                usable = any(evidence.values())
                self._unusable_seconds = 0 if usable else self._unusable_seconds + seconds
                if chosen := self._rule.chosen():
                    self._rule = None
                    return chosen
        return None

    def _from_flashes(self, chunk: Recording) -> list[tuple[dict[str, float], float]]:
        if not (self._flashes and self._profiles.p300):
            return []
        return [
            (response.evidence(self._profiles.p300.spread), response.seconds)
            for response in self._flashes.push(chunk)
            if response.sample >= self._start
        ]

    def _from_flicker(self, chunk: Recording) -> list[tuple[dict[str, float], float]]:
        profile = self._profiles.ssvep
        if not (profile and self._rule and self._boxes):
            return []
        length = round(profile.seconds * self._rate)
        if not self._windows or chunk.gaps:
            self._windows = Windows(length, length, len(chunk.channels))
        settled = self._start + math.ceil(SETTLE_SECONDS * self._rate)
        fresh = chunk.samples[max(0, len(chunk.samples) - (self._rows - settled)) :]
        ratios = [
            profile.evidence(Recording(window, self._rate, chunk.channels))
            for _, window in self._windows.push(fresh)
        ]
        return [
            (dict(zip(self._boxes, each.tolist(), strict=False)), profile.seconds)
            for each in ratios
        ]
