"""What `EegWriter` writes comes back as it was."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from coopbci import Recording, read
from coopbci.eeg import Gap, Marker
from coopbci.store.appending import EegWriter
from tests.files.made_up import MUSE, labelled, noise, read_back, stamps

TEXT = st.text(st.characters(exclude_categories=["C", "Z"], exclude_characters="|'"), min_size=1)


def written(recording):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "eeg.csv")
        writer = EegWriter(path, recording.rate, recording.channels)
        writer.write(recording)
        writer.file.close()
        return read(path), path.read_bytes()


@given(
    rate=st.sampled_from([256, 220, 250, 257, 255.9, 128.04, 512, 2000, 10]),
    names=st.lists(
        TEXT | st.sampled_from(["Fp1", "AUX", "time", "marker", "1", "C3 (mV)", "=x", 'a,"b"']),
        min_size=1,
        max_size=6,
        unique=True,
    ),
    labels=st.lists(TEXT | st.sampled_from(["0", "1.0", "-go", "a; b", "nan", "#1"]), max_size=4),
    gaps=st.dictionaries(st.integers(1, 499), st.floats(0.004, 900), max_size=5),
    scale=st.sampled_from([1e-3, 1, 1e4]),
)
def test_everything_comes_back(rate, names, labels, gaps, scale):
    samples = np.random.default_rng(0).normal(0, 30 * scale, (500, len(names)))
    samples[0] = samples[40:60] = samples[70, 0] = np.nan
    recording = Recording(
        samples,
        rate,
        names,
        markers=tuple(Marker(450 * (i > 1), label) for i, label in enumerate(labels)),
        gaps=tuple(Gap(row, seconds) for row, seconds in sorted(gaps.items())),
        times=np.round(stamps(500, start=7.0)[::-1], 6),
    )
    back, _ = written(recording)
    assert_array_equal(back.samples, np.round(samples, 3))
    assert_array_equal(back.times, recording.times)
    assert (back.rate, back.channels, back.notes) == (rate, tuple(names), ())
    assert back.markers == recording.markers
    assert [gap.sample for gap in back.gaps] == sorted(gaps)
    assert_allclose([gap.seconds for gap in back.gaps], [gaps[r] for r in sorted(gaps)], atol=1e-5)


@pytest.mark.parametrize("rows", [2, 5, 12])
def test_a_few_rows_are_enough(rows):
    back, _ = written(Recording(noise(rows), 256, MUSE))
    assert (len(back.samples), back.rate, back.times) == (rows, 256, None)


def test_a_recording_that_lost_every_value_still_has_its_rows():
    back, _ = written(Recording(np.full((50, 4), np.nan), 256, MUSE))
    assert back.samples.shape == (50, 4)


def test_a_line_cut_off_by_a_crash_is_left_out(tmp_path):
    _, content = written(Recording(noise(60), 256, MUSE, markers=(Marker(3, "go"),)))
    for cut in range(2, len(content.splitlines()[-1]) + 1):
        back = read_back(tmp_path, content[:-cut])
        assert_array_equal(back.samples, noise(60)[:59])
        assert (back.rate, labelled(back)) == (256, [(3, "go")])
        assert "cut off" in back.notes[0]
