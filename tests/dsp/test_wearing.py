"""Telling a head from a table."""

import numpy as np
import pytest

import coopbci
from coopbci.dsp.spectra import frequencies
from coopbci.dsp.wearing import WearMonitor
from coopbci.headsets.simulated.synthetic import SyntheticSubject, shaped_noise

RATE, ROWS = 256, 256 * 60


def table(hiss, hum, drift=0.0, swing=0.0, hertz=50):
    rng, seconds = np.random.default_rng(0), np.arange(ROWS)[:, None] / RATE
    slow = shaped_noise(rng, np.maximum(frequencies(ROWS, RATE), 0.3) ** -0.7, 4)
    waves = hum * np.sin(2 * np.pi * hertz * seconds) + swing * np.sin(4 * seconds)
    return np.clip(hiss * rng.normal(size=(ROWS, 4)) + drift * slow + waves, -725, 725)


def worn(samples, rate=RATE, **how):
    """Return the verdict after each half second."""
    monitor, verdicts = WearMonitor(rate, samples.shape[1]), []
    for start in range(0, len(samples), round(rate / 2)):
        monitor.push(samples[start : start + round(rate / 2)], **how)
        verdicts.append(monitor.worn)
    return verdicts


def head(seconds, cue="relax"):
    (person := SyntheticSubject()).cue(cue)
    return person.emit(seconds * RATE) - 850


TABLES = {
    "flat": table(0, 0),
    "hiss": table(20, 0),
    "quiet hiss and hum": table(3, 15),
    "loud hiss and hum": table(60, 200, hertz=60),
    "railed": table(40, 1500),
    "drift and hum": table(5, 120, drift=30),
    "swinging on a hook": table(10, 60, swing=150),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_is_never_a_head_and_ends_a_wearing_within_nine_seconds(kind):
    assert not any(worn(TABLES[kind]))
    verdicts = worn(np.vstack([head(10), TABLES[kind]]))
    assert all(verdicts[7:20])
    assert not any(verdicts[38:])


def test_a_quick_hand_over_is_a_removal_and_a_clench_is_none():
    monitor = WearMonitor(RATE, 4)
    monitor.push(np.vstack([head(5), table(20, 200)[: 3 * RATE], head(5)]))
    assert (monitor.worn, monitor.removals) == (True, 1)
    assert all(worn(np.vstack([head(5), head(4, "jaw"), head(5)]))[7:])
    assert all(worn(np.vstack([head(5), head(9, "jaw"), head(5)]), by_jaw=True)[7:])


def test_an_electrode_that_hummed_on_the_head_does_not_hide_a_removal():
    humming = head(10) + table(0, 100)[: 10 * RATE] * [1, 0, 0, 0]
    verdicts = worn(np.vstack([humming, table(20, 150)[: 4 * RATE]]))
    assert (verdicts[19], verdicts[25]) == (True, False)


def test_real_people_wear_theirs_throughout_and_real_unworn_headbands_are_not_worn(data):
    for path in sorted((data / "focus-relax").glob("p*/*-1.csv")):
        assert all(worn(coopbci.read(path).samples[: 40 * RATE])[12:]), path
    for path in ("formats/athena-8-channels.xdf", "wire/athena/data_p21.txt"):
        assert not any(worn(coopbci.read(data / path).samples))
