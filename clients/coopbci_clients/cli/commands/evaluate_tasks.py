"""`coopbci evaluate tasks`: how well mental tasks can be told apart."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from coopbci.analysis.evaluation.task_plots import MuPeak, evaluation_figure, mu_peaks, task_spectra
from coopbci.analysis.evaluation.task_scores import Evaluation, Score
from coopbci.analysis.evaluation.task_trials import calibration_run
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.files.takes import find_takes, load_take
from coopbci.settings.tasks import PRESETS, task_settings
from coopbci_clients.cli import options
from coopbci_clients.cli.evaluating import TrainFiles, show_table
from coopbci_clients.cli.output import JsonFlag, messages, say, show, show_json, with_progress
from coopbci_clients.cli.pictures import check_picture_path, save_picture

Runs = dict[str, Recording]


def command(
    train: TrainFiles,
    test: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="F",
            help="A recording to test on. Repeat. With none, each --train file is left out in "
            "turn, or whole trials if there is only one.",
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
        evaluation = Evaluation(*_read(train, test or []), classes, settings)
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


def _read(train: Sequence[Path], test: Sequence[Path]) -> tuple[Runs, Runs]:
    _refuse_repeats([*train, *test])
    return _runs(train, ""), _runs(test, " (--test)")


def _refuse_repeats(paths: Sequence[Path]) -> None:
    resolved = [path.resolve() for path in paths]
    if twice := next((path for path in paths if resolved.count(path.resolve()) > 1), None):
        raise InputError(
            f"{twice} is given twice, and a test on what was learnt proves nothing. Give it once."
        )


def _runs(paths: Sequence[Path], role: str) -> Runs:
    """Read each file, and each take of a session's folder."""
    runs: Runs = {}
    for path in paths:
        takes = find_takes([path]) if path.is_dir() else []
        runs |= {f"{folder}{role}": calibration_run(load_take(folder)) for folder in takes}
        if not takes:
            runs[f"{path}{role}"] = read(path)
    return runs


def _headline(score: Score, method: str) -> str:
    return (
        f"Balanced accuracy {score.balanced_accuracy:.1%} on {sum(map(sum, score.confusion))} "
        f"trials ({method}), {score.bits_per_minute:.1f} bit/min.\nGuessing gets "
        f"{score.chance:.0%}, and under {score.chance_limit:.0%} 19 times in 20."
    )


def _show_tables(overall: Score, ranking: Sequence[Score], peaks: Sequence[MuPeak]) -> None:
    names = overall.classes
    show_table(
        ["Cued \\ decoded", *names],
        [[name, *map(str, row)] for name, row in zip(names, overall.confusion, strict=True)],
    )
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
