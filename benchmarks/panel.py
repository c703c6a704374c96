"""The panel of five public sets of relax and focus, and how one sitting of it is played once."""

import os
import sys
from collections.abc import Iterator
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from decoding_people import SETTLED_SECONDS, STATES, read_people

from coopbci import Decoder, Profile, Recording, read
from coopbci.dsp.spectra import MAINS_HZ, frequencies
from coopbci.eeg import Array
from coopbci.headsets.simulated.recorded import FADE_SECONDS, RecordedSubject
from coopbci.itr import GRID_SECONDS, thesis_itr

SETS = ("muse", "ancona", "eegmat", "heroic", "innopolis")
AFTER_CUE_SECONDS = 1.0  # left out of each labelled stretch


class Sitting(NamedTuple):
    """One person's `relax` and `focus` on one occasion, each joined into a single recording."""

    set: str
    person: str
    relax: Recording
    focus: Recording


def data_folder() -> Path:
    if not (folder := os.environ.get("COOPBCI_DATA")):
        sys.exit("Set COOPBCI_DATA to the folder of public recordings.")
    return Path(folder)


def _levelled(samples: Array, rate: float) -> Array:
    """Remove offset, tilt and hum, which differ between files and would give the state away."""
    samples = samples[np.isfinite(samples).all(axis=1)]
    start, end = samples[: round(rate)].mean(axis=0), samples[-round(rate) :].mean(axis=0)
    spectrum = np.fft.rfft(samples - np.linspace(start, end, len(samples)), axis=0)
    hertz = frequencies(len(samples), rate)
    spectrum[(hertz < 0.3) | (abs(hertz[:, None] - MAINS_HZ) <= 2).any(axis=1)] = 0
    return np.asarray(np.fft.irfft(spectrum, len(samples), axis=0), dtype=np.float64)


def _annotated(folder: Path) -> Iterator[Sitting]:
    """A sitting is complete when one or two files of a person have given both states."""
    found: dict[str, Recording] = {}
    before = ""
    for path in sorted(folder.glob("*.edf")):
        whole, person = read(path), path.stem.partition("-")[0]
        found, before = (found if person == before else {}), person
        samples = _levelled(whole.samples, whole.rate)
        for marker in whole.markers:
            start = marker.sample + round(AFTER_CUE_SECONDS * whole.rate)
            rows = samples[start : marker.sample + round(marker.seconds * whole.rate)]
            found[marker.label] = Recording(rows, whole.rate, whole.channels)
        if found.keys() >= set(STATES):
            # Nobody knows how many people gave the sittings of heroic, so each counts as one.
            yield Sitting(
                folder.name,
                path.stem if folder.name == "heroic" else person,
                *map(found.pop, STATES),
            )


@cache
def sittings() -> list[Sitting]:
    data, muse = data_folder(), []
    for name, person in read_people(data).items():
        relax, focus = (
            Recording(_levelled(np.vstack([r.samples for r in parts]), 256), 256, parts[0].channels)
            for parts in person.values()
        )
        muse.append(Sitting("muse", name, relax, focus))
    return muse + [one for name in SETS[1:] for one in _annotated(data / "strangers" / name)]


def divided(sitting: Sitting, seconds: float) -> tuple[Sitting, Sitting]:
    """Return the first `seconds` in all, but at most half, and the rest after a second's guard."""
    states, guard = sitting[2:], round(sitting.relax.rate)
    cut = min(round(seconds / 2 * sitting.relax.rate), *(len(r.samples) // 2 for r in states))
    relax, focus = (r.between(cut + guard, len(r.samples)) for r in states)
    early = sitting._replace(relax=states[0].between(0, cut), focus=states[1].between(0, cut))
    return early, sitting._replace(relax=relax, focus=focus)


class Played(NamedTuple):
    error: float  # with the lag of each switch, and both states weighted equally
    in_control: float
    itr: float
    false_moves: float


def steps(profile: Profile, unseen: Sitting) -> Iterator[tuple[str, float, str, Decoder]]:
    """Switch state every 5 to 10 s until a recording is used up, so that nothing is heard twice.

    Yield each half second the state, the time since its cue, the decision and the decoder.
    """
    tapes = dict(zip(STATES, unseen[2:], strict=True))
    left = {state: tape.seconds - 4 * FADE_SECONDS for state, tape in tapes.items()}
    if min(left.values()) < 4:
        return
    subject = RecordedSubject({state: [tape] for state, tape in tapes.items()})
    decoder, rng, decided = Decoder(profile), np.random.default_rng(0), "unknown"
    for state in cycle(STATES):
        count = min(int(rng.integers(10, 21)), int(left[state] / GRID_SECONDS))
        if count * GRID_SECONDS < 4:
            return
        left[state] -= count * GRID_SECONDS + FADE_SECONDS
        subject.cue(state)
        for step in range(1, count + 1):
            for decision in decoder.push(subject.emit(round(GRID_SECONDS * subject.rate))):
                decided = decision.state
            yield state, step * GRID_SECONDS, decided, decoder


def play_once(profile: Profile, unseen: Sitting) -> Played | None:
    """Return None if the recordings are too short for a block of each state."""
    counts, settled = np.zeros((2, 2)), []
    for state, since, decided, _ in steps(profile, unseen):
        counts[STATES.index(state), int(decided == "focus")] += 1
        if state == "relax" and since >= SETTLED_SECONDS:
            settled.append(decided == "focus")
    if not counts.sum(axis=1).all():
        return None
    shares = counts / counts.sum(axis=1, keepdims=True)
    error = float(shares[0, 1] + shares[1, 0]) / 2
    itr = thesis_itr((100 * shares).tolist()) or 0.0
    return Played(error, float(error <= 0.2), itr, float(np.mean(settled)))
