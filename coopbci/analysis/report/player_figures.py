"""Figures of one player: their EEG by state, and their signal, features and score over time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.report import drawing as d
from coopbci.analysis.signal_plots import (
    POWER_LABEL,
    draw_spectrogram,
    draw_spectrum,
    short_time_power,
)
from coopbci.decoding.focus.method import feature_table
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Array, Contact, Recording
from coopbci.store.player_recordings import PlayerRecording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TOP_HERTZ = 110.0
SEGMENT_SECONDS = 2.0
LONGEST_HOP_SECONDS = 0.5
MAX_FEATURE_WINDOWS = 1000  # about what a page can show, and each costs time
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


class Scores(NamedTuple):
    """Each of `seconds`, `score` and `threshold` is (decisions,). `cued` is when focus was."""

    seconds: Array
    score: Array
    threshold: Array
    cued: list[d.Stretch]


def cued_stretches(spans: Sequence[journal.Span], rate: float, label: str) -> list[d.Stretch]:
    return [(s.start / rate, (s.stop - s.start) / rate) for s in spans if s.label == label]


def segments_and_spectra(
    blocks: Mapping[str, Sequence[Recording]], channels: tuple[str, ...]
) -> "Figure":
    """Draw a row for each channel: a segment of each state, and then their mean spectra."""
    count, inches = len(blocks), 0.85 if len(channels) > 2 else 1.2
    figure, flat = d.panels([inches] * len(channels), [1] * count + [0.25, 2.2], top=0.42)
    rows = [flat[at : at + count + 2] for at in range(0, len(flat), count + 2)]
    colours, names = _colours(blocks), [d.label(state).capitalize() for state in blocks]
    for channel, (*traces, spacer, spectrum) in zip(channels, rows, strict=True):
        spacer.remove()
        segments = [_segment(pieces, channel) for pieces in blocks.values()]
        reach = 1.05 * max(np.abs(np.nan_to_num(values)).max(initial=1) for _, values in segments)
        for axes, segment, colour in zip(traces, segments, colours.values(), strict=True):
            axes.plot(*segment, color=colour, linewidth=0.5)
            axes.set_ylim(-reach, reach)
        for axes in traces[1:]:
            axes.set_yticks([])
        traces[0].set_ylabel(f"{d.label(channel, 9)} (µV)")
        spectrum.set_prop_cycle(color=colours.values())
        spectra = (_spectrum(pieces, channel) for pieces in blocks.values())
        draw_spectrum(spectrum, dict(zip(names, spectra, strict=False)), TOP_HERTZ)
        spectrum.set_ylabel("dB")
        if channel != channels[-1]:
            spectrum.set_xlabel("")
            spectrum.tick_params(labelbottom=False)
    for index, name in enumerate(names):
        rows[0][index].set_title(name)
        d.share_time([row[index] for row in rows], "Time (s)", 0, SEGMENT_SECONDS)
    rows[0][-1].set_title(POWER_LABEL)
    d.key(figure, {}, flat[-1].lines)
    return figure


def _colours(states: Iterable[str]) -> dict[str, str]:
    return {state: d.STATE_COLOURS.get(state, f"C{2 + i}") for i, state in enumerate(states)}


def _segment(blocks: Sequence[Recording], channel: str) -> tuple[Array, Array]:
    """Return the middle of the middle block, so that nobody chose it for its looks."""
    block = blocks[len(blocks) // 2].pick((channel,))
    rows = round(SEGMENT_SECONDS * block.rate)
    values = block.samples[max(0, (len(block.samples) - rows) // 2) :][:rows, 0]
    centre = np.nanmean(values) if np.isfinite(values).any() else 0.0
    return np.arange(len(values), dtype=np.float64) / block.rate, values - centre


def _spectrum(blocks: Sequence[Recording], channel: str) -> tuple[Array, Array]:
    each = [short_time_power(block.pick((channel,))) for block in blocks]
    power = np.concatenate([power[:, :, 0] for _, _, power in each])
    whole = power[np.isfinite(power).all(axis=1)]
    return each[0][1], whole.mean(axis=0) if len(whole) else np.full(power.shape[1], np.nan)


def spectrograms(
    recording: PlayerRecording, eeg: Recording, channels: tuple[str, ...], states: Sequence[str]
) -> "Figure":
    """Draw the cues and the held windows, above a spectrogram for each channel."""
    figure, column = d.panels([0.5] + [1.05] * len(channels), right=0.7)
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

    trouble = {d.RED: held, d.GREY: unknown}
    lanes = {"Calibration": cues(in_play=False), "Play": cues(in_play=True), "Unusable": trouble}
    d.lanes(column[0], list(lanes.items()))
    for axes, channel in zip(column[1:], channels, strict=True):
        if image := draw_spectrogram(axes, eeg, channel, top_hertz=TOP_HERTZ):
            bar = figure.colorbar(image, cax=axes.inset_axes((1.015, 0, 0.015, 1)))
            bar.set_label("dB re 1 µV²/Hz", size=7)
        axes.set_ylabel(f"{d.label(channel, 9)} (Hz)")
    d.share_time(column, RECORDING_TIME, 0, eeg.seconds)
    named = {d.label(state).capitalize(): colour for state, colour in colours.items()}
    d.key(figure, {**named, "Held": d.RED, "No signal": d.GREY})
    return figure


def shown_kinds(profile: Profile) -> list[str]:
    """Return this profile's feature of gamma and that of alpha."""
    names = profile.feature_names
    return [kind for kind in SHOWN_KINDS if f"{profile.used[0]} {kind}" in names][:2]


