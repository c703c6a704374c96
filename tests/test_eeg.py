import numpy as np
import pytest

import coopbci
from coopbci.eeg import Gap, Marker, Recording, joined


def counting(rows, **more):
    return Recording(np.arange(rows, dtype=float)[:, None], 10, ("Cz",), **more)


def test_every_public_name_resolves():
    assert all(getattr(coopbci, name).__name__ == name for name in coopbci.__all__)


@pytest.mark.parametrize(
    ("samples", "rate", "channels", "cause"),
    [
        (np.zeros((2, 500)), 256, ("TP9", "TP10"), r"shape \(2, 500\)"),
        (np.zeros((5, 2)), 0, ("TP9", "TP10"), "rate"),
        (np.zeros((5, 2)), 256, ("TP9", "TP9"), "own name"),
        ([["a"]], 256, ("TP9",), "numbers"),
    ],
)
def test_a_wrong_recording_names_the_cause(samples, rate, channels, cause):
    with pytest.raises(coopbci.InputError, match=cause):
        Recording(samples, rate=rate, channels=channels)


def test_filling_a_gap_keeps_markers_on_their_samples():
    marked = counting(6, gaps=(Gap(3, 60.0),), markers=(Marker(2, "a"), Marker(3, "b")))
    filled = marked.filled(longest_seconds=0.4)
    assert np.isnan(filled.samples[3:7]).all()
    assert [filled.samples[m.sample, 0] for m in filled.markers] == [2, 3]


def test_stretches_join_back_into_the_same_samples_and_markers():
    whole = counting(9, gaps=(Gap(4, 1.0),), markers=(Marker(1, "a"), Marker(7, "b")))
    pieces = whole.stretches()
    assert [len(piece.samples) for piece in pieces] == [4, 5]
    assert joined(pieces).markers == whole.markers
    assert np.array_equal(joined(pieces).samples, whole.samples)
