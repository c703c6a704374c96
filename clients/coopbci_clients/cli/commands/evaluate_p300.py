"""`coopbci evaluate p300`: the speller's decoder on annotated recordings."""

from typing import Annotated

import typer

from coopbci.analysis.evaluation.p300 import evaluate_p300
from coopbci.settings.base import check
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.cli.evaluating import TestFiles, TrainFiles, show_table
from coopbci_clients.cli.named_files import read_apart
from coopbci_clients.cli.output import JsonFlag, messages, show, show_json

DEFAULTS = SpellerSettings()


def command(
    train: TrainFiles,
    test: TestFiles,
    rule: Annotated[
        str,
        typer.Option(
            metavar="evidence|vote",
            help="Stop when sure, or take the published vote of 48 flashes.",
        ),
    ] = DEFAULTS.rule,
    certainty: Annotated[
        float, typer.Option(metavar="P", help="How probable a key must be to be chosen.")
    ] = DEFAULTS.certainty,
    as_json: JsonFlag = False,
) -> None:
    """Score the P300 decoder on recordings with target/KEY and flash/KEYS annotations."""
    settings = check(SpellerSettings, {"rule": rule, "certainty": certainty}, "options")
    with messages.status("Calibrating and decoding..."):
        learnt, unseen = read_apart(train=train, test=test).values()
        result = evaluate_p300(learnt, unseen, settings)
    if as_json:
        show_json(result)
        return
    show(f"Calibration: {result.verdict}, AUC {result.auc:.2f}. {' '.join(result.advice)}")
    if result.accuracy is not None:
        show(
            f"{result.accuracy:.0%} right among {result.keys} keys, {result.seconds:.1f} s each: "
            f"{result.bits_per_minute or 0:.1f} bit/min without pauses."
        )
    if result.idle_left_alone is not None:
        show(f"{result.idle_left_alone:.0%} of the blocks with no target were left alone.")
    show_table(
        ["Target", "Chosen", "Seconds"],
        [[each.target, each.chosen, f"{each.seconds:.1f}"] for each in result.selections],
    )
