"""Spectra of each task, the mu rhythm, and the picture of an evaluation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from coopbci.analysis.evaluation.tasks import Evaluation, TaskScore
from coopbci.analysis.signal_plots import draw_spectrum, mean_power
from coopbci.eeg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

MU_HZ = (7.5, 12.5)
MOTOR_CHANNELS = ("C3", "C4")
TOP_HZ = 45.0
MAX_PANELS = 8
MAX_BARS = 16
COLUMNS = 4


@dataclass(frozen=True, slots=True)
class Spectra:
    """`power[task][channel]` is in µV²/Hz at each of `hertz`: the median over trials."""

    hertz: list[float]
    power: dict[str, dict[str, list[float]]]


@dataclass(frozen=True, slots=True)
class MuPeak:
    """The highest point of the mu band, in µV²/Hz. Movement, real or imagined, lowers it."""

    channel: str
    task: str
    hertz: float
    power: float


def task_spectra(evaluation: Evaluation) -> Spectra:
    """Return Welch spectra of 1 s windows, up to TOP_HZ."""
    hertz: Array = np.empty(0)
    power = {}
    for task in evaluation.classes:
        found = [mean_power(t.eeg, window_seconds=1) for t in evaluation.trials if t.task == task]
        hertz = found[0][0][found[0][0] <= TOP_HZ]
        whole = [each[: len(hertz)] for _, each in found if np.isfinite(each).all()]
        if whole:
            median = np.median(whole, axis=0).T.tolist()
            power[task] = dict(zip(evaluation.channels, median, strict=True))
    return Spectra(hertz.tolist(), power)


def mu_peaks(spectra: Spectra) -> list[MuPeak]:
    """Return the peak of each task at C3 and C4, where the EEG has them."""
    bins = [i for i, hertz in enumerate(spectra.hertz) if MU_HZ[0] <= hertz <= MU_HZ[1]]
    return [
        MuPeak(channel, task, spectra.hertz[top], curves[channel][top])
        for channel in MOTOR_CHANNELS
        for task, curves in spectra.power.items()
        if channel in curves and bins
        for top in [max(bins, key=curves[channel].__getitem__)]
    ]


def evaluation_figure(title: str, ranking: Sequence[TaskScore], spectra: Spectra) -> "Figure":
    """Draw the spectra, the ranking, and the confusion matrices of the best combinations."""
    from matplotlib.figure import Figure

    channels = list(next(iter(spectra.power.values()), {}))
    channels = sorted(channels, key=lambda name: name not in MOTOR_CHANNELS)[:MAX_PANELS]
    everything = max(ranking, key=lambda score: len(score.classes))
    matrices = [everything, *(score for score in ranking if score is not everything)][:MAX_PANELS]
    heights = [
        3.0 * math.ceil(max(len(channels), 1) / COLUMNS),
        1.1 + 0.3 * len(ranking[:MAX_BARS]),
        3.0 * math.ceil(len(matrices) / COLUMNS),
    ]
    figure = Figure(figsize=(13, sum(heights) + 0.5), layout="constrained")
    figure.suptitle(title, parse_math=False, wrap=True)
    top, middle, bottom = np.ravel(np.asarray(figure.subfigures(3, 1, height_ratios=heights)))
    for axes, channel in zip(_panels(top, len(channels)), channels, strict=True):
        _draw_channel(axes, spectra, channel, legend=channel == channels[0])
    _draw_ranking(middle.subplots(), ranking[:MAX_BARS])
    for axes, score in zip(_panels(bottom, len(matrices)), matrices, strict=True):
        _draw_confusion(axes, score)
    return figure


def _panels(part: "SubFigure", count: int) -> list["Axes"]:
    rows, columns = math.ceil(count / COLUMNS), min(count, COLUMNS)
    return [part.add_subplot(rows, columns, number + 1) for number in range(count)]


def _draw_channel(axes: "Axes", spectra: Spectra, channel: str, *, legend: bool) -> None:
    hertz = np.array(spectra.hertz)
    draw_spectrum(axes, {t: (hertz, np.array(c[channel])) for t, c in spectra.power.items()})
    motor = channel in MOTOR_CHANNELS
    axes.set_title(f"{channel}, mu band shaded" if motor else channel, parse_math=False)
    if legend:
        for text in axes.legend(axes.get_lines(), list(spectra.power)).get_texts():
            text.set_parse_math(False)
    if motor:
        axes.axvspan(*MU_HZ, color="0.9", zorder=0)


def _draw_ranking(axes: "Axes", ranking: Sequence[TaskScore]) -> None:
    rows = np.arange(len(ranking))
    bars = axes.barh(rows, [100 * score.balanced_accuracy for score in ranking], color="#9ecae1")
    axes.bar_label(bars, [f" {score.bits_per_minute:.1f} bit/min" for score in ranking], size=9)
    axes.vlines([100 * score.chance_limit for score in ranking], rows - 0.4, rows + 0.4, "black")
    axes.set_yticks(rows, [", ".join(score.classes) for score in ranking], parse_math=False)
    axes.set_xticks(range(0, 101, 20))
    axes.set_xlim(0, 112)
    axes.set_ylim(len(ranking) - 0.4, -0.6)
    axes.set_xlabel("Balanced accuracy (%). Guessing stays left of the line 19 times in 20.")


def _draw_confusion(axes: "Axes", score: TaskScore) -> None:
    counts = np.array(score.confusion)
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        ink = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=ink)
    axes.set_xticks(range(len(counts)), score.classes, parse_math=False, size=9)
    axes.set_yticks(range(len(counts)), score.classes, parse_math=False, size=9)
    axes.set(xlabel="Decoded", ylabel="Cued", title=f"{score.balanced_accuracy:.0%} right")
