"""Measure the focus/relax decoder under the conditions of a room, with the cues of a game.

python benchmarks/conditions.py [table] [rematch] [control] [lag]
Nobody is in the prior that they are scored with. docs/accuracy.md describes each condition.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from decoding_people import read_muse_people
from first_pass import NO_CONTROL, SECONDS, fitted
from msgspec import structs
from panel import Played, Step, decided, divided, scored, sittings, spliced
from scipy.signal import butter, sosfilt

from coopbci import Decoder, Profile, Recording, read
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.eeg import Array, State, joined
from coopbci.itr import GRID_SECONDS
from coopbci.online.control import ControlMonitor
from recordings import AFTER_CUE_SECONDS, Sitting, has, levelled

PLAY_SECONDS = 90  # of each state
LATE_STEPS, IGNORED_EVERY = 2, 8
OTHER = {"relax": "focus", "focus": "relax"}
Spoil = Callable[[Array, float, np.random.Generator], Array]


class Trial(NamedTuple):
    """What one person calibrates on, and then plays."""

    set: str
    relax: list[Recording]
    focus: list[Recording]
    script: list[Step]

    def profile(self, preset: str = "default") -> Profile:
        return fitted(self.set, self.relax, self.focus, preset)


def _first(recording: Recording, seconds: float) -> Recording:
    return recording.between(0, min(round(seconds * recording.rate), len(recording.samples)))


def _trial(early: Sitting, late: Sitting) -> Trial:
    """The player follows a second late, and does the opposite of one cue in eight."""
    relax, focus = (_first(recording, PLAY_SECONDS) for recording in late[2:])
    script, cues = spliced(late._replace(relax=relax, focus=focus)), []
    for number, (state, steps) in enumerate(groupby(script, lambda step: step.state), 4):
        cues += [state if number % IGNORED_EVERY else OTHER[str(state)] for _ in steps]
    cues = cues[LATE_STEPS:] + cues[-1:] * LATE_STEPS
    script = [step._replace(cue=cue) for step, cue in zip(script, cues, strict=False)]
    return Trial(early.set, [early.relax], [early.focus], script)


def _with_samples(trial: Trial, samples: Array) -> Trial:
    rows = len(trial.script[0].samples)
    pieces = (samples[at : at + rows] for at in range(0, len(samples) - rows + 1, rows))
    pairs = zip(trial.script, pieces, strict=False)
    return trial._replace(script=[step._replace(samples=piece) for step, piece in pairs])


def _noise(shape: tuple[int, ...], band: Array, rate: float, rng: np.random.Generator) -> Array:
    filtered = sosfilt(butter(1, band, "band", fs=rate, output="sos"), rng.normal(size=shape), 0)
    return np.asarray(filtered / filtered.std())


def talking(samples: Array, rate: float, rng: np.random.Generator) -> Array:
    """For half of the time, bursts of muscle and of the jaw's slow waves, each of another form."""
    samples, (rows, channels) = samples.copy(), samples.shape
    gains, at = np.exp(rng.normal(0, 0.3, channels)), 0
    while at < rows - rate:
        shape = min(round(rng.uniform(0.7, 4) * rate), rows - at), channels
        band = np.array([rng.uniform(12, 35), rng.uniform(50, 0.45 * rate)])
        burst = _noise(shape, band, rate, rng) + _noise(shape, np.array([1, 5]), rate, rng)
        samples[at : at + shape[0]] += rng.uniform(3, 8) * gains * burst
        at += shape[0] + round(rng.uniform(0.7, 4) * rate)
    return samples


def slipping(samples: Array, rate: float, rng: np.random.Generator) -> Array:
    """Each electrode's gain wanders by up to 40 %, and its noise by up to 3 µV, within 20 s."""
    turns = np.arange(len(samples)) / (20 * rate)
    knots = np.arange(turns[-1] + 2)

    def wandering(low: float, high: float) -> Array:
        levels = rng.uniform(low, high, (samples.shape[1], len(knots))) * (knots > 0)
        return np.column_stack([np.interp(turns, knots, row) for row in levels])

    noise = _noise(samples.shape, np.array([20, 0.45 * rate]), rate, rng)
    return np.asarray(samples * 1.4 ** wandering(-1, 1) + noise * wandering(0, 3))


def _spoilt(trial: Trial, spoil: Spoil, seed: int) -> Trial:
    samples = np.vstack([step.samples for step in trial.script])
    return _with_samples(trial, spoil(samples, trial.relax[0].rate, np.random.default_rng(seed)))


