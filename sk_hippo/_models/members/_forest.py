"""Extremely randomised trees on the named features.

References
----------
P. Geurts, D. Ernst and L. Wehenkel, "Extremely randomized trees", Machine Learning 63, 2006.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sk_hippo._models._codes import RANKS
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._trees import Shape, Trees, grow, pool_of
from sk_hippo._models._work import Work
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.tasks import Task

_MAX_DEPTH = 64
_MOST_OUTPUTS = 16  # With more, each tree is split by a few random mixtures of them.
_N_MIXTURES = 8
_TREES_PER_CHUNK = 4
_NO_ROWS = np.empty(0, np.int64)


@dataclass(frozen=True)
class FittedForest(Fitted):
    """Trees whose outputs add up to the mean of the responses."""

    trees: Trees
    task: Task

    def predict(self, part: Data) -> np.ndarray:
        return self.task.from_means(self.trees.predict(part.table.codes[RANKS]))

    def codes_read(self) -> np.ndarray:
        return self.trees.features()


class _Tree(NamedTuple):
    """A leaf whose rows have one response links to that, and the others to `means`, after those."""

    nodes: Trees
    means: np.ndarray


class Grower:
    """Grows trees on one table of codes, and joins them."""

    def __init__(self, codes: np.ndarray, responses: np.ndarray, weights: np.ndarray) -> None:
        self.codes, self.weights = np.asfortranarray(codes), weights.astype(np.float32)
        self.responses = np.asfortranarray(responses, np.float32)
        self.weighted = (responses * weights[:, None]).astype(np.float32)
        rows = np.ascontiguousarray(self.responses).view(f"V{4 * responses.shape[1]}").ravel()
        _, firsts, self.kinds = np.unique(rows, return_index=True, return_inverse=True)
        self.distinct = self.responses[firsts]

    def tree(
        self, split: Split, shape: Shape, entropy: bool, rng: np.random.Generator, gains: np.ndarray
    ) -> _Tree:
        """Grow a tree on the first rows of `split`, and add to `gains` what the others show."""
        rows, targets = split[0].copy(), self.responses
        if targets.shape[1] > _MOST_OUTPUTS:
            mixtures = rng.standard_normal((_N_MIXTURES, targets.shape[1]), np.float32)
            targets, entropy = (mixtures @ self.distinct.T).take(self.kinds, axis=1).T, False
        seed = int(rng.integers(2**31))
        arrays = self.codes, targets, self.weights, rows, split[1]
        nodes, starts = grow(*arrays, shape, entropy, seed, gains)
        kinds = np.minimum.reduceat(self.kinds[rows], starts)
        mixed = kinds < np.maximum.reduceat(self.kinds[rows], starts)
        sizes = np.diff(starts, append=len(rows))
        rows, starts = rows[mixed.repeat(sizes)], sizes[mixed].cumsum() - sizes[mixed]
        means = np.add.reduceat(self.weighted[rows], starts)
        means /= np.add.reduceat(self.weights[rows], starts)[:, None]
        kinds[mixed] = len(self.distinct) + np.arange(len(means))
        leaves = nodes.splits < 0
        nodes.links[leaves] = kinds[nodes.links[leaves]]
        return _Tree(nodes, means)

    def joined(self, trees: list[_Tree]) -> Trees:
        """Return the mean of the trees. Leaves with one response share their value."""
        joined = Trees.joined([replace(tree.nodes, values=tree.means) for tree in trees], 1.0)
        links = np.concatenate([tree.nodes.links for tree in trees])
        shared = (joined.splits < 0) & (links < len(self.distinct))
        joined.links[shared] = links[shared]
        values = np.vstack([self.distinct, joined.values]) / np.float32(len(trees))
        used, places = np.unique(joined.links[joined.splits < 0], return_inverse=True)
        joined.links[joined.splits < 0] = places
        return replace(joined, values=values[used])


@dataclass(frozen=True)
class Forest(Member):
    """The member ``"forest"``."""

    priors = (0.15, 0.04)

    n_checked: int = 120  # Trees, over all splits.
    n_final: int = 60  # Trees on all series.
    tried_share: float = 0.25
    most_tries: int = 100
    basic_share: float = 0.25
    most_series: int = 12_000  # Per tree.
    n_to_choose: int = 500  # From so many series up, larger leaves are tried too.

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        """It adds nothing to shapes, but it also tells which of several inputs matter."""
        return not shaped or not data.is_one_curve()

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        assert data.table.basic is not None
        grower = Grower(data.table.codes[RANKS], problem.responses, problem.weights)
        n_features, splits, task = grower.codes.shape[1], problem.checks, problem.task
        n_tries = min(int(self.tried_share * n_features) + 1, self.most_tries)
        pool = pool_of(n_features, data.table.basic, self.basic_share)
        shape = Shape(pool, n_tries, _MAX_DEPTH, 1, 0.0)

        def grow_all(
            jobs: list[tuple[Split, Shape]], count: int, work: Work
        ) -> tuple[list[list[_Tree]], np.ndarray]:
            """Return `count` trees for each job, and their gains."""
            chunks = [job for job in jobs for _ in range(-(-count // _TREES_PER_CHUNK))]
            generators, gains = rng.spawn(len(chunks)), np.zeros((len(chunks), n_features))
            grown: list[list[_Tree]] = [[] for _ in chunks]

            def run(k: int) -> Iterator[None]:
                ((train, test), shape), own = chunks[k], generators[k]
                for _ in range(_TREES_PER_CHUNK):
                    rows = train
                    if len(train) > self.most_series:
                        rows = np.sort(own.choice(train, self.most_series, replace=False))
                    grown[k].append(
                        grower.tree((rows, test), shape, task.has_shares, own, gains[k])
                    )
                    yield

            work.run(run, range(len(chunks)))
            trees = [tree for chunk in grown for tree in chunk]
            size = len(trees) // len(jobs)
            return [trees[k : k + size] for k in range(0, len(trees), size)], gains.sum(axis=0)

        if len(problem) >= self.n_to_choose and problem.responses.shape[1] <= _MOST_OUTPUTS:
            size = min(len(problem), self.most_series)
            shapes = [shape._replace(min_leaf=x) for x in (1 + size // 4000, int(size**0.5 / 6))]
            trials = grow_all([(splits[0], own) for own in shapes], 8, data.work.part(0.2))[0]
            errors = [_final_error(grower, trees, splits[0][1], problem) for trees in trials]
            shape = shapes[int(errors[0] > errors[1] * 0.98)]
        count = max(self.n_checked // max(len(splits), 4), 12)
        checked, gains = grow_all([(split, shape) for split in splits], count, data.work)
        held = problem.unheld()
        for (_, test), trees in zip(splits, checked, strict=True):
            held[test] = task.from_means(grower.joined(trees).predict(grower.codes, test))

        def finish(work: Work) -> Fitted:
            trees = [tree for own in checked for tree in own] if problem.is_dealt else []
            count = self.n_final + max(self.n_checked - len(trees), 0) // 2
            (more,), _ = grow_all([((np.arange(len(problem)), _NO_ROWS), shape)], count, work)
            return FittedForest(grower.joined(trees + more), task)

        return Checked(held, finish, gains)


def _final_error(grower: Grower, trees: list[_Tree], rows: np.ndarray, problem: Problem) -> float:
    """Estimate from a few trees the squared error that very many would have on these rows."""
    each = np.array([grower.joined([tree]).predict(grower.codes, rows) for tree in trees])
    errors = (each.mean(axis=0) - problem.responses[rows]) ** 2 - each.var(axis=0) / (len(each) - 1)
    return float(problem.weights[rows] @ errors.sum(axis=1))