def features(
    recording: PlayerRecording, eeg: Recording, profile: Profile, channels: tuple[str, ...]
) -> "Figure":
    """Draw gamma and alpha of each of `channels`, as this profile's decoder saw them."""
    hop = max(profile.settings.hop_seconds, eeg.seconds / MAX_FEATURE_WINDOWS)
    sparse = replace(profile, settings=replace(profile.settings, hop_seconds=hop))
    ends, table = feature_table(sparse, eeg.pick(profile.channels).samples)
    cued = cued_stretches(journal.cue_spans(recording), eeg.rate, "focus")
    rows = [(channel, kind) for kind in shown_kinds(profile) for channel in channels]
    figure, column = d.panels([0.7] * len(rows), gap=0.22, top=0.42)
    for axes, (channel, kind) in zip(column, rows, strict=True):
        values = table[:, profile.feature_names.index(f"{channel} {kind}")]
        axes.plot(ends / eeg.rate, values, color="#a9b0bd", linewidth=0.4, label="One window")
        axes.plot(ends / eeg.rate, _smoothed(values), color=d.INK, label=f"Mean of {SMOOTHED}")
        axes.set_title(f"{d.label(channel)} {kind}", loc="left", pad=2)
        _ignore_outliers(axes, values)
        d.shade(axes, cued)
    d.share_time(column, RECORDING_TIME, 0, eeg.seconds)
    d.key(figure, {"Focus cued": d.FOCUS_SHADE}, column[0].lines)
    return figure


def _smoothed(values: Array) -> Array:
    """Return the centred running mean of the known values, and NaN where a value is unknown."""
    known, edge = np.isfinite(values), SMOOTHED // 2
    sums, counts = (
        np.convolve(np.append(part, 0), np.ones(SMOOTHED))[edge : edge + len(values)]
        for part in (np.where(known, values, 0), known)
    )
    return np.where(known, sums / np.maximum(counts, 1), np.nan)


def _ignore_outliers(axes: "Axes", values: Array) -> None:
    if len(known := values[np.isfinite(values)]):
        low, high = np.quantile(known, [0.005, 0.995])
        room = 0.1 * (high - low) or 1.0
        axes.set_ylim(low - room, high + room)


def score(scores: Scores) -> "Figure":
    figure, (axes,) = d.panels([1.3])
    lines = [
        *axes.plot(scores.seconds, scores.score, color=d.INK, linewidth=0.5, label="Score"),
        *axes.plot(scores.seconds, scores.threshold, "--", color=d.RED, label="Threshold"),
    ]
    _ignore_outliers(axes, np.append(scores.score, scores.threshold))
    d.shade(axes, scores.cued)
    axes.set_ylabel("Score")
    d.share_time([axes], "Time played (s)", 0, float(scores.seconds[-1]))
    d.key(figure, {"Focus cued": d.FOCUS_SHADE}, lines)
    return figure


def contact(recording: PlayerRecording, rate: float, channels: tuple[str, ...]) -> "Figure":
    made = [one for one in journal.decisions(recording) if len(one.contact) == len(channels)]
    ends = [one.sample / rate for one in made]
    seen = {state for one in made for state in one.contact}
    colours = {state: colour for state, colour in CONTACT_COLOURS.items() if state in seen}

    def lane(index: int) -> dict[str, list[d.Stretch]]:
        states = np.array([one.contact[index] for one in made])
        return {c: d.stretches(states == s, ends, LONGEST_HOP_SECONDS) for s, c in colours.items()}

    figure, (axes,) = d.panels([0.17 * max(len(channels), 2)])
    d.lanes(axes, [(d.label(name, 9), lane(index)) for index, name in enumerate(channels)])
    d.share_time([axes], RECORDING_TIME, 0, journal.length(recording) / rate)
    d.key(figure, {state.capitalize(): colour for state, colour in colours.items()})
    return figure
