"""What a reader found in a file, and the last steps that make a Recording of it."""

import contextlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from coopbci.dsp.sample_checks import PACKET_ROWS, SampleChecker, blank_implausible
from coopbci.dsp.timing import (
    USUAL_RATES,
    Timing,
    delivered_rate,
    even_timing,
    measure_timing,
    nominal_rate,
)
from coopbci.dsp.units import scale_of
from coopbci.eeg import MUSE_CHANNELS, Array, Flags, Gap, Marker, Recording
from coopbci.errors import InputError, suggest
from coopbci.files.formats import labels, layouts
from coopbci.files.formats.labels import MICROVOLTS
from coopbci.files.formats.layouts import Layout
from coopbci.text import listed

SLOWEST_RATE = 32.0
FASTEST_RATE = 200_000.0


class Options(NamedTuple):
    """What the user says of a file, which outranks the file. `unit` is a key of MICROVOLTS."""

    rate: float | None = None
    stream: str | None = None
    channels: tuple[str, ...] = ()
    unit: str = ""


@dataclass(kw_only=True)
class ParsedFile:
    """What a reader found. `samples` is (n, labels), and each label may have one of `units`.

    `rate` and `gaps` are those that the file states, and `times` is (n,) seconds. Our own files
    have `sender_times` beside their even `times`. `declared` says that the rate is only a live
    sender's word, and `counts` that the values are a converter's, in no unit.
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
    layout: Layout = layouts.UNKNOWN
    declared: bool = False
    counts: bool = False
    sender_times: Array | None = None

    def keep_channels(self, places: list[int]) -> None:
        if places != list(range(len(self.labels))):
            self.samples = np.take(self.samples, places, axis=1)
            self.labels = [self.labels[place] for place in places]
            self.units = [self.units[place] for place in places] if self.units else []

    def keep_rows(self, keep: Flags) -> None:
        """Leave out copies. An event on one moves to the next row, unless it is a copy too."""
        before = np.concatenate([[0], np.cumsum(keep)]).tolist()
        self.samples = self.samples[keep]
        self.times = None if self.times is None else self.times[keep]
        self.markers = [replace(m, sample=before[m.sample]) for m in self.markers]
        self.gaps = [Gap(before[gap.sample], gap.seconds) for gap in self.gaps]
        firsts = {(row, label) for row, label, _ in self.held}
        self.held = [
            (before[row], label, before[min(row + rows, len(keep))] - before[row])
            for row, label, rows in self.held
            if keep[row] or not any((row - n, label) in firsts for n in PACKET_ROWS)
        ]


def check_samples(parsed: ParsedFile) -> None:
    if not len(parsed.samples):
        raise InputError("it holds no EEG samples. Check that the headset was streaming.")


def finish(parsed: ParsedFile, options: Options) -> Recording:
    """Settle the unit, the names, the losses, the rate and the gaps."""
    check_samples(parsed)
    if parsed.rate is not None and not 0 < parsed.rate <= FASTEST_RATE:
        raise InputError(f"it states a rate of {parsed.rate:g} Hz, so it is damaged.")
    own = parsed.layout is layouts.OWN
    exact = even_timing(parsed.times) if own and parsed.times is not None else None
    timing = None if exact else measure_timing(parsed.times)
    if exact:
        parsed.rate, parsed.gaps = exact[0], list(exact[1])
    if own:  # a replay needs just what was written
        blank_implausible(parsed.samples)
        parsed.samples *= MICROVOLTS.get(options.unit, 1.0)
        names = dict(enumerate(parsed.labels))
    else:
        _to_microvolts(parsed, options, timing)
        names = _names(parsed, options.rate or parsed.rate, timing)
        if _check(parsed):
            timing = measure_timing(parsed.times)
    _choose(parsed, names, options.channels)
    rate = _rate(parsed, options.rate, timing or _senders_timing(parsed))

    gaps = {gap.sample: gap for gap in parsed.gaps if 0 < gap.sample < len(parsed.samples)}
    stated = np.array([-np.inf, *sorted(gaps), np.inf])
    for gap in timing.gaps if timing else ():
        if stated[np.searchsorted(stated, gap.sample - rate)] > gap.sample + rate:
            gaps[gap.sample] = gap
    if any(gap.seconds == 0 for gap in gaps.values()):
        parsed.notes.append("The clock jumps; each such place is a gap of unknown length.")
    held = (Marker(row, x, rows / rate if rows > 1 else 0.0) for row, x, rows in parsed.held)
    last = len(parsed.samples) - 1
    markers = [replace(m, sample=last) if m.sample > last else m for m in (*parsed.markers, *held)]
    return Recording(
        parsed.samples,
        rate,
        tuple(parsed.labels),
        markers=tuple(sorted(markers, key=lambda marker: marker.sample)),
        gaps=tuple(gaps[row] for row in sorted(gaps)),
        times=parsed.sender_times if own else parsed.times,
        notes=tuple(parsed.notes),
    )


def _to_microvolts(parsed: ParsedFile, options: Options, timing: Timing | None) -> None:
    stated = parsed.units or [""] * len(parsed.labels)
    units = [options.unit or unit or parsed.layout.unit for unit in stated]
    if set(factors := [MICROVOLTS.get(unit, 1.0) for unit in units]) != {1.0}:
        with np.errstate(over="ignore"):
            parsed.samples *= factors
    blank_implausible(parsed.samples)
    rate = options.rate or parsed.rate or (timing.rate if timing else layouts.MUSE.rates[0])
    scale = scale_of(parsed.samples, rate, declared=any(unit in MICROVOLTS for unit in units))
    if options.unit or parsed.counts or not scale or not scale.note:
        return
    if scale.doubtful:
        raise InputError(f"it names no unit. {scale.note}\nGive --unit uV or --unit nV.")
    parsed.samples *= scale.factor
    parsed.notes.append(f"{scale.note} To settle it, give --unit.")


def _names(parsed: ParsedFile, rate: float | None, timing: Timing | None) -> dict[int, str]:
    """Return the name of each channel by its place, and see whether the device is a Muse."""
    names, hinted = [labels.tidy(label) for label in parsed.labels], parsed.layout.muse
    muse = labels.muse_channels(names)
    if not muse and (numbered := labels.muse_channels(names, numbered=True)):
        # A Muse that loses samples seems slower than it is, so only a usual rate can rule one out.
        if rate is None and timing and (timing.even or hinted):
            rate = next((r for r in USUAL_RATES if abs(timing.rate / r - 1) < 0.005), None)
        fits = rate is None or any(abs(rate / known - 1) < 0.01 for known in layouts.MUSE.rates)
        four = list(numbered)[: len(MUSE_CHANNELS)]
        like_muse = labels.has_muse_values(parsed.samples[:, four])
        if (fits and hinted) or ((fits or hinted) and like_muse):
            muse = numbered
            parsed.notes.append(
                f"This looks like a Muse, so {', '.join(names[i] for i in four)} were taken "
                f"as {', '.join(MUSE_CHANNELS)}."
            )
    if muse and "Fp1" in names:
        parsed.layout = layouts.MUSE_2014._replace(name=parsed.layout.name or "a Muse")
    elif muse or labels.is_muse(names):
        parsed.layout = parsed.layout if hinted and parsed.layout.rates else layouts.MUSE
    elif hinted:
        parsed.layout = layouts.UNKNOWN
    return muse or dict(enumerate(labels.distinct(names)))


def _choose(parsed: ParsedFile, names: dict[int, str], wanted: tuple[str, ...]) -> None:
    """Keep the channels that are `wanted` by their name or label, or else all but a Muse's AUX."""
    places = [i for i, name in names.items() if not (parsed.layout.muse and labels.is_aux(name))]
    if wanted:
        known = {x.strip().casefold(): i for i, x in (*enumerate(parsed.labels), *names.items())}
        if missing := [name for name in wanted if name.casefold() not in known]:
            nearest = suggest(missing[0], list(names.values()))
            raise InputError(f"it has no channel {missing[0]!r}. {nearest}")
        places = list(dict.fromkeys(known[name.casefold()] for name in wanted))
    parsed.labels = [names.get(place, label.strip()) for place, label in enumerate(parsed.labels)]
    parsed.keep_channels(places)
    if empty := [x for i, x in enumerate(parsed.labels) if np.isnan(parsed.samples[:, i]).all()]:
        parsed.notes.append(f"There are no values at all for {listed(empty)}.")


