"""Pipeline steps that scale the readings, and hand on a collection."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import sklearn
from sklearn.utils import Tags

from sk_hippo._ragged import View
from sk_hippo._runtime import check_choice
from sk_hippo._series._collection import collection_of
from sk_hippo._series._estimator import SeriesEstimator, Transformer
from sk_hippo._series._norms import NORMS, levels_of, normalized, pooled


class _Scaler(SeriesEstimator, Transformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer from any form of series to a collection."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []  # It does, but a collection has no dtype.
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters, and learn what the scaling needs to know of the series.

        Parameters
        ----------
        X : series in any supported form
            The training series.
        y : ignored
            Only checked for mistakes, such as being indexed by the series' ids in another order.

        Returns
        -------
        self
        """
        with self._fitting():
            self._fit(self._view_first(X, y))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the same series scaled, reading them only once."""
        with self._fitting():
            view = self._view_first(X, y)
            self._fit(view)
            return self._output(self._scaled(view), X)

    def transform(self, X: Any) -> Any:
        """Return the scaled series.

        Parameters
        ----------
        X : series in any supported form
            With the channels seen at fit, of any lengths.

        Returns
        -------
        SeriesCollection
            With the times, ids and cut-offs of X.
        """
        self._check_fitted()
        return self._output(self._scaled(self._view(X)), X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the type of the output.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"} or None, default=None
            ``"pandas"`` gives the collection's `to_frame`. polars cannot hold series, so it gives
            the collection, as the default does. None changes nothing.

        Returns
        -------
        self
        """
        if transform is not None:
            check_choice(transform, "transform", ["default", "pandas", "polars"])
            self._sklearn_output_config = {"transform": transform}
        return self

    def _output(self, view: View, X: Any) -> Any:
        index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
        if index is not None and index.dtype.kind in "iu" and index.name is None:
            view = replace(view, ids_are_positions=True)  # Row numbers must not become ids.
        own = getattr(self, "_sklearn_output_config", {})
        if own.get("transform", sklearn.get_config()["transform_output"]) == "pandas":
            return collection_of(view).to_frame()
        return collection_of(view)

    def _feature_names(self, input_features: Any) -> list[str]:
        return ["series"]

    def _fit(self, view: View) -> None:
        raise NotImplementedError

    def _scaled(self, view: View) -> View:
        raise NotImplementedError


class SeriesNormalizer(_Scaler, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Scale each channel of each series by its own readings.

    Use it where only the shape matters, and not the level or the size. It is
    `SeriesCollection.normalize` as a step of a pipeline; `fit` learns only the channels.

    Parameters
    ----------
    norm : {"zscore", "center", "minmax", "start"}, default="zscore"
        Mean 0 and standard deviation 1; mean 0; from 0 to 1; or less the first reading. A channel
        that never changes becomes 0.
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them. Later steps get a collection, and
        need not be told.

    Attributes
    ----------
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns, if X was 2-D. Later input may have another.
    feature_names_in_ : ndarray of str
        Their names, if X was a DataFrame with text as column names.

    Examples
    --------
    >>> SeriesNormalizer().fit_transform([[1, 3], [100, 500]]).to_long()["value"].tolist()
    [-1.0, 1.0, -1.0, 1.0]
    """

    _norm: str  # As it was at fit.

    def __init__(self, norm: str = "zscore", *, channels_first: bool = False) -> None:
        self.norm = norm
        self.channels_first = channels_first

    def _fit(self, view: View) -> None:
        self._norm = check_choice(self.norm, "norm", NORMS)

    def _scaled(self, view: View) -> View:
        return normalized(view, self._norm)


class ChannelScaler(_Scaler, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Standardise each channel by its mean and deviation over all the training series.

    Use it for channels in different units, before a model that measures distances. Differences
    between series stay. Every reading counts alike, so longer series count for more.

    Parameters
    ----------
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them. Later steps get a collection, and
        need not be told.

    Attributes
    ----------
    mean_ : ndarray of shape (n_channels,)
        Each channel's mean; 0 if it had no reading.
    scale_ : ndarray of shape (n_channels,)
        Its standard deviation; 1 if it had no reading or never changed, and at least its size if
        it changed only by rounding.
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns, if X was 2-D. Later input may have another.
    feature_names_in_ : ndarray of str
        Their names, if X was a DataFrame with text as column names.

    Examples
    --------
    >>> scaler = ChannelScaler().fit([[10, 10], [30, 30]])
    >>> scaler.transform([[20, 50]]).to_long()["value"].tolist()
    [0.0, 3.0]
    """

    mean_: np.ndarray
    scale_: np.ndarray

    def __init__(self, *, channels_first: bool = False) -> None:
        self.channels_first = channels_first

    def _fit(self, view: View) -> None:
        self.mean_, self.scale_ = pooled(levels_of(view))

    def _scaled(self, view: View) -> View:
        return view.rescaled(self.mean_, self.scale_)

    def inverse_transform(self, X: Any) -> Any:
        """Return scaled series in their first units.

        Parameters
        ----------
        X : series in any supported form
            As `transform` returns them.

        Returns
        -------
        SeriesCollection
        """
        self._check_fitted()
        return self._output(self._view(X).rescaled(-self.mean_ / self.scale_, 1 / self.scale_), X)
