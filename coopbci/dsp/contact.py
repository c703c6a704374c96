"""Signal quality for each electrode, blinks and jaw clenches. No test depends on an offset."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from coopbci.dsp.spectra import MAX_LOST, Cleaned, Windows, clean, frequencies, in_band, steps_of
from coopbci.eeg import Array, Contact

BLINK_MICROVOLTS = 55.0
BLINK_OVER_USUAL = 4.0  # a cap on the scalp sees slow waves as tall as a headband sees blinks
BLINK_SMOOTHING_SECONDS = 0.09  # about one alpha wave, which therefore cancels
USUAL_WINDOWS = 60
BLINK_HALF_SECONDS = 0.2
QUICK_BLINK_HALF_SECONDS = 0.15  # sees a blink sooner, where it need not be counted
BLINK_APART_SECONDS = 0.4  # an amplifier's rebound from a blink comes sooner than this

CLENCH_OVER_USUAL = 3.0
CLENCH_MICROVOLTS = 12.0
CLENCH_SECONDS = 4.0  # a burst that lasts longer is a fault of contact
USUAL_MEMORY_SECONDS = 5.0

CONTEXT_SECONDS = 1.0  # enough to tell hum from signal, and to see a piece come round again
RECENT_SECONDS = 0.5

FLAT_MICROVOLTS = 1.0  # from lowest to highest
MAINS_MICROVOLTS = 30.0
SWING_MICROVOLTS = 250.0  # RMS, twice that of the largest blinks
NOISE_BAND = (30, 110)
NOISE_MICROVOLTS = (12.0, 32.0)  # never loose below the first, always above the second
NOISE_OVER_OTHERS = 3.0  # between the two, loose at this many times the median electrode
RAILED_SHARE = 0.06
RAILED_SPAN_MICROVOLTS = 200.0  # a faint, coarsely digitised signal also repeats its extremes
REPEAT_SECONDS = 0.125
REPEAT_RESIDUE = 0.05
# Two channels are copies if their steps correlate this well, or by the second figure with no more
# than an amplifier's own noise between them. Each real electrode has more noise of its own.
COPY_CORRELATIONS, COPY_MICROVOLTS = (0.9997, 0.995), 0.7

_ASTRAY = frozenset({Contact.LOOSE, Contact.RAILED})


def clench_limit(usual_noise: Array) -> Array:
    """Return the µV RMS above 30 Hz beyond which an electrode no longer shows its usual signal."""
    return np.maximum(CLENCH_OVER_USUAL * usual_noise, CLENCH_MICROVOLTS)


def is_burst(over_limit: Sequence[bool]) -> bool:
    """The jaw reaches both sides of the head, where a loose electrode is alone."""
    return sum(over_limit) >= min(2, len(over_limit))


class ClenchCounter:
    """Counts short bursts of muscle against a running level of each electrode's noise."""

    def __init__(self, hop_seconds: float) -> None:
        self._hop_seconds = hop_seconds
        self._usual: Array | None = None
        self._burst_seconds = 0.0
        self.count = 0

    @property
    def clenching(self) -> bool:
        return self._burst_seconds > 0

    def update(self, noise: Array) -> None:
        """Take the next (channels,) µV RMS above 30 Hz."""
        if self._usual is None or self._burst_seconds > CLENCH_SECONDS:
            self._usual, self._burst_seconds = noise, 0.0
        if is_burst((noise > clench_limit(self._usual)).tolist()):
            self._burst_seconds += self._hop_seconds
            return
        self.count += self.clenching
        self._burst_seconds = 0.0
        followed = self._usual + (noise - self._usual) * self._hop_seconds / USUAL_MEMORY_SECONDS
        self._usual = np.minimum(followed, 1.5 * noise + 1)  # quick to forget a noisy start


def bump_heights(signal: Array, rate: float, half_seconds: float) -> Array:
    """Turn (..., length) in µV into the height of a bump of either sign around each moment.

    A bump rises for `half_seconds` and falls for as long, as a blink does. Waves give nearly 0.
    """
    smoothing = max(round(BLINK_SMOOTHING_SECONDS * rate), 1)
    half = max(round(half_seconds * rate), 1)
    sums = signal.cumsum(axis=-1)
    smooth = sums[..., smoothing:] - sums[..., :-smoothing]
    before, after = smooth[..., : -2 * half], smooth[..., 2 * half :]
    middle = smooth[..., half:-half]
    between = np.minimum(np.maximum(middle, np.minimum(before, after)), np.maximum(before, after))
    return np.asarray(np.abs(middle - between) / smoothing)


def tallest_blinks(signal: Array, rate: float) -> Array:
    """Return for each of (..., length) the µV of the tallest blink in the last second."""
    heights = bump_heights(signal[..., -round(rate) :], rate, QUICK_BLINK_HALF_SECONDS)
    return np.asarray(np.maximum.reduce(heights, axis=-1, initial=0))


