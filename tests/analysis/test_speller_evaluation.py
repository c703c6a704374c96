from dataclasses import replace
from statistics import fmean

import pytest

import coopbci
from coopbci.analysis.evaluation.speller import evaluate_p300, evaluate_ssvep
from coopbci.errors import InputError
from coopbci.settings.speller import SpellerSettings
from tests.spelling import copy_spelling, gazing

DEFAULTS = SpellerSettings()
LABELS = ["12", "15", "20", "rest"]


def relabelled(recording, change):
    markers = tuple(replace(marker, label=change(marker.label)) for marker in recording.markers)
    return replace(recording, markers=markers)


def test_targets_score_the_selections_and_change_none_of_them():
    train, test = copy_spelling("HELP"), copy_spelling(["W", "none", "3"], seed=1)
    lied = relabelled(test, lambda label: "target/A" if label.startswith("target/") else label)
    result = evaluate_p300([train], [test, lied], DEFAULTS)
    honest, fooled = result.selections[:3], result.selections[3:]
    assert [each.chosen for each in honest] == ["W", "none", "3"]
    assert [(s.chosen, s.seconds) for s in honest] == [(s.chosen, s.seconds) for s in fooled]
    assert (result.accuracy, result.idle_left_alone) == (2 / 5, 1)


def test_a_selection_needs_no_signal_after_its_reported_time():
    train, test = copy_spelling("HELP"), copy_spelling("W", seed=1)
    (whole,) = evaluate_p300([train], [test], DEFAULTS).selections
    end = 128 + round(whole.seconds * 256)
    cut = [test.between(0, end), test.between(0, end - 1)]
    just_enough, too_little = evaluate_p300([train], cut, DEFAULTS).selections
    assert just_enough == whole
    assert too_little.seconds < whole.seconds


def test_ssvep_labels_score_the_trials_and_change_no_decision():
    train, test = gazing(LABELS * 3), gazing(LABELS * 2, seed=1)
    honest = evaluate_ssvep([train], [test])
    assert (honest.classes, honest.balanced_accuracy) == (tuple(LABELS), 1)
    lied = relabelled(test, lambda label: "12" if label in LABELS else label)
    assert evaluate_ssvep([train], [lied]).confusion[0] == [2, 2, 2, 2]


def test_files_of_the_wrong_kind_are_refused():
    with pytest.raises(InputError, match="no selections"):
        evaluate_p300([copy_spelling("HE")], [gazing(LABELS)], DEFAULTS)
    with pytest.raises(InputError, match="test files have no trials"):
        evaluate_ssvep([gazing(LABELS * 2)], [copy_spelling("H")])


def runs(data, pattern):
    for first in sorted(data.glob(pattern)):
        yield [coopbci.read(first)], [coopbci.read(first.with_stem(first.stem[:-1] + "2"))]


def test_real_people_choose_among_seven_keys_and_are_left_alone_when_idle(data):
    results = [evaluate_p300(*pair, DEFAULTS) for pair in runs(data, "speller/keys/*-1.edf")]
    assert fmean(result.accuracy for result in results) >= 0.96
    vote = SpellerSettings(rule="vote")
    published = [evaluate_p300(*pair, vote) for pair in runs(data, "speller/keys/*-1.edf")]
    assert fmean(r.bits_per_minute for r in results) > fmean(r.bits_per_minute for r in published)
    assert fmean(result.idle_left_alone for result in results) >= 0.9


def test_real_people_choose_among_three_rates_and_rest(data):
    results = [evaluate_ssvep(*pair) for pair in runs(data, "ssvep/*-1.edf")]
    assert fmean(result.balanced_accuracy for result in results) >= 0.78
