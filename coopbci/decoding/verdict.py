"""Say how far a calibration can be trusted, and what to do about it."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.blocks import ByState, Electrodes
from coopbci.decoding.profile import Profile
from coopbci.decoding.validation import Trial, whole_blocks
from coopbci.eeg import Verdict
from coopbci.settings.decoder import Classifier

GOOD_ERROR, FAIR_ERROR = 0.12, 0.3
GOOD_BLOCKS = 3  # of each state: six blocks all fall right by luck once in 64 times
FAIR_T = 2.5  # the states' difference in standard errors, with a block as the unit
LEAST_TESTED_STEPS = 10  # of each state, at two a second
NOTED_LEFT_OUT = 0.05

REMEDY = (
    "To relax, close your eyes and let your jaw and forehead go slack; to focus, open them and "
    "count down in threes. Check the electrodes, and calibrate again."
)


def judged(
    profile: Profile,
    trials: dict[Classifier, Trial],
    blocks: ByState,
    electrodes: Electrodes,
    left_out: float,
) -> Profile:
    """Return `profile` with its figures, verdict and advice."""
    trial = trials[profile.settings.classifier]
    fewest = min(map(whole_blocks, blocks))
    verdict, advice = _verdict(trial, fewest)
    if not electrodes.sound:
        verdict, advice = "poor", ["The signal was too bad for any test of it to count."]
    advice += electrodes.notes
    if left_out >= NOTED_LEFT_OUT:
        advice.append(
            f"Left out {left_out:.0%} of the windows, for bad contact, jolts or jaw clenches. "
            "Sit still, with the jaw loose."
        )
    if fewest == 1:
        advice.append(
            "With most of a state in one block, drift cannot be ruled out: a change of contact "
            f"would pass for a change of mind. Alternate at least {GOOD_BLOCKS} blocks of each."
        )
    return replace(
        profile,
        error=trial.error,
        itr=trial.itr,
        verdict=verdict,
        advice=tuple(advice),
        lda=replace(profile.lda, error=trials["lda"].error, itr=trials["lda"].itr),
        svm=replace(profile.svm, error=trials["svm"].error, itr=trials["svm"].itr),
    )


def _verdict(trial: Trial, fewest_blocks: int) -> tuple[Verdict, list[str]]:
    steps = min(map(sum, trial.confusion))
    if trial.mistakes is None or trial.error is None or steps < LEAST_TESTED_STEPS:
        return "poor", ["There was too little signal to test. Record 30 s or more of each state."]
    found = (
        f"On data that it was not fitted on, the decoder moved in {trial.mistakes[0]:.0%} of "
        f"relax and missed {trial.mistakes[1]:.0%} of focus."
    )
    relax, focus = ([float(block.mean()) for block in state] for state in trial)
    if trial.error > FAIR_ERROR:
        return "poor", [f"{found} That is too close to guessing to play with.", REMEDY]
    if not _beyond_luck(relax, focus):
        return "poor", [f"{found} The blocks disagree too much to rule out luck.", REMEDY]
    if trial.error > GOOD_ERROR or max(relax) >= 0.5 or min(focus) <= 0.5:
        return "fair", [f"{found} You can play, but expect slips.", REMEDY]
    if fewest_blocks < GOOD_BLOCKS or min(len(relax), len(focus)) < 2:
        return "fair", [f"{found} That looks good, but there are too few blocks to be sure."]
    return "good", [f"{found} You are ready to play."]


def _beyond_luck(relax: Sequence[float], focus: Sequence[float]) -> bool:
    """Compare the blocks' shares of moves: windows within a block are far from independent."""
    spare = len(relax) + len(focus) - 2
    if not spare:
        return True  # nothing to compare; the verdict is capped for so few blocks
    variance = (len(relax) * np.var(relax) + len(focus) * np.var(focus)) / spare
    standard_error = np.sqrt(variance * (1 / len(relax) + 1 / len(focus)))
    return bool(np.mean(focus) - np.mean(relax) > FAIR_T * standard_error)
