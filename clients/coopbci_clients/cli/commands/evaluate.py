"""`coopbci evaluate`: score the task, P300 or SSVEP decoder on annotated recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.table import Table

from coopbci.analysis.evaluation.speller import evaluate_p300, evaluate_ssvep
from coopbci.analysis.evaluation.task_plots import MuPeak, evaluation_figure, mu_peaks, task_spectra
from coopbci.analysis.evaluation.tasks import Evaluation, TaskScore, calibration_run
from coopbci.decoding.ssvep.calibration import rate_named
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.settings.base import check
from coopbci.settings.speller import SpellerSettings
from coopbci.settings.tasks import PRESETS, task_settings
from coopbci.store.player_recordings import find_player_recordings, load_player_recording
from coopbci.text import printable
from coopbci_clients.cli import options
from coopbci_clients.cli.named_files import (
    check_picture_path,
    read_apart,
    read_including,
    save_picture,
)
from coopbci_clients.cli.output import (
    JsonFlag,
    messages,
    results,
    say,
    show,
    show_json,
    with_progress,
)

TrainFiles = Annotated[
    list[Path], typer.Option(metavar="F", help="An annotated recording to learn from. Repeat.")
]
TestFiles = Annotated[list[Path], typer.Option(metavar="F", help="A recording to test on. Repeat.")]

group = typer.Typer(rich_markup_mode=None)
Runs = dict[str, Recording]

DEFAULTS = SpellerSettings()


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(*map(printable, headings), box=None, pad_edge=False)
    for column in table.columns[1:]:
        column.justify = "right"
    for row in rows:
        table.add_row(*map(printable, row))
    results.print("", table)


def _show_confusion(names: Sequence[str], confusion: list[list[int]]) -> None:
    rows = [[name, *map(str, row)] for name, row in zip(names, confusion, strict=True)]
    show_table(["Cued \\ decoded", *names], rows)


@group.command("tasks")
def tasks(
    train: TrainFiles,
    test: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="F",
            help="A recording to test on. Repeat. With none, the --train files are left out in "
            "up to five turns, or whole trials if there is only one.",
        ),
    ] = None,
    classes: Annotated[
        str,
        typer.Option(
            metavar="A,B+C",
            help="The annotations to tell apart; + joins several into one class. By default, all.",
            show_default=False,
        ),
    ] = "",
    preset: Annotated[
        str, typer.Option(metavar="NAME", help=f"The recipe: {', '.join(PRESETS)}.")
    ] = "default",
    channels: options.Channels = "",
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="F.png",
            help="Draw each task's spectra, the ranking and the confusion matrices to a new PNG, "
            "SVG or PDF file.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Score how well mental tasks can be told apart, and rank every combination of them.

    Each F is an annotated recording, or the folder of a session whose calibration is to be scored.
    """
    check_picture_path(plot)
    chosen = [name.strip() for name in channels.split(",") if name.strip()]
    settings = task_settings({"preset": preset, "channels": list(dict.fromkeys(chosen))})
    with messages.status("Reading..."):
        learnt, unseen = _runs(train, "", chosen), _runs(test or [], " (--test)", chosen)
        evaluation = Evaluation(learnt, unseen, classes, settings)
    ranking = evaluation.ranking(lambda wanted: with_progress(wanted, len(wanted), "Scoring"))
    overall = next(score for score in ranking if score.classes == evaluation.classes)
    spectra = task_spectra(evaluation)
    for warning in evaluation.warnings:
        say(f"Warning: {warning}")
    if plot:
        title = "\n".join([_headline(overall, evaluation.method), *evaluation.warnings])
        save_picture(lambda: evaluation_figure(title, ranking, spectra), plot)
    if as_json:
        details = {
            "preset": preset,
            "channels": evaluation.channels,
            "method": evaluation.method,
            "warnings": evaluation.warnings,
            "ranking": ranking,
            "spectra": spectra,
            "mu_peaks": mu_peaks(spectra),
        }
        show_json(msgspec.to_builtins(overall) | details)
        return
    show(_headline(overall, evaluation.method))
    _show_tables(overall, ranking, mu_peaks(spectra))
    if not plot:
        say("To see each task's spectra, add: --plot FILE.png")


def _runs(paths: Sequence[Path], role: str, channels: Sequence[str]) -> Runs:
    """Read each file, and each recording of a session's folder."""
    runs: Runs = {}
    for path in paths:
        recordings = find_player_recordings([path]) if path.is_dir() else []
        runs |= {
            f"{folder}{role}": calibration_run(load_player_recording(folder))
            for folder in recordings
        }
        if not recordings:
            runs[f"{path}{role}"] = read_including(path, channels)
    return runs


def _headline(score: TaskScore, method: str) -> str:
    return (
        f"Balanced accuracy {score.balanced_accuracy:.1%} on {sum(map(sum, score.confusion))} "
        f"trials ({method}), {score.bits_per_minute:.1f} bit/min.\nGuessing gets "
        f"{score.chance:.0%}, and under {score.chance_limit:.0%} 19 times in 20."
    )


def _show_tables(overall: TaskScore, ranking: Sequence[TaskScore], peaks: Sequence[MuPeak]) -> None:
    _show_confusion(overall.classes, overall.confusion)
    if len(ranking) > 1:
        show_table(
            ["Combination", "Accuracy", "Guessing under", "bit/min"],
            [
                [
                    ", ".join(score.classes),
                    f"{score.balanced_accuracy:.1%}",
                    f"{score.chance_limit:.0%}",
                    f"{score.bits_per_minute:.1f}",
                ]
                for score in ranking
            ],
        )
        show("The best of many scores is partly luck. Confirm it on a new recording.")
    if peaks:
        show_table(
            ["Mu peak", "Hz", "µV²/Hz"],
            [[f"{p.channel}, {p.task}", f"{p.hertz:.0f}", f"{p.power:.1f}"] for p in peaks],
        )


@group.command("p300")
def p300(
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


@group.command("ssvep")
def ssvep(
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
    _show_confusion(result.classes, result.confusion)
