"""What a reader found in a file, and the last steps that make a Recording of it."""

import contextlib
from dataclasses import dataclass, field, replace

import numpy as np

from coopbci.dsp.sample_checks import SampleChecker
from coopbci.eeg import LARGEST_MICROVOLTS, MUSE_CHANNELS, MUSE_RATES, Array, Gap, Marker, Recording
from coopbci.errors import InputError
from coopbci.files.formats.labels import (
    MICROVOLTS,
    has_muse_values,
    muse_columns,
    numbered_columns,
    tidy,
)
from coopbci.files.formats.timing import (
    USUAL_RATES,
    Timing,
    even_timing,
    measure_timing,
    nominal_rate,
)
from coopbci.files.formats.units import scale_of
from coopbci.text import listed

SLOWEST_RATE = 32.0
FASTEST_RATE = 200_000.0
OTHER_RATE_SHARE = 0.18  # times this far from a stated rate are more than jitter or a poor link


@dataclass(kw_only=True)
class ParsedFile:
    """`samples` is (n, labels), and `units` has a key of MICROVOLTS, or "", for each label.

    `rate` and `gaps` are those that the file states, and `times` is (n,) seconds. `from_muse` says
    that the kind of file suggests a Muse. `own` marks this program's files, which are taken
    as they stand, with `sender_times` beside the even `times`. `declared` says that the rate is
    only a live sender's word, and `counts` that the values are a converter's, in no unit.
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
    declared: bool = False
    counts: bool = False
    sender_times: Array | None = None


def check_samples(parsed: ParsedFile) -> None:
    if not len(parsed.samples):
        raise InputError("it holds no EEG samples. Check that the headset was streaming.")


def finish(parsed: ParsedFile, given_rate: float | None) -> Recording:
    """Settle the draft's names, unit, rate and gaps."""
    check_samples(parsed)
    if parsed.rate is not None and not 0 < parsed.rate <= FASTEST_RATE:
        raise InputError(f"it states a rate of {parsed.rate:g} Hz, so it is damaged.")
    parsed.samples[~(np.abs(parsed.samples) < LARGEST_MICROVOLTS)] = np.nan
    timing = None if parsed.times is None else measure_timing(parsed.times)
    if parsed.own:
        names, samples, is_muse = parsed.labels, parsed.samples, False
    else:
        names, samples, is_muse = _channels(parsed, given_rate or parsed.rate, timing)
        checker = SampleChecker(len(names), muse=is_muse)
        checker.check(samples, None)
        if checker.zero_filled:
            parsed.notes.append(
                f"Rows in which a lost packet was written as zeros: {checker.zero_filled:,}. "
                "Those values count as lost."
            )
        if empty := [names[i] for i in np.flatnonzero(np.isnan(samples).all(axis=0))]:
            parsed.notes.append(f"There are no values at all for {listed(empty)}.")
    if parsed.own and parsed.times is not None and (exact := even_timing(parsed.times)):
        parsed.rate, parsed.gaps, timing = exact[0], list(exact[1]), None
    rate = _rate(parsed, given_rate, timing or _senders_timing(parsed), is_muse=is_muse)

    gaps = {gap.sample: gap for gap in parsed.gaps if 0 < gap.sample < len(samples)}
    stated = np.array([-np.inf, *sorted(gaps), np.inf])
    for gap in timing.gaps if timing else ():
        if stated[np.searchsorted(stated, gap.sample - rate)] > gap.sample + rate:
            gaps[gap.sample] = gap
    if any(gap.seconds == 0 for gap in gaps.values()):
        parsed.notes.append("The clock jumps; each such place is a gap of unknown length.")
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
    names = [tidy(label) for label in parsed.labels]
    samples = _microvolts(parsed, rate or (timing.rate if timing else MUSE_RATES[1]))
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


def _microvolts(parsed: ParsedFile, rate: float) -> Array:
    samples = parsed.samples
    if declared := any(unit in MICROVOLTS for unit in parsed.units):
        samples *= [MICROVOLTS.get(unit, 1.0) for unit in parsed.units]
    if not parsed.counts and (scale := scale_of(samples, rate, declared=declared)) and scale.note:
        samples *= scale.factor
        parsed.notes.append(scale.note)
    samples[np.abs(samples) > LARGEST_MICROVOLTS] = np.nan
    return samples


def _senders_timing(parsed: ParsedFile) -> Timing | None:
    """Return what the sender's times in one of our own files show, if it is far from the rate."""
    if parsed.sender_times is not None and parsed.rate:
        with contextlib.suppress(InputError):
            times = np.where(np.abs(parsed.sender_times) < 1e15, parsed.sender_times, np.nan)
            timing = measure_timing(times)
            if timing and abs(timing.rate / parsed.rate - 1) > OTHER_RATE_SHARE:
                return timing
    return None


def _stated_rate(
    parsed: ParsedFile, stated: float, given: float | None, timing: Timing | None, *, is_muse: bool
) -> float:
    """A header outranks the times. The user, or another usual rate, needs their support."""
    if given is not None and abs(given / stated - 1) > 0.01:
        if timing and abs(timing.rate / given - 1) < 0.02 + min(timing.doubt, 0.03):
            return given
        raise InputError(f"it states a rate of {stated:g} Hz, not {given:g}. Leave out --rate.")
    if timing and parsed.declared and given is None and not is_muse and timing.doubt < 0.02:
        delivered = nominal_rate(timing, muse=False)
        if delivered in USUAL_RATES and abs(delivered / stated - 1) > OTHER_RATE_SHARE:
            parsed.notes.append(
                f"The stream declares {stated:g} Hz but steadily delivered {delivered:g}, which "
                f"was taken. If samples were lost instead, give --rate {stated:g}."
            )
            return delivered
    return stated


def _rate(
    parsed: ParsedFile, given: float | None, timing: Timing | None, *, is_muse: bool
) -> float:
    if parsed.rate is not None:
        rate = _stated_rate(parsed, parsed.rate, given, timing, is_muse=is_muse)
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
        cause = "samples were lost all along, or the rate is wrong"
        if timing.rate > rate:
            cause = "either the times or the rate are wrong"
        parsed.notes.append(
            f"Read as {rate:g} Hz, but its times show {timing.rate:.4g} rows a second: {cause}."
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
