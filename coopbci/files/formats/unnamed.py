"""Tell counters, times, codes and motion from EEG by their values, where no label does."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.files.formats.parsed import ParsedFile
from coopbci.text import listed

MIN_ROWS = 30
MAX_CODE = 65_535
GRAVITY = (1.0, 9.81)  # what an accelerometer at rest measures, in g and in m/s²


def is_counter(values: Array) -> bool:
    """Say whether (n,) values count rows or packets: they rise by one step, and may wrap."""
    values = values[np.abs(values) < 1e15]
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(rises) < 3 or (values != values.round()).any():
        return False
    same = int((rises == np.median(rises)).sum())
    return bool(same > 0.9 * len(rises) and (steps < 0).sum() <= same / 7)


def is_codes(values: Array) -> bool:
    """Say whether (n,) values are small whole numbers that change, but seldom."""
    values = values[np.isfinite(values)]
    changes = np.count_nonzero(np.diff(values))
    return _are_small_and_whole(values) and bool(0 < changes < len(values) / 4)


def _are_small_and_whole(values: Array) -> bool:
    return bool(((values == values.round()) & (values >= -1) & (values <= MAX_CODE)).all())


def _is_clock(values: Array) -> bool:
    steps = np.diff(values)
    rises = int((steps > 0).sum())
    return rises > 8 and bool((steps < 0).sum() < rises / 50)


def _is_gravity(axes: Array) -> bool:
    lengths = np.linalg.norm(axes[:: len(axes) // 5000 + 1], axis=1)
    lengths = lengths[lengths > 0]  # OpenBCI writes zeros between two readings
    return len(lengths) > 2 and any(np.mean(np.abs(lengths / g - 1) < 0.2) > 0.9 for g in GRAVITY)


def runs_of(codes: Array) -> list[tuple[int, str, int]]:
    """Return the first row, the label and the length of each run of a code other than zero."""
    edges = np.flatnonzero(np.diff(codes, prepend=0, append=0)).tolist()
    return [
        (start, f"{codes[start]:.0f}", stop - start)
        for start, stop in pairwise(edges)
        if codes[start]
    ]


def keep_eeg(parsed: ParsedFile, names: Sequence[str]) -> list[int]:
    """Take out of `parsed` the channels that are not EEG, and return the places of the others.

    Codes become markers. `names` is what to call each channel in a note.
    """
    samples = parsed.samples
    if len(samples) < MIN_ROWS:
        return list(range(len(names)))
    samples[~(np.abs(samples) < 1e20)] = np.nan
    others: dict[int, str] = {}
    for place, values in enumerate(samples.T):
        if is_counter(values) or _is_clock(values):
            others[place] = "a count or a time"
        elif is_codes(values):
            others[place] = "markers"
            parsed.held += runs_of(np.nan_to_num(values))
    others = _motion(samples, others) | others
    kept = _without_unused([place for place in range(len(names)) if place not in others], samples)
    left_out = [
        f"{name} ({others.get(place, 'constant')})"
        for place, name in enumerate(names)
        if place not in kept
    ]
    if not kept:
        raise InputError(f"it has no raw EEG, only {listed(left_out)}. Export the raw EEG.")
    if left_out:
        parsed.notes.append(f"Not EEG, by their values: {listed(left_out, most=12)}.")
        parsed.samples = samples[:, kept]
        parsed.labels = [parsed.labels[place] for place in kept]
        parsed.units = [parsed.units[place] for place in kept] if parsed.units else []
    return kept


def _motion(samples: Array, others: dict[int, str]) -> dict[int, str]:
    """Return the places of an accelerometer. What follows it after the EEG is sensors too."""
    width = samples.shape[1]
    for start in range(width - 2):
        axes = range(start, start + 3)
        if others.keys().isdisjoint(axes) and _is_gravity(samples[:, start : start + 3]):
            before = [place for place in range(start) if place not in others]
            if not _is_like_eeg(samples, before, axes):
                return dict.fromkeys(range(start, width) if before else axes, "another sensor")
    return {}


def _is_like_eeg(samples: Array, before: list[int], axes: range) -> bool:
    """Say whether `axes` are only further channels in mV, with offsets like those before them."""
    if not before:
        return False
    some = np.nan_to_num(samples[:: len(samples) // 5000 + 1])
    spread = np.median(some[:, before].std(axis=0))
    return bool(0.5 * spread < some[:, axes[0]].std() < 2 * spread)


def _without_unused(places: list[int], samples: Array) -> list[int]:
    """Leave out constants at either end, such as a trigger that never fired or a person's id."""

    def is_unused(place: int) -> bool:
        values = samples[:, place]
        return bool((values == values[0]).all()) and _are_small_and_whole(values[:1])

    used = [index for index, place in enumerate(places) if not is_unused(place)]
    return places[used[0] : used[-1] + 1] if used else places
