"""The figures of docs/assist.md. See recordings.py for the data."""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import coopbci
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.analysis.evaluation.speller import (
    P300Result,
    evaluate_p300,
    evaluate_ssvep,
    scored_selections,
)
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english
from coopbci.assist.speller.stimulus import flash_order, timing_for
from coopbci.assist.speller.typing_state import TypingState
from coopbci.decoding.p300.calibration import calibrate_p300
from coopbci.decoding.p300.decoder import Response, rule_for
from coopbci.decoding.p300.epochs import EPOCH_SECONDS
from coopbci.decoding.p300.model import P300Profile
from coopbci.decoding.ssvep.calibration import calibrate_ssvep, trials_of, windows_of
from coopbci.eeg import Recording
from coopbci.settings.speller import SpellerSettings
from recordings import has

# Model-written, and not used to choose any setting.
SENTENCES = (
    "Could you open the window a little?",
    "I would like a cup of tea.",
    "My left shoulder hurts when I lie down.",
    "What time is the nurse coming today?",
    "Please call Marta and ask her to visit.",
    "Thank you for bringing the photos.",
    "I don't want to watch this programme.",
    "The blanket is too warm.",
    "Can we go outside after lunch?",
    "Wake me at 7 tomorrow.",
    "Tell the children that I love them.",
    "Who won the football last night?",
)
SEEDS = 5
KEYS_TARGET_SECONDS = 4.0
HERTZ = (13, 17, 21)
RECORDED_GRID = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"
DEFAULTS = SpellerSettings()

Situation = tuple[bool, bool, bool]


