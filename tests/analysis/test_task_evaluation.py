from dataclasses import replace

import numpy as np
import pytest

from coopbci.analysis.evaluation.task_plots import evaluation_figure, mu_peaks, task_spectra
from coopbci.analysis.evaluation.tasks import Evaluation, cut_trials
from coopbci.decoding.tasks.fitting import DRIFT_WARNING
from coopbci.eeg import Marker, Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.settings.tasks import PRESETS
from tests.support import cli_json, cli_refusal, run_cli
from tests.task_support import annotated, loose

DEFAULT = PRESETS["default"]


def evaluate(train, test=(), classes=""):
    return Evaluation(
        {f"train-{n}": run for n, run in enumerate(train)},
        {f"test-{n}": run for n, run in enumerate(test)},
        classes,
        DEFAULT,
    )


def test_every_combination_is_ranked_and_tasks_that_are_alike_come_last():
    def with_twins(run):  # every other trial of c is called d
        twins = [m for m in run.markers if m.label == "c"][::2]
        markers = tuple(replace(m, label="d") if m in twins else m for m in run.markers)
        return replace(run, markers=markers)

    train, test = (with_twins(annotated("abcc" * 5, seed=seed)) for seed in (0, 1))
    study = evaluate([train], [test])
    ranking = study.ranking()
    assert len({score.classes for score in ranking}) == 6 + 4 + 1
    assert ranking[-1].classes == ("c", "d")
    assert (ranking[0].classes[:2], ranking[0].balanced_accuracy) == (("a", "b"), 1)
    assert ranking[0].bits_per_minute == pytest.approx(np.log2(3) * 15)
    assert study.warnings == []


def test_joined_classes_are_balanced_and_chance_follows_the_counts():
    study = evaluate([annotated("abc" * 6)], classes="a, b+c")
    score = study.score(study.classes)
    assert (study.method, score.classes) == ("whole trials left out", ("a", "b+c"))
    assert score.confusion == [[6, 0], [0, 12]]
    assert score.chance_limit == pytest.approx(0.5 + 1.645 * (0.25 / 6 + 0.25 / 12) ** 0.5 / 2)


def test_trials_that_differ_only_from_each_other_score_at_chance():
    """Windows of one trial on both sides of a split would score far above it."""
    run = annotated("ab" * 20, skill=0)
    gains = np.random.default_rng(1).uniform(0.5, 1.5, (40, 4)).repeat(1024, axis=0)
    study = evaluate([replace(run, samples=(run.samples - 850) * gains)])
    score = study.score(study.classes)
    assert score.balanced_accuracy < score.chance_limit


@pytest.mark.parametrize(
    ("orders", "warned"), [(["aaabbb"], True), (["aaa", "bbb"], True), (["abab", "abba"], False)]
)
def test_separate_stretches_are_warned_of(orders, warned):
    study = evaluate([annotated(order, 2, seed) for seed, order in enumerate(orders)])
    assert (DRIFT_WARNING in study.warnings) == warned
    assert (study.method == "one run left out") == (not warned)


def test_contact_that_differs_by_task_and_trials_left_out_are_warned_of():
    run = annotated("ab" * 4, 2)
    for start in range(0, 4096, 1024):
        run.samples[start : start + 512, 2] = loose(512, 1)[:, 0]
    run.samples[-512:] = np.nan
    contact, skipped = evaluate([run]).warnings
    assert "AF8" in contact
    assert "1 of 8 trials" in skipped


def test_trials_never_share_samples_and_a_moment_lasts_until_the_next():
    markers = (Marker(0, "a", 30), Marker(100, "b"), Marker(250, "pause"), Marker(300, "a"))
    run = Recording(np.arange(400.0)[:, None], 10, ("Cz",), markers=markers)
    trials = cut_trials({"run": run}, {"a": ("a",), "b": ("b",)})
    spans = [(t.eeg.samples[0, 0], t.eeg.samples[-1, 0]) for t in trials]
    assert spans == [(0, 99), (100, 249), (300, 399)]


RUN = annotated("abab", 2)
OTHER = annotated("abab", 2, seed=1)


@pytest.mark.parametrize(
    ("train", "test", "classes", "words"),
    [
        (RUN, RUN.between(512, 2048), "", "same EEG"),
        (RUN, None, "a,bb", "Did you mean 'b'"),
        (RUN, None, "a", "needs 2 to"),
        (RUN, None, "a,a+b", "twice"),
        (RUN.between(0, 1536), None, "", "two or more trials of 'b'"),
        (replace(RUN, markers=()), None, "", "no annotations"),
        (replace(RUN, samples=RUN.samples * np.nan), None, "", "hold a whole window"),
        (RUN, OTHER.between(0, 512), "", "--test files have no trial of 'b'"),
        (RUN, OTHER.pick(("AF7",)), "", "test-0: .* no channel"),
        (RUN, replace(OTHER, rate=220), "", "sample rates"),
    ],
)
def test_mistakes_are_explained(train, test, classes, words):
    with pytest.raises(InputError, match=words):
        evaluate([train], [test] if test else [], classes)


def test_the_mu_peak_is_found_and_names_are_drawn_as_text(tmp_path):
    run = annotated("abab")
    markers = tuple(replace(m, label=m.label.replace("b", r"_$\oops$")) for m in run.markers)
    study = evaluate([replace(run, channels=("C3", "Cz", "Pz", "C4"), markers=markers)])
    spectra = task_spectra(study)
    without, at_rest = (peak for peak in mu_peaks(spectra) if peak.channel == "C4")
    assert at_rest.hertz in (10, 11)
    assert at_rest.power > 2 * without.power
    figure = evaluation_figure("$", study.ranking(), spectra)
    figure.savefig(tmp_path / "figure.png", dpi=30)
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == [*study.classes]


def test_imagery_of_twelve_people_beats_chance_and_the_published_recipe(data):
    scores = []
    for person in range(1, 13):
        runs = {path.name: read(path) for path in data.glob(f"imagery/s{person:02}-*.edf")}
        studies = (Evaluation(runs, {}, "rest,left+right", s) for s in (DEFAULT, PRESETS["baculi"]))
        scores.append([study.score(study.classes) for study in studies])
    ours, published = np.mean([[score.balanced_accuracy for score in two] for two in scores], 0)
    assert ours > max(published, *(score.chance_limit for score, _ in scores))


def test_the_command_on_a_neurosky(data):
    train, test = (data / "neurosky" / f"run-{n}.edf" for n in (1, 2))
    result = cli_json("evaluate", "tasks", "--train", train, "--test", test)
    published = cli_json("evaluate", "tasks", "--train", train, "--test", test, "--preset", "azali")
    assert result["balanced_accuracy"] > max(result["chance_limit"], published["balanced_accuracy"])
    assert (result["chance"], len(result["ranking"])) == (0.25, 11)
    assert result["warnings"] == [DRIFT_WARNING]


def test_the_command_prints_tables_and_never_overwrites_a_plot(data, tmp_path):
    arguments = ["evaluate", "tasks", "--train", data / "imagery" / "s04-1.edf"]
    arguments += ["--channels", "C3,C4", "--plot", plot := tmp_path / "tasks.svg"]
    printed = run_cli(*arguments).stdout
    assert all(word in printed for word in ("Guessing gets 33%", "left, right", "C4, rest"))
    assert "<svg" in plot.read_text(encoding="utf-8")
    assert "never overwritten" in cli_refusal(*arguments)
