import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import resample

from coopbci import Decoder, InputError, Recording, calibrate, load_profile, read, save_profile
from coopbci.decoding.focus.calibration import top_up
from coopbci.eeg import Gap
from coopbci.headsets.simulated.recorded import read_person, split
from coopbci.settings.decoder import PRESETS
from tests.support import simulated_blocks


@cache
def person(blocks=3, seed=0):
    return simulated_blocks(seed, blocks, seconds=8)


def each(blocks, change):
    return {state: [change(block) for block in parts] for state, parts in blocks.items()}


def with_samples(change):
    return lambda block: replace(block, samples=change(block.samples.copy()))


def said(profile):
    return " ".join(profile.advice)


@pytest.mark.parametrize("preset", PRESETS)
def test_profile_has_both_classifiers_with_their_figures(preset, tmp_path):
    profile = calibrate(**person(5), preset=preset)
    assert profile.verdict == "good"
    assert (profile.error, profile.itr) == (profile.classifier.error, profile.classifier.itr)
    for model in (profile.lda, profile.svm):
        assert len(model.weights) == len(profile.feature_names)
        assert model.error < 0.15
        assert 0.8 < model.itr <= 2
    save_profile(profile, tmp_path / "p.json")
    assert load_profile(tmp_path / "p.json") == profile


@pytest.mark.parametrize(
    "damage",
    [
        lambda fields: fields["lda"]["weights"].pop(),
        lambda fields: fields["statistics"]["scatter"][3].pop(),
        lambda fields: fields["statistics"].update(drift=[[1.0]]),
        lambda fields: fields["statistics"]["scatter"][0].__setitem__(0, -99),
        lambda fields: fields.update(used=["Cz"]),
        lambda fields: fields.update(rate=0),
    ],
)
def test_a_damaged_profile_is_refused(damage, tmp_path):
    path = tmp_path / "p.json"
    save_profile(calibrate(**person(1)), path)
    fields = json.loads(path.read_text())
    damage(fields)
    path.write_text(json.dumps(fields))
    with pytest.raises(InputError, match="damaged"):
        load_profile(path)


@pytest.mark.parametrize("preset", PRESETS)
def test_no_difference_between_the_states_is_poor(preset):
    profile = calibrate(**simulated_blocks(skill=0), preset=preset)
    assert profile.verdict == "poor"
    assert "calibrate again" in said(profile)


def test_blocks_that_differ_only_as_blocks_are_poor():
    """Testing on windows of the fitted blocks would call this perfect."""
    rng = np.random.default_rng(0)
    regain = with_samples(lambda x: x * rng.uniform(0.4, 1.6, 4))
    assert calibrate(**each(simulated_blocks(skill=0, blocks=5), regain)).verdict == "poor"


def test_thesis_is_tested_on_the_later_blocks_only():
    relax, focus = person(5).values()
    profile = calibrate(relax=relax[:3] + focus[3:], focus=focus[:3] + relax[3:], preset="thesis")
    assert profile.error > 0.85
    assert profile.itr == 0


def test_one_block_a_state_warns_of_drift():
    profile = calibrate(**simulated_blocks(blocks=1, seconds=30))
    assert profile.verdict == "fair"
    assert "drift cannot be ruled out" in said(profile)


@pytest.mark.parametrize("preset", PRESETS)
def test_files_of_uneven_length_are_tested_by_time(preset):
    relax, focus = simulated_blocks(blocks=2, seconds=30).values()
    profile = calibrate(relax=[relax[0], relax[1].between(0, 600)], focus=focus, preset=preset)
    assert profile.error < 0.2
    assert "drift cannot be ruled out" in said(profile)


def test_seconds_of_signal_prove_nothing():
    profile = calibrate(**each(person(2), lambda block: block.between(0, 520)))
    assert profile.verdict == "poor"
    assert "too little signal" in said(profile)


def test_a_state_must_be_a_list():
    with pytest.raises(InputError, match="list of recordings"):
        calibrate(relax=person()["relax"][0], focus=person()["focus"])


def test_bad_electrodes_and_windows_are_left_out_and_named():
    def spoil(samples):
        samples[:, 2] = 0
        samples[500:700] += np.random.default_rng(0).normal(0, 40, (200, 4))
        samples[900:912] = np.nan
        return samples

    profile = calibrate(**each(person(), with_samples(spoil)))
    assert profile.used == ("TP9", "AF7", "TP10")
    assert "Left out AF8: it was flat" in said(profile)
    assert "of the windows" in said(profile)
    assert profile.error < 0.2


@pytest.mark.parametrize("preset", PRESETS)
def test_noise_gets_a_poor_verdict_even_if_it_tells_the_states_apart(preset):
    rng = np.random.default_rng(0)
    relax, focus = (
        [replace(b, samples=rng.normal(0, level, b.samples.shape)) for b in person()["relax"]]
        for level in (80, 200)
    )
    assert calibrate(relax=relax, focus=focus, preset=preset).verdict == "poor"


