import numpy as np
import pytest

import coopbci
from coopbci.eeg import MUSE_CHANNELS, Gap, Marker, Recording
from coopbci.store.appending import EegWriter
from tests.headsets.senders import counter, joined, row


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "a 100% #1.csv"
    writer = EegWriter(path, 256, MUSE_CHANNELS)
    events = {"markers": (Marker(300, "go"),), "gaps": (Gap(512, 4.0),)}
    writer.write(Recording([row(n) for n in range(5120)], 256, MUSE_CHANNELS, **events))
    writer.file.close()
    return path


@pytest.mark.parametrize("step", [0.13, 0.5])
def test_a_file_plays_at_its_speed_with_its_markers_and_gaps(path, clock, opened, step):
    source = opened(f"file://{path}?speed=2")
    began, chunks = clock.now, []
    while not source.status().ended:
        chunks.append(source.read())
        clock.now += step
    got, whole = joined(chunks), coopbci.read(path)
    np.testing.assert_array_equal(got.samples, whole.samples)
    assert (got.markers, got.gaps) == (whole.markers, whole.gaps)
    assert (len(got.markers), len(got.gaps)) == (1, 1)
    assert 10 <= clock.now - began <= 10 + 2 * step
    assert (source.read(), source.simulated, source.status().live) == (None, True, False)


def test_a_stalled_reader_returns_to_the_present(path, clock, opened):
    source = opened(path.as_uri())
    source.read()
    clock.now += 10
    got = source.read()
    assert counter(got) == list(range(2048, 2560))
    assert got.gaps[0].seconds == pytest.approx(8 + 4, abs=0.01)
