"""What every focus/relax method has to do. A new one is tested as soon as it has a preset."""

import math
import re
from itertools import pairwise
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci import Decoder, load_profile, save_profile
from coopbci.decoding.focus.calibration import top_up
from coopbci.decoding.focus.method import method_for
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.settings.decoder import ESTIMATOR, PRESETS, RETIRED, MethodName
from tests.decoding.focus.support import eeg, moving, profile_of
from tests.support import simulated_blocks


def test_every_method_has_a_preset():
    presets = [*PRESETS.values(), *RETIRED.values(), ESTIMATOR]  # test_estimator.py tests the last
    assert {preset.method for preset in presets} == set(get_args(MethodName))


@pytest.mark.parametrize("preset", PRESETS | RETIRED)
@pytest.mark.parametrize("classifier", ["lda", "svm"])
def test_decodes_later_signal_at_any_offset(preset, classifier):
    profile = profile_of(preset)
    profile = replace(profile, settings=replace(profile.settings, classifier=classifier))
    assert moving(Decoder(profile).push(eeg("relax", 20) - 850)) < 0.1
    assert moving(Decoder(profile).push(eeg("focus", 20) + 5000)) > 0.85


@pytest.mark.parametrize("preset", PRESETS | RETIRED)
@settings(max_examples=12)
@given(sizes=st.lists(st.integers(0, 700), min_size=1, max_size=5).filter(any))
def test_chunk_size_changes_nothing(preset, sizes):
    samples = np.vstack([eeg("relax", 5), eeg("focus", 5)])
    samples[700:712] = samples[1500:1700, 0] = np.nan
    edges = np.cumsum(np.resize(sizes, 3 * len(samples)))
    decoder = Decoder(profile_of(preset))
    pieces = np.split(samples, edges[edges < len(samples)])
    made = [decision for piece in pieces for decision in decoder.push(piece)]
    assert made == Decoder(profile_of(preset)).push(samples)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300, 0.0, 850.1])
def test_no_signal_is_held_and_then_unknown_and_recovers(preset, value):
    profile = profile_of(preset)
    decoder = Decoder(profile)
    assert decoder.push(eeg("focus", 6))[-1].state == "focus"
    made = decoder.push(np.full((8 * 256, 4), value))
    assert all(math.isfinite(decision.score) for decision in made)
    assert max(b.sample - a.sample for a, b in pairwise(made)) <= 128
    assert any(decision.held for decision in made)
    limit = 7 if preset == "thesis" else 2
    assert {d.state for d in made if d.sample >= (6 + limit) * 256} == {"unknown"}
    assert decoder.push(eeg("focus", 6))[-1].state == "focus"


@pytest.mark.parametrize("preset", PRESETS | RETIRED)
def test_a_saved_profile_gives_the_same_decisions(preset, tmp_path):
    save_profile(profile_of(preset), tmp_path / "p.json")
    samples = np.vstack([eeg("relax", 5), eeg("focus", 5)])
    made = Decoder(load_profile(tmp_path / "p.json")).push(samples)
    assert made == Decoder(profile_of(preset)).push(samples)
    assert {"relax", "focus"} <= {decision.state for decision in made}


@pytest.mark.parametrize("preset", PRESETS | RETIRED)
def test_a_cue_does_not_enter_a_decision(preset):
    told = Decoder(profile_of(preset))
    told.cue("focus")
    assert told.push(eeg("relax", 10)) == Decoder(profile_of(preset)).push(eeg("relax", 10))


@pytest.mark.parametrize("preset", PRESETS | RETIRED)
def test_a_top_up_keeps_a_profile_working(preset):
    profile = top_up(profile_of(preset), **simulated_blocks(blocks=2))
    assert moving(Decoder(profile).push(eeg("relax", 20))) < 0.1
    assert moving(Decoder(profile).push(eeg("focus", 20))) > 0.85


@pytest.mark.parametrize("preset", PRESETS | RETIRED)
def test_relative_features_hold_still_when_all_bands_rise_together(preset):
    subject, method = SyntheticSubject(), method_for(profile_of(preset).settings)
    samples, features = subject.emit(512), method.features(subject.rate, subject.channels)
    quiet, loud = (
        features.of(method.extractor(subject.rate, 4).push(gain * samples), [0, 1, 2, 3])[-1]
        for gain in (1, 2)
    )
    relative = np.array([bool(re.search("Weber|relative|coherence", n)) for n in features.names])
    power = ~relative & ["blink" not in name for name in features.names]
    assert relative.sum() >= 4
    np.testing.assert_allclose(loud[relative], quiet[relative], atol=1e-3)
    assert (loud[power] > quiet[power] + 1).all()
