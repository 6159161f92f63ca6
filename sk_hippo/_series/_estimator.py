"""What the estimators share: reading X, replacing a fit, names, threads and progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import sklearn
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from sk_hippo._ragged import Cuts, Readings, View, default_channels
from sk_hippo._runtime import Versioned, check_flag, check_n_jobs, safe_names
from sk_hippo._series._blocks import map_blocks, sample
from sk_hippo._series._input import LargeArray, view_for_fit, view_for_transform


class Estimator(Versioned):
    """Mixin for an estimator that takes NaN and remembers its channels."""

    n_channels_: int
    channels_: list[Any] | None
    _set_by_fit: ClassVar[str] = "n_channels_"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.allow_nan = True
        return tags

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Put the attributes back as they were if the block fails or is interrupted."""
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    def _set_input(self, attributes: dict[str, Any]) -> None:
        """Replace the attributes that describe the input of an earlier fit."""
        for name in ("n_features_in_", "feature_names_in_"):
            vars(self).pop(name, None)
        vars(self).update(attributes)

    def _check_fitted(self) -> None:
        # check_is_fitted builds the tags, which takes as long as transforming a short series.
        if self._set_by_fit not in vars(self):
            raise NotFittedError(
                f"This {type(self).__name__} instance is not fitted yet. Call 'fit' with "
                "appropriate arguments before using this estimator."
            )


class SeriesEstimator(Estimator):
    """Mixin for an estimator of whole series, in any form."""

    channels_first: bool

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _view_first(self, X: Any, y: Any) -> View:
        """Read X at fit, within `_fitting`, and note its channels. Cuts stay cuts."""
        view, attributes = view_for_fit(self, X, y, channels_first=self.channels_first)
        self._set_input(attributes)
        return view

    def _view(self, X: Any) -> View:
        """Read X after fit, with the channels seen then. Cuts stay cuts."""
        return view_for_transform(self, X, channels_first=self.channels_first)

    def _read(self, X: Any) -> Readings:
        """Like `_view`, with all readings at once."""
        return self._view(X).whole()


class Transformer(Estimator, TransformerMixin, BaseEstimator):
    """A transformer that keeps float32 and names its output."""

    # One that was stored before format 3 keeps its names, which later steps were fitted on.
    _has_safe_names = False

    def _set_input(self, attributes: dict[str, Any]) -> None:
        super()._set_input(attributes)
        self._has_safe_names = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output's columns.

        Parameters
        ----------
        input_features : array-like of str or None, default=None
            Checked against the columns seen at fit.

        Returns
        -------
        ndarray of str objects
            They suit LightGBM: none repeats, or has any of ``, : " [ ] { }``.
        """
        self._check_fitted()
        self._check_input_features(input_features)
        names = self._feature_names(input_features)
        return np.array(safe_names(names) if self._has_safe_names else names, dtype=object)

    def _feature_names(self, input_features: Any) -> list[str]:
        raise NotImplementedError

    def _indexed(self, features: np.ndarray, ids: pd.Index | None) -> Any:
        """Return the features, indexed by id where ``set_output`` asks for pandas.

        scikit-learn names the columns afterwards, but takes an index only from pandas input.
        """
        if ids is None:
            return features
        own = getattr(self, "_sklearn_output_config", {})
        if own.get("transform", sklearn.get_config()["transform_output"]) != "pandas":
            return features
        return pd.DataFrame(features, index=ids.view(), copy=False)

    def _check_input_features(self, input_features: Any) -> None:
        """Hold the argument of ``get_feature_names_out`` to scikit-learn's rules."""
        if input_features is None:
            return
        known = getattr(self, "feature_names_in_", None)
        if known is not None and not np.array_equal(known, input_features):
            raise ValueError("input_features is not equal to feature_names_in_. Leave it out.")
        expected = getattr(self, "n_features_in_", len(input_features))
        if len(input_features) != expected:
            raise ValueError(
                f"input_features should have length equal to number of features ({expected}), got "
                f"{len(input_features)}. Leave it out."
            )


class CollectionTransformer(SeriesEstimator, Transformer):
    """A transformer from any form of series to one row per series.

    A subclass writes `_fit`, `_features` and `_feature_names`. `_features` may get the series a
    block at a time, on several threads, and `_fit` only a sample of very many cut-offs.
    """

    n_jobs: int | None
    verbose: bool

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters, and learn what the features need to know of the series.

        Parameters
        ----------
        X : series in any supported form
            The training series.
        y : ignored
            Labels play no part in the features. They are only checked for mistakes, such as
            being indexed by the series' ids in another order.

        Returns
        -------
        self
        """
        check_n_jobs(self.n_jobs)
        with self._fitting():
            self._fit(sample(self._view_first(X, y)))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the features of the same series, reading them only once."""
        check_n_jobs(self.n_jobs)
        with self._fitting():
            view = self._view_first(X, y)
            self._fit(sample(view))
            return self._table(view)

    def transform(self, X: Any) -> Any:
        """Return the features of each series.

        Parameters
        ----------
        X : series in any supported form
            With the channels seen at fit, of any lengths.

        Returns
        -------
        ndarray of shape (n_series, n_features)
            float32 for float32 values, and otherwise float64.
        """
        self._check_fitted()
        check_n_jobs(self.n_jobs)
        if LargeArray.accepts(X):
            array = LargeArray(self, X, check_flag(self.channels_first, "channels_first"))
            return map_blocks(self._features, array, self.n_jobs, bool(self.verbose))
        return self._table(self._view(X))

    def _table(self, view: View) -> Any:
        if isinstance(view, Cuts):
            features = map_blocks(self._features, view, self.n_jobs, bool(self.verbose))
        else:
            features = self._features(view, self.n_jobs, bool(self.verbose))
        return self._indexed(features, view.ids)

    def _fit(self, readings: Readings) -> None:
        """Check the parameters and set the fitted attributes."""
        raise NotImplementedError

    def _features(self, readings: Readings, n_jobs: int | None, verbose: bool) -> np.ndarray:
        raise NotImplementedError


def channel_names(estimator: Estimator) -> list[Any]:
    """Return the names of a fitted estimator's channels; "x0", "x1", … if they have none."""
    return estimator.channels_ or default_channels(estimator.n_channels_)


def features_of(transformer: CollectionTransformer, readings: Readings) -> np.ndarray:
    """Return the features of readings that another estimator has already read and checked."""
    return transformer._features(readings, 1, False)
