"""The members' kernels and solvers against independent oracles."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.feature_selection import f_classif, r_regression
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import LogisticRegression, Ridge

from sk_hippo._models import _codes, _folds, _trees
from sk_hippo._models._problem import Problem
from sk_hippo._models._work import Work
from sk_hippo._models.members import _least_squares, _length_scales, _lenses, _linear
from sk_hippo._models.tasks import Classes, Hazards, Labels, Numbers, TwoClasses

NUMBERS = Numbers(np.array([0.0, 1.0]), np.array([0.0, 1.0]))


def problem_of(truth, weights=None, task=NUMBERS):
    weights = np.ones(len(truth)) if weights is None else weights
    return Problem(task, truth, truth, weights, np.arange(len(truth)), [], np.inf, True, 0)


@pytest.fixture(params=["compiled", "plain"])
def form(request, build, monkeypatch):
    if request.param == "plain":
        monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
        for module in _codes, _trees, _lenses:
            monkeypatch.setattr(module, "load_kernel", importlib.import_module)


def test_codes_interpolate_between_the_knots(form):
    rng = np.random.default_rng(0)
    train, new = rng.lognormal(size=(99, 3)), 3 * rng.normal(size=(70, 3))
    train[::5, 1] = new[::7, 1] = np.nan
    knots, levels = _codes.fit_coding(train)
    quantiles = np.nanquantile(train, _codes.QUANTILES, 0, method="nearest")
    assert all(np.isin(quantiles[:, j], knots[j]).all() for j in range(3))
    expected = [[np.interp(new[:, j], knots[j], own[j]) for j in range(3)] for own in levels]
    expected = np.nan_to_num(np.transpose(expected, (0, 2, 1)))
    assert_allclose(_codes.encode(new, knots, levels), expected, rtol=0, atol=0.501)


@pytest.mark.parametrize("n_outliers", [1, 5, 20])
@pytest.mark.parametrize("sign", [1, -1])
def test_outliers_squeeze_neither_the_tail_nor_the_bulk_into_one_code(n_outliers, sign):
    column = np.random.default_rng(0).normal(size=(1000, 1))
    column[:n_outliers] = 9999
    codes = _codes.encode(sign * np.c_[[-1, 1, 2.1, 2.4]], *_codes.fit_coding(sign * column))
    assert (sign * np.diff(codes[..., 0].astype(int)) > [50, 20, 2]).all()


def leaves_of(tree, codes):
    found = []
    for row in codes.astype(int):
        node = 0
        while tree.splits[node] >= 0:
            feature, missing_right = divmod(tree.splits[node], 2)
            code = 256 if missing_right and not row[feature] else row[feature]
            node = tree.links[node] + (code - missing_right > tree.cuts[node])
        found.append(tree.links[node])
    return np.array(found)


@pytest.mark.parametrize("entropy", [False, True])
@pytest.mark.parametrize(("depth", "min_leaf"), [(64, 1), (3, 5)])
def test_a_tree_gains_what_its_leaves_explain(form, entropy, depth, min_leaf):
    rng = np.random.default_rng(0)
    codes = np.asfortranarray(rng.integers(256, size=(60, 5)) * (rng.random((60, 5)) < 0.8), "u1")
    targets = np.eye(3)[codes[:, 2] // 90] if entropy else codes[:, 2:3] + rng.normal(size=(60, 2))
    weights, rows, gains = rng.uniform(0.5, 2, 60).astype("f4"), np.arange(60), np.zeros(5)
    shape = _trees.Shape(np.arange(5), 5, depth, min_leaf, 0.0)
    tree, starts = _trees.grow(
        codes, targets.astype("f4", "F"), weights, rows, rows, shape, entropy, 1, gains
    )

    leaves, sizes = leaves_of(tree, codes), np.diff(starts, append=60)
    assert_array_equal(leaves[rows], np.arange(len(starts)).repeat(sizes))
    assert sizes.min() >= min_leaf
    assert len(sizes) <= 2**depth

    def impurity(part):
        mean = np.average(targets[part], 0, weights[part])
        return weights[part] @ ((targets[part] - mean) ** 2).sum(axis=1)

    left = sum(impurity(leaves == leaf) for leaf in range(len(sizes)))
    assert gains.sum() == pytest.approx(impurity(rows) - left, rel=1e-4)
    assert gains.argmax() == 2
    assert min_leaf > 1 or left < 1e-6

    tree = replace(tree, values=rng.normal(size=(len(sizes), 2)).astype("f4"))
    both = _trees.Trees.joined([tree, replace(tree, values=3 * tree.values)], 0.25)
    for layout in codes, np.ascontiguousarray(codes):
        assert_allclose(both.predict(layout), tree.values[leaves], atol=1e-6)


def test_a_boosted_tree_takes_newton_steps(form):
    rng = np.random.default_rng(0)
    codes = np.asfortranarray(rng.integers(256, size=(90, 4)), "u1")
    rows, gains, scores = rng.permutation(90)[:80], np.zeros(4), np.ones((80, 2))
    descents = (codes[rows, 1:2] > 128) + 0.1 * rng.normal(size=(80, 2))
    curvatures, shape = rng.uniform(0.5, 1, (80, 2)), _trees.Shape(np.arange(4), 4, 3, 4, 2.0)
    tree = _trees.boost(codes, [descents, curvatures], rows, (60, 60), shape, 0.1, 7, gains, scores)
    leaves = leaves_of(tree, codes[rows])
    inside = leaves[:60] == np.arange(len(tree.values))[:, None]
    steps = 0.1 * (inside @ descents[:60]) / (inside @ curvatures[:60] + 2)
    assert_allclose(scores, 1 + steps[leaves], rtol=1e-6)
    assert gains.argmax() == 1


def naive_features(lenses, curve):
    features, weights, thresholds = [], iter(lenses.weights), iter(lenses.thresholds)
    for fields, softening in zip(lenses.table, lenses.softenings, strict=True):
        kind, differences, length, spacing, start, hop, count, n_patterns, n_channels = fields[:9]
        at = start + hop * np.arange(count)[:, None] + spacing * np.arange(length)
        tracks = curve[fields[9:][:n_channels]].astype(float)
        windows = tracks.take(at, 1, mode="clip") - differences * tracks.take(
            at - 1, 1, mode="clip"
        )
        if kind == _lenses.SHAPELETS:
            windows -= windows.mean(axis=2, keepdims=True)
            windows /= np.sqrt(windows.var(axis=2, keepdims=True) + softening)
        windows = np.hstack(list(windows))
        patterns = np.fromiter(weights, float, n_patterns * windows.shape[1]).reshape(
            n_patterns, -1
        )
        limits = np.fromiter(thresholds, float, n_patterns)
        if kind < _lenses.HYDRA:
            distances = np.abs(windows[:, None] - patterns).sum(axis=2)
            features += [np.c_[distances.min(axis=0), np.sqrt((distances < limits).sum(axis=0))]]
        elif kind == _lenses.HYDRA:
            groups = (windows @ patterns.T).reshape(count, -1, 8)
            won = (groups * (groups == groups.max(axis=2, keepdims=True))).sum(axis=0).clip(0)
            lost = (groups == groups.min(axis=2, keepdims=True)).sum(axis=0)
            features += [np.sqrt(np.stack([won, lost], axis=2))]
        else:
            words = (windows @ patterns.T > limits) @ 2 ** np.arange(n_patterns)
            features += [np.sqrt(np.bincount(words, minlength=2**n_patterns))]
    return np.concatenate([part.ravel() for part in features])


@pytest.mark.parametrize(("n_channels", "n_points"), [(1, 8), (4, 60), (2, 1700)])
def test_shapelets_hydra_and_words_match_their_definitions(build, n_channels, n_points):
    rng = np.random.default_rng(0)
    curves = rng.normal(size=(8, n_channels, n_points)).astype("f4")
    lenses = _lenses.Lenses.draw(curves[:6], [4, 4, 4], rng)
    expected = [naive_features(lenses, curve) for curve in curves[6:]]
    wrong = ~np.isclose(lenses.features(curves[6:]), expected, rtol=1e-4, atol=2e-3)
    assert wrong.mean() < 0.002  # Rounding may move the odd window across a threshold.


def test_the_shapelets_kernel_also_runs_as_plain_python(form):
    rng = np.random.default_rng(0)
    curves = rng.normal(size=(3, 1, 9)).astype("f4")
    lenses = _lenses.Lenses.draw(curves[:2], [1, 1, 1], rng)
    assert_allclose(lenses.features(curves[2:])[0], naive_features(lenses, curves[2]), atol=2e-3)


@pytest.mark.parametrize("n_features", [9, 70])
@pytest.mark.parametrize("weighted", [False, True])
def test_both_solvers_match_a_weighted_ridge(n_features, weighted):
    rng = np.random.default_rng(0)
    features = rng.normal(1, size=(50, n_features)).astype("f4")
    problem = problem_of(rng.normal(3, 1, (50, 2)), rng.uniform(0.5, 0.5 + 2 * weighted, 50))
    rows, alphas = np.arange(10, 50), np.array([0.01, 3])
    weights = problem.weights[rows]
    centred = features[rows] - np.average(features[rows], 0, weights)
    unit = np.average((centred**2).sum(axis=1), 0, weights)
    coefs, intercepts = _least_squares.solve(features[rows], problem, rows, alphas, Work())
    for k, alpha in enumerate(alphas):
        oracle = Ridge(alpha * unit).fit(features[rows], problem.truth[rows], weights)
        assert_allclose(features @ coefs[k] + intercepts[k], oracle.predict(features), atol=2e-4)


def test_the_linear_member_matches_a_logistic_regression():
    rng = np.random.default_rng(0)
    features, weights = rng.normal(size=(400, 4)), rng.uniform(0.5, 2, 400)
    labels = rng.random(400) < special.expit(features @ [2, -1, 0, 0] + 1)
    problem = problem_of(labels[:, None] * 1.0, weights, TwoClasses(np.array([False, True])))
    ((coefs, intercept),) = _linear.descend(features, problem, np.arange(400), [1e-9], Work())
    oracle = LogisticRegression(tol=1e-8).fit(
        features, labels, 1e6 * weights
    )  # Drowns the penalty.
    assert_allclose(
        np.r_[coefs[:, 0], intercept], np.r_[*oracle.coef_, oracle.intercept_], atol=0.02
    )


def test_the_evidence_is_a_gaussian_processes():
    rng = np.random.default_rng(0)
    points, targets, logs = rng.normal(size=(30, 3)), rng.normal(size=(30, 2)), rng.normal(size=5)
    logs[:3] = np.log(_length_scales._FIRST_SCALE)  # Where the prior has no slope.
    kernel = kernels.RBF(np.ones(3)) * kernels.ConstantKernel() + kernels.WhiteKernel()
    oracle = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(points, targets)
    signs = np.array([-1, -1, -1, 1, 1])
    evidence, slopes = oracle.log_marginal_likelihood(signs * logs, eval_gradient=True)
    value, gradient = _length_scales.surprise(logs, points, targets)
    assert_allclose([value + 30 * np.log(2 * np.pi), *gradient], [-evidence, *(-signs * slopes)])


def test_relevance_follows_the_variance_that_is_explained():
    rng = np.random.default_rng(0)
    labels, rows = np.arange(60) % 3, np.arange(40)
    features = (rng.normal(size=(60, 4)) + np.outer(labels, [0, 1, 2, 4])).astype("f4")[rows]
    ratio = f_classif(features, labels[rows])[0] * 2 / 37
    for truth, explained in [
        (np.eye(3)[labels], ratio / (1 + ratio)),
        (labels[:, None] * 1.0, r_regression(features, labels[rows]) ** 2),
    ]:
        found = _least_squares.relevance(features, problem_of(truth), rows)
        assert_allclose(found, np.sqrt(explained / (1.05 - explained)), atol=1e-3)


def test_folds_keep_groups_whole_and_classes_balanced():
    rng = np.random.default_rng(0)
    groups = rng.permutation(150) // 3
    labels = (groups % 5 == 0).astype(int)
    splits = _folds.deal(None, labels, groups, rng)
    assert_array_equal(np.sort(np.concatenate([test for _, test in splits])), np.arange(150))
    assert not any(np.isin(groups[test], groups[train]).any() for train, test in splits)
    assert [labels[test].sum() for _, test in splits] == [6] * 5


def tasks():
    rng = np.random.default_rng(0)
    outcomes = np.rec.fromarrays([rng.random(90) < 0.7, rng.random(90)], names="event,duration")
    yield Classes(np.arange(3)), rng.integers(3, size=90)
    yield Labels(np.arange(2)), rng.integers(2, size=(90, 3))
    yield Numbers.of(y := rng.normal(size=(90, 3)), np.ones(90)), y
    yield Hazards.of(outcomes, np.ones(90)), outcomes


@pytest.mark.parametrize(
    ("task", "y"), list(tasks()), ids=["classes", "labels", "numbers", "times"]
)
def test_a_tasks_descents_are_those_of_its_loss(task, y):
    truth, scores = task.encode(y), np.random.default_rng(1).normal(size=(90, 3))
    steps = 1e-5 * np.eye(3)
    slopes = [task.losses(scores + x, truth) - task.losses(scores - x, truth) for x in steps]
    assert_allclose(task.derivatives(scores, truth)[0], np.transpose(slopes) / -2e-5, atol=1e-6)


def test_pooling_recovers_true_probabilities_from_distorted_scores():
    rng = np.random.default_rng(0)
    first, second, useless = rng.normal(size=(3, 8000, 3))
    chances = special.softmax(first + second + [1, 0, -1], axis=1)
    truth = np.eye(3)[(rng.random((8000, 1)) > chances.cumsum(axis=1)).sum(axis=1)]
    task, weights = Classes(np.arange(3)), np.ones(8000)
    held = [
        task.calibrate(x, truth, weights).apply(x[None]) for x in (0.1 * first, 5 * second, useless)
    ]
    pooled = task.blend(np.array(held), truth, weights, np.ones(3) / 3).apply(np.array(held))
    assert np.abs(task.probabilities(pooled) - chances).mean() < 0.012


def test_stacking_recovers_each_targets_own_weights():
    rng = np.random.default_rng(0)
    held, weights = rng.normal(size=(3, 3000, 2)), np.array([[0.7, 0], [0.3, 0.2], [0, 0.8]])
    targets = np.einsum("mnt,mt->nt", held, weights) + 0.1 * rng.normal(size=(3000, 2))
    blend = NUMBERS.blend(held, targets, np.ones(3000), np.ones(3) / 3)
    assert_allclose(blend.factors, weights, atol=0.01)
