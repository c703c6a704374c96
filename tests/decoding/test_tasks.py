import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coopbci.decoding.tasks.decoder import TaskDecoder, TwoTaskDecoder
from coopbci.decoding.tasks.fitting import DRIFT_WARNING, fit_tasks
from coopbci.decoding.tasks.model import TaskProfile, TaskScorer, fit_model, measure, whitener
from coopbci.dsp.covariances import tangent_vectors
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.settings.tasks import PRESETS, task_settings
from coopbci.store.profiles import load_profile_of, save_profile
from tests.task_support import DIRECTIONS, YES_NO, doing, loose, task_blocks, task_profile

DEFAULT = PRESETS["default"]


def total_evidence(profile, samples):
    return sum(reading.evidence for reading in TaskDecoder(profile).push(samples))


def tone(hertz, microvolts, seconds=1):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(seconds * 256) / 256)[:, None]


@pytest.mark.parametrize(
    ("preset", "tasks"),
    [("default", DIRECTIONS), ("ireland", YES_NO), ("baculi", YES_NO), ("azali", DIRECTIONS)],
)
def test_each_preset_learns_the_tasks_and_survives_a_file(preset, tasks, tmp_path):
    save_profile(task_profile(tasks, preset), tmp_path / "p.json")
    profile = load_profile_of(TaskProfile, tmp_path / "p.json")
    subject = TaskSubject(tasks, seed=1)
    found = [total_evidence(profile, doing(subject, task, 12).samples).argmax() for task in tasks]
    assert found == list(range(len(tasks)))


def test_a_person_with_no_skill_gets_a_poor_verdict_and_no_evidence():
    profile = task_profile(skill=0.0)
    assert profile.verdict == "poor"
    assert "Try tasks that differ more" in " ".join(profile.advice)
    samples = doing(TaskSubject(YES_NO, seed=1, skill=0), "yes", 7).samples
    assert np.ptp(total_evidence(profile, samples)) < 2


def test_one_block_of_each_task_is_warned_of_and_never_good():
    profile = fit_tasks(task_blocks(YES_NO, rounds=1, seconds=20), DEFAULT)
    assert profile.error < 0.1
    assert profile.verdict == "fair"
    assert DRIFT_WARNING in profile.advice
    assert task_profile().verdict == "good"
    assert DRIFT_WARNING not in task_profile().advice


def test_an_electrode_that_is_loose_in_one_task_is_not_learnt():
    blocks = task_blocks(YES_NO, skill=0)
    for block in blocks["yes"]:
        block.samples[:, 1] = loose(len(block.samples), 1)[:, 0]
    profile = fit_tasks(blocks, DEFAULT)
    assert profile.used == ("TP9", "AF8", "TP10")
    assert profile.verdict == "poor"
    assert "AF7" in profile.advice[-1]


@pytest.mark.parametrize("hertz", [50, 60])
def test_hum_in_one_task_is_not_learnt(hertz):
    blocks = task_blocks(YES_NO, skill=0)
    for block in blocks["yes"]:
        block.samples[:] += tone(hertz + 0.1, 40, 8) + tone(2 * hertz + 0.2, 10, 8)
    assert fit_tasks(blocks, DEFAULT).verdict == "poor"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda b: {"no": b["no"]}, "two to five"),
        (lambda b: {**b, "yes": []}, "two to five"),
        (lambda b: {**b, "yes": [b["yes"][0].between(0, 300)]}, "too little"),
        (lambda b: {**b, "yes": [replace(r, rate=220) for r in b["yes"]]}, "sample rates"),
        (lambda b: {**b, "yes": [replace(r, samples=0 * r.samples) for r in b["yes"]]}, "contact"),
    ],
)
def test_what_cannot_be_fitted_is_explained(spoil, words):
    with pytest.raises(InputError, match=words):
        fit_tasks(spoil(task_blocks(YES_NO, rounds=3, seconds=3)), DEFAULT)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 768), max_size=8), st.sampled_from([-850.0, 0.0, 4000.0]))
def test_readings_depend_on_neither_chunks_nor_offset(cuts, offset):
    samples = doing(TaskSubject(YES_NO, seed=1), "yes", 3).samples
    whole, decoder = TaskDecoder(task_profile()).push(samples), TaskDecoder(task_profile())
    pieces = [r for piece in np.split(samples + offset, sorted(cuts)) for r in decoder.push(piece)]
    assert [r.sample for r in pieces] == [r.sample for r in whole] == list(range(256, 769, 64))
    np.testing.assert_allclose([r.evidence for r in pieces], [r.evidence for r in whole], atol=1e-6)