@pytest.mark.parametrize(("rate", "names"), [(220, "FP1 FP2"), (512, "raw"), (128, "O1 O2 Cz")])
@pytest.mark.parametrize("preset", PRESETS)
def test_other_headsets(preset, rate, names):
    def convert(block):
        channels = tuple(names.split())
        return Recording(resample(block.samples[:, : len(channels)], 8 * rate), rate, channels)

    assert calibrate(**each(person(), convert), preset=preset).error < 0.25


def test_many_electrodes_are_cut_to_eight():
    wide = {
        state: [
            Recording(np.hstack([b.samples for b in same]), 256, tuple("abcdefghijkl"))
            for same in zip(*(person(2, seed)[state] for seed in range(3)), strict=True)
        ]
        for state in ("relax", "focus")
    }
    assert len(calibrate(**wide).used) == 8


def test_files_may_differ_a_little():
    relax, focus = person().values()
    focus = [
        replace(block.pick(("TP10", "TP9", "AF7")), rate=255.7, gaps=(Gap(1000, 30),))
        for block in focus
    ]
    profile = calibrate(relax=relax, focus=focus)
    assert profile.channels == profile.used == ("TP9", "AF7", "TP10")
    assert profile.error < 0.2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda block: replace(block, rate=220), "cannot be combined"),
        (lambda block: replace(block, channels=tuple("abcd")), "no channel in common"),
        (lambda block: block.between(0, 100), "too little focus"),
        (with_samples(lambda x: x * np.nan), "no usable signal"),
        (with_samples(lambda x: x * 0 + 850), "no usable signal"),
    ],
)
@pytest.mark.parametrize("preset", PRESETS)
def test_refuses_what_cannot_be_fitted(preset, change, message):
    with pytest.raises(InputError, match=message):
        calibrate(relax=person()["relax"], focus=each(person(), change)["focus"], preset=preset)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"channels": ["Oz"]}, "Oz"),
        ({"alpha": (13, 9)}, "alpha"),
        ({"gamma": (200, 300)}, "gamma"),
    ],
)
def test_refuses_settings_that_do_not_fit(setting, message):
    with pytest.raises(InputError, match=message):
        calibrate(**person(), **setting)


def test_peeling_changes_the_fit_and_keeps_it_good():
    plain, peeled = (calibrate(**person(5), preset="thesis", peel=share) for share in (0, 0.03))
    assert peeled.lda.weights != plain.lda.weights
    assert peeled.verdict == "good"


@pytest.mark.parametrize(("preset", "band"), [("default", (7, 14)), ("thesis", (30, 128))])
def test_top_up_repairs_a_profile_after_the_headband_has_moved(preset, band):
    def with_weak_band(x):
        hertz = np.fft.rfftfreq(len(x), 1 / 256)[:, None]
        gain = np.where((hertz > band[0]) & (hertz < band[1]), 0.3, 1)
        return np.fft.irfft(np.fft.rfft(x, axis=0) * gain, axis=0)

    today = each(person(5), with_samples(with_weak_band))
    saved = calibrate(**person(), preset=preset)
    fresh = top_up(saved, today["relax"][:2], today["focus"][:2])

    def error(profile):
        made = [(s, Decoder(profile).push(b.samples)) for s in today for b in today[s][3:]]
        return np.mean([one.state != state for state, decisions in made for one in decisions])

    assert error(fresh) < 0.25 < 0.4 < error(saved)


def test_top_up_refuses_a_lost_electrode():
    with pytest.raises(InputError, match="needs TP9"):
        top_up(calibrate(**person()), **each(person(2), with_samples(lambda x: x * [0, 1, 1, 1])))


@pytest.mark.parametrize(
    ("name", "loose"), [("p02", "AF8"), ("p03", "AF8"), ("p04", "AF7"), ("p05", "AF8")]
)
def test_a_real_loose_electrode_is_dropped(data, name, loose):
    profile = calibrate(**read_person(data / "focus-relax" / name))
    assert set(profile.channels) - set(profile.used) == {loose}
    assert f"Left out {loose}: it was loose" in said(profile)


def test_random_cues_over_one_real_state_are_poor(data):
    rng, verdicts = np.random.default_rng(0), []
    for path in sorted((data / "focus-relax").glob("p*/relax-1.csv")):
        recording = read(path)
        blocks = [recording.between(start, start + 1792) for start in range(0, 14_000, 1792)]
        order = rng.permutation(len(blocks))
        relax, focus = ([blocks[i] for i in sorted(half)] for half in np.split(order, 2))
        verdicts.append(calibrate(relax=relax, focus=focus).verdict)
    assert len(verdicts) == 10
    assert verdicts.count("poor") >= 9


def test_a_real_person_is_decoded_later_on(data):
    known, unseen = split(read_person(data / "focus-relax" / "p04"))
    profile = calibrate(**known)
    for state, recordings in unseen.items():
        made = [one for part in recordings for one in Decoder(profile).push(part.samples)]
        assert np.mean([one.state == state for one in made]) > 0.9
