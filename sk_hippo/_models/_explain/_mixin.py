"""The method `explain`, and what the plots may ask of a model."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from sk_hippo._models._clock import ClockFeatures
from sk_hippo._models._data import Data
from sk_hippo._models._explain._outputs import Output
from sk_hippo._models._explain._sample import Sample
from sk_hippo._models._explain._timeline import Timeline, follow
from sk_hippo._models._explain._values import Explained, Parts, explain
from sk_hippo._models._stack import FittedStack
from sk_hippo._runtime import quietly
from sk_hippo._supervised import Reader


class Explains:
    """Mixin of the one-line models."""

    channels_first: bool
    _reader: Reader
    _clock: ClockFeatures
    _stack: FittedStack
    _sample: Sample | None
    _check_fitted: Callable[..., None]
    _input_names: Callable[..., list[Any]]
    _layout: Callable[..., Any]
    _read_new: Callable[..., Data]

    def explain(self, X: Any, *, output: Any = None, random_state: Any = None) -> pd.DataFrame:
        """Return what each input adds to each prediction.

        These are Shapley values of the whole pooled model, against a sample of at most 32 training
        cases that `fit` has kept. They are exact for up to 6 inputs, and estimated from random
        orders for more. They say what the model does, and not what causes the outcome.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit.
        output : class, target or horizon, default=None
            Which prediction to explain.

            - A classifier: the probability of this class. By default the second of two, and of
              more each row's most probable. One of several labels goes by its name or position.
            - A regressor: this target, by its name or position. By default the first.
            - `HiPPOSurvival`: the risk within this horizon. By default the score of `predict`.
        random_state : int, RandomState, Generator or None, default=None
            Decides the orders. None takes the same ones in every call.

        Returns
        -------
        DataFrame with one row per series
            A column for each channel, each log's times and columns, each static column and the
            ``clock``, and then ``baseline``, the sample's mean prediction. A row sums to its
            prediction, and does not depend on the other rows. An input that is never read has 0.
        """
        return explain(self._parts(output), self._read_new(X), random_state).table

    def _output(self, output: Any, names: list[Any]) -> Output:
        """Read the argument `output`, given the names that the columns of y had."""
        raise NotImplementedError

    def _parts(self, output: Any) -> Parts:
        self._check_fitted()
        if self._sample is None:
            raise ValueError(
                "This model was stored by sk_hippo 0.2.0, without the sample of training cases "
                "that explanations need. Fit it again."
            )
        return Parts(
            self._reader,
            self._stack,
            self._sample,
            self._input_names(),
            self._layout(),
            self._output(output, self._sample.targets),
            self.channels_first,
        )


def _one_case(model: Any, x: Any, output: Any) -> tuple[Parts, Data]:
    if not isinstance(model, Explains):
        raise TypeError(
            "Expected a fitted HiPPOClassifier, HiPPORegressor or HiPPOSurvival; got "
            f"{type(model).__name__}. Of a search, pass its best_estimator_."
        )
    parts, data = model._parts(output), model._read_new(x)
    if len(data) != 1:
        raise ValueError(
            f"x must be one case; got {len(data):,}. Pass one row, as X[:1] or X.loc[[id]] give it."
        )
    return parts, data


def explanation_of(model: Any, x: Any, output: Any, random_state: Any) -> Explained:
    """Explain one case."""
    return explain(*_one_case(model, x, output), random_state)


def timeline_of(model: Any, x: Any, output: Any, n_moments: int) -> Timeline:
    """Follow one case through time."""
    with quietly():
        parts, data = _one_case(model, x, output)
    pairs = zip(data.inputs.views, parts.sample.data().inputs.views, strict=True)
    if not any(own.spans is None and kept.spans is not None for own, kept in pairs):
        _one_case(model, x, output)  # For its warnings. A whole case will be cut as at fit.
    return follow(parts, model._clock, data, n_moments)
