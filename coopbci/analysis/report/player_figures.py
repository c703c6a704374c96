"""Figures of one player: their EEG by state, and their signal, features and score over time."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

import numpy as np
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.report import drawing as d
from coopbci.analysis.signal_plots import POWER_LABEL, decibels, short_time_power
from coopbci.analysis.trouble import PlayedSteps
from coopbci.decoding.focus.method import feature_table
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Array, Contact, Recording
from coopbci.itr import GRID_SECONDS
from coopbci.store.player_recordings import PlayerRecording

TOP_HERTZ = 110.0
SEGMENT_SECONDS = 2.0
LONGEST_HOP_SECONDS = 0.5
MAX_COLUMNS = 400  # windows across a page: one to a point, and each costs time
SPECTRUM_LEFT, FAINT = 310.0, "#a9b0bd"
STATE_COLOURS = {"relax": d.BLUE, "focus": d.ORANGE}
SMOOTHED = 7
SHOWN_KINDS = (
    "summed gamma",
    "log gamma power",
    "alpha Weber contrast",
    "log power 35-47 Hz",
    "log power 9-11 Hz",
)
RECORDING_TIME = "Time in this player’s recording (s)"
CONTACT_COLOURS = {
    Contact.GOOD: "#bfe6da",
    Contact.MAINS: "#f0e442",
    Contact.LOOSE: d.RED,
    Contact.FLAT: d.BLUE,
    Contact.RAILED: d.INK,
    Contact.REPEATING: d.PINK,
    Contact.OFF: d.GREY,
}


def cued_stretches(spans: Sequence[journal.Span], rate: float, label: str) -> list[d.Stretch]:
    return [(s.start / rate, (s.stop - s.start) / rate) for s in spans if s.label == label]


def segments_and_spectra(
    blocks: Mapping[str, Sequence[Recording]], channels: tuple[str, ...]
) -> d.Figure:
    """Draw a row for each channel: a segment of each state, and then their mean spectra."""
    colours = _colours(blocks)
    figure = d.Figure({f"━ {d.label(state).capitalize()}": hue for state, hue in colours.items()})
    width = (SPECTRUM_LEFT - 36 - d.LEFT) / len(blocks)
    for channel in channels:
        first, last = channel == channels[0], channel == channels[-1]
        row = figure.row(62 if channels[2:] else 86, gap=18 if first else 8)
        segments = [_segment(pieces, channel) for pieces in blocks.values()]
        reach = 1.05 * max(np.abs(np.nan_to_num(values)).max(initial=1) for _, values in segments)
        for place, (state, segment) in enumerate(zip(blocks, segments, strict=True)):
            across = (d.LEFT + place * width, d.LEFT + (place + 1) * width - 12)
            axes = d.Axes(figure, row, (0, SEGMENT_SECONDS), (-reach, reach), across)
            axes.line(*segment, colours[state], 0.5)
            unit = None if place else f"{d.label(channel, 9)} (µV)"
            axes.frame(
                "Time (s)" if last else None, unit, d.label(state).capitalize() if first else ""
            )
        spectra = [_spectrum(pieces, channel) for pieces in blocks.values()]
        hertz, levels = spectra[0][0], [level for _, level in spectra]
        axes = d.Axes(figure, row, (0, hertz[-1]), d.bulk(levels, 0), (SPECTRUM_LEFT, d.RIGHT))
        for level, colour in zip(levels, colours.values(), strict=True):
            axes.line(hertz, level, colour, 1)
        axes.frame("Frequency (Hz)" if last else None, "dB", POWER_LABEL if first else "")
    return figure


def _colours(states: Iterable[str]) -> dict[str, str]:
    """Relax and focus have the same two hues everywhere, and other tasks the rest."""
    others = dict(zip(states, cycle(d.HUES[2:])))
    return {state: STATE_COLOURS.get(state, hue) for state, hue in others.items()}


def _segment(blocks: Sequence[Recording], channel: str) -> tuple[Array, Array]:
    """Return the middle of the middle block, so that nobody chose it for its looks."""
    block = blocks[len(blocks) // 2].pick((channel,))
    rows = round(SEGMENT_SECONDS * block.rate)
    values = block.samples[max(0, (len(block.samples) - rows) // 2) :][:rows, 0]
    centre = np.nanmean(values) if np.isfinite(values).any() else 0.0
    return np.arange(len(values), dtype=np.float64) / block.rate, values - centre


def _spectrum(blocks: Sequence[Recording], channel: str) -> tuple[Array, Array]:
    """Return (bins,) Hz and dB."""
    each = [short_time_power(block.pick((channel,)), most=MAX_COLUMNS) for block in blocks]
    hertz, power = each[0][1], np.concatenate([power[:, :, 0] for _, _, power in each])
    whole, shown = power[np.isfinite(power).all(axis=1)], (hertz > 0) & (hertz <= TOP_HERTZ)
    return hertz[shown], decibels(whole.mean(axis=0) if len(whole) else hertz * np.nan)[shown]


def spectrograms(
    recording: PlayerRecording, eeg: Recording, channels: tuple[str, ...], states: Sequence[str]
) -> d.Figure:
    """Draw the cues and the held windows, above a spectrogram for each channel."""
    made = journal.decisions(recording)
    ends = [one.sample / eeg.rate for one in made]
    held, unknown = (
        d.stretches(flags, ends, LONGEST_HOP_SECONDS)
        for flags in ([one.held for one in made], [one.state == "unknown" for one in made])
    )
    colours, spans = _colours(states), journal.cue_spans(recording)

    def cues(*, in_play: bool) -> dict[str, list[d.Stretch]]:
        own = [span for span in spans if span.in_play == in_play]
        return {colour: cued_stretches(own, eeg.rate, state) for state, colour in colours.items()}

    named = {f"■ {d.label(state).capitalize()}": colour for state, colour in colours.items()}
    figure, across = d.Figure({**named, "■ Held": d.RED, "■ No signal": d.GREY}), (d.LEFT, 405)
    trouble = {d.RED: held, d.GREY: unknown}
    lanes = {"Calibration": cues(in_play=False), "Play": cues(in_play=True), "Unusable": trouble}
    d.timelines(figure, list(lanes.items()), eeg.seconds, across)
    for channel in channels:
        seconds, hertz, power = short_time_power(eeg.pick((channel,)), most=MAX_COLUMNS)
        top, row = min(TOP_HERTZ, hertz[-1]), figure.row(76)
        levels = decibels(power[:, hertz <= top, 0]).T
        axes = d.Axes(figure, row, (0, eeg.seconds), (0, top), across)
        low, high = d.bulk(levels, 0.04)
        if len(seconds):
            axes.image((levels - low) / (high - low), (seconds[0], seconds[-1]))
            bar = d.Axes(figure, row, (0, 1), (low, high), (449, d.RIGHT))
            bar.image(np.linspace(0, 1, d.SHADES)[:, None], (0, 1))
            bar.frame(None, "dB re 1 µV²/Hz")
        axes.frame(
            RECORDING_TIME if channel == channels[-1] else None, f"{d.label(channel, 9)} (Hz)"
        )
    return figure


def shown_kinds(profile: Profile) -> list[str]:
    """Return this profile's feature of gamma and that of alpha."""
    names = profile.feature_names
    return [kind for kind in SHOWN_KINDS if f"{profile.used[0]} {kind}" in names][:2]