def test_the_published_measures_are_what_they_say():
    window = tone(20, 10, seconds=4)[None]
    quiet, loud = (measure(gain * window, 256, PRESETS["baculi"])[0, 0] for gain in (1, 3))
    assert quiet[1] == pytest.approx(20, abs=0.01)
    assert loud[0] / quiet[0] == pytest.approx(3)
    spectrum = measure(window, 256, PRESETS["azali"])[0, 0]
    assert (len(spectrum), spectrum.argmax()) == (400, 79)  # 0.25 Hz to 100 Hz, without DC
    assert measure(tone(10, 10)[None], 256, PRESETS["ireland"])[0].argmax() == 2


def test_tangent_vectors_of_diagonal_covariances_are_log_ratios():
    usual = np.diag([4.0, 9.0])[None, None]
    vectors = tangent_vectors(usual * [100, 1], whitener(usual), ridge=0.1)
    np.testing.assert_allclose(vectors[0, 0], np.log([100.1, 1, 1.1]), atol=1e-3)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_a_stored_svm_scores_as_scikit_learn_does(kernel):
    from sklearn.svm import SVC

    rng = np.random.default_rng(0)
    low, high, unseen = (rng.normal(shift, [1, 5, 9], (40, 1, 3)) for shift in (0, 2, 1))
    model = fit_model([[low], [high]], task_settings({"classifier": f"{kernel}-svm"}))
    table = np.vstack([low, high])[:, 0]
    mean, scale = table.mean(axis=0), table.std(axis=0)
    svm = SVC(kernel=kernel, gamma="auto").fit((table - mean) / scale, [0] * 40 + [1] * 40)
    expected = svm.decision_function((unseen[:, 0] - mean) / scale)
    np.testing.assert_allclose(TaskScorer(model)(unseen)[:, 1], expected, atol=1e-2)


def test_a_large_cap_is_fitted_on_band_powers():
    rng, names = np.random.default_rng(0), tuple(f"E{n}" for n in range(32))
    blocks = {
        task: [Recording(rng.normal(0, size, (640, 32)), 160, names) for _ in range(4)]
        for task, size in (("rest", 5), ("move", 7))
    }
    profile = fit_tasks(blocks, DEFAULT)
    assert (profile.verdict, profile.model.whitening) == ("good", [])


@pytest.mark.parametrize("key", ["tasks", "used", "weights"])
def test_a_damaged_profile_is_refused_when_opened(key, tmp_path):
    save_profile(task_profile(), path := tmp_path / "p.json")
    document = json.loads(path.read_text())
    (document["model"] if key == "weights" else document)[key].pop()
    if key == "weights":
        document["model"][key].append([1.0])
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load_profile_of(TaskProfile, path)


def test_two_tasks_play_the_game_and_a_bad_signal_is_unknown():
    subject, player = TaskSubject(YES_NO, seed=1), TwoTaskDecoder(task_profile())
    for task, state in (("no", "relax"), ("yes", "focus"), ("no", "relax")):
        decisions = player.push(doing(subject, task, 5).samples)
        assert {decision.state for decision in decisions[-8:]} == {state}
        assert max(np.diff([decision.sample for decision in decisions])) <= 128
    dropped = doing(subject, "yes", 5).samples
    dropped[np.arange(len(dropped)) % 256 < 12] = np.nan
    assert {decision.state for decision in player.push(dropped)[-8:]} == {"focus"}
    for bad in (loose(512), np.full((512, 4), np.nan), np.full((512, 4), np.inf)):
        assert {decision.state for decision in player.push(bad)[1:]} == {"unknown"}


def test_four_tasks_cannot_play_the_game():
    with pytest.raises(InputError, match="two tasks"):
        TwoTaskDecoder(task_profile(DIRECTIONS))


def test_a_running_decoder_needs_only_numpy(tmp_path):
    save_profile(task_profile(preset="ireland"), tmp_path / "p.json")
    script = """
import sys, pathlib, numpy
from coopbci.decoding.tasks import decoder
from coopbci.decoding.tasks import model
from coopbci.store.profiles import load_profile_of
person = decoder.TwoTaskDecoder(load_profile_of(model.TaskProfile, pathlib.Path("p.json")))
assert person.push(numpy.random.normal(0, 5, (512, 4)))[-1].state != "unknown"
assert not {"scipy", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
