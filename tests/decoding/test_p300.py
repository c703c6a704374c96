import math
from dataclasses import replace
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coopbci
from coopbci.decoding.p300.calibration import calibrate_p300, labelled_epochs
from coopbci.decoding.p300.decoder import P300Decoder, Posterior, Vote
from coopbci.decoding.p300.model import P300Profile
from coopbci.eeg import MUSE_CHANNELS, Gap, Marker, Recording, joined
from coopbci.errors import InputError
from tests.spelling import copy_spelling


@pytest.fixture(scope="module")
def profile():
    return calibrate_p300([copy_spelling("HELP")])


@pytest.fixture(scope="module")
def unseen():
    return copy_spelling("Q", seed=1, flashes=24)


def scores(profile, *chunks):
    decoder = P300Decoder(profile, chunks[0].rate)
    return np.array([response.score for chunk in chunks for response in decoder.push(chunk)])


def test_a_clear_response_is_good_and_its_mean_wave_peaks_where_it_was_put(profile):
    assert profile.verdict == "good"
    difference = np.subtract(profile.target_wave, profile.other_wave)
    assert 0.25 <= difference[:, profile.channels.index("Pz")].argmax() / 40 <= 0.4


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_poor_however_well_it_can_be_fitted(seed):
    noise = calibrate_p300([copy_spelling("HELP", seed, skill=0)])
    assert noise.verdict == "poor"
    assert noise.auc < 0.65


def test_a_muse_is_told_that_it_will_not_do():
    noise = copy_spelling("HE", skill=0)
    muse = replace(noise, samples=noise.samples[:, :4], channels=MUSE_CHANNELS)
    advice = " ".join(calibrate_p300([muse]).advice)
    assert "A Muse has no electrode where the P300 is strongest. It will not do" in advice


def test_a_real_muse_oddball_is_not_called_good(data):
    recording = coopbci.read(data / "formats/muselsl-p300-markers.csv").pick(MUSE_CHANNELS)
    flashes = [Marker(m.sample, f"flash/{m.label[0]}") for m in recording.markers]
    found = calibrate_p300([replace(recording, markers=(Marker(0, "target/2"), *flashes))])
    assert found.verdict != "good"
    assert "A Muse has no electrode" in found.advice[-1]


@settings(max_examples=8)
@given(st.lists(st.integers(0, 1400), max_size=20))
def test_any_chunking_gives_the_same_scores(profile, unseen, cuts):
    edges = [0, *sorted(cuts), len(unseen.samples)]
    chunks = [unseen.between(start, stop) for start, stop in pairwise(edges)]
    np.testing.assert_allclose(scores(profile, *chunks), scores(profile, unseen), atol=1e-8)


def test_a_score_uses_nothing_later_than_its_epoch(profile, unseen):
    tenth = P300Decoder(profile, 256).push(unseen)[9]
    assert tenth.end - tenth.sample == round(0.6 * 256)
    early = scores(profile, unseen.between(0, tenth.end))
    np.testing.assert_allclose(early, scores(profile, unseen)[:10])


@pytest.mark.parametrize("fault", [math.nan, math.inf, 0.0])
def test_lost_or_flat_signal_is_no_evidence(profile, unseen, fault):
    broken = replace(unseen, samples=np.full_like(unseen.samples, fault))
    responses = P300Decoder(profile, 256).push(broken)
    assert len(responses) == 24
    assert not any(ratio for each in responses for ratio in each.evidence(profile.spread).values())


def test_a_gap_voids_its_epochs_and_a_jump_across_it_spoils_no_others(profile, unseen):
    jumped = unseen.samples + 5000.0 * (np.arange(len(unseen.samples)) >= 600)[:, None]
    after = scores(profile, replace(unseen, samples=jumped, gaps=(Gap(600, 2.0),)))
    assert np.isnan(after).sum() in (3, 4)
    assert np.nanmax(abs(after - scores(profile, unseen))) < profile.spread.deviation


def test_flashes_of_free_typing_are_not_taken_for_the_last_targets():
    copied, free = copy_spelling("H"), copy_spelling("Z")
    session = joined([copied, replace(free, markers=free.markers[1:])])
    assert len(labelled_epochs(session, session.channels)) == 60


def test_a_dead_electrode_is_left_out():
    recording = copy_spelling("HELP")
    recording.samples[:, 0], recording.samples[:, 1] = np.nan, 812.0
    found = calibrate_p300([recording])
    assert (found.channels, found.verdict) == (recording.channels[2:], "good")


def test_too_little_is_refused_in_words():
    with pytest.raises(InputError, match="target/H"):
        calibrate_p300([copy_spelling("H", flashes=12)])
    with pytest.raises(InputError, match="No electrode"):
        calibrate_p300([Recording(np.zeros((999, 1)), 256, ("Pz",))])


def test_a_profile_survives_json_and_a_damaged_one_is_noticed(profile):
    assert msgspec.json.decode(msgspec.json.encode(profile), type=P300Profile) == profile
    with pytest.raises(msgspec.ValidationError, match="does not fit"):
        msgspec.convert(msgspec.to_builtins(profile) | {"channels": ["Pz"]}, P300Profile)


def test_a_prior_speeds_a_likely_key_but_never_types_it_unaided():
    def flashes_needed(key):
        posterior, count = Posterior({"a": 0.99, "b": 0.01}, 0.9), 0
        while posterior.chosen() != key:
            assert posterior.chosen(last_chance=not count) is None
            posterior.update({key: 1.0}, 0.2)
            count += 1
        return count

    assert 1 < flashes_needed("a") < flashes_needed("b") < 12


def test_someone_who_looks_back_after_a_long_rest_is_soon_noticed():
    posterior = Posterior({"a": 1, "b": 1}, 0.9)
    for _ in range(5000):
        posterior.update({"a": -1.0, "b": -1.0}, 0.2)
    assert posterior.probability("none") > 0.99
    for _ in range(6):
        posterior.update({"b": 2.0}, 0.2)
    assert posterior.chosen() == "b"


def test_the_vote_counts_flashes_not_their_size_and_waits_for_all_of_them():
    vote = Vote("ab", 3)
    for evidence in ({"a": 9.0}, {"b": 0.1}, {"a": 0.0}):
        vote.update(evidence, 0.2)
    assert vote.chosen() is None
    vote.update({"b": 0.1}, 0.2)
    assert vote.chosen() == "b"
