"""Draw EEG on Matplotlib axes: traces, spectra and spectrograms.

Time runs over the rows, so a gap takes no room and is marked by a line. Labels are never read as
mathtext. Matplotlib is imported by whoever makes the figure.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from coopbci.dsp.spectra import frequencies, magnitudes, taper_of
from coopbci.eeg import Array, Recording
from coopbci.settings.decoder import Taper
from coopbci.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

TAPERS: tuple[Taper, ...] = ("rectangular", "hamming", "blackman")
CLOSE_UP_SECONDS = 5.0
TOP_HERTZ = 128.0

MAX_TRACE_POINTS = 3000
MAX_LABELLED_MARKERS = 24
FLOOR_DECIBELS = -60.0
POWER_LABEL = "Power (dB re 1 µV²/Hz)"

_INK, _MARKER, _GAP = "#1f3a5f", "#009e73", "#d55e00"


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
    draw_spectrum(row[0], curves)
    row[0].set_ylabel(f"{channel[:24]}\n{POWER_LABEL}", parse_math=False, size=9)
    drawn = [
        _draw_spectrogram(axes, recording, taper, window_seconds)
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


def short_time_power(
    recording: Recording, taper: Taper = "hamming", window_seconds: float = 2.0, most: int = 1200
) -> tuple[Array, Array, Array]:
    """Return (windows,) centres in s, (bins,) Hz and (windows, bins, channels) in µV²/Hz.

    Windows overlap by three quarters, or less where that would make over `most`. One that
    holds a lost value or a gap is NaN. A recording shorter than a window has none.
    """
    rate, length = recording.rate, max(round(window_seconds * recording.rate), 4)
    room = len(recording.samples) - length + 1
    starts = np.arange(0, max(room, 0), max(length // 4, -(-room // most)))
    hertz = frequencies(length, rate)
    power = magnitudes(recording.samples[starts[:, None] + np.arange(length)], taper) ** 2
    power *= 2 / (rate * np.sum(taper_of(taper, length) ** 2))
    for gap in recording.gaps:
        power[(starts < gap.sample) & (gap.sample < starts + length)] = np.nan
    return (starts + length / 2) / rate, hertz, power


def mean_power(
    recording: Recording, taper: Taper = "hamming", window_seconds: float = 2.0
) -> tuple[Array, Array]:
    """Return (bins,) Hz and Welch's (bins, channels) in µV²/Hz, NaN with no whole window."""
    _, hertz, power = short_time_power(recording, taper, window_seconds)
    whole = np.isfinite(power).sum(axis=0)
    return hertz, np.nansum(power, axis=0) / np.where(whole, whole, np.nan)


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, 10 ** (FLOOR_DECIBELS / 10))))


def draw_traces(axes: "Axes", recording: Recording, start_seconds: float = 0.0) -> None:
    """Draw the channels one below another, on one scale, with the markers and gaps."""
    count = len(recording.channels)
    seconds, values = _outline(recording)
    centred = [column - _middle(column) for column in values.T]
    spreads = [np.quantile(np.abs(np.nan_to_num(column)), 0.9) for column in centred]
    spacing = _round_up(3 * float(np.median([s for s in spreads if s > 0] or [1.0])))
    for row, column in enumerate(centred):
        # Clipped, so that one loose electrode does not hide the others.
        shown = np.clip(column / spacing, -0.75, 0.75)
        axes.plot(start_seconds + seconds, shown - row, color=_INK, linewidth=0.5)
    axes.set_yticks(-np.arange(count), recording.channels, parse_math=False)
    axes.set_ylim(0.2 - count, 1.0)
    axes.set_xlim(start_seconds, start_seconds + recording.seconds)
    axes.set_xlabel("Time (s)")
    axes.set_ylabel(f"{spacing:,g} µV between channels")
    _draw_markers(axes, recording, start_seconds)
    _draw_gaps(axes, recording, start_seconds)


