"""Tell counters, times, codes and motion from EEG by their values, where no label does."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from coopbci.dsp.units import MAX_ROWS, MIN_SIZE, sizes_of
from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.files.formats.labels import is_among
from coopbci.files.formats.limits import check_markers
from coopbci.files.formats.parsed import ParsedFile
from coopbci.text import listed

MIN_ROWS = 30
MAX_CODE = 65_535
GRAVITY = (1.0, 9.81)  # what an accelerometer at rest measures, in g and in m/s²


def is_counter(values: Array) -> bool:
    """Say whether (n,) values count rows or packets: they rise by one step, and may wrap."""
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(rises) < 3 or (values % 1).any():
        return False
    same = int((rises == np.median(rises)).sum())
    return bool(same > 0.9 * len(rises) and (steps < 0).sum() <= same / 7)


def is_codes(values: Array, least_changes: int = 1) -> bool:
    """Say whether (n,) values are small whole numbers that seldom change."""
    whole = ((values % 1 == 0) & (values >= -1) & (values <= MAX_CODE)).all()
    return bool(whole and least_changes <= np.count_nonzero(np.diff(values)) < len(values) / 4)


def is_unix_time(values: Array) -> bool:
    middle = float(np.median(values)) if len(values) else 0.0
    return middle > 1e9 and bool(np.mean(np.abs(values / middle - 1) < 1e-4) > 0.9)


def runs_of(codes: Array) -> list[tuple[int, str, int]]:
    """Return the first row, the label and the length of each run of a code other than zero."""
    changes = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    check_markers(int(np.count_nonzero(codes[changes[:-1]])))
    edges = pairwise(changes.tolist())
    return [(start, f"{codes[start]:.0f}", stop - start) for start, stop in edges if codes[start]]


def accelerometer_in(samples: Array) -> int | None:
    """Return the first of three columns of (n, columns) values that measure gravity."""
    some = np.nan_to_num(samples[:: len(samples) // MAX_ROWS + 1])
    spreads = some.std(axis=0)
    for start in range(some.shape[1] - 2):
        lengths = np.linalg.norm(some[:, start : start + 3], axis=1)
        lengths = lengths[lengths > 0]  # OpenBCI writes zeros between two readings
        near = max(np.count_nonzero(abs(lengths / g - 1) < 0.2) for g in GRAVITY)
        steady = near > max(2, 0.9 * len(lengths))
        # Further channels in mV, with offsets, vary as much as those before them.
        if steady and not (start and 0.5 < spreads[start] / (np.median(spreads[:start]) or 1) < 2):
            return start
    return None


def keep_eeg(parsed: ParsedFile, wanted: Sequence[str]) -> bool:
    """Take the channels that are not EEG out of `parsed`. Return False if the user chose them."""
    kept = [place for place, label in enumerate(parsed.labels) if is_among(label, wanted)]
    chosen = 0 < len(wanted) <= len(kept)
    if not chosen:
        kept = _not_ruled_out(parsed) if len(parsed.samples) >= MIN_ROWS else []
    if 0 < len(kept) < len(parsed.labels):
        parsed.keep_channels(kept)
    return not chosen


def _not_ruled_out(parsed: ParsedFile) -> list[int]:
    """Return the places that can only be EEG, or ask. Columns of codes become markers."""
    samples, others, constant = parsed.samples, dict[int, str](), set()
    samples[~(np.abs(samples) < 1e20)] = np.nan
    for place, column in enumerate(samples.T):
        values = column[np.isfinite(column)]
        rises, falls = (np.diff(values) > 0).sum(), (np.diff(values) < 0).sum()
        if is_counter(values) or (rises > 8 and falls < rises / 50):
            others[place] = "a count or a time"
        elif is_codes(values):
            others[place] = "markers"
            parsed.held += runs_of(np.nan_to_num(column))
        elif is_codes(values, least_changes=0):
            constant.add(place)
    kept = [place for place in range(samples.shape[1]) if place not in others]
    if (axes := accelerometer_in(samples[:: len(samples) // MAX_ROWS + 1, kept])) is not None:
        others |= dict.fromkeys(kept[axes:] if axes else kept[:3], "another sensor")
    # A constant between electrodes is a flat one. At either end, it is a trigger or an id.
    moving = [place for place in kept if place not in others and place not in constant] or kept
    kept = [place for place in kept if place not in others and moving[0] <= place <= moving[-1]]
    names = [f"column {x}" if x.strip().isdigit() else x for x in parsed.labels]
    rest = [f"{x} ({others.get(i, 'constant')})" for i, x in enumerate(names) if i not in kept]
    if not kept:
        raise InputError(f"it has no raw EEG, only {listed(rest)}. Export the raw EEG.")
    sizes = dict(zip(kept, sizes_of(samples)[kept], strict=True))
    if (tiny := [i for i in kept if sizes[i] < MIN_SIZE]) and np.nanmax([*sizes.values()]) > 2:
        raise InputError(
            f"nothing says which of its columns are EEG, and {listed([names[i] for i in tiny])} "
            "cannot be what the others are.\nName the EEG with --channels, such as --channels "
            f"{','.join([parsed.labels[i].strip()[:20] for i in kept if i not in tiny][:4])}."
        )
    if rest:
        parsed.notes.append(
            f"Not EEG, by their values: {listed(rest, most=12)}. To choose, give --channels."
        )
    return kept
