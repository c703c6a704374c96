"""`coopbci evaluate ssvep`: the flicker decoder on annotated recordings."""

from typing import Annotated

import typer

from coopbci.analysis.evaluation.ssvep import evaluate_ssvep
from coopbci.decoding.ssvep.calibration import rate_named
from coopbci.errors import InputError
from coopbci_clients.cli.evaluating import TestFiles, TrainFiles, show_table
from coopbci_clients.cli.named_files import read_apart
from coopbci_clients.cli.output import JsonFlag, messages, show, show_json


def command(
    train: TrainFiles,
    test: TestFiles,
    frequencies: Annotated[
        str,
        typer.Option(
            metavar="13,17,21",
            help="The flicker rates in Hz. By default, every annotation that is a number.",
            show_default=False,
        ),
    ] = "",
    as_json: JsonFlag = False,
) -> None:
    """Score the SSVEP decoder on trials that are annotated with their flicker rate, or rest."""
    hertz = [rate_named(word) or 0.0 for word in frequencies.split(",") if word.strip()]
    if not all(hertz):
        raise InputError(f"--frequencies takes rates in Hz, such as 13,17,21, not {frequencies!r}.")
    with messages.status("Calibrating and decoding..."):
        learnt, unseen = read_apart(train=train, test=test).values()
        result = evaluate_ssvep(learnt, unseen, hertz)
    if as_json:
        show_json(result)
        return
    show(f"Calibration: {result.verdict}. {' '.join(result.advice)}")
    show(
        f"Balanced accuracy {result.balanced_accuracy:.1%} on {sum(map(sum, result.confusion))} "
        f"trials of {result.seconds:.1f} s: {result.bits_per_minute:.1f} bit/min without pauses."
    )
    show_table(
        ["Cued \\ decoded", *result.classes],
        [
            [name, *map(str, row)]
            for name, row in zip(result.classes, result.confusion, strict=True)
        ],
    )
