"""Calibration by copy-spelling: what to ask for, and the profiles that come of it."""

import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import Self, get_args

from msgspec import structs

from coopbci.assist.speller.keyboard import Keyboard, boxes_of
from coopbci.assist.speller.presenter import SelectionScreen, grid_screen
from coopbci.assist.speller.stimulus import StimulusTiming
from coopbci.decoding.evoked import NONE
from coopbci.decoding.p300.calibration import calibrate_p300
from coopbci.decoding.p300.model import P300Profile
from coopbci.decoding.ssvep.calibration import MIN_TRIALS, calibrate_ssvep
from coopbci.decoding.ssvep.model import SETTLE_SECONDS, SsvepProfile
from coopbci.eeg import Recording, Verdict, joined
from coopbci.errors import InputError
from coopbci.settings.speller import SpellerMode, SpellerSettings
from coopbci.store.documents import load_document

SAME_RATE = 0.02
"""Screens that are sold as the same speed differ by less than this share."""

NEEDS = {"p300": "one P300 profile", "ssvep": "one SSVEP profile", "hybrid": "one of each kind"}

COPIED = "quickbrownfxjmpsvlazydg"
"""Spread over the grid. In another alphabet, the keys in the same places are asked for."""

FLASHES_PER_LETTER, MIN_FLASHES, MIN_LETTERS = 96, 36, 3
MAX_ROUNDS = 8
HYBRID_FLICKER_SHARE = 0.3
SPARE_SECONDS = 0.2  # for the frames by which a trial's ends may be late
CLOSING_SECONDS = 1.0
"""After the last flash, for its response to happen and to arrive."""


@dataclass(frozen=True)
class Profiles:
    p300: P300Profile | None = None
    ssvep: SsvepProfile | None = None

    @property
    def present(self) -> list[P300Profile | SsvepProfile]:
        return [profile for profile in (self.p300, self.ssvep) if profile]

    @property
    def verdict(self) -> Verdict:
        """That of the worse."""
        return max((p.verdict for p in self.present), key=get_args(Verdict).index, default="poor")

    def tuned_to(self, hertz: tuple[float, ...]) -> Self:
        """Return these for today's exact flicker rates, if they were made for much the same."""
        if not self.ssvep:
            return self
        made = self.ssvep.hertz
        if len(made) != len(hertz) or any(
            abs(then / now - 1) > SAME_RATE for then, now in zip(made, hertz, strict=True)
        ):
            then, now = (", ".join(f"{each:.1f}" for each in rates) for rates in (made, hertz))
            raise InputError(
                f"The SSVEP profile is for flicker at {then} Hz, and here it is {now} Hz. "
                "Leave out --profile, and calibrate again."
            )
        return replace(self, ssvep=structs.replace(self.ssvep, hertz=hertz))


def load_profiles(paths: Sequence[Path], mode: SpellerMode) -> Profiles:
    """Return just what `mode` needs from `paths`. With no paths, there is nothing yet."""
    loaded = [load_document(path, P300Profile | SsvepProfile, "speller profile") for path in paths]
    p300 = [profile for profile in loaded if isinstance(profile, P300Profile)]
    ssvep = [profile for profile in loaded if isinstance(profile, SsvepProfile)]
    if paths and (len(p300), len(ssvep)) != (mode != "ssvep", mode != "p300"):
        raise InputError(
            f"The {mode} mode takes {NEEDS[mode]}, and --profile gave {len(p300)} for P300 and "
            f"{len(ssvep)} for SSVEP. Change --mode or --profile."
        )
    return Profiles(next(iter(p300), None), next(iter(ssvep), None))


def plan_trials(
    settings: SpellerSettings, keyboard: Keyboard, timing: StimulusTiming, rng: random.Random
) -> list[SelectionScreen]:
    """Return trials that fit in `calibration_seconds`, or the fewest that can be fitted to."""
    seconds = settings.calibration_seconds - CLOSING_SECONDS
    if settings.mode == "ssvep":
        boxes = boxes_of(dict.fromkeys(keyboard.prior(), 1.0))
        scene = SelectionScreen(keyboard=keyboard, boxes=boxes)
        return _gazes(scene, [*(box[0] for box in boxes), NONE], seconds, settings, rng)
    scene = grid_screen(keyboard, hybrid=settings.mode == "hybrid")
    gazes = _gazes(scene, scene.boxes, HYBRID_FLICKER_SHARE * seconds, settings, rng)
    seconds -= sum(settings.pause_seconds + gaze.seconds + SPARE_SECONDS for gaze in gazes)
    flash = timing.period / timing.refresh
    between = settings.pause_seconds + flash + SPARE_SECONDS
    count = max(MIN_LETTERS, round(seconds / (between + FLASHES_PER_LETTER * flash)))
    lasting = max(MIN_FLASHES * flash, seconds / count - between)
    letters = cycle(keyboard.pages[0][ord(letter) - ord("a")] for letter in COPIED)
    trials = [replace(scene, target=next(letters), seconds=lasting) for _ in range(count)]
    for gaze in gazes:  # in among the letters, which show the flicker's decoder what rest is
        trials.insert(rng.randrange(len(trials) + 1), gaze)
    return trials


def _gazes(
    scene: SelectionScreen,
    targets: Sequence[str],
    seconds: float,
    settings: SpellerSettings,
    rng: random.Random,
) -> list[SelectionScreen]:
    """Return rounds in which each of `targets` is looked at once, for two windows or for one."""
    for windows in (2, 1):
        lasting = SETTLE_SECONDS + windows * settings.flicker_seconds + SPARE_SECONDS
        each = lasting + settings.pause_seconds + SPARE_SECONDS
        rounds = int(seconds / each / max(1, len(targets)))
        if rounds > MIN_TRIALS:
            break
    return [
        replace(scene, target=target, seconds=lasting)
        for _ in range(max(MIN_TRIALS, min(rounds, MAX_ROUNDS)))
        for target in rng.sample(targets, len(targets))
    ]


class TrialSchedule:
    """The one round of a copy-spelling calibration. `left` has the trials still to be shown."""

    may_stop = False

    def __init__(self, trials: Sequence[SelectionScreen]) -> None:
        self.left = deque(trials)
        self.paused = False
        self._chunks: list[Recording] = []
        self._closing_seconds = CLOSING_SECONDS

    @property
    def done(self) -> bool:
        return self._closing_seconds <= 0

    @property
    def rounds(self) -> int:
        return int(self.done)

    def push(self, chunk: Recording, *, usable: bool) -> None:
        self.paused = not usable
        if not self.done and (usable or chunk.markers):  # a marker ends the trial that was cut off
            self._chunks.append(chunk)
        if not self.left:
            self._closing_seconds -= chunk.seconds

    def whole_rounds(self) -> list[Recording]:
        return self._chunks


def fit_trials(
    chunks: Sequence[Recording], settings: SpellerSettings, timing: StimulusTiming
) -> Profiles:
    """Fit what the mode needs to the marked EEG of the trials, just as to a file."""
    whole = joined(chunks)
    flashed, flickered = settings.mode != "ssvep", settings.mode != "p300"
    return Profiles(
        calibrate_p300([whole], settings.components) if flashed else None,
        calibrate_ssvep([whole], timing.hertz, settings.flicker_seconds) if flickered else None,
    )
