"""A wearer's signal on a canvas: traces, a spectrogram, and each task's spectrum."""

from collections.abc import Mapping

import numpy as np

from coopbci.analysis.signal_plots import decibels, short_time_power
from coopbci.dsp.spectra import clean
from coopbci.eeg import Array, Recording
from coopbci.language import _
from coopbci.online.calibration import Blocks
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area, Colour

TRACE_SECONDS = 5.0
TRACE_MICROVOLTS = 200.0  # from one trace to the next
MAX_TRACES = 8
TOP_HERTZ = 45
SPECTROGRAM_DECIBELS = (-12.0, 22.0)

_HEAT = np.array([style.BACKGROUND, (40, 70, 130), style.GREEN, style.YELLOW])


def draw_traces(canvas: Canvas, box: Area, recent: Recording) -> None:
    title = _("EEG, {seconds:g} s, {microvolts:g} µV a row")
    title = title.format(seconds=TRACE_SECONDS, microvolts=TRACE_MICROVOLTS)
    x, y, w, h = _titled(canvas, box, title, 52)
    length = round(TRACE_SECONDS * recent.rate)
    rows = recent.samples[-length:, :MAX_TRACES].T
    if rows.shape[1] < recent.rate / 2:
        return
    shown = np.where(np.isfinite(rows), clean(rows, recent.rate).signal, np.nan)
    step, spacing = max(1, round(length / w)), h / len(rows)
    across = x + w * np.arange(length - rows.shape[1], length, step) / length
    for index, (name, row) in enumerate(zip(recent.channels, shown, strict=False)):
        middle = y + h - (index + 0.5) * spacing
        up = middle + spacing * np.clip(row[::step] / TRACE_MICROVOLTS, -0.6, 0.6)
        canvas.line(np.column_stack([across, up]), 1.5, style.MUTED)
        canvas.text(name, x - 8, middle, 15, style.MUTED, align="right", fit=46)


def draw_spectrogram(canvas: Canvas, box: Area, recent: Recording, channel: str) -> None:
    x, y, w, h = _titled(canvas, box, _("Spectrogram of {channel}, Hz").format(channel=channel), 52)
    hertz, power = short_time_power(recent.pick((channel,)), "hann", 1.0)[1:]
    hertz = hertz[hertz <= TOP_HERTZ]
    if len(power) < 2 or len(hertz) < 2:
        return
    levels = np.nan_to_num(decibels(power[:, : len(hertz), 0].T), nan=-np.inf)
    stops = np.linspace(*SPECTROGRAM_DECIBELS, len(_HEAT))
    rgb = np.stack([np.interp(levels, stops, part) for part in _HEAT.T], axis=-1)
    canvas.picture(rgb.astype(np.uint8), x, y, w, h)
    for tick in range(10, int(hertz[-1]), 10 if h > 150 else 30):
        canvas.text(f"{tick}", x - 8, y + h * tick / hertz[-1], 15, style.MUTED, align="right")


def task_spectra(blocks: Blocks, channels: tuple[str, ...]) -> dict[str, Array]:
    """Return each task's (bins, 2) of Hz and dB: the median window, averaged over `channels`."""
    spectra = {}
    for task, recordings in blocks.items():
        parts = [short_time_power(block.pick(channels), "hann", 1.0) for block in recordings]
        if not parts:
            continue
        hertz, power = parts[0][1], np.concatenate([part[2] for part in parts])
        whole = (power[:, :, c][np.isfinite(power[:, 0, c])] for c in range(power.shape[2]))
        levels = [decibels(np.median(windows, axis=0)) for windows in whole if len(windows)]
        shown = (hertz >= 2) & (hertz <= TOP_HERTZ)
        if levels and shown.sum() > 1:
            spectra[task] = np.column_stack([hertz, np.mean(levels, axis=0)])[shown]
    return spectra


def draw_spectra(canvas: Canvas, box: Area, spectra: Mapping[str, Array], own: Colour) -> None:
    """Rest is white, and the task that acts has the player's `own` colour."""
    colours = style.TEXT, own, style.GREEN, style.YELLOW
    x, y, w, h = _titled(canvas, box, _("Power by task, dB"), 52)
    y, h = y + 22, h - 22
    levels = np.concatenate([curve[:, 1] for curve in spectra.values()])
    low, high = 5 * int(np.floor(levels.min() / 5)), 5 * int(levels.max() // 5 + 1)
    for level in range(low, high + 1, 5 * ((high - low) // 30 + 1)):
        up = y + h * (level - low) / (high - low)
        canvas.line([(x, up), (x + w, up)], 1, style.LINE)
        canvas.text(f"{level}", x - 8, up, 15, style.MUTED, align="right")
    for tick in range(10, TOP_HERTZ, 10):
        at = x + w * tick / TOP_HERTZ
        canvas.text(f"{tick} Hz", at, y - 14, 15, style.MUTED, align="center")
    for index, (task, curve) in enumerate(spectra.items()):
        colour = colours[index % len(colours)]
        canvas.line((curve - (0, low)) * (w / TOP_HERTZ, h / (high - low)) + (x, y), 3.5, colour)
        canvas.text(_(task), x + w, y + h - 16 - 26 * index, 21, colour, align="right", bold=True)


def _titled(canvas: Canvas, box: Area, title: str, margin: float) -> Area:
    """Write the title, and return what is left beside a `margin` for labels."""
    left = box.x + margin
    canvas.text(title, left, box.y + box.h - 10, 17, style.MUTED, fit=box.w - margin)
    return Area(left, box.y, box.w - margin, box.h - 28)