def _check(parsed: ParsedFile) -> bool:
    """Put NaN where samples were lost, and leave out copies. Return whether there were any."""
    if parsed.times is None and not parsed.layout.muse:
        return False  # copies are known by their times, and only a Muse has zeros for a loss
    checker = SampleChecker(len(parsed.labels), muse=parsed.layout.muse)
    keep = checker.check(parsed.samples, parsed.times)
    if checker.copies:
        parsed.keep_rows(keep)
        parsed.notes.append(f"Rows that are copies of others were left out: {checker.copies:,}.")
    if checker.zero_filled:
        parsed.notes.append(
            f"Rows in which a lost packet was written as zeros: {checker.zero_filled:,}. "
            "Those values count as lost."
        )
    return bool(checker.copies)


def _senders_timing(parsed: ParsedFile) -> Timing | None:
    """Return what the sender's times in one of our own files show, if it is another usual rate."""
    with contextlib.suppress(InputError):
        timing = measure_timing(parsed.sender_times)
        if parsed.rate and delivered_rate(timing, parsed.rate):
            return timing
    return None


def _rate(parsed: ParsedFile, given: float | None, timing: Timing | None) -> float:
    """The user outranks the header, which outranks the device, which outranks the times."""
    stated, rates = parsed.rate, parsed.layout.rates
    if timing and timing.rate < SLOWEST_RATE and not stated:
        slow = f"it has a row only every {1 / timing.rate:.2g} s, which is no use for spectra.\n"
        # This app leaves out the samples between its rows, so no rate can mend its file.
        if parsed.layout.name == layouts.MIND_MONITOR.name and timing.rate < (given or 1e9) / 50:
            remedy = "In Mind Monitor's settings, set the Recording Interval to Constant"
            raise InputError(f"{slow}{remedy}, and record again.")
        if not given:
            raise InputError(f"{slow}If it has every sample, and only its times lag, give --rate.")
    if given and stated and abs(given / stated - 1) > 0.01:
        parsed.notes.append(f"The file states {stated:g} Hz, and was read as {given:g} as asked.")
    in_doubt = parsed.declared and not (given or rates)
    if stated and in_doubt and (delivered := delivered_rate(timing, stated)):
        parsed.notes.append(
            f"The stream declares {stated:g} Hz but steadily delivered {delivered:g}, which "
            f"was taken. If samples were lost instead, give --rate {stated:g}."
        )
        return delivered
    measured = nominal_rate(timing, rates) if timing and timing.rate <= FASTEST_RATE else None
    if not (rate := given or stated or measured or (rates[0] if len(rates) == 1 else None)):
        cause = "it has no times" if parsed.times is None else "its times are too few or too coarse"
        hint = f" That of {parsed.layout.name} is usually {rates[0]}." if rates else ""
        raise InputError(f"{cause}, so its sample rate is unknown. Give it with --rate HZ.{hint}")
    if timing and abs(timing.rate / rate - 1) > (0.01 if rates else 0.02) + timing.doubt:
        cause = "either the times or the rate are wrong"
        if timing.rate < rate:
            cause = "samples were lost all along, or else the times or the rate are wrong"
        parsed.notes.append(
            f"Read as {rate:g} Hz, but its times show {timing.rate:.4g} rows a second: {cause}."
        )
    elif measured == rate and rates and rate not in rates and not (given or stated):
        parsed.notes.append(f"Its times show {rate:g} Hz, unlike those of {parsed.layout.name}.")
    return rate