class BlinkCounter:
    """Counts bumps of either sign that rise and fall within 0.4 s."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._apart = BLINK_APART_SECONDS * rate
        self._last = -np.inf
        self._heights = deque([0.0, 0.0], maxlen=USUAL_WINDOWS)  # so that a first blink counts
        self.count = 0

    def update(self, end: int, signal: Array) -> None:
        """Take (usable channels, length) in µV that ends at row `end`, one hop after the last."""
        if not len(signal):
            return
        height = bump_heights(signal, self._rate, BLINK_HALF_SECONDS).max(axis=0)
        peak = int(height.argmax())
        self._heights.append(float(height[peak]))
        usual = sorted(self._heights)[len(self._heights) // 5]  # low, as blinks may come in a row
        tall = height[peak] > max(BLINK_MICROVOLTS, BLINK_OVER_USUAL * usual)
        # A peak at either edge is the flank of a bump that a neighbouring window sees whole.
        inside = 0 < peak < len(height) - 1
        if inside and tall and end + peak - self._last > self._apart:
            self._last = end + peak
            self.count += 1


class ContactReport(NamedTuple):
    """What one window says about its electrodes."""

    cleaned: Cleaned
    contact: tuple[Contact, ...]
    noise: Array  # (channels,) µV RMS above 30 Hz, where muscle and a loose electrode show
    swing: Array  # (channels,) µV RMS in all


class ContactReports(NamedTuple):
    """The reports on many windows. Every field has a first axis of windows."""

    cleaned: Cleaned
    contact: list[tuple[Contact, ...]]
    noise: Array
    swing: Array
    steps: Array  # between the samples of the cleaned signal


def judge_contact(window: Array, rate: float) -> tuple[Contact, ...]:
    """Judge each channel of a (length, channels) window in µV, best about a second long."""
    return examine(window, rate, len(window)).contact


def examine(window: Array, rate: float, recent: int) -> ContactReport:
    """Judge the last `recent` rows of a (length, channels) window; the rest is their context."""
    (signal, known, hum_power), contact, noise, swing, _ = examine_all([window], rate, recent)
    cleaned = Cleaned(signal[0], None if known is None else known[0], hum_power[0])
    return ContactReport(cleaned, contact[0], noise[0], swing[0])


def examine_all(windows: Sequence[Array], rate: float, recent: int) -> ContactReports:
    """Examine windows of one shape at once. None changes a single bit of another's report.

    Whatever runs along the samples is done in NumPy, for all windows together. The few numbers that
    this leaves for each channel are quicker to judge in Python.
    """
    rows = np.array([window.T for window in windows])
    signal, known, hum_power = cleaned = clean(rows, rate)
    lost = [[0.0] * rows.shape[1]] * len(rows)
    if known is not None:
        rows = np.where(known, rows, np.nan)
        lost = (1 - np.minimum(known.mean(axis=-1), known[..., -recent:].mean(axis=-1))).tolist()
    taper, sums, _ = _analysis(recent, rate)
    # The real and imaginary parts lie side by side, and their squares add up to the power.
    squares = np.square(np.fft.rfft(signal[..., -recent:] * taper).view(np.float64))
    levels = np.sqrt(np.vecdot(squares[..., None, :], sums))
    steps, by_channel = steps_of(signal), levels.tolist()
    repeating = _copies(steps[..., -recent:][..., 1:])
    # As received, since taking out hum would make the pieces differ.
    for window, residues in enumerate(_repeat_residue(rows, rate)):
        for channel, residue in enumerate(residues):
            most_jitter = by_channel[window][channel][2] ** 2  # spares nearly all the sorting
            if residue < REPEAT_RESIDUE * most_jitter:
                jitter = _jitter(squares[window, channel], recent, rate)
                repeating[window][channel] |= residue < REPEAT_RESIDUE * jitter
    spans, clipped = _extremes(rows[..., -recent:])
    contact = list(map(_judge, lost, spans, clipped, repeating, by_channel, hum_power.tolist()))
    return ContactReports(cleaned, contact, levels[..., 1], levels[..., 0], steps)


def _judge(
    lost: list[float],
    spans: list[float],
    clipped: list[bool],
    repeating: list[bool],
    levels: list[list[float]],
    hum_power: list[float],
) -> tuple[Contact, ...]:
    """Judge one window. Each argument has an entry for each channel."""
    usual = NOISE_OVER_OTHERS * sorted([noise for _, noise, _ in levels])[len(levels) // 2]
    most_noise = min(max(usual, NOISE_MICROVOLTS[0]), NOISE_MICROVOLTS[1])
    contact = []
    for channel, (swing, noise, _) in enumerate(levels):
        if lost[channel] > MAX_LOST:
            contact.append(Contact.OFF)
        elif spans[channel] < FLAT_MICROVOLTS:
            contact.append(Contact.FLAT)
        elif clipped[channel] and spans[channel] >= RAILED_SPAN_MICROVOLTS:
            contact.append(Contact.RAILED)
        elif repeating[channel]:
            contact.append(Contact.REPEATING)
        elif noise > most_noise or swing > SWING_MICROVOLTS:
            contact.append(Contact.LOOSE)
        elif hum_power[channel] > MAINS_MICROVOLTS**2:
            contact.append(Contact.MAINS)
        else:
            contact.append(Contact.GOOD)
    if len(contact) > 1 and _ASTRAY.issuperset(contact):
        return tuple(Contact.OFF if state is Contact.LOOSE else state for state in contact)
    return tuple(contact)


@lru_cache(maxsize=32)
def _analysis(length: int, rate: float) -> tuple[Array, Array, Array]:
    """Return a taper, (3, 2 × bins) sums for swing, noise and jitter, and the gain of a step.

    The taper is flat but for its very ends, so that a fault counts from its first samples. The sum
    for jitter is twice the mean bin, which the median cannot exceed.
    """
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / (0.1 * length), 1)) ** 2
    taper *= np.sqrt(2 / length / (taper @ taper))  # bins now add up to the mean square
    hertz = frequencies(length, rate)
    gain = len(hertz) * 4 * np.sin(np.pi * hertz / rate) ** 2
    sums = np.array([hertz > 0, in_band(hertz, NOISE_BAND), 2 * gain / len(gain)])
    return taper, sums.repeat(2, axis=1), gain


def _jitter(squares: Array, length: int, rate: float) -> float:
    """Return the mean square step that the median bin stands for.

    That ignores spectral lines, which repeat themselves on a good electrode too.
    """
    power, gain = squares[::2] + squares[1::2], _analysis(length, rate)[2]
    return float(np.sort(power * gain)[len(gain) // 2])


def _extremes(rows: Array) -> tuple[list[list[float]], list[list[bool]]]:
    """Return the span of each of (windows, channels, length), and whether it keeps to its ends."""
    lowest = np.fmin.reduce(rows, axis=-1, keepdims=True)
    highest = np.fmax.reduce(rows, axis=-1, keepdims=True)
    spans = (highest - lowest)[..., 0].tolist()
    if not any(span >= RAILED_SPAN_MICROVOLTS for window in spans for span in window):
        return spans, [[False] * rows.shape[1]] * len(rows)
    at_ends = np.add.reduce((rows == lowest) | (rows == highest), axis=-1)
    return spans, (at_ends > 2 + RAILED_SHARE * rows.shape[-1]).tolist()


def _copies(steps: Array) -> list[list[bool]]:
    """Say of each of (windows, channels, length) whether another is it, but for offset and gain."""
    count, channels, length = steps.shape
    exact, near = (correlation**2 for correlation in COPY_CORRELATIONS)
    copies = [[False] * channels for _ in range(count)]
    for window, products in enumerate(np.vecdot(steps[:, :, None], steps[:, None]).tolist()):
        for a, b in combinations(range(channels), 2):
            shared = products[a][b] ** 2 / ((products[a][a] + 1e-12) * (products[b][b] + 1e-12))
            for one in (a, b) if shared > near else ():
                own_noise = (1 - shared) * products[one][one] / length
                copies[window][one] |= shared > exact or own_noise < COPY_MICROVOLTS**2
    return copies


def _repeat_residue(rows: Array, rate: float) -> list[list[float]]:
    """Return for (windows, channels) the least mean square by which new steps differ from old."""
    count, length = max(round(REPEAT_SECONDS * rate), 24), rows.shape[-1]
    if length <= 2 * count:
        return []
    steps, lags = steps_of(rows), length - 1 - count - (count + 1) // 2
    # NumPy's sliding_window_view would take longer than all that follows.
    shape, along = (*steps.shape[:-1], lags, count), steps.itemsize
    older: Array = np.ndarray(shape, float, steps, 2 * along, (*steps.strides, along))
    newest = steps[..., -count:]
    mismatch = np.vecdot(older, older) - 2 * np.vecdot(older, newest[..., None, :])
    least = np.fmin.reduce(mismatch, axis=-1) + np.vecdot(newest, newest)  # skips losses
    residues: list[list[float]] = (least / count).tolist()
    return residues


class ContactMonitor:
    """Follows a stream with no calibration: `contact` now, and `blinks` and `clenches` so far.

    A hard clench drowns the EEG, so while it lasts its electrodes read as loose or off.
    """

    def __init__(self, rate: float, channels: tuple[str, ...]) -> None:
        self._rate = rate
        length, hop = max(round(CONTEXT_SECONDS * rate), 4), max(round(rate / 4), 1)
        self._recent = max(round(RECENT_SECONDS * rate), 2)
        self._windows = Windows(length, hop, len(channels))
        self._blinks = BlinkCounter(rate)
        self._clenches = ClenchCounter(hop / rate)
        self.contact: tuple[Contact, ...] = ()  # empty until a first window has arrived

    @property
    def blinks(self) -> int:
        return self._blinks.count

    @property
    def clenches(self) -> int:
        """Each is counted when it ends: until then it could be a headband coming off."""
        return self._clenches.count

    def push(self, samples: Array) -> None:
        """Take any number of (n, channels) rows in µV."""
        for end, window in self._windows.push(samples):
            cleaned, self.contact, noise, _ = examine(window, self._rate, self._recent)
            self._clenches.update(noise)
            if not self._clenches.clenching:
                self._blinks.update(end, cleaned.signal[[state.usable for state in self.contact]])