def _unchanging(early: Sitting, late: Sitting, state: str) -> Trial:
    """One state's recording plays unbroken, and is scored against the cues."""
    trial = _with_samples(_trial(early, late), getattr(late, state).samples)
    return trial._replace(script=[step._replace(cue=step.state) for step in trial.script])


def _sham(early: Sitting, late: Sitting) -> Trial:
    """Stand in for a person whose states are alike: one recording of rest is all there is."""
    second, rest = divided(late._replace(focus=late.relax), SECONDS)
    return _unchanging(early._replace(focus=second.relax), rest, "relax")


def _own_plan(trial: Trial, seed: int) -> Trial:
    lengths = np.random.default_rng(seed).integers(6, 21, len(trial.script))
    cues = np.resize(list(OTHER), len(lengths)).repeat(lengths).tolist()
    pairs = zip(trial.script, cues, strict=False)
    return trial._replace(script=[step._replace(cue=cue) for step, cue in pairs])


def _takes() -> Iterator[list[Sitting]]:
    """Yield the takes of each person who recorded both states more than once on one occasion."""
    people = [
        list(takes)
        for _, takes in groupby((s for s in sittings() if s.set == "ancona"), lambda s: s.person)
    ]
    for name, person in read_muse_people(data_folder()).items():
        states = [
            [replace(take, samples=levelled(take.samples, take.rate)) for take in takes]
            for takes in person.values()
        ]
        people.append([Sitting("muse", name, *pair) for pair in zip(*states, strict=True)])
    return (takes for takes in people if len(takes) > 1)


def _later() -> Iterator[Trial]:
    for first, *others in _takes():
        relax, focus = (
            joined([_first(recording, PLAY_SECONDS / len(others)) for recording in state])
            for state in zip(*(take[2:] for take in others), strict=True)
        )
        if min(relax.seconds, focus.seconds) >= SECONDS / 2:
            yield _trial(divided(first, SECONDS)[0], first._replace(relax=relax, focus=focus))


def _unbroken(eeg: Recording, first: int, blocks: Sequence[tuple[str, int, int]]) -> list[Step]:
    """Play from the row `first` to the end of the blocks, each a state, its first row and end."""
    script, edges = [], np.arange(first, blocks[-1][2] + 1, GRID_SECONDS * eeg.rate)
    for start, stop in pairwise(edges.astype(int)):
        state, began = next(((s, a) for s, a, b in blocks if a <= start < b), (None, start))
        script.append(Step(state, (stop - began) / eeg.rate, state, eeg.samples[start:stop]))
    return script


def _switches() -> Iterator[Trial]:
    """Calibrate on 7.5 s of each of the first four blocks, and play on from there."""
    has("alpha-waves")  # which says how to get all of it
    for eeg in map(read, sorted((data_folder() / "switches").glob("*.edf"))):
        blocks = [(m.label, m.sample, m.sample + round(m.seconds * eeg.rate)) for m in eeg.markers]
        skipped = round(AFTER_CUE_SECONDS * eeg.rate)
        relax, focus = (
            [
                _first(eeg.between(a + skipped, b), SECONDS / 4)
                for s, a, b in blocks[:4]
                if s == state
            ]
            for state in OTHER
        )
        if len(blocks) >= 6:
            yield Trial("switches", relax, focus, _unbroken(eeg, blocks[3][2], blocks))


@cache
def conditions() -> dict[str, list[Trial]]:
    wearers = [divided(one, SECONDS) for one in sittings() if one.set == "muse"]
    muse = [_trial(*parts) for parts in wearers]
    twins = [first._replace(focus=second.relax) for first, second, *_ in _takes()]
    return {
        "muse": muse,
        "later": list(_later()),
        "twins": [_trial(*divided(one, SECONDS)) for one in twins],
        "talking": [_spoilt(one, talking, seed) for seed, one in enumerate(muse)],
        "contact": [_spoilt(one, slipping, seed) for seed, one in enumerate(muse)],
        "own plan": [_own_plan(one, seed) for seed, one in enumerate(muse)],
        "switches": list(_switches()),
        "idle": [_unchanging(*parts, "relax") for parts in wearers],
        "busy": [_unchanging(*parts, "focus") for parts in wearers],
    }


def _played(profile: Profile, script: Sequence[Step]) -> Played:
    played = scored(script, decided(Decoder(profile), script))
    assert played
    return played


