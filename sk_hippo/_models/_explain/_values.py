"""Share out the difference between each case's prediction and the sample's."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._models._data import Data
from sk_hippo._models._explain._forms import Form, stacked_statics, statics_of
from sk_hippo._models._explain._game import Game, distinct_rows, parts_of
from sk_hippo._models._explain._outputs import Output
from sk_hippo._models._explain._sample import Sample
from sk_hippo._models._explain._shapley import Design
from sk_hippo._models._explain._splice import pooled
from sk_hippo._models._named import Layout
from sk_hippo._models._stack import FittedStack
from sk_hippo._models.members import FittedCustom
from sk_hippo._ragged import offsets_of
from sk_hippo._runtime import as_generator, quietly, split_by_cost
from sk_hippo._supervised import Reader

_SOURCES_PER_BATCH = 2**19
_READINGS_PER_BATCH = 2**20
_MOST_CASES_PER_BATCH = 256
_HYBRIDS_PER_CALL = 2048  # Of a user's member.
_NEGLIGIBLE = 1e-9  # Of a prediction.


class Parts(NamedTuple):
    """What explaining needs of a fitted model."""

    reader: Reader
    stack: FittedStack
    sample: Sample
    names: list[Any]
    layout: Layout
    output: Output
    channels_first: bool

    @property
    def customs(self) -> dict[str, FittedCustom]:
        """The user's own members."""
        return {k: x for k, x in self.stack.members.items() if isinstance(x, FittedCustom)}


class Explained(NamedTuple):
    """Explanations, with what a picture says of them."""

    table: pd.DataFrame
    labels: list[str]  # Of each row's output.
    is_probability: bool
    data: Data
    reader: Reader

    @property
    def statics(self) -> list[Any]:
        """The static columns of the first case, as given."""
        if not self.reader.statics.names:
            return []
        return [x.iloc[0] for _, x in statics_of(self.data.X, self.reader).items()]


class _Hybrids:
    """The model's predictions of the hybrids of some cases."""

    def __init__(
        self, model: Parts, game: Game, data: Data, form: Form | None, rows: slice
    ) -> None:
        self.model, self.game, self.work, self.form = model, game, data.work, form
        self.cases = Data(data.inputs.block(rows), data.statics[rows])
        self.pool, self.statics = pooled(self.cases, model.sample.data()), None
        if form is not None and model.sample.frame is not None:
            given = statics_of(form.X, model.reader).iloc[rows]
            self.statics = stacked_statics(given, model.sample.frame)
        self.donors = np.arange(len(self.cases), len(self.pool), dtype=np.int16)

    def predictions(self, sources: np.ndarray, cases: np.ndarray) -> np.ndarray:
        """Return them as (case, hybrid, output), for sources as (case, hybrid, input)."""
        stack, flat = self.model.stack, sources.reshape(-1, sources.shape[2])
        found = self.game.scores(self.pool, flat, self.work)
        if self.form is not None:
            each = [self._of_customs(*pair) for pair in zip(sources, cases.tolist(), strict=True)]
            found |= dict(zip(self.model.customs, np.concatenate(each, axis=1), strict=True))
        scores = stack.blend.apply(np.array([found[name] for name in stack.members]))
        return self.model.output.predictions(scores).reshape(*sources.shape[:2], -1)

    def _of_customs(self, sources: np.ndarray, case: int) -> np.ndarray:
        assert self.form is not None
        firsts, inverse = distinct_rows(sources)
        sources, found = sources[firsts], []
        has_clock = len(self.model.names) > len(self.model.reader.inputs)
        for part in parts_of(self.pool, sources, _HYBRIDS_PER_CALL):
            X = self.form.hybrids(
                self.pool.inputs, self.statics, sources[part], case, len(self.donors), has_clock
            )
            found.append(list(custom_scores(self.model, X).values()))
        return np.concatenate(found, axis=1)[:, inverse]


def custom_scores(model: Parts, X: Any) -> dict[str, np.ndarray]:
    """Return the scores of the user's members for made-up cases. Predicting has given warnings."""
    found = {}
    for name, member in model.customs.items():
        note = f"This is from the member {name!r}, on cases that were made up for an explanation."
        try:
            with warnings.catch_warnings(action="ignore"):
                found[name] = member.task.scores_of(member.estimator, X)
            if not np.isfinite(found[name]).all():
                raise ValueError("A member predicts NaN or infinity. Give it an imputer.")
        except Exception as error:
            error.add_note(note)
            raise
    return found


def _baselines(model: Parts, hybrids: _Hybrids) -> np.ndarray:
    """Return the sample's mean predictions."""
    sources = hybrids.donors[:, None, None].repeat(len(model.names), axis=2)
    return hybrids.predictions(sources, hybrids.donors)[:, 0].mean(axis=0)


def _settle(values: np.ndarray, rest: float, scale: float, n_channels: int) -> None:
    """Hand out what the hybrids leave unexplained, but not to an input that has had no effect.

    That is rounding, unless a user's member reads what all channels share, such as their length.
    """
    active = np.flatnonzero(values)
    if abs(rest) <= _NEGLIGIBLE * scale:
        values[np.abs(values).argmax()] += rest * bool(len(active))
        return
    choices = active[active < n_channels], np.arange(n_channels), active, np.arange(len(values))
    takers = next(own for own in choices if len(own))
    values[takers] += rest / len(takers)


def explain(model: Parts, data: Data, random_state: Any) -> Explained:
    """Return the Shapley values of each case, as the mean of those against each donor."""
    rng = as_generator(0 if random_state is None else random_state)
    predictions = model.output.predictions(model.stack.scores(data))
    columns, n_inputs = model.output.columns(predictions), len(model.names)
    game = Game(model.stack, data.inputs, model.layout)
    form = Form(data.X, model.reader, model.channels_first) if model.customs else None
    players = game.players
    design = Design.of(len(players), len(model.sample), rng)  # One for all, whatever their order.
    from_case = np.zeros((*design.coalitions.shape[:2], n_inputs), bool)
    from_case[:, :, players] = design.coalitions

    table, baselines = np.zeros((len(data), n_inputs + 1)), None
    most = np.clip(_SOURCES_PER_BATCH // from_case.size, 1, _MOST_CASES_PER_BATCH)
    costs = offsets_of(np.maximum(data.sizes(), _READINGS_PER_BATCH // most))
    with quietly():
        for first, last in split_by_cost(costs, _READINGS_PER_BATCH):
            hybrids = _Hybrids(model, game, data, form, slice(first, last))
            baselines = _baselines(model, hybrids) if baselines is None else baselines
            cases = np.arange(last - first, dtype=np.int16)
            sources = np.where(from_case, cases[:, None, None, None], hybrids.donors[:, None, None])
            found = hybrids.predictions(sources.reshape(len(cases), -1, n_inputs), cases)
            for row, own in enumerate(found, first):
                worth = own[:, columns[row]].reshape(from_case.shape[:2])
                table[row, players], table[row, -1] = design.values(worth), baselines[columns[row]]
                rest = predictions[row, columns[row]] - table[row].sum()
                _settle(table[row, :-1], rest, np.abs(worth).max(), len(model.reader.channels))

    names = [f"{name}_" if name == "baseline" else name for name in model.names]
    ids = data.inputs.views[0].ids
    frame = pd.DataFrame(
        table,
        None if ids is None else ids.view(),
        pd.Index([*names, "baseline"], tupleize_cols=False),
    )
    labels = [model.output.labels[column] for column in columns]
    return Explained(frame, labels, model.output.is_probability, data, model.reader)
