import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC

from coopbci.decoding.classifiers import fit_lda, fit_svm, peel


@pytest.fixture
def classes():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(4, 4))
    return rng.normal(size=(80, 4)) @ mixing, (1.5 * rng.normal(size=(60, 4)) + 1) @ mixing


def labelled(relax, focus):
    return np.vstack([relax, focus]), np.repeat([-1, 1], [len(relax), len(focus)])


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


def test_lda_points_where_scikit_learn_does(classes):
    theirs = LinearDiscriminantAnalysis().fit(*labelled(*classes)).coef_[0]
    assert unit(fit_lda(*classes).weights) == pytest.approx(unit(theirs), abs=1e-9)


def test_lda_threshold_is_where_the_classes_are_equally_dense(classes):
    low, high = (fit_lda(*classes).score(table) for table in classes)
    assert low.mean() < 0 < high.mean()
    assert norm.pdf(0, low.mean(), low.std(ddof=1)) == pytest.approx(
        norm.pdf(0, high.mean(), high.std(ddof=1))
    )


def test_svm_equals_libsvm_at_the_matching_cost(classes):
    """Minimising ‖a‖ + γ·slack is minimising ‖a‖²/2 + C·slack with C = γ‖a‖."""
    ours = fit_svm(*classes, 0.1)
    cost = 0.1 * np.linalg.norm(ours.weights)
    theirs = SVC(kernel="linear", C=cost, tol=1e-8).fit(*labelled(*classes))
    assert ours.weights == pytest.approx(theirs.coef_[0], abs=2e-3)
    assert ours.offset == pytest.approx(theirs.intercept_[0], abs=5e-3)


def test_no_search_improves_on_the_svm(classes):
    points, signs = labelled(*classes)

    def cost(x):
        slack = np.maximum(0, 1 - signs * (points @ x[:4] + x[4]))
        return np.linalg.norm(x[:4]) + 0.1 * slack.sum()

    ours = fit_svm(*classes, 0.1)
    found = [*ours.weights, ours.offset]
    assert cost(np.array(found)) <= minimize(cost, found, method="Nelder-Mead").fun + 1e-6


def test_peeling_finds_outliers_that_are_ordinary_in_each_feature():
    rng = np.random.default_rng(1)
    along = rng.normal(size=100)
    table = np.column_stack([along, along + 0.05 * rng.normal(size=100)])
    table[[7, 30, 88]] = [(1, -1), (-0.8, 0.7), (0.2, -1.2)]
    assert np.flatnonzero(~peel(table, 0.03)).tolist() == [7, 30, 88]


def test_peeling_leaves_identical_points_alone():
    assert peel(np.ones((50, 3)), 0.1).all()