def _draw_markers(axes: "Axes", recording: Recording, start_seconds: float) -> None:
    """Tick each marker along the top, and name those that have room if they are few."""
    moments = [start_seconds + marker.sample / recording.rate for marker in recording.markers]
    top = axes.get_xaxis_transform()
    few = len(moments) <= MAX_LABELLED_MARKERS
    axes.vlines(moments, 0 if few else 0.96, 1, _MARKER, transform=top, linewidth=0.7, zorder=1)
    free_from = -np.inf
    for moment, marker in zip(moments, recording.markers if few else (), strict=False):
        name = marker.label.rpartition("/")[2] if "/muse/" in marker.label else marker.label
        label = " " + printable(name[:16])
        if moment >= free_from:
            style = {"va": "top", "size": 7, "color": _MARKER, "clip_on": True}
            axes.text(moment, 0.99, label, style, transform=top, parse_math=False)
            free_from = moment + len(label) * recording.seconds / 80


def draw_spectrum(axes: "Axes", curves: Mapping[str, tuple[Array, Array]]) -> None:
    """Draw named spectra, each (bins,) Hz and (bins,) µV²/Hz. The caller places the legend."""
    for name, (hertz, power) in curves.items():
        shown = (hertz > 0) & (hertz <= TOP_HERTZ)
        axes.plot(hertz[shown], decibels(power[shown]), label=name, linewidth=1)
    axes.margins(x=0)
    axes.set_xlim(left=0)
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(POWER_LABEL)
    axes.grid(alpha=0.3)


def _draw_spectrogram(
    axes: "Axes", recording: Recording, taper: Taper, window_seconds: float
) -> "AxesImage | None":
    """Draw one channel's power over time. Return the image, for a colour bar, if there is one."""
    seconds, hertz, power = short_time_power(recording, taper, window_seconds)
    top = min(TOP_HERTZ, hertz[-1])
    levels = decibels(power[:, hertz <= top, 0]).T
    image = None
    if len(known := levels[np.isfinite(levels)]):
        low, high = np.quantile(known, [0.05, 0.995])
        half_hop = (seconds[1] - seconds[0] if len(seconds) > 1 else window_seconds) / 2
        half_bin, highest = hertz[1] / 2, hertz[len(levels) - 1]
        image = axes.imshow(
            levels,
            origin="lower",
            aspect="auto",
            extent=(seconds[0] - half_hop, seconds[-1] + half_hop, -half_bin, highest + half_bin),
            vmin=low,
            vmax=max(high, low + 10),
        )
    else:
        axes.text(0.5, 0.5, "No unbroken window", ha="center", transform=axes.transAxes)
    axes.set_xlim(0, recording.seconds)
    axes.set_ylim(0, top)
    axes.set_xlabel("Time (s)")
    axes.set_ylabel("Frequency (Hz)")
    _draw_gaps(axes, recording, 0.0)
    return image


def _draw_gaps(axes: "Axes", recording: Recording, start_seconds: float) -> None:
    moments = [start_seconds + gap.sample / recording.rate for gap in recording.gaps]
    axes.vlines(moments, 0, 1, _GAP, "dashed", transform=axes.get_xaxis_transform(), linewidth=1)


def _outline(recording: Recording) -> tuple[Array, Array]:
    """Return (points,) s and (points, channels) µV, thinned so that every peak still shows."""
    samples, step = recording.samples, 2 * len(recording.samples) // MAX_TRACE_POINTS
    if step < 3:
        return np.arange(len(samples), dtype=np.float64) / recording.rate, samples
    starts = np.arange(0, len(samples), step)
    ends = [extreme.reduceat(samples, starts) for extreme in (np.fmin, np.fmax)]
    values = np.stack(ends, axis=1).reshape(-1, samples.shape[1])
    return np.repeat(starts, 2) / recording.rate, values


def _middle(values: Array) -> float:
    """Return the median of the known values, or 0 with none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def _round_up(value: float) -> float:
    """Return the next of 1, 2, 5, 10, 20 and so on."""
    decade = 10.0 ** np.floor(np.log10(value))
    return float(next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= value))
