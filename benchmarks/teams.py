"""How a team's vote compares with its best member, on public recordings of ten people.

    python benchmarks/teams.py

Each calibrates on the first 60 % of their recordings, and all follow the same cues with the rest.
Errors include the lag of each switch, and are means over every team of a size.
"""

from itertools import combinations
from math import comb

import numpy as np
from decoding_people import fitted, read_people

from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.analysis.simulation import STEP_SECONDS, CalibratedPerson, RecordedPlayer
from coopbci.game.events import DecisionEvent
from coopbci.game.team import Member
from coopbci.headsets.simulated.recorded import split
from coopbci.messages import Intent

SIZES = (1, 2, 3, 5, 10)
SWITCHES = 32
MAX_TEAMS = 5000  # with further people there may be millions, and then these are drawn


def ballots(player: RecordedPlayer, cues: list[Intent]) -> list[float]:
    """Return this member's say after each beat, as the server weighs it."""
    member, says = Member("", "move", "simulated", "", player.calibration), []
    for step, cue in enumerate(cues):
        t = step * STEP_SECONDS
        for made in player.step(cue, cue):
            member.latest = DecisionEvent(
                t=t, player="", state=made.state, score=made.score, threshold=player.threshold
            )
        says.append(member.ballot(t))
    return says


def main() -> None:
    rng = np.random.default_rng(0)
    states: list[Intent] = ["relax", "focus"]
    cues = [
        states[n % 2]
        for n in range(SWITCHES)
        for _ in range(round(rng.uniform(8, 16) / STEP_SECONDS))
    ]
    parts = map(split, read_people(data_folder()).values())
    people = [CalibratedPerson(fitted(known), unseen) for known, unseen in parts]
    says = np.array([ballots(RecordedPlayer(person, 0), cues) for person in people])
    focus = np.array(cues) == "focus"
    alone = ((says > 0) != focus).mean(axis=1)
    promised = np.array([np.inf if p.profile.error is None else p.profile.error for p in people])

    print("members  teams    vote  best by calibration  best in hindsight  vote beats that")
    for size in (size for size in SIZES if size <= len(people)):
        if comb(len(people), size) <= MAX_TEAMS:
            teams = np.array(list(combinations(range(len(people)), size)))
        else:
            teams = np.array([rng.permutation(len(people))[:size] for _ in range(MAX_TEAMS)])
        voted = ((says[teams].sum(axis=1) > 0) != focus).mean(axis=1)
        chosen = alone[teams[np.arange(len(teams)), promised[teams].argmin(axis=1)]]
        best = alone[teams].min(axis=1)
        print(
            f"{size:7}{len(teams):7}{voted.mean():8.1%}{chosen.mean():21.1%}"
            f"{best.mean():19.1%}{(voted < best).mean():17.0%}"
        )


if __name__ == "__main__":
    main()
