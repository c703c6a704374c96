"""Find lost, copied and implausible samples, in a file and in a live stream alike."""

import numpy as np

from coopbci.eeg import LARGEST_MICROVOLTS, Array, Flags, true_runs

ZERO_ROWS = 12  # muselsl writes a packet that one channel lost as this many zeros
FLAT_ROWS = 256  # a channel that has been nothing but zero for longer is flat, not lost
ROUNDING = 1e-6  # µV by which scaling can leave a zero below zero

PACKET_ROWS = range(4, 33)
MAX_COPIES = 2  # of one packet. More are a test signal or a stuck amplifier
MIN_DISTINCT = 12  # fewer values than this can repeat by chance, as clipped hum does
MIN_PAIRED_ROWS = 16  # so many in a row show that every single sample comes twice
LATE_SECONDS = 0.25
ODD_FACTOR = 0x9E3779B97F4A7C15  # whose powers mix the bits of a row into one key
CONTEXT_ROWS = (MAX_COPIES + 2) * PACKET_ROWS[-1]


class SampleChecker:
    """Checks one headset's samples in their order, in pieces of any size.

    `copies` counts the rows that came twice, and `zero_filled` those in which zeros stood for a
    loss. Only a `muse` that is centred on zero has such zeros: in other apps, zero is its rail.
    `complete` says that the last piece has no NaN.
    """

    def __init__(self, channels: int, *, muse: bool) -> None:
        self.copies = 0
        self.zero_filled = 0
        self.complete = True
        self._muse, self._centred = muse, False
        self._weights = np.array(
            [pow(ODD_FACTOR, n + 1, 2**64) for n in range(channels)], np.uint64
        )
        self._before, self._stamps_before = np.empty((0, channels)), np.empty(0)
        self._rows = 0
        self._moved = np.zeros(channels, dtype=bool)

    def check(self, samples: Array, stamps: Array | None, *, final: bool = True) -> Flags:
        """Put NaN into (n, channels) µV where they are lost, and say which rows are no copies.

        Unless `final`, the last few rows may be left undecided, and must be given again with the
        next. The result is then shorter than n. With no `stamps`, no copies are looked for.
        """
        old = len(self._before)
        rows = np.concatenate([self._before, samples]) if old else samples
        zeros, undecided = self._zero_runs(rows)
        copied = np.zeros(len(rows), dtype=bool)
        if stamps is not None:
            stamps = np.concatenate([self._stamps_before, stamps])
            undecided = max(undecided, self._find_copies(rows, stamps, copied))
        end = len(rows) if final else max(len(rows) - undecided, old)
        self._before = rows[:end][-CONTEXT_ROWS:].copy()
        if stamps is not None:
            self._stamps_before = stamps[:end][-CONTEXT_ROWS:]
        decided, keep = samples[: end - old], ~copied[old:end]
        self._rows += len(decided)
        self.copies += len(keep) - int(np.count_nonzero(keep))
        if zeros is not None:
            decided[zeros[old:end]] = np.nan
            self.zero_filled += int(np.count_nonzero(keep & zeros[old:end].any(axis=1)))
        self.complete = not blank_implausible(decided)
        return keep

    def _zero_runs(self, rows: Array) -> tuple[Flags | None, int]:
        """Return where zeros stand for a loss, if anywhere, and how many last rows yet may."""
        self._centred = self._centred or (self._muse and bool((rows < -ROUNDING).any()))
        if not self._centred:
            return None, 0
        zero = rows == 0
        if np.count_nonzero(self._moved) < len(self._moved):
            self._moved |= [not column.all() for column in zero.T]
        if np.count_nonzero(zero) < ZERO_ROWS and not np.count_nonzero(zero[-1:]):
            return None, 0
        lost, undecided = np.zeros_like(zero), 0
        for channel in np.flatnonzero(self._moved | (max(self._rows, len(rows)) <= FLAT_ROWS)):
            for start, stop in true_runs(zero[:, channel]):
                if stop - start >= ZERO_ROWS:
                    lost[start:stop, channel] = True
                elif stop == len(rows):
                    undecided = max(undecided, stop - start)
        return lost, undecided

    def _find_copies(self, rows: Array, stamps: Array, copied: Flags) -> int:
        """Set `copied` for each row that is a copy, and return how many last rows yet may be."""
        keys = rows.view(np.uint64) @ self._weights  # equal for equal rows
        ordered = np.sort(keys)
        if np.count_nonzero(ordered[1:] == ordered[:-1]) in (0, len(keys) - 1):
            return 0  # no two rows are alike, or all are
        same = keys[1:] == keys[:-1]
        # Another device may hold each value for two rows of a faster clock, which then goes on.
        twice = same if self._muse else same & (stamps[1:] == stamps[:-1])
        if np.count_nonzero(twice) >= MIN_PAIRED_ROWS // 2:
            for start, stop in true_runs(twice[1:] != twice[:-1]):
                if stop - start >= MIN_PAIRED_ROWS - 2:
                    copied[start + 1 : stop + 2] = twice[start : stop + 1]
        undecided = 0
        for size in PACKET_ROWS:
            repeats = keys[size:] == keys[:-size]
            if not repeats.any():
                continue
            edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False))
            starts, stops = edges[::2], edges[1::2]
            counts = (stops - starts) // size
            if stops[-1] == len(repeats) and counts[-1] <= MAX_COPIES and not same[-1]:
                undecided = max(undecided, int(stops[-1] - starts[-1]))
            whole = (counts > 0) & (counts <= MAX_COPIES)
            for start, count in zip(starts[whole].tolist(), counts[whole].tolist(), strict=True):
                if _is_packet(rows, stamps, start, size):
                    copied[start + size : start + size + count * size] = True
        return undecided


def _is_packet(rows: Array, stamps: Array, start: int, size: int) -> bool:
    """Say whether `size` rows that come again are too varied for chance, and are no steady wave."""
    packet, before = rows[start : start + size], rows[max(start - size, 0) : start]
    if len(np.unique(packet)) < MIN_DISTINCT:
        return False
    # BlueMuse sends the pieces of an incomplete packet late, and some again. They mark a loss.
    late = stamps[max(start - CONTEXT_ROWS // 2, 0) : start] > stamps[start] + LATE_SECONDS
    if late.any() or np.isnan(packet).any():
        return False
    if start and np.allclose(before, packet[size - len(before) :], rtol=1e-6, atol=1e-9):
        return False
    return np.array_equal(packet, rows[start + size : start + 2 * size])


def blank_implausible(samples: Array) -> bool:
    """Put NaN in place of each value in µV that no amplifier gives. Say whether any is NaN now."""
    if max(samples.max(initial=0), -samples.min(initial=0)) < LARGEST_MICROVOLTS:
        return False
    samples[(samples >= LARGEST_MICROVOLTS) | (samples <= -LARGEST_MICROVOLTS)] = np.nan
    return True
