"""The members' kernels and solvers against independent oracles."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.feature_selection import f_classif, r_regression
from sklearn.linear_model import Ridge

from sk_hippo._models import _blend, _codes, _solve, _trees
from sk_hippo._models._problem import Problem
from sk_hippo._models.members import _lenses


def problem_of(targets, weights=None, classifies=False, groups=None):
    n = len(targets)
    weights = np.ones(n) if weights is None else weights
    return Problem(targets, weights, np.arange(n) if groups is None else groups, classifies, n, 0)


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
    knots = _codes.knots_of(train)
    assert_array_equal(knots.T, np.nanquantile(train, np.linspace(0, 1, 33), 0, method="nearest"))
    levels = _codes.levels_of(knots)
    expected = [[np.interp(new[:, j], knots[j], own[j]) for j in range(3)] for own in levels]
    expected = np.nan_to_num(np.transpose(expected, (2, 0, 1)))
    assert_allclose(_codes.encode(new, knots, levels), expected, rtol=0, atol=0.501)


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
    shape = _trees.Shape(5, depth, min_leaf, 0.0, entropy)
    tree, starts = _trees.grow(
        codes, targets.astype("f4", "F"), weights, rows, rows, shape, 1, gains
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
        if kind < _lenses.RIVALS:
            distances = np.abs(windows[:, None] - patterns).sum(axis=2)
            features += [np.c_[distances.min(axis=0), np.sqrt((distances < limits).sum(axis=0))]]
        elif kind == _lenses.RIVALS:
            teams = (windows @ patterns.T).reshape(count, -1, 8)
            won = (teams * (teams == teams.max(axis=2, keepdims=True))).sum(axis=0).clip(0)
            lost = (teams == teams.min(axis=2, keepdims=True)).sum(axis=0)
            features += [np.sqrt(np.stack([won, lost], axis=2))]
        else:
            words = (windows @ patterns.T > limits) @ 2 ** np.arange(n_patterns)
            features += [np.sqrt(np.bincount(words, minlength=2**n_patterns))]
    return np.concatenate([part.ravel() for part in features])


@pytest.mark.parametrize(("n_channels", "n_points"), [(1, 8), (4, 60), (2, 1700)])
def test_shapelets_rivals_and_words_match_their_definitions(build, n_channels, n_points):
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


def test_both_solvers_match_a_weighted_ridge():
    rng = np.random.default_rng(0)
    features, scales = rng.normal(size=(50, 9)).astype("f4"), rng.uniform(1, 2, 9).astype("f4")
    problem = problem_of(rng.normal(3, 1, (50, 2)), rng.uniform(0.5, 2, 50))
    rows, alphas = np.arange(10, 50), np.array([0.01, 3])
    scaled, weights = features * scales, problem.weights[rows]
    centred = scaled - np.average(scaled[rows], 0, weights)
    coefs, intercepts = _solve.solve_primal(features, scales, problem, rows, alphas)
    kernel = centred @ centred[rows].T
    duals, constants = _solve.solve_dual(kernel[rows], problem, rows, alphas)
    for k, alpha in enumerate(alphas):
        for outputs, unit in [
            (features @ coefs[k] + intercepts[k], np.average(kernel[rows].diagonal(), 0, weights)),
            (kernel @ duals[k] + constants[k], kernel[rows].diagonal().mean()),
        ]:
            oracle = Ridge(alpha * unit).fit(scaled[rows], problem.targets[rows], weights)
            assert_allclose(outputs, oracle.predict(scaled), atol=1e-4)


def test_relevance_follows_the_variance_that_is_explained():
    rng = np.random.default_rng(0)
    labels, rows = np.arange(60) % 3, np.arange(40)
    features = (rng.normal(size=(60, 4)) + np.outer(labels, [0, 1, 2, 4])).astype("f4")
    ratio = f_classif(features[rows], labels[rows])[0] * 2 / 37
    for problem, explained in [
        (problem_of(np.eye(3)[labels], classifies=True), ratio / (1 + ratio)),
        (problem_of(labels[:, None] * 1.0), r_regression(features[rows], labels[rows]) ** 2),
    ]:
        expected = np.sqrt(explained / (1.05 - explained))
        assert_allclose(_solve.relevance(features, problem, rows), expected, atol=1e-3)


def test_folds_keep_groups_whole_and_classes_balanced():
    groups = np.random.default_rng(0).permutation(150) // 3
    labels = (groups % 5 == 0).astype(int)
    folds = problem_of(np.eye(2)[labels], classifies=True, groups=groups).folds
    assert len(set(zip(groups, folds, strict=True))) == 50
    assert_array_equal(np.bincount(folds, labels), [6] * 5)


def test_pooling_recovers_true_probabilities_from_distorted_scores():
    rng = np.random.default_rng(0)
    first, second, useless = rng.normal(size=(3, 8000, 3))
    truth = special.softmax(first + second + [1, 0, -1], axis=1)
    labels = (rng.random((8000, 1)) > truth.cumsum(axis=1)).sum(axis=1)
    held = np.array([0.1 * first, 5 * second, useless])
    pool = _blend.Pool.fit(held, problem_of(np.eye(3)[labels], classifies=True), np.ones(3) / 3)
    assert np.abs(pool.apply(held) - truth).mean() < 0.012


def test_stacking_recovers_each_targets_own_weights():
    rng = np.random.default_rng(0)
    held, weights = rng.normal(size=(3, 3000, 2)), np.array([[0.7, 0], [0.3, 0.2], [0, 0.8]])
    targets = np.einsum("mnt,mt->nt", held, weights) + 0.1 * rng.normal(size=(3000, 2))
    stack = _blend.Stack.fit(held, problem_of(targets), np.ones(3) / 3)
    assert_allclose(stack.factors, weights, atol=0.01)
