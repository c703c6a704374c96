"""One page of plots of a recording, with the three window shapes side by side."""

from typing import TYPE_CHECKING

import numpy as np

from coopbci.analysis.signal_plots import (
    POWER_LABEL,
    draw_spectrogram,
    draw_spectrum,
    draw_traces,
    mean_power,
)
from coopbci.eeg import Recording
from coopbci.settings.decoder import Taper

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TAPERS: tuple[Taper, ...] = ("rectangular", "hamming", "blackman")
CLOSE_UP_SECONDS = 5.0
TOP_HERTZ = 128.0


def overview(recording: Recording, title: str, window_seconds: float) -> "Figure":
    """Return traces on top, then for each channel its spectrum and a spectrogram for each taper."""
    from matplotlib.figure import Figure

    count = len(recording.channels)
    heights = [1.6 + 0.45 * count, 0.3 + 2.0 * count]
    figure = Figure(figsize=(15, sum(heights) + 0.4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    halves = figure.add_gridspec(2, 1, height_ratios=heights)

    whole, close = halves[0].subgridspec(1, 2, width_ratios=[2, 1]).subplots(squeeze=False)[0]
    draw_traces(whole, recording)
    whole.set_title("Traces, clipped to their lanes, with markers (green) and gaps (dashed)")
    rows = max(round(CLOSE_UP_SECONDS * recording.rate), 1)
    start = max((len(recording.samples) - rows) // 2, 0)
    draw_traces(close, recording.between(start, start + rows), start / recording.rate)
    close.set_title("The middle, close up")

    grid = halves[1].subgridspec(count, 1 + len(TAPERS)).subplots(squeeze=False)
    for channel, row in zip(recording.channels, grid, strict=True):
        _draw_channel(figure, list(row), recording.pick((channel,)), window_seconds)
    grid[0, 0].set_title(f"Spectrum, mean of {window_seconds:g} s windows")
    grid[0, 0].legend(fontsize=8, loc="upper right")
    for axes, taper in zip(grid[0, 1:], TAPERS, strict=True):
        axes.set_title(f"{taper.capitalize()} window")
    for axes in grid[:-1].flat:
        axes.set_xlabel("")
    return figure


def _draw_channel(
    figure: "Figure", row: "list[Axes]", recording: Recording, window_seconds: float
) -> None:
    (channel,) = recording.channels
    spectra = {taper: mean_power(recording, taper, window_seconds) for taper in TAPERS}
    curves = {name.capitalize(): (hertz, power[:, 0]) for name, (hertz, power) in spectra.items()}
    draw_spectrum(row[0], curves, TOP_HERTZ)
    row[0].set_ylabel(f"{channel[:24]}\n{POWER_LABEL}", parse_math=False, size=9)
    drawn = [
        draw_spectrogram(axes, recording, channel, taper, window_seconds, TOP_HERTZ)
        for axes, taper in zip(row[1:], TAPERS, strict=True)
    ]
    if images := [image for image in drawn if image]:
        # One colour scale for the row, or the tapers could not be compared.
        limits = np.array([image.get_clim() for image in images])
        for image in images:
            image.set_clim(limits.min(), limits.max())
        figure.colorbar(images[-1], cax=row[-1].inset_axes((1.03, 0, 0.04, 1)), label="dB")
    for axes in row[2:]:
        axes.set_ylabel("")
