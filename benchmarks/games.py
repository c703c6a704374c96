"""Who wins the games: real people after a short calibration, and players who should not.

python benchmarks/games.py [GAME [LEVEL]]
Every ordered pair of the ten Muse people and of any further ones plays once. See recordings.py.
"""

import sys
import tomllib
from collections.abc import Iterator, Sequence
from itertools import permutations
from statistics import fmean, median

import msgspec
import numpy as np
from conditions import slipping, talking
from first_pass import SECONDS, fitted, results
from joblib import Parallel, delayed

from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.analysis.simulation import (
    STEP_SECONDS,
    VISITOR,
    CalibratedPerson,
    CoinFlipper,
    Reaction,
    RecordedPlayer,
    SimulatedPlayer,
    play_match,
)
from coopbci.decoding.decoders import decoder_for
from coopbci.eeg import Array, Decision
from coopbci.files.settings import load_course
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.recorded import (
    RecordedSubject,
    RecordingsByState,
    read_person,
    split,
)
from coopbci.messages import Intent
from coopbci.settings.game import GameSettings
from recordings import further_sittings, has

CHANCE_MATCHES = 300
FIRST_SEED = 5000  # beyond those with which the game was tuned
Row = tuple[bool, float, float]
"""Whether the match was won, its score and its seconds."""


class Keyboard:
    """A player whose intent is always understood."""

    threshold, calibration = 0.0, None

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        return [Decision(state=intent, score=0.0, sample=0)]


class Stubborn:
    """A `player` who keeps to one state. Their decoder is still told the cues."""

    def __init__(self, intent: Intent, player: SimulatedPlayer) -> None:
        self._intent, self._player = intent, player
        self.threshold, self.calibration = player.threshold, player.calibration

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        return self._player.step(self._intent, cue)


class InARoom:
    """A recorded person who talks for half of the time, in a headband that slips."""

    def __init__(self, person: CalibratedPerson, seed: int) -> None:
        profile = person.profile
        picked = {s: [r.pick(profile.channels) for r in rs] for s, rs in person.unseen.items()}
        self._subject, self._decoder = RecordedSubject(picked, seed), decoder_for(profile)
        self.threshold, self.calibration, self._at = profile.threshold, None, 0

        def spoilt(level: float) -> Array:
            rng, shape = (
                np.random.default_rng(seed),
                (round(200 * profile.rate), len(profile.channels)),
            )
            return talking(slipping(np.full(shape, level), profile.rate, rng), profile.rate, rng)

        self._noise = spoilt(0.0)
        self._gain = spoilt(1.0) - self._noise

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        self._subject.cue(intent)
        self._decoder.cue(cue)
        samples = self._subject.emit(round(STEP_SECONDS * self._subject.rate))
        rows = slice(self._at, self._at + len(samples))
        self._at = rows.stop
        return self._decoder.push(samples * self._gain[rows] + self._noise[rows])


def recordings() -> Iterator[tuple[str, str, RecordingsByState]]:
    """Yield each person's set, name and uncleaned EEG, from where their labels hold."""
    folder = data_folder() / "focus-relax"
    listing = tomllib.loads((folder / "people.toml").read_text("utf-8")) if has("muse") else {}
    for name, about in listing.items():
        person = read_person(folder / name)
        if seconds := about.get("last_seconds"):  # what comes before was buffered before the cue
            for state, (whole,) in person.items():
                rows = len(whole.samples)
                person[state] = [whole.between(max(rows - round(seconds * whole.rate), 0), rows)]
        yield "muse", name, person
    for first in {one.person: one for one in reversed(further_sittings())}.values():
        yield first.set, first.person, {"relax": [first.relax], "focus": [first.focus]}


def calibrated(set_name: str, person: RecordingsByState) -> CalibratedPerson:
    early, late = split(person, max_seconds=SECONDS / 2)
    return CalibratedPerson(fitted(set_name, early["relax"], early["focus"]), late)


def played(
    game: GameSettings, players: Sequence[SimulatedPlayer], seed: int, reaction: Reaction = VISITOR
) -> Row:
    roles = roles_of(game)
    seats = [(roles[index % len(roles)], player) for index, player in enumerate(players)]
    match = play_match(load_course(game), game, seats, seed, reaction)
    won = bool(match.result and match.result.outcome == "finished")
    return won, match.rules.score, match.seconds


def pair_match(
    game: GameSettings, pair: Sequence[CalibratedPerson], seed: int, only: Intent | None, room: bool
) -> Row:
    make = InARoom if room else RecordedPlayer
    players: list[SimulatedPlayer] = [make(one, 2 * seed + i) for i, one in enumerate(pair)]
    if only:
        players[seed % 2] = Stubborn(only, players[seed % 2])
    return played(game, players, seed)


def all_pairs(
    game: GameSettings,
    people: dict[str, CalibratedPerson],
    only: Intent | None = None,
    *,
    room: bool = False,
) -> dict[tuple[str, str], Row]:
    """With `only`, one of each pair keeps to that state."""
    pairs = list(permutations(people, 2))
    jobs = (
        delayed(pair_match)(game, [people[name] for name in pair], seed, only, room)
        for seed, pair in enumerate(pairs, FIRST_SEED)
    )
    return dict(zip(pairs, Parallel(-1)(jobs), strict=True))


def show(label: str, rows: Sequence[Row]) -> None:
    won, scores, seconds = zip(*rows, strict=True)
    print(
        f"{label:44}{len(rows):4} matches {fmean(won):6.1%} won,",
        f"median {median(scores):3.0f} points in {median(seconds):.0f} s",
        flush=True,
    )


def with_real_eeg(game: GameSettings) -> None:
    people = {name: calibrated(set_name, person) for set_name, name, person in recordings()}
    if len(people) < 2:
        sys.exit("A match takes two people. Run: coopbci datasets get all")
    rows = all_pairs(game, people)
    show("all pairs", [*rows.values()])
    show("talking, with slipping headbands", [*all_pairs(game, people, room=True).values()])
    errors = {
        sitting.person: one.error
        for sitting, _, one in reversed(results())
        if sitting.set == "muse" or sitting.set.startswith("bids:")
    }
    order = sorted(people.keys() & errors.keys(), key=lambda name: (errors[name], name))
    for label, three in (("best", order[:3]), ("worst", order[-3:])):
        show(f"pairs of the {label} three", [rows[a, b] for a, b in permutations(three, 2)])
    show("one of the pair only rests", [*all_pairs(game, people, "relax").values()])
    show("one of the pair only focuses", [*all_pairs(game, people, "focus").values()])


def without_eeg(game: GameSettings) -> None:
    seeds, keys = range(FIRST_SEED, FIRST_SEED + CHANCE_MATCHES), [Keyboard()] * 2
    show("keyboards, 1 s late", [played(game, keys, seed, Reaction(1, 1)) for seed in seeds])
    for seconds in (0.5, 2, 4, 8):
        flippers = {seed: [CoinFlipper(2 * seed + i, seconds) for i in (0, 1)] for seed in seeds}
        rows = [played(game, pair, seed) for seed, pair in flippers.items()]
        show(f"coins flipped every {seconds:g} s", rows)
    focused = [Stubborn("focus", Keyboard())] * 2
    show("both always focus", [played(game, focused, seed) for seed in seeds])


def main() -> None:
    chosen = dict(zip(("game", "level"), sys.argv[1:], strict=False))
    game = msgspec.convert({"game": "gates", **chosen}, GameSettings)
    with_real_eeg(game)
    without_eeg(game)


if __name__ == "__main__":
    main()