def situation(grid: str, target: str, keys: str, before: str) -> Situation:
    """Whether a flash lit the target, the one before did, and it only lit a neighbour."""
    row, column = divmod(grid.index(target), 6)
    near = any(abs(i // 6 - row) + abs(i % 6 - column) == 1 for i in map(grid.index, keys))
    return target in keys, target in before, near and target not in keys


def unseen_scores(profile: P300Profile, runs: Sequence[Recording]) -> dict[Situation, list[float]]:
    pools = defaultdict(list)
    for run in runs:
        for target, block in scored_selections(profile, run):
            for last, this in pairwise(block):
                pools[situation(RECORDED_GRID, target, this.keys, last.keys)].append(this.score)
    return pools


def type_sentence(
    sentence: str,
    language: Language,
    profile: P300Profile,
    pools: dict[Situation, list[float]],
    rng: random.Random,
) -> tuple[float, int, int]:
    """Return the seconds, selections and wrong selections that it takes to get it exactly right."""
    timing = timing_for(DEFAULTS, 60)
    flash = timing.period / timing.refresh
    writing = TypingState(Keyboard(language), "p300", sentence)
    response = Response(keys="", score=0, sample=0, end=0, before="", seconds=flash)
    seconds, selections, wrong = 0.0, 0, 0
    while target := writing.wanted:
        rule, grid = rule_for(DEFAULTS, writing.prior), writing.scene.grid
        before, flashes = "", flash_order(grid, rng)
        seconds += DEFAULTS.pause_seconds + EPOCH_SECONDS - flash
        while not (chosen := rule.chosen()):
            keys = next(flashes)
            score = rng.choice(pools[situation(grid, target, keys, before)])
            response = replace(response, keys=keys, score=score, before=before)
            rule.update(response.evidence(profile.spread), flash)
            seconds, before = seconds + flash, keys
        writing.take(chosen)
        selections, wrong = selections + 1, wrong + (chosen != target)
    return seconds, selections, wrong


def simulate(train: Sequence[Recording], test: Sequence[Recording]) -> None:
    profile, language = calibrate_p300(train), Language(english())
    pools = unseen_scores(profile, test)
    characters = sum(map(len, SENTENCES))
    totals = []
    for seed in range(SEEDS):
        rng = random.Random(seed)
        typed = [type_sentence(each, language, profile, pools, rng) for each in SENTENCES]
        totals.append([sum(column) for column in zip(*typed, strict=True)])
    rates = [60 * characters / seconds for seconds, _, _ in totals]
    _, selections, wrong = map(fmean, zip(*totals, strict=True))
    print(
        f"simulated typing of {characters} characters: {fmean(rates):.1f} a minute "
        f"({min(rates):.1f} to {max(rates):.1f} over {SEEDS} seeds), "
        f"{selections:.0f} selections, {wrong / selections:.1%} of them wrong"
    )


def describe(results: Sequence[P300Result]) -> str:
    selections = [each for result in results for each in result.selections]
    meant = [each for each in selections if each.target != "none"]
    idle = [each.chosen == "none" for each in selections if each.target == "none"]
    return (
        f"{sum(each.chosen == each.target for each in meant)} of {len(meant)} right, "
        f"{fmean(each.seconds for each in meant):.2f} s each, "
        f"{fmean(result.bits_per_minute or 0 for result in results):.0f} bit/min, "
        f"{sum(idle)} of {len(idle)} idle blocks left alone"
    )


def live_ssvep(people: Sequence[tuple[list[Recording], list[Recording]]]) -> None:
    """What the live speller would do after its first, shorter look at each trial."""
    outcomes: Counter[str] = Counter()
    for train, (test,) in people:
        profile = calibrate_ssvep(train, HERTZ, DEFAULTS.flicker_seconds)
        for trial, kind in trials_of(test, HERTZ):
            evidence = profile.evidence(windows_of(test, trial, profile.seconds)[0])
            rule = rule_for(DEFAULTS, dict.fromkeys("012", 1.0))
            rule.update(dict(zip("012", evidence.tolist(), strict=True)), profile.seconds)
            outcome = {None: "waits", str(kind): "right"}.get(rule.chosen(), "wrong")
            outcomes[f"{'rest' if kind == len(HERTZ) else 'box'} {outcome}"] += 1
    print(f"ssvep, first {DEFAULTS.flicker_seconds:g} s window: {sorted(outcomes.items())}")


def pairs_of(name: str) -> list[tuple[list[coopbci.Recording], list[coopbci.Recording]]]:
    """Return each person's first run, to train on, and their second."""
    return [
        ([coopbci.read(first)], [coopbci.read(first.with_stem(first.stem[:-1] + "2"))])
        for first in sorted((data_folder() / name).glob("*-1.edf"))
    ]


def grid() -> None:
    runs = [coopbci.read(data_folder() / f"speller/grid/run-{run}.edf") for run in range(1, 7)]
    for settings in (DEFAULTS, SpellerSettings(rule="vote")):
        result = evaluate_p300(runs[:4], runs[4:], settings)
        spelt = "".join(each.chosen for each in result.selections)
        print(f"grid, {settings.rule}: {spelt}, {describe([result])}; AUC {result.auc:.2f}")
    left_out = [evaluate_p300(runs[:i] + runs[i + 1 :], [runs[i]], DEFAULTS) for i in range(6)]
    print(f"grid, each run left out: {describe(left_out)}")
    simulate(runs[:4], runs[4:])


def keys() -> None:
    pairs = pairs_of("speller/keys")
    for settings in (DEFAULTS, SpellerSettings(rule="vote")):
        people = [evaluate_p300(train, test, settings) for train, test in pairs]
        times = ", ".join(f"{person.seconds:.1f}" for person in people)
        print(f"keys, {settings.rule}: {describe(people)}; by person {times} s")
        if settings is DEFAULTS:
            seconds = fmean(person.seconds or 0 for person in people)
            assert seconds <= KEYS_TARGET_SECONDS, "a selection takes longer than its target"


def flicker() -> None:
    pairs = pairs_of("ssvep")
    scores = [evaluate_ssvep(train, test, HERTZ) for train, test in pairs]
    print(
        f"ssvep: {fmean(score.balanced_accuracy for score in scores):.1%}, "
        f"{fmean(score.bits_per_minute for score in scores):.0f} bit/min; by person "
        + ", ".join(f"{score.balanced_accuracy:.0%}" for score in scores)
    )
    live_ssvep(pairs)


def main() -> None:
    for name, part in (("p300-keys", keys), ("ssvep", flicker), ("p300-grid", grid)):
        if has(name):
            part()


if __name__ == "__main__":
    main()