def table() -> None:
    """Error in %, its 95 % bootstrap interval over people, false moves, and people in control."""
    rng = np.random.default_rng(0)
    for name, trials in conditions().items():
        profiles = [trial.profile() for trial in trials]
        ways = {
            "thesis": [trial.profile("thesis") for trial in trials],
            "no cues": [
                structs.replace(one, settings=structs.replace(one.settings, adapt_to_cues=False))
                for one in profiles
            ],
            "default": profiles,
        }
        print(f"{name:9}{len(trials):3}", end="")
        for way, playing in ways.items() if trials else ():
            rows = np.array([_played(p, t.script) for p, t in zip(playing, trials, strict=True)])
            errors, able, _, moves = 100 * rows.T
            low, high = np.quantile(rng.choice(errors, (2000, len(rows))).mean(1), [0.025, 0.975])
            print(
                f" | {way} {errors.mean():4.1f} ({low:2.0f}-{high:2.0f})",
                f"{moves.mean():4.1f} {able.sum() / 100:2.0f}",
                end="",
            )
        print(flush=True)


def rematch() -> None:
    """The error in % of the second half of play, from the calibration and from what was learnt."""
    for name in ("muse", "later"):
        rows = []
        for trial in conditions()[name]:
            profile, half = trial.profile(), len(trial.script) // 2
            decided(first := Decoder(profile), trial.script[:half])
            starts = profile, first.learnt_profile()
            rows.append([_played(start, trial.script[half:]).error for start in starts])
        print(name, (100 * np.mean(rows, axis=0)).round(1))


def _told_after(script: Sequence[Step], states: Sequence[State]) -> float:
    monitor, cue = ControlMonitor(), None
    for count, (step, state) in enumerate(zip(script, states, strict=True), 1):
        if step.cue != cue:
            monitor.cue("focus" if (cue := step.cue) == "focus" else "relax")
        monitor.add(state, GRID_SECONDS)
        if monitor.lost:
            return count * GRID_SECONDS
    return np.inf


def control() -> None:
    """Who is told that they have no control: within 30 s, and at any time."""
    parts = [divided(one, SECONDS) for one in sittings()]
    trials = {
        "following": [*(_trial(*part) for part in parts), *conditions()["later"]],
        "in one state": [*conditions()["idle"], *conditions()["busy"]],
        "calibrated on one state": [
            _sham(early, late) for early, late in parts if late.relax.seconds > 2 * SECONDS
        ],
    }
    groups: dict[str, list[float]] = {}
    for name, some in trials.items():
        for trial in (one for one in some if len(one.script) * GRID_SECONDS >= SECONDS):
            states = decided(Decoder(trial.profile()), trial.script)
            played, group = scored(trial.script, states), name
            if name == "following" and played:
                group += ", in between"
                if played.in_control or played.error >= NO_CONTROL:
                    group = f"{name}, {'in control' if played.in_control else 'with no control'}"
            groups.setdefault(group, []).append(_told_after(trial.script, states))
    for group, times in groups.items():
        early, ever = sum(time <= SECONDS for time in times), sum(np.isfinite(times))
        print(f"{group}: {early} and {ever} of {len(times)}")


def _heroic() -> Iterator[Trial]:
    """Each sitting has one real switch. Calibrate on 15 s from well before it and well after."""
    paths = sorted((data_folder() / "strangers" / "heroic").glob("*.edf")) if has("heroic") else []
    for eeg in map(read, paths):
        cue, second = next(m.sample for m in eeg.markers if m.label == "focus"), round(eeg.rate)
        if len(eeg.samples) - cue >= 45 * second:
            relax, focus = (
                [eeg.between(cue + at * second, cue + (at + 15) * second)] for at in (-45, 30)
            )
            blocks = [("relax", cue - 15 * second, cue), ("focus", cue, cue + 15 * second)]
            yield Trial("heroic", relax, focus, _unbroken(eeg, blocks[0][1], blocks))


def lag() -> None:
    """Seconds from the cue of a real switch until the decisions are right for 2 s on end."""
    for name, trials in (("switches", conditions()["switches"]), ("heroic", _heroic())):
        lags: dict[str, list[float]] = {state: [] for state in OTHER}
        for trial in trials:
            states = decided(Decoder(trial.profile()), trial.script)
            pairs = zip(trial.script, states, strict=True)
            for state, block in groupby(pairs, lambda pair: pair[0].state):
                right = [(made == "focus") == (state == "focus") for _, made in block]
                first = next((n for n in range(len(right)) if all(right[n : n + 4])), len(right))
                if state:
                    lags[state].append((first + 1) * GRID_SECONDS)
        print(name, lags)


PARTS = {part.__name__: part for part in (table, rematch, control, lag)}


def main() -> None:
    wanted = sys.argv[1:] or list(PARTS)
    if not set(wanted) <= set(PARTS):
        sys.exit(__doc__)
    for name in wanted:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
