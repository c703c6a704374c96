"""Sessions for the tests of reports, replay and export, and ways to spoil them."""

import csv
import json
import math
import shutil
from functools import cache
from itertools import cycle

import coopbci
from coopbci.analysis.records import load_one
from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.rules import roles_of
from coopbci.settings.game import GameSettings
from coopbci.store.sessions import SessionWriter, Setup, new_manifest
from tests.sessions import write_session
from tests.support import simulated_blocks

MARKUP, FORMULA = "<img src=x onerror=alert(1)> $a_$ 陈", '=1+1,"../Zoë"'

_written = []


def played_copy(tmp_path_factory):
    """Return a copy of one whole session with calibration and EEG, which is played only once."""
    if not _written:
        plan = {"seconds": 60, "least_seconds": 60}
        root = tmp_path_factory.mktemp("played")
        _written.append(write_session(root, (MARKUP, FORMULA), calibration=plan))
    return shutil.copytree(_written[0], tmp_path_factory.mktemp("copy") / "session")


@cache
def simulated_profile(**settings):
    return coopbci.calibrate(**simulated_blocks(), **settings)


def scripted_match(root, players, kind="key", ids=None, condition="", stop=math.inf, **game):
    """Write a sprint with no EEG. Each of `players` turns the cue into that player's state."""
    settings = GameSettings(**{"game": "trail", "course": "sprint", **game})
    study = {"study": "s", "condition": condition} if condition else {}
    setup = Setup(match="main", game=settings, course=load_course(settings), **study)
    manifest, match = new_manifest("game", {}, setup), Match(setup.course, settings)
    writer = SessionWriter(root / manifest.id, manifest)

    def apply(event):
        writer.write(event, *match.apply(event))

    for name, role in zip(players, cycle(roles_of(settings))):
        apply(ev.Joined(t=0, player=name, role=role, kind=kind, id=(ids or {}).get(name, "")))
    apply(ev.Commanded(t=0, action="start"))
    while not match.result:
        for name, player in players.items():
            apply(
                ev.DecisionEvent(t=match.t, player=name, state=player(match.cue_for(name)), score=1)
            )
        writer.write(*match.advance(match.t + 0.5))
        if match.seconds >= stop:
            apply(ev.Commanded(t=match.t, action="abort"))
    writer.close()
    return writer.folder


def obedient(cue):
    return cue


def restless(_cue):
    return "focus"


def record_of(*roots):
    return load_one(roots)[0]


def edit_lines(path, change):
    path.write_bytes(b"".join(change(path.read_bytes().splitlines(keepends=True))))


def edit_entry(path, kind, index, **changes):
    """Change the `index`th line of type `kind` in a log."""
    entries = [json.loads(line) for line in path.read_bytes().splitlines()]
    [entry for entry in entries if entry["type"] == kind][index].update(changes)
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries), encoding="utf-8")


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
