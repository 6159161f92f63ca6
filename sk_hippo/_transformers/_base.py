"""What the transformers share."""

from typing import Any, Self

import numpy as np
import pandas as pd
import sklearn
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from sk_hippo._series import SeriesCollection
from sk_hippo._series._collection import default_channels
from sk_hippo._stored import Versioned


class Transformer(Versioned, TransformerMixin, BaseEstimator):
    """A transformer that takes NaN, keeps float32 and is replaced whole by each fit."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _set_fitted(self, fitted: dict[str, Any]) -> Self:
        """Replace the attributes of an earlier fit."""
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self.__dict__.update(fitted)
        return self

    def _check_fitted(self) -> None:
        # check_is_fitted builds the tags, which takes as long as transforming a short series.
        if "n_channels_" not in vars(self):
            raise NotFittedError(
                f"This {type(self).__name__} instance is not fitted yet. Call 'fit' with "
                "appropriate arguments before using this estimator."
            )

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


class CollectionTransformer(Transformer):
    """A transformer from any form of series to one row per series."""

    n_channels_: int
    channels_: list[Any] | None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _channel_names(self) -> list[Any]:
        return self.channels_ or default_channels(self.n_channels_)

    def _with_ids(self, features: np.ndarray, collection: SeriesCollection) -> Any:
        """Index the result of `transform` by id where ``set_output`` asks for pandas.

        scikit-learn names the columns afterwards, but takes an index only from pandas input.
        """
        ids = collection._readings.ids
        if ids is None:
            return features
        own = getattr(self, "_sklearn_output_config", {})
        if own.get("transform", sklearn.get_config()["transform_output"]) != "pandas":
            return features
        return pd.DataFrame(features, index=collection.ids, copy=False)
