"""`coopbci simulate`"""

import math
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Annotated

import typer
from joblib import Parallel, delayed
from msgspec.structs import replace

from coopbci.analysis.rehearsal import rehearse
from coopbci.analysis.report.words import counted
from coopbci.analysis.simulation import CalibratedPerson, CoinFlips, coin_flips, recorded_match
from coopbci.decoding.focus.calibration import fit_profile
from coopbci.decoding.profile import mismatch
from coopbci.errors import InputError
from coopbci.files.settings import load_course, load_settings
from coopbci.game.events import Ended
from coopbci.game.rules import rules_for
from coopbci.headsets.simulated.recorded import CALIBRATION_SHARE, read_person, split
from coopbci.messages import Outcome
from coopbci.settings.decoder import DecoderSettings
from coopbci.settings.game import MAX_PLAYERS, GameSettings
from coopbci.settings.session import SessionSettings
from coopbci.store.profiles import load_profile
from coopbci.store.sessions import Store, find_sessions
from coopbci.store.studies import trial_count
from coopbci_clients.cli import options
from coopbci_clients.cli.output import JsonFlag, say, show, show_json, with_progress

VISITOR_SECONDS = 30.0  # of calibration, for the games that are made for a queue of visitors
OUTCOMES: tuple[Outcome, ...] = ("finished", "left the trail", "out of time")


def command(
    file: options.SettingsFile = None,
    recorded: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="A person's relax*.csv and focus*.csv; once for each."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Rehearse the file's study, and store its sessions here."),
    ] = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Their profile, made from other recordings than these."),
    ] = None,
    game: options.Game = None,
    course: options.Course = None,
    rules: Annotated[str | None, typer.Option(metavar="NAME", help="free, turns or rails.")] = None,
    preset: options.Preset = None,
    matches: Annotated[
        int, typer.Option(metavar="N", min=1, max=100_000, help="How many to play.")
    ] = 40,
    as_json: JsonFlag = False,
) -> None:
    """Estimate how often these people would win, or with --out, rehearse a whole study.

    In an estimate the first player turns, the second moves, and any more alternate. A rehearsal
    takes one --recorded for each of the study's people, or none for synthetic people.
    """
    settings = load_settings(
        file, game={"game": game, "course": course, "rules": rules}, decoder={"preset": preset}
    )
    if out and profile:
        raise InputError("A rehearsal calibrates its people itself. Leave out --profile.")
    if out:
        _rehearse(settings, recorded or [], out, as_json=as_json)
        return
    if settings.study and (settings.conditions or not recorded):
        raise InputError("To rehearse this study, name a folder for its sessions with --out.")
    track = load_course(settings.game)
    if not recorded or len(recorded) > MAX_PLAYERS or (profile and len(profile) != len(recorded)):
        raise InputError(
            f"Give --recorded once for each of up to {MAX_PLAYERS} players, "
            "and --profile either as often or not at all."
        )
    paths: list[Path | None] = [*profile] if profile else [None] * len(recorded)
    scored = bool(rules_for(settings.game)(settings.game, track).playfield.stars)
    seconds = VISITOR_SECONDS if scored else math.inf
    people = [
        _person(*pair, settings.decoder, seconds) for pair in zip(recorded, paths, strict=True)
    ]
    first = f"{seconds / 2:g} s" if scored else f"{CALIBRATION_SHARE:.0%}"
    say(
        "Playing the whole recordings. If a profile was made from them, the result is too good."
        if profile
        else f"Calibrated on the first {first} of each recording; playing the rest."
    )
    for folder, person in zip(recorded, people, strict=True):
        if person.profile.verdict == "poor":
            say(
                f"The calibration of {folder} is poor, so a host would repeat it. "
                "Check that each recording is in its state from the very start."
            )
    jobs = (delayed(recorded_match)(track, settings.game, people, seed) for seed in range(matches))
    results = list(with_progress(Parallel(-1, return_as="generator")(jobs), matches, "Playing"))
    _tell(results, coin_flips(track, settings.game, matches), settings.game, as_json=as_json)


def _rehearse(settings: SessionSettings, recorded: list[Path], out: Path, *, as_json: bool) -> None:
    if not (study := settings.study):
        raise InputError("--out rehearses a study. Give a file with a [study] table.")
    if len(recorded) not in (0, len(study.people)):
        raise InputError(
            f"The study has {len(study.people)} people, but --recorded names {len(recorded)}. "
            "Give it once for each, in their order."
        )
    if find_sessions([out]):
        raise InputError(f"{out} holds sessions already. Give --out a new folder.")
    Store(str(out)).prepare()
    count, who = trial_count(study), "recorded" if recorded else "synthetic"
    say(f"Rehearsing with {len(study.people)} {who} people.")
    folders = sorted(with_progress(rehearse(settings, recorded, out), count, "Playing"))
    if as_json:
        show_json({"study": study.name, "matches": count, "sessions": folders})
    else:
        show(f"Wrote {counted(count, 'simulated session')}. For the report: coopbci report {out}")


def _tell(results: list[Ended], coins: CoinFlips, game: GameSettings, *, as_json: bool) -> None:
    matches, theirs = len(results), Counter(result.outcome for result in results)
    outcomes = dict.fromkeys([*OUTCOMES, *theirs, *coins.outcomes])
    coins = replace(
        coins, outcomes={outcome: coins.outcomes.get(outcome, 0) for outcome in outcomes}
    )
    times = [result.seconds for result in results if result.outcome == "finished"]
    scores = [result.score for result in results if result.score is not None]
    if as_json:
        show_json(
            {
                "game": game.game,
                "mode": results[0].mode,
                "matches": matches,
                "outcomes": {outcome: theirs[outcome] for outcome in outcomes},
                "coin_flips": coins,
                "median_seconds": median(times) if times else None,
                "median_score": median(scores) if scores else None,
            }
        )
        return
    show(f"{matches} matches: {results[0].mode}\n{'':16}{'these people':>14}{'coin flips':>14}")
    success = "won" if scores else "finished"  # points can win a match short of its finish
    for outcome in (one for one in outcomes if theirs[one] or coins.outcomes[one]):
        show(
            f"{success if outcome == 'finished' else outcome:16}{theirs[outcome] / matches:14.0%}"
            f"{coins.outcomes[outcome] / matches:14.0%}"
        )
    if scores:
        show(f"{'median score':16}{median(scores):14.0f}{coins.median_score:14.0f}")
    if times:
        show(f"A match that was {success} took a median of {median(times):.0f} s.")


def _person(
    folder: Path, profile_path: Path | None, settings: DecoderSettings, seconds: float
) -> CalibratedPerson:
    recordings = read_person(folder)
    if profile_path is None:
        early, late = split(recordings, max_seconds=seconds / 2)
        return CalibratedPerson(fit_profile(early["relax"], early["focus"], settings), late)
    profile, first = load_profile(profile_path), recordings["relax"][0]
    if reason := mismatch(profile, first.rate, first.channels):
        raise InputError(f"{profile_path} does not suit {folder}. {reason}")
    return CalibratedPerson(profile, recordings)
