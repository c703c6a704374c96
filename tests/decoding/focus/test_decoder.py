import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from coopbci import Decoder, calibrate, save_profile
from coopbci.decoding.focus.method import feature_table
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from tests.decoding.focus.support import eeg, moving, profile_of
from tests.support import simulated_blocks


def noise(shape, microvolts=80):
    return np.random.default_rng(0).normal(0, microvolts, shape)


def one_loose(x):
    x[:, 0] += noise(len(x))
    return x


def rows(x):
    return np.arange(len(x))[:, None]


SURVIVABLE = {
    "one loose": one_loose,
    "one lost": lambda x: x * [1, np.nan, 1, 1],
    "hum": lambda x: x + 300 * np.sin(2 * np.pi * 60.05 / 256 * rows(x)),
    "lost packets": lambda x: np.where(rows(x) % 200 < 12, np.nan, x),
}
FATAL = {
    "headband off": lambda x: x + noise(x.shape),
    "repeated buffer": lambda x: np.resize(x[:120], x.shape),
    "clenches": lambda x: x + noise(x.shape, 30) * (rows(x) % 768 < 300),
    "a clench that is faint on the forehead": lambda x: (
        x + noise(x.shape, 30) * [1, 0.15, 0.15, 1] * (rows(x) % 768 < 300)
    ),
}


def through(fault, state):
    decoder, samples = Decoder(profile_of()), eeg(state, 23)[8 * 256 :]  # clear of a lapse
    decoder.push(samples[:768])
    return moving(decoder.push(fault(samples[768:])))


@pytest.mark.parametrize("fault", SURVIVABLE | FATAL)
def test_no_fault_moves_a_resting_player(fault):
    assert through((SURVIVABLE | FATAL)[fault], "relax") <= 0.05


@pytest.mark.parametrize("fault", SURVIVABLE)
def test_control_survives(fault):
    assert through(SURVIVABLE[fault], "focus") > 0.85


def test_thesis_holds_its_score_through_a_comb():
    decoder, samples = Decoder(profile_of("thesis")), eeg("relax", 10)
    assert not any(decision.held for decision in decoder.push(samples))
    piece = samples[:110] + 80 * np.exp(-np.arange(110) / 8)[:, None]
    *_, before, last = decoder.push(np.resize(piece, (768, 4)))
    assert last.held
    assert last.score == before.score


def test_thesis_features_are_the_published_ones():
    profile, samples = profile_of("thesis"), eeg("focus", 2)
    forehead = samples[:, 1:3] - samples[:, 1:3].mean(axis=0)
    spectrum = np.abs(np.fft.rfft(forehead * np.hamming(512)[:, None], axis=0))
    hertz = np.arange(257) / 2
    clear = np.abs(hertz[:, None] - [50, 60, 100]).min(axis=1) > 2
    gamma, alpha, beta = (
        spectrum[(hertz >= low) & (hertz <= high) & clear].sum(axis=0)
        for low, high in [(30, 110), (9, 13), (14, 29)]
    )
    ends, table = feature_table(profile, samples)
    assert ends.tolist() == [512]
    assert profile.feature_names[:2] == ("AF7 summed gamma", "AF7 alpha Weber contrast")
    assert table[0, ::2] == pytest.approx(gamma, rel=0.01)
    assert table[0, 1::2] == pytest.approx((alpha - beta) / beta, abs=0.01)
    assert Decoder(profile).push(samples)[0].score == pytest.approx(profile.svm.score(table[0]))


def test_feature_table_blanks_what_rests_on_a_bad_electrode():
    _, table = feature_table(profile_of(), one_loose(eeg("relax", 2)))
    blank = ["TP9" in name for name in profile_of().feature_names]
    assert (np.isnan(table) == blank).all()


def test_threshold_takes_effect():
    assert moving(Decoder(replace(profile_of(), threshold=13)).push(eeg("focus", 5))) == 0
    assert moving(Decoder(replace(profile_of(), threshold=-13)).push(eeg("relax", 5))) == 1


def test_muscle_tone_that_creeps_up_adds_few_false_moves():
    added = []
    for seed in range(4):
        profile = calibrate(**simulated_blocks(seed=seed))
        samples = SyntheticSubject(seed).emit(221 * 256)[101 * 256 :]
        tense = samples + noise(samples.shape, 9) * rows(samples) / len(samples)
        lapses, moves = (moving(Decoder(profile).push(one)[-120:]) for one in (samples, tense))
        added.append(moves - lapses)
    assert np.mean(added) < 0.03


def test_a_running_decoder_needs_only_numpy(tmp_path):
    save_profile(profile_of(), tmp_path / "profile.json")
    script = (
        "import sys, coopbci\n"
        "assert coopbci.Decoder(coopbci.load_profile(sys.argv[1])).push([[0] * 4] * 512)\n"
        "assert not {'scipy', 'cvxpy', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "profile.json"], check=True)
