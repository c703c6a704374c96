"""Calibration by copy-spelling: what to ask for, and the profiles that come of it."""

import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.narrowing import boxes_of
from coopbci.assist.speller.presenter import Scene, grid_scene
from coopbci.assist.speller.profiles import Profiles
from coopbci.assist.speller.stimulus import Rhythm
from coopbci.decoding.markers import NONE
from coopbci.decoding.p300.calibration import calibrate_p300
from coopbci.decoding.ssvep.calibration import LEAST_TRIALS, calibrate_ssvep
from coopbci.decoding.ssvep.profile import SETTLE_SECONDS
from coopbci.eeg import Recording, joined
from coopbci.settings.speller import SpellerSettings

COPIED = "quickbrownfxjmpsvlazydg"
"""Spread over the grid. In another alphabet, the keys in the same places are asked for."""

FLASHES_PER_LETTER, LEAST_FLASHES, LEAST_LETTERS = 96, 36, 3
MOST_ROUNDS = 8
HYBRID_FLICKER_SHARE = 0.3
SPARE_SECONDS = 0.2  # for the frames by which a trial's ends may be late
CLOSING_SECONDS = 1.0
"""After the last flash, for its response to happen and to arrive."""


def plan_lesson(
    settings: SpellerSettings, keyboard: Keyboard, rhythm: Rhythm, rng: random.Random
) -> list[Scene]:
    """Return trials that fit in `calibration_seconds`, or the fewest that can be fitted to."""
    seconds = settings.calibration_seconds - CLOSING_SECONDS
    if settings.mode == "ssvep":
        boxes = boxes_of(dict.fromkeys(keyboard.prior(), 1.0))
        scene = Scene(keyboard=keyboard, boxes=boxes)
        return _gazes(scene, [*(box[0] for box in boxes), NONE], seconds, settings, rng)
    scene = grid_scene(keyboard, hybrid=settings.mode == "hybrid")
    gazes = _gazes(scene, scene.boxes, HYBRID_FLICKER_SHARE * seconds, settings, rng)
    seconds -= sum(settings.pause_seconds + gaze.seconds + SPARE_SECONDS for gaze in gazes)
    flash = rhythm.period / rhythm.refresh
    between = settings.pause_seconds + flash + SPARE_SECONDS
    count = max(LEAST_LETTERS, round(seconds / (between + FLASHES_PER_LETTER * flash)))
    lasting = max(LEAST_FLASHES * flash, seconds / count - between)
    letters = cycle(keyboard.pages[0][ord(letter) - ord("a")] for letter in COPIED)
    trials = [replace(scene, target=next(letters), seconds=lasting) for _ in range(count)]
    for gaze in gazes:  # in among the letters, which show the flicker's decoder what rest is
        trials.insert(rng.randrange(len(trials) + 1), gaze)
    return trials


def _gazes(
    scene: Scene,
    targets: Sequence[str],
    seconds: float,
    settings: SpellerSettings,
    rng: random.Random,
) -> list[Scene]:
    """Return rounds in which each of `targets` is looked at once, for two windows or for one."""
    for windows in (2, 1):
        lasting = SETTLE_SECONDS + windows * settings.flicker_seconds + SPARE_SECONDS
        each = lasting + settings.pause_seconds + SPARE_SECONDS
        rounds = int(seconds / each / max(1, len(targets)))
        if rounds > LEAST_TRIALS:
            break
    return [
        replace(scene, target=target, seconds=lasting)
        for _ in range(max(LEAST_TRIALS, min(rounds, MOST_ROUNDS)))
        for target in rng.sample(targets, len(targets))
    ]


def fit_lesson(chunks: Sequence[Recording], settings: SpellerSettings, rhythm: Rhythm) -> Profiles:
    """Fit what the mode needs to the marked EEG of a lesson, just as to a file."""
    whole = joined(chunks)
    flashed, flickered = settings.mode != "ssvep", settings.mode != "p300"
    return Profiles(
        calibrate_p300([whole], settings.components) if flashed else None,
        calibrate_ssvep([whole], rhythm.hertz, settings.flicker_seconds) if flickered else None,
    )
