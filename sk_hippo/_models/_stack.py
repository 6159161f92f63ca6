"""Hold the members out, weigh them, and fit in full those that earn it."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sk_hippo._models._coder import TableCoder
from sk_hippo._models._data import Data
from sk_hippo._models._named import Layout
from sk_hippo._models._problem import Problem
from sk_hippo._models.members import MEMBERS, Checked, Custom, Fitted, FittedCustom, Member
from sk_hippo._models.tasks import Blend

_LEAST_SHARE = 0.04  # "auto" drops a member with less.
_TRIAL_SERIES = 400  # From twice as many up, "auto" tries a costly member on so many first,
_TRIAL_GAIN = 0.04  # and goes on only if it removes this share of its rivals' loss.
_LEAST_GAIN = 1.0  # For its prior, a member counts as removing this much more of the total loss.
_RIVAL = "kernel_ridge"

Result = tuple[float, float, float]  # A held-out loss and score, and a weight.


@dataclass(frozen=True)
class FittedStack:
    """The fitted members, and how their scores are pooled."""

    coder: TableCoder | None
    members: dict[str, Fitted]
    blend: Blend

    def scores(self, data: Data) -> np.ndarray:
        """Return the pooled scores."""
        return self.blend.apply(self.member_scores(data))

    def member_scores(self, data: Data) -> np.ndarray:
        """Return the scores of each member, as (member, series, output)."""
        ours = {k: x for k, x in self.members.items() if not isinstance(x, FittedCustom)}

        def of_part(part: Data) -> np.ndarray:
            part = part if self.coder is None else replace(part, coded=self.coder.table(part))
            return np.stack([member.predict(part) for member in ours.values()], axis=1)

        found = (
            dict(zip(ours, data.stacked(of_part, 8192).swapaxes(0, 1), strict=True)) if ours else {}
        )
        return np.array(
            [found[k] if k in ours else x.predict(data) for k, x in self.members.items()]
        )


class Report(NamedTuple):
    """What a fit has found out on the way."""

    scores: dict[str, Result]  # Of each member that was tried, and of the pool.
    gains: np.ndarray | None  # Of each input, as far as trees can tell.
    rows: np.ndarray  # Those that were held out,
    held: np.ndarray  # and their calibrated scores, as (member, row, output),
    pooled: np.ndarray  # and pooled.


class _Weighing:
    """The held-out scores of some members, calibrated."""

    def __init__(self, held: dict[str, np.ndarray], problem: Problem) -> None:
        self.task, self.folds = problem.task, problem.folds
        self.rows = np.flatnonzero(self.folds >= 0)
        self.truth, self.weights = problem.truth[self.rows], problem.weights[self.rows]
        self.calibrations = {
            name: self.task.calibrate(scores[self.rows], self.truth, self.weights)
            for name, scores in held.items()
        }
        self.held = {k: x.apply(held[k][None, self.rows]) for k, x in self.calibrations.items()}

    def of(self, names: list[str]) -> np.ndarray:
        return np.array([self.held[name] for name in names])

    def blend(self, priors: dict[str, float], rows: np.ndarray | slice = slice(None)) -> Blend:
        """Weigh the calibrated scores of some members."""
        held, truth, weights = self.of(list(priors))[:, rows], self.truth[rows], self.weights[rows]
        prior = np.array(list(priors.values()))
        if len(truth):
            # Calibration makes a useless member harmless, so nothing else would lower its weight.
            flat = np.tile(self.task.start(truth, weights), (len(truth), 1))
            none, *losses = (weights @ self.task.losses(x, truth) for x in (flat, *held))
            gains = (none - np.array(losses)).clip(0) + _LEAST_GAIN
            prior = prior * np.minimum(2 * gains / gains.max(), 1)
        return self.task.blend(held, truth, weights, prior / prior.sum())

    def of_raw(self, blend: Blend, names: list[str]) -> Blend:
        """Return the same blend, of scores that are not yet calibrated."""
        factors = np.vstack([self.calibrations[name].factors for name in names])
        offsets = np.array([self.calibrations[name].offsets for name in names])
        offsets = (blend.factors * offsets).sum(axis=0) + blend.offsets
        return Blend(blend.shares, blend.factors * factors, offsets)

    def crossed(self, priors: dict[str, float]) -> np.ndarray:
        """Return pooled scores whose weights come from the other half of the folds."""
        held, odd = self.of(list(priors)), self.folds[self.rows] % 2 == 1
        pooled = np.empty(held.shape[1:])
        for half in odd, ~odd:
            pooled[half] = self.blend(priors, ~half).apply(held[:, half])
        return pooled

    def is_better(self, scores: np.ndarray, others: np.ndarray) -> bool:
        """Say whether `scores` have a lower loss, notably and by more than its standard error."""
        own, other = (self.weights * self.task.losses(x, self.truth) for x in (scores, others))
        error = np.sqrt(((other - own) ** 2).sum())
        return bool((other - own).sum() >= max(_TRIAL_GAIN * other.sum(), error))

    def judge(self, scores: np.ndarray) -> tuple[float, float]:
        """Return the mean loss and the usual score."""
        if not len(scores):
            return np.nan, np.nan
        loss = np.average(self.task.losses(scores, self.truth), weights=self.weights)
        return float(loss), self.task.score(scores, self.truth, self.weights)


def _generator(name: str, problem: Problem) -> np.random.Generator:
    """Each member has its own seed, so that it is the same in any company."""
    return np.random.default_rng([problem.seed, zlib.crc32(name.encode())])


def is_shaped(data: Data, problem: Problem) -> bool:
    """Say whether local shapes usually tell most: for classes of evenly timed series alone."""
    only_curves = not data.inputs.events and not data.inputs.statics.shape[1]
    return problem.task.favours_shapes and only_curves and data.is_even(_generator("", problem))


def _check(members: dict[str, Member], data: Data, problem: Problem) -> dict[str, Checked]:
    works = {name: data.work.part(1 / (len(members) - k)) for k, name in enumerate(members)}
    checked: dict[str, Checked] = {}

    def check(name: str) -> None:
        own = replace(data, work=works[name])
        checked[name] = members[name].check(own, problem, _generator(name, problem))
        own.work.finish()

    data.work.run(check, [name for name, x in members.items() if not isinstance(x, Custom)])
    for name in [name for name in members if name not in checked]:
        check(name)
    return {name: checked[name] for name in members}


def _trial(
    members: dict[str, Member], data: Data, problem: Problem
) -> tuple[list[str], dict[str, Result]]:
    """Try costly members on a twelfth of the series or so, in turn, until one adds nothing.

    Return those that have passed, and the result of the one that has not.
    """
    rows, small = problem.sample(int(np.clip(len(problem) / 12, _TRIAL_SERIES, 4 * _TRIAL_SERIES)))
    data = data.take(rows)
    checked = _check({_RIVAL: MEMBERS[_RIVAL]}, replace(data, work=data.work.part(0.2)), small)
    for name, member in members.items():
        rivals = dict.fromkeys(checked, 1.0)
        checked |= _check({name: member}, replace(data, work=data.work.part(0.5)), small)
        weighing = _Weighing({k: x.held for k, x in checked.items()}, small)
        new, old = (
            weighing.blend(x).apply(weighing.of([*x])) for x in (rivals | {name: 1}, rivals)
        )
        if not weighing.is_better(new, old):
            return list(rivals), {name: (*weighing.judge(weighing.held[name]), 0.0)}
    return list(members), {}


def _check_all(
    members: dict[str, Member], on_trial: set[str], data: Data, problem: Problem
) -> tuple[dict[str, Checked], dict[str, Result]]:
    """Check the members, but costly ones `on_trial` only if they pass; return a failure too."""
    costly = {k: x for k, x in members.items() if k in on_trial and x.is_costly}
    if not costly or len(problem) < 2 * _TRIAL_SERIES:
        return _check(members, data, problem), {}
    cheap = {k: x for k, x in members.items() if k not in costly and not isinstance(x, Custom)}
    first, second = (replace(data, work=data.work.part(share)) for share in (0.3, 0.8))
    checked: dict[str, Checked] = {}
    failed: dict[str, Result] = {}

    def try_costly() -> None:
        passed, result = _trial(costly, replace(first, X=None), problem)
        failed.update(result)
        checked.update(_check({k: x for k, x in costly.items() if k in passed}, first, problem))

    jobs = [try_costly, lambda: checked.update(_check(cheap, second, problem))]
    data.work.run(lambda job: job(), jobs)
    checked |= _check({k: x for k, x in members.items() if isinstance(x, Custom)}, data, problem)
    return {name: checked[name] for name in members if name in checked}, failed


def fit_stack(
    members: dict[str, Member],
    optional: set[str],
    data: Data,
    problem: Problem,
    layout: Layout,
) -> tuple[FittedStack, Report, Data]:
    """Fit the members. Those that are `optional` are left out where they do not pay."""
    work, rng = data.work, _generator("", problem)
    shaped = is_shaped(data, problem)
    members = {
        k: x for k, x in members.items() if k not in optional or x.suits(data, problem, shaped)
    }
    coder: TableCoder | None = None
    inputs: list[tuple[int, ...]] = []
    if any(member.reads_table for member in members.values()):
        own = replace(data.bare(), work=work.part(0.15))
        coder, table, inputs = TableCoder.fit(own, problem, layout, rng)
        data = replace(data, coded=table)
        own.work.finish()
    own = replace(data, work=work.part(0.8))
    checked, results = _check_all(members, set() if shaped else optional, own, problem)
    own.work.finish()
    members = {name: members[name] for name in checked}
    weighing = _Weighing({name: x.held for name, x in checked.items()}, problem)
    priors = {name: member.priors[shaped] for name, member in members.items()}
    crossed, blend = weighing.crossed(priors), weighing.blend(priors)
    all_shares = dict(zip(priors, blend.shares.tolist(), strict=True))
    if idle := [k for k in priors if k in optional and all_shares[k] < _LEAST_SHARE]:
        priors = {name: prior for name, prior in priors.items() if name not in idle}
        blend = weighing.blend(priors)
    names, shares = list(priors), dict(zip(priors, blend.shares.tolist(), strict=True))
    results |= {k: (*weighing.judge(weighing.held[k]), shares.get(k, 0.0)) for k in checked}
    results["pooled"] = *weighing.judge(crossed), 1.0

    fitted: dict[str, Fitted] = {}
    gains = share_out({k: x.gains for k, x in checked.items()}, all_shares, inputs, layout.n_inputs)
    if gains is None and data.is_one_curve():
        gains = np.eye(1, layout.n_inputs)[0]
    finishes = {name: checked[name].finish for name in names}
    del checked  # With the tables of the members that were dropped.
    ours = [name for name in names if not isinstance(members[name], Custom)]
    work.run(lambda name: fitted.update({name: finishes.pop(name)(work.part(0))}), ours)
    fitted = {name: fitted[name] if name in ours else finishes[name](work) for name in names}
    if coder is not None:
        coder = coder.narrowed(
            np.unique(np.concatenate([x.codes_read() for x in fitted.values()])), data
        )
    held = weighing.of(names)
    report = Report(results, gains, weighing.rows, held, blend.apply(held))
    return FittedStack(coder, fitted, weighing.of_raw(blend, names)), report, data


def share_out(
    gains: dict[str, np.ndarray | None],
    shares: dict[str, float],
    inputs: list[tuple[int, ...]],
    n_inputs: int,
) -> np.ndarray | None:
    """Sum the gains of the codes, by the members' shares, for the inputs that they read."""
    found = [
        (shares[k] + 1e-6) * x / (np.abs(x).sum() or 1) for k, x in gains.items() if x is not None
    ]
    if not found:
        return None
    counts = np.array(list(map(len, inputs)))
    each = (np.sum(found, axis=0) / counts).repeat(counts)
    return np.bincount(np.concatenate(inputs), each, n_inputs)
