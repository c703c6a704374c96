"""Signal quality for each electrode, blinks and jaw clenches. No test depends on an offset."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coopbci.dsp.spectra import MAX_LOST, Cleaned, Windows, clean, frequencies, in_band, steps_of
from coopbci.eeg import Array, Contact, Flags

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
REPEAT_LEAST_STEPS = 8
# Two channels are copies if their steps correlate this well, or by the second figure with no more
# than an amplifier's own noise between them. Each real electrode has more noise of its own.
COPY_CORRELATIONS, COPY_MICROVOLTS = (0.9997, 0.995), 0.7

_RULES = tuple(map(Contact, ["off", "flat", "railed", "repeating", "loose", "mains", "good"]))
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
    # All rows as one, and a moving sum by doubling its width: thrice as quick as NumPy's cumsum.
    smooth = flat = signal.ravel()
    for bit in f"{smoothing:b}"[1:]:
        width = len(flat) - len(smooth) + 1
        smooth = smooth[width:] + smooth[:-width]
        if bit == "1":
            smooth = smooth[1:] + flat[: len(smooth) - 1]
    before, middle, after = smooth[1 : -2 * half], smooth[1 + half : -half], smooth[1 + 2 * half :]
    between = np.minimum(np.maximum(middle, np.minimum(before, after)), np.maximum(before, after))
    heights = np.empty(signal.shape)
    np.abs((middle - between) * (1 / smoothing), out=heights.ravel()[: len(middle)])
    return heights[..., : max(signal.shape[-1] - smoothing - 2 * half, 0)]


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
    """Examine windows of one shape at once. None changes a single bit of another's report."""
    rows = np.array([window.T for window in windows])
    signal, known, hum_power = cleaned = clean(rows, rate)
    taper, sums, gain = _analysis(recent, rate)
    # The real and imaginary parts lie side by side, and their squares add up to the power.
    squares = np.square(np.fft.rfft(signal[..., -recent:] * taper).view(np.float64))
    swing, noise, most_jitter = np.sqrt(np.vecdot(squares, sums))
    steps = steps_of(signal)
    rules = np.zeros((len(_RULES), *noise.shape), dtype=bool)
    off, flat, railed, repeating, loose, mains, good = rules
    if known is not None:
        rows = np.where(known, rows, np.nan)
        for part in (known, known[..., -recent:]):
            off |= np.add.reduce(part, axis=-1) < (1 - MAX_LOST) * part.shape[-1]
    flat[:], railed[:] = _flat_and_railed(rows[..., -recent:])
    repeating[:] = _copies(steps[..., -recent:][..., 1:])
    # As received, since taking out hum would make the pieces differ.
    for at, residue in _near_repeats(rows, rate, REPEAT_RESIDUE * most_jitter**2).items():
        # The median bin ignores spectral lines, which repeat themselves on a good electrode too.
        jitter = np.sort((squares[at][::2] + squares[at][1::2]) * gain)[len(gain) // 2]
        repeating[at] |= residue < REPEAT_RESIDUE * jitter
    loose[:], mains[:], good[:] = swing > SWING_MICROVOLTS, hum_power > MAINS_MICROVOLTS**2, True
    if np.count_nonzero(noisy := noise > NOISE_MICROVOLTS[0]):
        usual = np.sort(noise)[:, noise.shape[1] // 2, None]
        loose |= noisy & (noise > np.minimum(NOISE_OVER_OTHERS * usual, NOISE_MICROVOLTS[1]))
    contact = list(map(_contact_by, map(tuple, rules.argmax(axis=0).tolist())))
    return ContactReports(cleaned, contact, noise, swing, steps)


@lru_cache(maxsize=256)
def _contact_by(first_rules: tuple[int, ...]) -> tuple[Contact, ...]:
    """Return a window's contact, given the first rule that holds for each channel."""
    contact = tuple(_RULES[rule] for rule in first_rules)
    if len(contact) > 1 and _ASTRAY.issuperset(contact):
        return tuple(Contact.OFF if state is Contact.LOOSE else state for state in contact)
    return contact


@lru_cache(maxsize=32)
def _analysis(length: int, rate: float) -> tuple[Array, Array, Array]:
    """Return a taper, (3, 1, 1, 2 × bins) sums for swing, noise and jitter, and a step's gain.

    The taper is flat but for its very ends, so that a fault counts from its first samples. Jitter
    is the mean square step that the median bin stands for. Its sum here is an upper bound: twice
    the mean bin.
    """
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / (0.1 * length), 1)) ** 2
    taper *= np.sqrt(2 / length / (taper @ taper))  # bins now add up to the mean square
    hertz = frequencies(length, rate)
    gain = len(hertz) * 4 * np.sin(np.pi * hertz / rate) ** 2
    sums = np.array([hertz > 0, in_band(hertz, NOISE_BAND), 2 * gain / len(gain)])
    return taper, sums.repeat(2, axis=1)[:, None, None], gain


