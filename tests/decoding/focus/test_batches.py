"""Decisions depend on a player's own samples, and on nothing about how they are batched."""

import numpy as np
import pytest
from msgspec.structs import replace

from coopbci import Decoder
from coopbci.decoding.focus.decoder import push_all
from coopbci.dsp.contact import examine, examine_all
from tests.decoding.focus.support import eeg, profile_of

FAULTS = [
    lambda x, rng: np.where(np.arange(len(x))[:, None] < 12, np.nan, x),
    lambda x, rng: x * rng.permutation([1, 1, 1, np.nan]),
    lambda x, rng: x + rng.normal(0, 80, x.shape) * rng.permutation([1, 0, 0, 0]),
    lambda x, rng: x + rng.normal(0, 40, x.shape),
    lambda x, rng: np.resize(x[:110], x.shape),
    lambda x, rng: x[:, [0, 1, 0, 3]],
    lambda x, rng: np.clip(30 * (x - x.mean(axis=0)), -400, 400),
    lambda x, rng: x + 300,
    lambda x, rng: x + rng.choice([0, 0, 0, 1e8, 1e300, np.inf, -np.inf], x.shape),
]


def troubled(rng):
    samples = np.vstack([eeg(state, 12) for state in rng.permutation(["relax", "focus"])])
    for fault in rng.permutation(FAULTS)[:5]:
        start = rng.integers(len(samples) - 500)
        spoilt = slice(start, start + rng.integers(120, 500))
        samples[spoilt] = fault(np.nan_to_num(samples[spoilt]).clip(-1e8, 1e8), rng)
    return samples


@pytest.mark.parametrize("seed", range(6))
def test_no_chunk_size_and_no_other_player_changes_a_bit_of_a_decision(seed):
    rng = np.random.default_rng(seed)
    kinds = [profile_of(), replace(profile_of(), threshold=2), profile_of("evidence")]
    profiles = [profile_of("thesis"), *(kinds[n] for n in rng.integers(0, 3, 1 + 2 * seed))]
    signals = [troubled(rng) for _ in profiles]
    alone = [Decoder(p).push(samples) for p, samples in zip(profiles, signals, strict=True)]

    decoders, together = [Decoder(p) for p in profiles], [[] for _ in profiles]
    while any(map(len, signals)):
        due = rng.permutation(len(profiles))[: rng.integers(len(profiles)) + 1]
        pushes = []
        for player in due:
            chunk, signals[player] = np.split(signals[player], [rng.choice([0, 1, 12, 64, 900])])
            pushes.append((decoders[player], chunk))
        for player, made in zip(due, push_all(pushes), strict=True):
            together[player] += made
    assert together == alone


@pytest.mark.parametrize(("rate", "channels"), [(256, 4), (220, 3), (125, 1), (500, 2)])
def test_a_window_is_judged_alike_among_others_at_any_rate(rate, channels):
    samples = troubled(np.random.default_rng(rate))[:, :channels]
    windows = [samples[start : start + rate] for start in range(0, len(samples) - rate, 97)]
    together = examine_all(windows, rate, rate // 2)
    for index, window in enumerate(windows):
        alone = examine(window, rate, rate // 2)
        assert alone.contact == together.contact[index]
        assert np.array_equal(alone.noise, together.noise[index])
        assert np.array_equal(alone.cleaned.signal, together.cleaned.signal[index])
