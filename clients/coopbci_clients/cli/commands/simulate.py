"""`coopbci simulate`"""

from collections import Counter
from pathlib import Path
from statistics import median
from typing import Annotated, get_args

import typer
from joblib import Parallel, delayed

from coopbci.analysis.simulation import (
    CalibratedPerson,
    CoinFlips,
    coin_flip_outcomes,
    recorded_match,
)
from coopbci.decoding.focus.calibration import fit_profile
from coopbci.decoding.profile import mismatch
from coopbci.errors import InputError
from coopbci.files.settings import load_course, load_settings
from coopbci.headsets.simulated.recorded import CALIBRATION_SHARE, read_person, split
from coopbci.messages import Outcome
from coopbci.settings.decoder import DecoderSettings
from coopbci.settings.game import MAX_PLAYERS
from coopbci.store.profiles import load_profile
from coopbci_clients.cli import options
from coopbci_clients.cli.output import JsonFlag, say, show, show_json, with_progress

OUTCOMES = [outcome for outcome in get_args(Outcome) if outcome != "aborted"]


def command(
    recorded: Annotated[
        list[Path],
        typer.Option(metavar="DIR", help="A person's relax*.csv and focus*.csv; once a player."),
    ],
    file: options.SettingsFile = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Their profile, made from other recordings than these."),
    ] = None,
    course: Annotated[str | None, typer.Option(help="A built-in name, or a TOML file.")] = None,
    rules: Annotated[str | None, typer.Option(help="free, turns or rails.")] = None,
    preset: options.Preset = None,
    matches: Annotated[int, typer.Option(min=1, max=100_000, help="How many to play.")] = 40,
    as_json: JsonFlag = False,
) -> None:
    """Estimate how often these people would finish, beside two who flip coins.

    The first player turns, the second moves, and any more join the two roles alternately.
    """
    settings = load_settings(
        file, game={"course": course, "rules": rules}, decoder={"preset": preset}
    )
    game, track = settings.game, load_course(settings.game)
    if len(recorded) > MAX_PLAYERS or (profile and len(profile) != len(recorded)):
        raise InputError(
            f"Give --recorded once for each of up to {MAX_PLAYERS} players, "
            "and --profile either as often or not at all."
        )
    paths: list[Path | None] = [*profile] if profile else [None] * len(recorded)
    people = [_person(*pair, settings.decoder) for pair in zip(recorded, paths, strict=True)]
    say(
        "Playing the whole recordings. If a profile was made from them, the result is too good."
        if profile
        else f"Calibrated on the first {CALIBRATION_SHARE:.0%} of each recording; playing the rest."
    )
    jobs = (delayed(recorded_match)(track, game, people, seed) for seed in range(matches))
    results = list(with_progress(Parallel(-1, return_as="generator")(jobs), matches, "Playing"))
    times = [result.seconds for result in results if result.outcome == "finished"]
    theirs, coins = Counter(r.outcome for r in results), coin_flip_outcomes(track, game, matches)
    if as_json:
        show_json(
            {
                "mode": results[0].mode,
                "matches": matches,
                "outcomes": {outcome: theirs[outcome] for outcome in OUTCOMES},
                "coin_flips": CoinFlips(matches, {outcome: coins[outcome] for outcome in OUTCOMES}),
                "median_seconds": median(times) if times else None,
            }
        )
        return
    show(f"{matches} matches: {results[0].mode}\n{'':16}{'these people':>14}{'coin flips':>14}")
    for outcome in OUTCOMES:
        show(f"{outcome:16}{theirs[outcome] / matches:14.0%}{coins[outcome] / matches:14.0%}")
    if times:
        show(f"A finished match took a median of {median(times):.0f} s.")


def _person(folder: Path, profile_path: Path | None, settings: DecoderSettings) -> CalibratedPerson:
    recordings = read_person(folder)
    if profile_path is None:
        early, late = split(recordings)
        return CalibratedPerson(fit_profile(early["relax"], early["focus"], settings), late)
    profile, first = load_profile(profile_path), recordings["relax"][0]
    if reason := mismatch(profile, first.rate, first.channels):
        raise InputError(f"{profile_path} does not suit {folder}. {reason}")
    return CalibratedPerson(profile, recordings)