def _flat_and_railed(rows: Array) -> tuple[Flags, Flags]:
    """Say of each of (windows, channels, length) whether it is flat, and keeps to its extremes."""
    lowest, highest = np.fmin.reduce(rows, axis=-1), np.fmax.reduce(rows, axis=-1)
    spans = highest - lowest
    if np.count_nonzero(railed := spans >= RAILED_SPAN_MICROVOLTS):
        at_ends = (rows == lowest[..., None]) | (rows == highest[..., None])
        railed &= np.add.reduce(at_ends, axis=-1) > 2 + RAILED_SHARE * rows.shape[-1]
    return spans < FLAT_MICROVOLTS, railed


def _copies(steps: Array) -> Flags | bool:
    """Say of each of (windows, channels, length) whether another is it, but for offset and gain."""
    products = np.vecdot(steps[:, :, None], steps[:, None])
    own = products.diagonal(axis1=1, axis2=2) + 1e-12
    shared = products**2 / (own[:, :, None] * own[:, None])
    shared.reshape(len(own), -1)[:, :: own.shape[1] + 1] = 0  # with itself
    exact, near = COPY_CORRELATIONS
    if not np.count_nonzero(shared > near**2):
        return False
    most = shared.max(axis=-1)
    quiet = (1 - most) * own / steps.shape[-1] < COPY_MICROVOLTS**2
    return np.asarray((most > exact**2) | ((most > near**2) & quiet))


def _near_repeats(rows: Array, rate: float, limits: Array) -> dict[tuple[int, int], float]:
    """Return by (window, channel) the least mean square by which new steps differ from old ones.

    It may leave out those above their `limits`. Only the steps that both pieces have are compared.
    """
    count, length = max(round(REPEAT_SECONDS * rate), 24), rows.shape[-1]
    if length <= 2 * count:
        return {}
    steps, lags = steps_of(rows).astype(np.float32), length - 1 - count - (count + 1) // 2
    # NumPy's sliding_window_view would take longer than all that follows.
    shape, along = (*steps.shape[:-1], count, lags), steps.itemsize
    older: Array = np.ndarray(shape, steps.dtype, steps, 2 * along, (*steps.strides, along))
    # The last few steps rule out nearly every lag.
    last = older[..., -REPEAT_LEAST_STEPS:, :] - steps[..., -REPEAT_LEAST_STEPS:, None]
    unlike = np.einsum("wcsl,wcsl->wcl", last, last) >= REPEAT_LEAST_STEPS * limits[..., None]
    if np.count_nonzero(unlike) == unlike.size:
        return {}
    window, channel, lag = np.unravel_index((~unlike).ravel().nonzero()[0], unlike.shape)
    squares = (older[window, channel, :, lag] - steps[window, channel, -count:]) ** 2
    each = np.ones(count, np.float32)
    known = np.vecdot(squares >= 0, each)
    residues = np.vecdot(np.fmax(squares, 0), each) / np.maximum(known, 1)
    (near,) = ((known >= REPEAT_LEAST_STEPS) & (residues < limits[window, channel])).nonzero()
    return {(window[n], channel[n]): residues[n] for n in sorted(near, key=residues.item)[::-1]}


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
