"""Signal quality for each electrode, blinks and jaw clenches. No test depends on an offset."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coopbci.dsp.spectra import MAX_LOST, Cleaned, Windows, clean, frequencies, in_band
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
    """Turn (channels, length) in µV into the height of a bump of either sign around each moment.

    A bump rises for `half_seconds` and falls for as long, as a blink does. Waves give nearly 0.
    """
    smoothing, half = (max(round(s * rate), 1) for s in (BLINK_SMOOTHING_SECONDS, half_seconds))
    sums = np.cumsum(signal, axis=1)
    smooth = (sums[:, smoothing:] - sums[:, :-smoothing]) / smoothing
    middle = smooth[:, half:-half]
    rise, fall = middle - smooth[:, : -2 * half], middle - smooth[:, 2 * half :]
    return np.where(rise * fall > 0, np.minimum(np.abs(rise), np.abs(fall)), 0)


def tallest_blinks(signal: Array, rate: float) -> Array:
    """Return for each of (channels, length) the µV of the tallest blink in the last second."""
    heights = bump_heights(signal[:, -round(rate) :], rate, QUICK_BLINK_HALF_SECONDS)
    return np.asarray(heights.max(axis=1, initial=0))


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


def judge_contact(window: Array, rate: float) -> tuple[Contact, ...]:
    """Judge each channel of a (length, channels) window in µV, best about a second long."""
    return examine(window, rate, len(window)).contact


def examine(window: Array, rate: float, recent: int) -> ContactReport:
    """Judge the last `recent` rows of a (length, channels) window; the rest is their context."""
    rows = np.ascontiguousarray(window.T)
    cleaned = clean(rows, rate)
    taper, sums, jitter_gain = _analysis(recent, rate)
    spectrum = np.abs(np.fft.rfft(cleaned.signal[:, -recent:] * taper))
    power = spectrum * spectrum
    levels = np.sqrt(sums @ power.T)
    swing, noise, most_jitter = levels.tolist()
    # As received, since taking out hum would make the copies differ.
    received = rows if cleaned.known is None else np.where(cleaned.known, rows, np.nan)
    residue = _repeat_residue(received, rate)
    lost = [0.0] * len(rows)
    if (known := cleaned.known) is not None:
        lost = (1 - np.minimum(known.mean(axis=1), known[:, -recent:].mean(axis=1))).tolist()
    rows = received[:, -recent:]
    lowest, highest = np.fmin.reduce(rows, axis=1).tolist(), np.fmax.reduce(rows, axis=1).tolist()
    usual = NOISE_OVER_OTHERS * sorted(noise)[len(noise) // 2]
    most_noise = min(max(usual, NOISE_MICROVOLTS[0]), NOISE_MICROVOLTS[1])
    hum_power, copies = cleaned.hum_power.tolist(), _copies(cleaned.signal[:, -recent:])

    def repeats(channel: int) -> bool:
        if not residue[channel] < REPEAT_RESIDUE * most_jitter[channel] ** 2:
            return False  # which spares nearly every window the sorting
        # The median bin ignores spectral lines, which repeat themselves on a sound electrode too.
        jitter = np.sort(power[channel] * jitter_gain)[len(jitter_gain) // 2]
        return bool(residue[channel] < REPEAT_RESIDUE * jitter)

    def state_of(channel: int) -> Contact:
        if lost[channel] > MAX_LOST:
            return Contact.OFF
        if highest[channel] - lowest[channel] < FLAT_MICROVOLTS:
            return Contact.FLAT
        if _railed(rows[channel], lowest[channel], highest[channel]):
            return Contact.RAILED
        if copies[channel] or repeats(channel):
            return Contact.REPEATING
        if noise[channel] > most_noise or swing[channel] > SWING_MICROVOLTS:
            return Contact.LOOSE
        return Contact.MAINS if hum_power[channel] > MAINS_MICROVOLTS**2 else Contact.GOOD

    contact = tuple(map(state_of, range(len(rows))))
    if len(contact) > 1 and all(state in (Contact.LOOSE, Contact.RAILED) for state in contact):
        contact = tuple(Contact.OFF if state is Contact.LOOSE else state for state in contact)
    return ContactReport(cleaned, contact, levels[1], levels[0])


@lru_cache(maxsize=32)
def _analysis(length: int, rate: float) -> tuple[Array, Array, Array]:
    """Return a taper, the (3, bins) sums for swing, noise and jitter, and the gain of a difference.

    The taper is flat but for its very ends, so that a fault counts from its first samples. The sum
    for jitter is twice the mean bin, which the median cannot exceed.
    """
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / (0.1 * length), 1)) ** 2
    taper *= np.sqrt(2 / length / (taper @ taper))  # bins now add up to the mean square
    hertz = frequencies(length, rate)
    gain = len(hertz) * 4 * np.sin(np.pi * hertz / rate) ** 2
    return taper, np.array([hertz > 0, in_band(hertz, NOISE_BAND), 2 * gain / len(gain)]), gain


def _railed(samples: Array, lowest: float, highest: float) -> bool:
    """Say whether a channel sits on its own highest or lowest value again and again."""
    if highest - lowest < RAILED_SPAN_MICROVOLTS:
        return False
    clipped = int(np.count_nonzero((samples == lowest) | (samples == highest)))
    return clipped > 2 + RAILED_SHARE * len(samples)


def _copies(signal: Array) -> list[bool]:
    """Say of each of (channels, length) whether another is the same, but for offset and gain."""
    steps = signal[:, 1:] - signal[:, :-1]
    products = steps @ steps.T
    power = products.diagonal() + 1e-12
    shared = products * products / np.multiply.outer(power, power)
    np.fill_diagonal(shared, 0)
    exact, near = COPY_CORRELATIONS
    most, usual = shared.max(axis=1).tolist(), (power / max(steps.shape[1], 1)).tolist()
    return [
        share > exact**2 or (share > near**2 and (1 - share) * own < COPY_MICROVOLTS**2)
        for share, own in zip(most, usual, strict=True)
    ]


def _repeat_residue(signal: Array, rate: float) -> list[float]:
    """Return for each channel the least mean square by which its newest steps differ from old."""
    steps = signal[:, 1:] - signal[:, :-1]
    count = max(round(REPEAT_SECONDS * rate), 24)
    if steps.shape[1] < 2 * count:
        return [np.inf] * len(signal)
    lags, (across, along) = steps.shape[1] - count - (count + 1) // 2, steps.strides
    # NumPy's sliding_window_view would take longer than all that follows.
    older: Array = np.ndarray(
        (len(steps), lags, count), float, steps, along, (across, along, along)
    )
    newest = steps[:, None, -count:]
    mismatch = np.vecdot(older, older) - 2 * np.vecdot(older, newest) + np.vecdot(newest, newest)
    return [least / count for least in np.fmin.reduce(mismatch, axis=1).tolist()]  # skips losses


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