def features(
    recording: PlayerRecording, eeg: Recording, profile: Profile, channels: tuple[str, ...]
) -> d.Figure:
    """Draw gamma and alpha of each of `channels`, as this profile's decoder saw them."""
    hop = max(profile.settings.hop_seconds, eeg.seconds / MAX_COLUMNS)
    sparse = replace(profile, settings=replace(profile.settings, hop_seconds=hop))
    ends, table = feature_table(sparse, eeg.pick(profile.channels).samples)
    cued = cued_stretches(journal.cue_spans(recording), eeg.rate, "focus")
    rows = [(channel, kind) for kind in shown_kinds(profile) for channel in channels]
    key = {"■ Focus cued": d.FOCUS_SHADE, "━ One window": FAINT, f"━ Mean of {SMOOTHED}": d.INK}
    figure = d.Figure(key)
    for row in rows:
        values = table[:, profile.feature_names.index(" ".join(row))]
        axes = d.Axes(figure, figure.row(50, gap=16), (0, eeg.seconds), d.bulk(values))
        axes.bars(cued, d.FOCUS_SHADE)
        axes.line(ends / eeg.rate, values, FAINT, 0.4)
        axes.line(ends / eeg.rate, _smoothed(values), d.INK)
        axes.frame(RECORDING_TIME if row == rows[-1] else None, "", " ".join(row))
    return figure


def _smoothed(values: Array) -> Array:
    """Return the centred running mean of the known values, and NaN where a value is unknown."""
    known, edge = np.isfinite(values), SMOOTHED // 2
    sums, counts = (
        np.convolve(np.append(part, 0), np.ones(SMOOTHED))[edge : edge + len(values)]
        for part in (np.where(known, values, 0), known)
    )
    return np.where(known, sums / np.maximum(counts, 1), np.nan)


def score(steps: PlayedSteps) -> d.Figure:
    figure = d.Figure({"━ Score": d.INK, "━ Threshold": d.RED, "■ Focus cued": d.FOCUS_SHADE})
    limits = d.bulk([steps.score, steps.threshold])
    axes = d.Axes(figure, figure.row(94), (0, steps.seconds[-1]), limits)
    axes.bars(d.stretches(steps.cued, steps.seconds, GRID_SECONDS), d.FOCUS_SHADE)
    axes.line(steps.seconds, steps.score, d.INK, 0.5)
    axes.line(steps.seconds, steps.threshold, d.RED)
    axes.frame("Time played (s)", "Score")
    return figure


def contact(recording: PlayerRecording, rate: float, channels: tuple[str, ...]) -> d.Figure:
    made = [one for one in journal.decisions(recording) if len(one.contact) == len(channels)]
    ends = [one.sample / rate for one in made]
    seen = {state for one in made for state in one.contact}
    colours = {state: colour for state, colour in CONTACT_COLOURS.items() if state in seen}

    def lane(index: int) -> dict[str, list[d.Stretch]]:
        states = np.array([one.contact[index] for one in made])
        return {c: d.stretches(states == s, ends, LONGEST_HOP_SECONDS) for s, c in colours.items()}

    figure = d.Figure({f"■ {state.capitalize()}": colour for state, colour in colours.items()})
    rows = [(name, lane(index)) for index, name in enumerate(channels)]
    d.timelines(figure, rows, journal.length(recording) / rate).frame(RECORDING_TIME, None)
    return figure
