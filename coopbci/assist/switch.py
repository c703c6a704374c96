"""One person's decisions as a switch and a level, and the scanning that one switch can choose by.

Time is counted in samples, so a replay at any speed presses and chooses alike.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from coopbci.decoding.decoders import GameProfile
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.gestures import GestureProfile
from coopbci.eeg import Decision
from coopbci.settings.programs import ProgramSettings

FULL_SCORE = 6.0  # from the threshold to either end of the level
THESIS_SCALE = 3.0  # its scores are no log odds, and lie about 1 from the threshold
UNUSABLE_SECONDS = 0.5  # the start of a clench, or a blink, spoils the signal for less

LETTERS_PER_SECOND = 14  # of speech
LEAD_SECONDS = 1.0  # of rest before the first offer
PATIENCE_SECONDS = 30.0  # without rest, after which a scan is given up


class Rule(NamedTuple):
    """What makes a press with one control, and how long a scan has to wait for it."""

    scan_seconds: float
    margin: float = 0.0  # by which the score has to pass the threshold
    extra_seconds: float = 0.0  # beyond the dwell
    dip_seconds: float = 0.0  # below the threshold, that are no rest yet


RULES = {
    "focus": Rule(2.5, margin=1.5),  # at rest, log odds stray just past 0 about once a minute
    "tasks": Rule(3.5, margin=1.5),
    "jaw": Rule(1.5, extra_seconds=0.125),
    "blink": Rule(1.5, extra_seconds=1.25, dip_seconds=0.4),  # one blink alone scores for 0.8 s
}


def control_of(profile: GameProfile) -> Literal["focus", "jaw", "blink", "tasks"]:
    if isinstance(profile, GestureProfile):
        return profile.settings.gesture
    return "focus" if isinstance(profile, Profile) else "tasks"


class Switch:
    """A switch that is pressed by a change from rest, once that has lasted for the dwell time.

    Rest releases it, and so does a signal that cannot be used. Only rest arms it again, so a signal
    that stays in one state never presses. After each `push`, `seconds` is the time that it covered,
    and `level` runs from 0 to 1, with the threshold at 0.5.
    """

    def __init__(self, profile: GameProfile, settings: ProgramSettings) -> None:
        self._profile, self._rule = profile, RULES[control_of(profile)]
        self.scan_seconds = settings.scan_seconds or self._rule.scan_seconds
        self._dwell = settings.dwell_seconds + self._rule.extra_seconds
        thesis = isinstance(profile, Profile) and profile.settings.method == "thesis"
        self._scale = THESIS_SCALE if thesis else 1.0
        self.level = self.seconds = self._unusable_seconds = self._below_seconds = 0.0
        self._sample: int | None = None
        self.pressed = self.just_pressed = self.armed = self.resting = False
        self.held_seconds = 0.0
        self._dwelt: float | None = None

    @property
    def pressing_level(self) -> float:
        return _level(self._rule.margin)

    @property
    def usable(self) -> bool:
        return self._unusable_seconds < UNUSABLE_SECONDS

    def push(self, decision: Decision) -> None:
        before = decision.sample if self._sample is None else self._sample
        self.seconds = max(decision.sample - before, 0) / self._profile.rate
        self._sample, self.just_pressed, self.resting = decision.sample, False, False
        if decision.held or decision.state == "unknown":
            self._unusable_seconds += self.seconds
            if not self.usable:
                self.lose_signal()
            return
        score = self._scale * (decision.score - self._profile.threshold)
        self.level, self._unusable_seconds = _level(score), 0.0
        self._below_seconds = self._below_seconds + self.seconds if score <= 0 else 0.0
        dip = self._dwelt is not None and 0 < self._below_seconds < self._rule.dip_seconds
        if score <= 0 and not dip:
            self.release()
            self.armed = self.resting = True
        elif self.pressed:
            self.held_seconds += self.seconds
        elif self.armed and (dip or score > self._rule.margin):
            self._dwelt = 0.0 if self._dwelt is None else self._dwelt + self.seconds
            self.pressed = self.just_pressed = not dip and self._dwelt > self._dwell - 0.01
        else:
            self._dwelt = None

    def release(self) -> None:
        self.pressed = self.just_pressed = self.armed = self.resting = False
        self.held_seconds, self._dwelt = 0.0, None

    def lose_signal(self) -> None:
        self.level, self._unusable_seconds = 0.0, math.inf
        self.release()


def _level(score: float) -> float:
    return min(max(0.5 + score / FULL_SCORE / 2, 0.0), 1.0)


class Scanner:
    """A scan of `items`, which maps each to its spoken words. A press chooses the `item` on offer.

    Each stands for `seconds` beyond its words. The scan moves only while the wearer rests, so it
    waits for a press that is building, and for the release of the last one. It also lets the words
    that were spoken `before` it end.
    """

    def __init__(
        self, items: Mapping[str, str], seconds: float, rounds: float, before: str = ""
    ) -> None:
        self.items, self.item = items, ""
        self.seconds = 0.0
        self._step_seconds, self._steps = seconds, rounds * len(items)
        self._offers, self._stalled = 0, 0.0
        self._left = max(LEAD_SECONDS, len(before) / LETTERS_PER_SECOND)

    @property
    def words(self) -> str:
        return self.items.get(self.item, "")

    def follow(self, switch: Switch) -> Literal["offered", "chosen", "over"] | None:
        """Call it after each push of the switch. Return what has just happened."""
        self.seconds += switch.seconds
        if switch.just_pressed and self.item:
            return "chosen"
        if not switch.resting:
            self._stalled += switch.seconds
            return "over" if self._stalled > PATIENCE_SECONDS else None
        self._left, self._stalled = self._left - switch.seconds, 0.0
        if self._left > 0:
            return None
        if self._offers >= self._steps:
            return "over"
        self.item = [*self.items][self._offers % len(self.items)]
        self._left = self._step_seconds + len(self.words) / LETTERS_PER_SECOND
        self._offers += 1
        return "offered"
