"""The panel of five public sets of relax and focus, and how one sitting of it is played once."""

import sys
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from decoding_people import SETTLED_SECONDS, STATES, read_muse_people

from coopbci import Decoder, Profile, Recording, read
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.eeg import Array, State
from coopbci.headsets.simulated.recorded import FADE_SECONDS, RecordedSubject
from coopbci.itr import GRID_SECONDS, thesis_itr
from recordings import AFTER_CUE_SECONDS, Sitting, further_sittings, has, levelled

SETS = ("muse", "ancona", "eegmat", "heroic", "innopolis")


def _annotated(folder: Path) -> Iterator[Sitting]:
    """A sitting is complete when one or two files of a person have given both states."""
    found: dict[str, Recording] = {}
    before = ""
    for path in sorted(folder.glob("*.edf")):
        whole, person = read(path), path.stem.partition("-")[0]
        found, before = (found if person == before else {}), person
        samples = levelled(whole.samples, whole.rate)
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
    for name, person in read_muse_people(data).items():
        relax, focus = (
            Recording(levelled(np.vstack([r.samples for r in parts]), 256), 256, parts[0].channels)
            for parts in person.values()
        )
        muse.append(Sitting("muse", name, relax, focus))
    others = [
        one for name in SETS[1:] if has(name) for one in _annotated(data / "strangers" / name)
    ]
    if not (found := muse + others + further_sittings()):
        sys.exit("There is nobody to measure on.")
    return found


def set_names() -> list[str]:
    """Return the public sets that are here, and then any further ones."""
    return list(dict.fromkeys(one.set for one in sittings()))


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


class Step(NamedTuple):
    """Half a second of play. `since` is the time from the start of the state to its end."""

    state: str | None
    since: float
    cue: str | None
    samples: Array


def spliced(unseen: Sitting) -> list[Step]:
    """Switch state every 5 to 10 s until a recording is used up, so that nothing is heard twice."""
    tapes = dict(zip(STATES, unseen[2:], strict=True))
    left = {state: tape.seconds - 4 * FADE_SECONDS for state, tape in tapes.items()}
    if min(left.values()) < 4:
        return []
    subject = RecordedSubject({state: [tape] for state, tape in tapes.items()})
    rng, rows, script = np.random.default_rng(0), round(GRID_SECONDS * subject.rate), []
    for state in cycle(STATES):
        count = min(int(rng.integers(10, 21)), int(left[state] / GRID_SECONDS))
        if count * GRID_SECONDS < 4:
            break
        left[state] -= count * GRID_SECONDS + FADE_SECONDS
        subject.cue(state)
        script += [
            Step(state, (n + 1) * GRID_SECONDS, None, subject.emit(rows)) for n in range(count)
        ]
    return script


def decided(decoder: Decoder, script: Sequence[Step]) -> list[State]:
    """Return the decision that stands at the end of each step."""
    states: list[State] = ["unknown"]
    for step in script:
        decoder.cue(step.cue)
        made = decoder.push(step.samples)
        states.append(made[-1].state if made else states[-1])
    return states[1:]


def scored(script: Sequence[Step], states: Sequence[State]) -> Played | None:
    """Return None if the script lacks a state."""
    counts, settled = np.zeros((2, 2)), []
    for step, state in zip(script, states, strict=True):
        if step.state:
            counts[STATES.index(step.state), int(state == "focus")] += 1
        if step.state == "relax" and step.since >= SETTLED_SECONDS:
            settled.append(state == "focus")
    if not counts.sum(axis=1).all():
        return None
    shares = counts / counts.sum(axis=1, keepdims=True)
    error = float(shares[0, 1] + shares[1, 0]) / 2
    itr = thesis_itr((100 * shares).tolist()) or 0.0
    return Played(error, float(error <= 0.2), itr, float(np.mean(settled)))


def play_once(profile: Profile, unseen: Sitting) -> Played | None:
    """Play with no cues. Return None if the recordings are too short for a block of each state."""
    script = spliced(unseen)
    return scored(script, decided(Decoder(profile), script))
