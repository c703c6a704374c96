"""Ten public recordings of relaxing and focusing, a lab's own, and how a decoder is scored."""

import sys
import tomllib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coopbci import Decoder, Profile, calibrate, read
from coopbci.eeg import Array, Recording
from coopbci.headsets.simulated.recorded import RecordedSubject, RecordingsByState
from coopbci.itr import GRID_SECONDS, thesis_itr
from recordings import further_sittings, has

STATES = ("relax", "focus")
SETTLED_SECONDS = 3.0


def read_people(data: Path) -> dict[str, RecordingsByState]:
    """Return the Muse people, and the longest sitting of each further person."""
    people = read_muse_people(data)
    for one in sorted(further_sittings(), key=lambda one: one.focus.seconds):
        people[one.person] = {"relax": [one.relax], "focus": [one.focus]}
    if not people:
        sys.exit("There is nobody to measure on.")
    return people


def read_muse_people(data: Path) -> dict[str, RecordingsByState]:
    """Return each person's recordings, of the electrodes that are usable throughout."""
    if not has("muse"):
        return {}
    folder = data / "focus-relax"
    listing = tomllib.loads((folder / "people.toml").read_text(encoding="utf-8"))

    def load(path: str, seconds: int, channels: list[str]) -> Recording:
        whole = read(folder / path)
        rows = len(whole.samples)
        kept = whole.between(max(rows - round(seconds * whole.rate), 0) if seconds else 0, rows)
        return replace(kept.pick(tuple(channels)), gaps=())

    return {
        name: {
            state: [
                load(path, about.get("last_seconds", 0), about["channels"]) for path in about[state]
            ]
            for state in STATES
        }
        for name, about in listing.items()
    }


def fitted(person: RecordingsByState, **settings: object) -> Profile:
    preset = str(settings.pop("preset", "default"))
    return calibrate(relax=person["relax"], focus=person["focus"], preset=preset, **settings)


class Player:
    """Unseen recordings, spliced as cued, through a decoder that is read twice a second."""

    def __init__(self, profile: Profile, unseen: RecordingsByState, seed: int = 0) -> None:
        self._subject, self._decoder = RecordedSubject(unseen, seed), Decoder(profile)
        self._step_rows = round(GRID_SECONDS * profile.rate)
        self._moving = False

    def play(
        self,
        state: str,
        seconds: float,
        *,
        cue: str | None = None,
        spoil: Callable[[Array], Array] = np.asarray,
    ) -> list[bool]:
        """Return for each half second whether the ball would move at its end."""
        steps = round(seconds / GRID_SECONDS)
        self._subject.cue(state)
        self._decoder.cue(cue or state)
        moves = []
        for piece in np.split(spoil(self._subject.emit(steps * self._step_rows)), steps):
            if decisions := self._decoder.push(piece):
                self._moving = decisions[-1].state == "focus"
            moves.append(self._moving)
        return moves


class Score(NamedTuple):
    error: float  # with the lag of each switch
    itr: float
    false_moves: float  # in relax, from 3 s after the switch
    first_pass_error: float  # before either recording has been played to its end


def switching(profile: Profile, unseen: RecordingsByState, turns: int = 16) -> Score:
    """Score a player who changes state every 8 to 16 s."""
    player, rng = Player(profile, unseen), np.random.default_rng(0)
    player.play("relax", 4)
    left = {state: sum(part.seconds for part in unseen[state]) for state in STATES}
    left["relax"] -= 4
    confusion, settled, first_pass = [[0, 0], [0, 0]], [], []
    for state in ("focus", "relax") * turns:
        seconds = int(rng.integers(16, 33)) * GRID_SECONDS
        moves = player.play(state, seconds)
        for move in moves:
            confusion[state == "focus"][move] += 1
            left[state] -= GRID_SECONDS
            if min(left.values()) >= 0:
                first_pass.append(move != (state == "focus"))
        if state == "relax":
            settled += moves[round(SETTLED_SECONDS / GRID_SECONDS) :]
    error = (confusion[0][1] + confusion[1][0]) / sum(map(sum, confusion))
    itr = thesis_itr(confusion) or 0.0
    return Score(error, itr, float(np.mean(settled)), float(np.mean(first_pass)))


def cut_into_blocks(recordings: list[Recording], seconds: float) -> list[Recording]:
    rows = round(seconds * recordings[0].rate)
    return [
        recording.between(start, start + rows)
        for recording in recordings
        for start in range(0, len(recording.samples) - rows + 1, rows)
    ]
