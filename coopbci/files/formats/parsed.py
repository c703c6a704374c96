"""What a reader found in a file, and the last steps that make a Recording of it."""

from dataclasses import dataclass, field, replace

import numpy as np

from coopbci.eeg import LARGEST_MICROVOLTS, MUSE_CHANNELS, MUSE_RATES, Array, Gap, Marker, Recording
from coopbci.errors import InputError
from coopbci.files.formats.labels import (
    MICROVOLTS,
    has_muse_values,
    listed,
    muse_columns,
    numbered_columns,
    tidy,
)
from coopbci.files.formats.timing import Timing, even_timing, measure_timing, nominal_rate

SLOWEST_RATE = 32.0
FASTEST_RATE = 200_000.0


@dataclass(kw_only=True)
class ParsedFile:
    """`samples` is (n, labels), and `units` has a key of MICROVOLTS, or "", for each label.

    `rate` and `gaps` are those that the file states, and `times` is (n,) seconds. `from_muse` says
    that the kind of file suggests a Muse. `own` marks this program's files, which are taken
    as they stand, with `sender_times` beside the even `times`.
    """

    samples: Array
    labels: list[str]
    units: list[str] = field(default_factory=list)
    rate: float | None = None
    times: Array | None = None
    markers: list[Marker] = field(default_factory=list)
    held: list[tuple[int, str, int]] = field(default_factory=list)
    """Markers whose length is known in rows: first row, label, rows."""
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    from_muse: bool = False
    own: bool = False
    sender_times: Array | None = None


def finish(parsed: ParsedFile, given_rate: float | None) -> Recording:
    """Settle the draft's names, unit, rate and gaps."""
    if not len(parsed.samples):
        raise InputError("it holds no EEG samples. Check that the headset was streaming.")
    if parsed.rate is not None and not 0 < parsed.rate <= FASTEST_RATE:
        raise InputError(f"it states a rate of {parsed.rate:g} Hz, so it is damaged.")
    parsed.samples[~(np.abs(parsed.samples) < LARGEST_MICROVOLTS)] = np.nan
    timing = None if parsed.times is None else measure_timing(parsed.times)
    if parsed.own:
        names, samples, is_muse = parsed.labels, parsed.samples, False
    else:
        names, samples, is_muse = _channels(parsed, given_rate or parsed.rate, timing)
        if empty := [names[i] for i in np.flatnonzero(np.isnan(samples).all(axis=0))]:
            parsed.notes.append(f"There are no values at all for {listed(empty)}.")
    if parsed.own and parsed.times is not None and (exact := even_timing(parsed.times)):
        parsed.rate, parsed.gaps, timing = exact[0], list(exact[1]), None
    rate = _rate(parsed, given_rate, timing, is_muse=is_muse)

    gaps = {gap.sample: gap for gap in parsed.gaps if 0 < gap.sample < len(samples)}
    stated = np.array([-np.inf, *sorted(gaps), np.inf])
    for gap in timing.gaps if timing else ():
        if stated[np.searchsorted(stated, gap.sample - rate)] > gap.sample + rate:
            gaps[gap.sample] = gap
    if any(gap.seconds == 0 for gap in gaps.values()):
        parsed.notes.append("The clock was set back; each such place is a gap of unknown length.")
    markers = [
        *parsed.markers,
        *(Marker(row, label, rows / rate if rows > 1 else 0.0) for row, label, rows in parsed.held),
    ]
    last = len(samples) - 1
    return Recording(
        samples,
        rate,
        _distinct(names),
        markers=tuple(
            sorted((replace(m, sample=min(m.sample, last)) for m in markers), key=_row_of)
        ),
        gaps=tuple(sorted(gaps.values(), key=_row_of)),
        times=parsed.sender_times if parsed.own else parsed.times,
        notes=tuple(parsed.notes),
    )


def _row_of(event: Marker | Gap) -> int:
    return event.sample


def _channels(
    parsed: ParsedFile, rate: float | None, timing: Timing | None
) -> tuple[list[str], Array, bool]:
    """Return the names, the samples in µV, and whether they are a Muse's."""
    names, samples = [tidy(label) for label in parsed.labels], _microvolts(parsed)
    columns = muse_columns(names)
    if columns is None and (numbered := numbered_columns(names)):
        # A Muse that loses samples seems slower than it is, so only even stamps can rule one out.
        if rate is None and timing and (timing.even or parsed.from_muse):
            rate = nominal_rate(timing, muse=False)
        fits = rate is None or any(abs(rate / known - 1) < 0.01 for known in MUSE_RATES)
        if (fits and parsed.from_muse) or (
            (fits or parsed.from_muse) and has_muse_values(samples[:, numbered])
        ):
            columns = numbered
            parsed.notes.append(
                f"This looks like a Muse, so {', '.join(names[i] for i in numbered)} were taken "
                f"as {', '.join(MUSE_CHANNELS)}."
            )
    if columns is None:
        return names, samples, False
    return list(MUSE_CHANNELS), np.take(samples, columns, axis=1), True


def _microvolts(parsed: ParsedFile) -> Array:
    samples = parsed.samples
    if any(unit in MICROVOLTS for unit in parsed.units):
        samples *= [MICROVOLTS.get(unit, 1.0) for unit in parsed.units]
        return samples
    some = samples[:: len(samples) // 5000 + 1]
    steps = np.abs(np.diff(some, axis=0))
    steps = steps[steps > 0]
    typical = float(np.median(steps)) if len(steps) > 10 else 1.0
    if typical < 5e-4:
        samples *= MICROVOLTS["v"]
        parsed.notes.append("The values have no unit and are too small for µV: taken as volts.")
    elif typical < 0.1:
        parsed.notes.append(
            "The values have no unit and are very small for µV. If they are mV, "
            "name each column like 'C3 (mV)'."
        )
    return samples


def _rate(
    parsed: ParsedFile, given: float | None, timing: Timing | None, *, is_muse: bool
) -> float:
    if parsed.rate is not None:
        if given is not None and abs(given / parsed.rate - 1) > 0.01:
            raise InputError(
                f"it states a rate of {parsed.rate:g} Hz, not {given:g}. Leave out --rate."
            )
        rate = parsed.rate
    elif timing and timing.rate < SLOWEST_RATE:
        raise InputError(
            f"it has a row only every {1 / timing.rate:.2g} s, which is no use for spectra.\n"
            + (
                "In Mind Monitor's settings, set the Recording Interval to Constant, "
                "and record again."
                if is_muse
                else "Export the raw EEG, with every sample."
            )
        )
    elif given is not None:
        rate = given
    elif timing and timing.rate <= FASTEST_RATE:
        rate = nominal_rate(timing, muse=is_muse)
    else:
        cause = "it has no times" if parsed.times is None else "its times are too few or too coarse"
        raise InputError(
            f"{cause}, so its sample rate is unknown. Give it with --rate, such as --rate 256."
        )
    if timing and abs(timing.rate / rate - 1) > 0.02 + timing.doubt:
        parsed.notes.append(
            f"Read as {rate:g} Hz, but its times show {timing.rate:.4g} rows a second: "
            "samples were lost all along, or the rate is wrong."
        )
    return rate


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Number the names that repeat."""
    taken: dict[str, None] = {}
    for name in names:
        unique, count = name, 1
        while unique in taken:
            unique = f"{name} ({(count := count + 1)})"
        taken[unique] = None
    return tuple(taken)
