"""Control by a held jaw clench or by deliberate blinks, for whoever has no usable EEG contrast.

This is muscle and eye movement, and no brain control. Every display and record says so.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from coopbci.decoding.profile import BaseProfile
from coopbci.dsp.contact import CONTEXT_SECONDS, examine, tallest_blinks
from coopbci.dsp.spectra import Windows
from coopbci.eeg import Array, Contact, Decision, Gesture, Recording, State, Verdict, as_samples
from coopbci.errors import InputError
from coopbci.language import N_, combined

HOP_SECONDS = 0.125
RECENT_SECONDS = 0.25
# To count, a gesture has to outlast a swallow, or a single natural blink.
LASTING_SECONDS: dict[Gesture, float] = {"jaw": 0.25, "blink": 1.0}
MAX_SLOW_MICROVOLTS = 120.0  # RMS below 30 Hz; more is an electrode that is moving, not a gesture
MIN_RATIO, GOOD_RATIO = 2.0, 3.0  # of an electrode's level in the gesture to that at rest
MIN_WINDOWS = 4
SCORE_PER_LOG_RATIO = 6.0
PROMPTS: dict[Gesture, str] = {
    "jaw": N_("Press your back teeth together, and hold it."),
    "blink": N_("Blink hard and fast, again and again."),
}
CHOSEN: dict[Gesture, str] = {
    "jaw": N_("You play with your jaw."),
    "blink": N_("You play with your eyes."),
}
REST_PROMPT = N_("Rest, with your jaw loose and your eyes still.")


class GestureSettings(msgspec.Struct, frozen=True):
    gesture: Gesture
    window_seconds: float = CONTEXT_SECONDS


class GestureProfile(BaseProfile, frozen=True, kw_only=True, tag="gesture"):
    """One person's gesture. `levels` has for each of `used` the µV that part it from rest."""

    settings: GestureSettings
    used: tuple[str, ...]
    levels: tuple[float, ...]
    threshold: float = 0.0

    def __post_init__(self) -> None:
        if not (self.used and set(self.used) <= set(self.channels) and 8 <= self.rate <= 1e5):
            raise ValueError("its channels or its rate make no sense")
        if len(self.levels) != len(self.used) or min(self.levels) <= 0:
            raise ValueError("its levels do not fit its electrodes")

    @property
    def tasks(self) -> tuple[Literal["relax"], Gesture]:
        return "relax", self.settings.gesture


def _windows(rate: float, channels: int) -> Windows:
    return Windows(round(CONTEXT_SECONDS * rate), max(HOP_SECONDS * rate, 1), channels)


def _measure(window: Array, rate: float, gesture: Gesture) -> tuple[Array, tuple[Contact, ...]]:
    """Return each channel's level in µV, NaN where it cannot be trusted, and its contact."""
    report = examine(window, rate, max(round(RECENT_SECONDS * rate), 4))
    contact = report.contact
    if gesture == "blink":
        level = tallest_blinks(report.cleaned.signal, rate)
    else:
        # A clench reads as a loose electrode, but lacks the slow swings of one.
        steady = report.swing**2 - report.noise**2 < MAX_SLOW_MICROVOLTS**2
        level, contact = (
            report.noise,
            tuple(
                Contact.GOOD
                if state in (Contact.LOOSE, Contact.OFF) and still and noise > 0
                else state
                for state, still, noise in zip(contact, steady, report.noise, strict=True)
            ),
        )
    return np.where([state.usable for state in contact], level + 0.1, np.nan), contact


def fit_gesture(blocks: Mapping[str, Sequence[Recording]], gesture: Gesture) -> GestureProfile:
    """Set each electrode's level midway between the `relax` blocks and those of the gesture."""
    first = blocks["relax"][0]
    medians = []
    for task in ("relax", gesture):
        rows = [
            _measure(window, first.rate, gesture)[0]
            for block in blocks[task]
            for _, window in _windows(first.rate, len(first.channels)).push(block.filled(1).samples)
        ]
        known = [
            column[np.isfinite(column)] for column in np.reshape(rows, (-1, len(first.channels))).T
        ]
        enough = max(MIN_WINDOWS, len(rows) / 2)
        medians.append([np.median(column) if len(column) >= enough else np.nan for column in known])
    rest, act = np.array(medians)
    if not np.isfinite(act / rest).any():
        raise InputError(
            N_("No electrode had a usable signal. Put the headband on, and try again.")
        )
    ratios = np.nan_to_num(act / rest)
    used = ratios >= min(max(MIN_RATIO, ratios.max() / 2), ratios.max())
    verdict: Verdict = "good" if ratios.max() >= GOOD_RATIO else "fair"
    advice: str = combined([CHOSEN[gesture], PROMPTS[gesture]])
    if ratios.max() < MIN_RATIO:
        verdict, advice = (
            "poor",
            N_("That hardly showed. Try again more firmly, or try the other way."),
        )
    return GestureProfile(
        rate=first.rate,
        channels=first.channels,
        error=None,  # ten seconds leave nothing to test on
        itr=None,
        verdict=verdict,
        advice=(advice,),
        settings=GestureSettings(gesture),
        used=tuple(np.array(first.channels)[used].tolist()),
        levels=tuple(np.sqrt(rest * act)[used].tolist()),
    )


class GestureDecoder:
    """Decides as the focus/relax decoder does, with the gesture in the place of focus."""

    revision = 1

    def __init__(self, profile: GestureProfile) -> None:
        self._profile = profile
        self._columns = [profile.channels.index(name) for name in profile.used]
        self._windows = _windows(profile.rate, len(profile.channels))
        self._lasted = 0.0

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        windows = self._windows.push(as_samples(samples, self._profile.channels))
        return [self._decide(end, window) for end, window in windows]

    def cue(self, state: str | None) -> None:
        """This decoder learns nothing in play."""

    def _decide(self, end: int, window: Array) -> Decision:
        profile, gesture = self._profile, self._profile.settings.gesture
        levels, contact = _measure(window, profile.rate, gesture)
        ratios = levels[self._columns] / profile.levels
        state: State = "unknown"
        score = 0.0
        # With only a minority of its electrodes left, one of them being noisy would pass for it.
        if 2 * np.isfinite(ratios).sum() >= len(ratios):
            score = SCORE_PER_LOG_RATIO * math.log(np.nanquantile(ratios, 0.5, method="lower"))
            state = "relax"
        self._lasted = (
            self._lasted + HOP_SECONDS if score > profile.threshold and state == "relax" else 0.0
        )
        if self._lasted >= LASTING_SECONDS[gesture]:
            state = "focus"
        return Decision(state=state, score=score, sample=end, contact=contact)
