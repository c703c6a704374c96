"""How a team's vote compares with its best member, on public recordings of ten people.

    COOPBCI_DATA=... python benchmarks/teams.py

Each calibrates on the first 60 % of their recordings, and all follow the same cues with the rest.
Errors include the lag of each switch, and are means over every team of a size.
"""

import os
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from decoding_people import fitted, read_people

from coopbci.analysis.simulation import STEP_SECONDS, CalibratedPerson, RecordedPlayer
from coopbci.game.events import DecisionEvent
from coopbci.game.team import Member
from coopbci.headsets.simulated.recorded import split
from coopbci.messages import Intent

SIZES = (1, 2, 3, 5, 10)
SWITCHES = 32


def ballots(player: RecordedPlayer, cues: list[Intent]) -> list[float]:
    """Return this member's say after each beat, as the server weighs it."""
    member, says = Member("", "move", "simulated", "", player.calibration), []
    for step, cue in enumerate(cues):
        t = step * STEP_SECONDS
        for made in player.step(cue):
            member.latest = DecisionEvent(
                t=t, player="", state=made.state, score=made.score, threshold=player.threshold
            )
        says.append(member.ballot(t))
    return says


def main() -> None:
    if "COOPBCI_DATA" not in os.environ:
        sys.exit("Set COOPBCI_DATA to the folder of public recordings.")
    rng = np.random.default_rng(0)
    states: list[Intent] = ["relax", "focus"]
    cues = [
        states[n % 2]
        for n in range(SWITCHES)
        for _ in range(round(rng.uniform(8, 16) / STEP_SECONDS))
    ]
    parts = map(split, read_people(Path(os.environ["COOPBCI_DATA"])).values())
    people = [CalibratedPerson(fitted(known), unseen) for known, unseen in parts]
    says = np.array([ballots(RecordedPlayer(person, 0), cues) for person in people])
    focus = np.array(cues) == "focus"
    alone = ((says > 0) != focus).mean(axis=1)
    promised = np.array([np.inf if p.profile.error is None else p.profile.error for p in people])

    print("members  teams    vote  best by calibration  best in hindsight  vote beats that")
    for size in SIZES:
        teams = np.array(list(combinations(range(len(people)), size)))
        voted = ((says[teams].sum(axis=1) > 0) != focus).mean(axis=1)
        chosen = alone[teams[np.arange(len(teams)), promised[teams].argmin(axis=1)]]
        best = alone[teams].min(axis=1)
        print(
            f"{size:7}{len(teams):7}{voted.mean():8.1%}{chosen.mean():21.1%}"
            f"{best.mean():19.1%}{(voted < best).mean():17.0%}"
        )


if __name__ == "__main__":
    main()
