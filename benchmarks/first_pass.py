"""Measure the focus/relax decoder as a visitor meets it: a short calibration, then new signal once.

python benchmarks/first_pass.py [sets] [verdicts] [live] [gestures]
No cues are given, and each set is scored with a prior learnt from the other public sets.
See recordings.py for the data.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from unittest import mock

import numpy as np
from decoding_people import cut_into_blocks, read_muse_people
from panel import SETS, Played, divided, play_once, sittings
from prior import learn

from coopbci import Profile, Recording, calibrate, read
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.decoding.focus import prior
from coopbci.decoding.gestures import GestureDecoder, fit_gesture
from coopbci.eeg import Gesture
from coopbci.online.paradigms import focus_paradigm
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.decoder import PRESETS
from recordings import Sitting, has

SECONDS = 30.0
NO_CONTROL = 0.35
Result = tuple[Sitting, Profile, Played]


def fitted(
    set_name: str, relax: Sequence[Recording], focus: Sequence[Recording], preset: str = "default"
) -> Profile:
    with mock.patch.object(prior, "tables", return_value=_prior_without(set_name)):
        return calibrate(relax=relax, focus=focus, preset=preset)


@cache
def _prior_without(set_name: str) -> Mapping[str, prior.Tables]:
    """The prior that ships has seen every public set, and no further people."""
    if set_name not in SETS:
        return prior.tables()
    if not (others := [name for name in SETS if name != set_name and has(name)]):
        sys.exit(f"A prior that has not seen {set_name} needs another set. Fetch them all.")
    return learn(others)


@cache
def results() -> list[Result]:
    found = []
    for early, late in (divided(one, SECONDS) for one in sittings()):
        profile = fitted(early.set, [early.relax], [early.focus])
        if played := play_once(profile, late):
            found.append((late, profile, played))
    return found


def sets() -> None:
    """Error, in control, ITR and false moves, with 95 % bootstrap intervals over people."""
    rng, drawn, means = np.random.default_rng(0), [], []
    for name in dict.fromkeys(sitting.set for sitting, _, _ in results()):
        people: dict[str, list[Played]] = {}
        for sitting, _, played in results():
            if sitting.set == name:
                people.setdefault(sitting.person, []).append(played)
        sums = np.array([np.sum(rows, axis=0) for rows in people.values()])
        counts = np.array([[len(rows)] for rows in people.values()])
        picks = rng.integers(len(people), size=(2000, len(people)))
        drawn.append(sums[picks].sum(axis=1) / counts[picks].sum(axis=1))
        means.append(sums.sum(axis=0) / counts.sum())
        print(f"default {name:9} {counts.sum():3}", _with_intervals(means[-1], drawn[-1]))
    print(f"default {'all':13}", _with_intervals(np.mean(means, axis=0), np.mean(drawn, axis=0)))
    print(len(sittings()) - len(results()), "sittings are too short for a block of each state")


def _with_intervals(means: Sequence[float], drawn: Sequence[Sequence[float]]) -> str:
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    return "  ".join(f"{m:.3f} ({a:.3f}-{b:.3f})" for m, a, b in zip(means, low, high, strict=True))


def verdicts() -> None:
    """Verdicts against what the same people then did, and on two parts of a single state."""
    rows = results()
    able = [profile.margin or 0 for _, profile, played in rows if played.in_control]
    unable = [profile.margin or 0 for _, profile, played in rows if played.error >= NO_CONTROL]
    halves, alternating = [], []
    for person in read_muse_people(data_folder()).values():
        for parts in person.values():
            first, second = ([parts[0].between(*rows)] for rows in _halves(parts[0]))
            blocks = cut_into_blocks(parts[:1], 5)
            halves.append(fitted("muse", first, second).margin or 0)
            alternating.append(fitted("muse", blocks[:6:2], blocks[1:6:2]).margin or 0)
    for least in (0.5, 1, 1.5, 2, 2.5):
        counts = [
            sum(m >= least for m in margins) for margins in (able, unable, halves, alternating)
        ]
        print(
            f"margin {least}: turned away {len(able) - counts[0]} of {len(able)} in control, "
            f"let in {counts[1]} of {len(unable)} without; of {len(halves)}, {counts[2]} halves "
            f"and {counts[3]} alternating"
        )
    for verdict in sorted({profile.verdict for _, profile, _ in rows}):
        played = [one for _, profile, one in rows if profile.verdict == verdict]
        print(
            verdict,
            len(played),
            "sittings: error, in control",
            np.mean(played, axis=0)[:2].round(3),
        )
    print(Counter(profile.carrier for _, profile, _ in rows))


def _halves(recording: Recording) -> tuple[tuple[int, int], tuple[int, int]]:
    middle = len(recording.samples) // 2
    return (0, middle), (middle, 2 * middle)


def live() -> None:
    """The live schedule and its stopping rule, on the sittings that have 100 s of each state."""
    plan, settled = CalibrationSettings(), focus_paradigm(PRESETS["default"]).settled
    rows = []
    for sitting in (one for one in sittings() if min(r.seconds for r in one[2:]) >= 100):
        early, late = divided(sitting, plan.seconds)
        settle = round(plan.settle_seconds * early.relax.rate)
        relax, focus = (
            [b.between(settle, len(b.samples)) for b in cut_into_blocks([r], plan.block_seconds)]
            for r in early[2:]
        )
        first = round(plan.least_seconds / plan.block_seconds / 2)
        profiles: list[Profile] = []
        for rounds in range(first, len(relax) + 1):
            profiles.append(fitted(sitting.set, relax[:rounds], focus[:rounds]))
            if settled(profiles):
                break
        longest = fitted(sitting.set, relax, focus)
        errors = [
            one.error for p in (profiles[0], profiles[-1], longest) if (one := play_once(p, late))
        ]
        rows.append([2 * plan.block_seconds * (first + len(profiles) - 1), *errors])
    if not rows:
        return
    print(len(rows), "sittings stop after", Counter(row[0] for row in rows))
    print(
        "error after 30 s, at the stop, and after the longest", np.mean(rows, axis=0)[1:].round(3)
    )


def _acting(
    gesture: Gesture, act: Recording, rest: Recording
) -> Callable[[Recording], list[float]]:
    """Return a function that gives the times in a recording at which the control acts."""
    profile = fit_gesture({"relax": [rest], gesture: [act]}, gesture)
    print(f"{gesture}: {profile.verdict}, on {', '.join(profile.used)}")
    return lambda eeg: [
        made.sample / eeg.rate
        for made in GestureDecoder(profile).push(eeg.filled(1).samples)
        if made.state == "focus"
    ]


def _marked(recording: Recording, word: str) -> Iterator[float]:
    return (m.sample / recording.rate for m in recording.markers if word in m.label)


def gestures() -> None:
    """Control by jaw and by blinks, on the gestures that Mind Monitor marked in two real files."""
    if not has("mind-monitor"):
        return
    jaw = read(data_folder() / "formats" / "mind-monitor-markers.csv")
    # Calibrated on the second clench and the rest after it, and tested on all the others.
    acts = _acting("jaw", jaw.between(2 * 256 + 192, 4 * 256 + 160), jaw.between(6 * 256, 9 * 256))
    times, clenches = (
        [t for t in acts(jaw) if not 2.7 < t < 9],
        [t for t in _marked(jaw, "jaw") if t > 9],
    )
    caught = [any(-0.5 < t - at < 1 for t in times) for at in clenches]
    stray = [t for t in times if all(not -0.5 < t - at < 2 for at in _marked(jaw, "jaw"))]
    print(f"  later clenches caught: {caught}; {len(stray) / 8:.1f} s of acting outside any")
    if not has("blinks"):
        return
    eyes = read(data_folder() / "formats" / "mind-monitor-disconnect.zip")
    # No file holds deliberate blinking, so real blinks are spliced into it, two to a second.
    blinks = [eyes.samples[round((t - 0.35) * 256) :][:128] for t in _marked(eyes, "blink")]
    trains = (np.vstack([b - b[0] for b in some * 5]) for some in (blinks[:2], blinks[2:]))
    early, late = (Recording(train, eyes.rate, eyes.channels) for train in trains)
    acts = _acting("blink", early, eyes.between(3 * 256, 8 * 256))
    natural = eyes.between(12 * 256, 58 * 256)
    print(
        f"  acts for {len(acts(late)) / 8:.1f} of {late.seconds:.0f} s of other blinks, and for",
        f"{len(acts(natural)) / 8:.1f} of {natural.seconds:.0f} s of natural blinking",
    )


PARTS = {part.__name__: part for part in (sets, verdicts, live, gestures)}


def main() -> None:
    wanted = sys.argv[1:] or list(PARTS)
    if not set(wanted) <= set(PARTS):
        sys.exit(__doc__)
    for name in wanted:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
