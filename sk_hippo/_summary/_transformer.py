"""Named, readable features of whole series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from sk_hippo._parse import read_span, warn_if_clock_changed
from sk_hippo._ragged import Readings
from sk_hippo._runtime import check_n_coefs
from sk_hippo._series import CollectionTransformer, channel_names
from sk_hippo._summary._features import summary_features
from sk_hippo._summary._layout import Layout
from sk_hippo._summary._names import check_features, find_features
from sk_hippo._summary.families import FAMILIES, FAMILIES_OF_FORMAT_2, Sizes


class SummaryHiPPOTransformer(CollectionTransformer):
    """Named, readable features of each series, from its real timestamps, for trees.

    The coefficients of a series are linear in its values, so they cannot see an extreme, a spread
    or a rhythm. These features also describe its quantile function, its changes, its sampling and
    its folded cycle.

    Series may have any lengths, timestamps, gaps and channels. A feature that the readings cannot
    define is NaN, and a count is 0. Nothing is learnt at `fit` but the channels, so the features
    of a series do not depend on any other.

    Parameters
    ----------
    n_coefs : int, default=8
        The number of coefficients per channel in the ``"curve"`` family.
    families : str, sequence of str or None, default=None
        Any of the following; None is all that apply. Their order makes no difference.

        - ``"curve"``: the LegS coefficients, as `HiPPOTransformer` gives them.
        - ``"recent"``: the first and last reading; means and trends that favour the late ones.
        - ``"values"``: the quantiles and L-moments of the readings; where their extremes fall.
        - ``"changes"``: those of the steps and slopes between readings; autocorrelations.
        - ``"timing"``: the number of readings, their gaps and where in the span they fall.
        - ``"parts"``: the readings in equal parts of the span.
        - ``"period"``: the strongest frequency, the shape of its cycle, and the spectrum, from 16
          readings up. It takes longer than all the others together.
        - ``"path"``: 2 to 6 channels as one moving point, and each pair of them.
    features : str, sequence of str or None, default=None
        Names from `get_feature_names_out`, such as ``"pulse_values_max"``. Only these are computed,
        with the values that they have among all, and they come in this order. None is all those of
        `families`.
    span : (start, stop) or None, default=None
        The stretch of time to describe, of the same kind as the times. None is each series' own.
        Only readings within it count, its edges included; earlier ones shape the left edge of the
        ``"curve"``.
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them.
    n_jobs : int or None, default=None
        The number of threads; -1 uses all cores. It does not change the result.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    families_ : tuple of str
        The families in use, in the order in which they are listed above.
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns, if X was 2-D. Later input may have another.
    feature_names_in_ : ndarray of str
        Their names, if X was a DataFrame with text as column names.

    See Also
    --------
    HiPPOTransformer : The coefficients alone, which can be turned back into the series.
    MultiscaleHiPPOTransformer : Features of local patterns, for a linear model.

    References
    ----------
    J. R. M. Hosking, "L-moments: analysis and estimation of distributions using linear
    combinations of order statistics", Journal of the Royal Statistical Society B 52, 1990.

    M. Zechmeister and M. Kürster, "The generalised Lomb-Scargle periodogram", Astronomy and
    Astrophysics 496, 2009.

    Examples
    --------
    >>> from sk_hippo import SeriesCollection
    >>> X = SeriesCollection.from_arrays([[60, 90, 72]], times=[[0, 1, 5]], channels=["pulse"])
    >>> summary = SummaryHiPPOTransformer().set_output(transform="pandas")
    >>> row = summary.fit_transform(X).iloc[0]
    >>> row[["pulse_values_median", "pulse_changes_slope_min", "pulse_timing_gap_max"]].tolist()
    [72.0, -4.5, 4.0]
    >>> SummaryHiPPOTransformer(features=["pulse_values_max", "pulse_recent_last"]).fit_transform(X)
    array([[90., 72.]])
    """

    families_: tuple[str, ...]
    _params: dict[str, Any]  # As they were at fit.
    _layout: Layout  # It follows from them, and is not stored.

    def __init__(
        self,
        n_coefs: int = 8,
        *,
        families: str | Sequence[str] | None = None,
        features: str | Sequence[str] | None = None,
        span: Sequence[Any] | None = None,
        channels_first: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_coefs = n_coefs
        self.families = families
        self.features = features
        self.span = span
        self.channels_first = channels_first
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, readings: Readings) -> None:
        read_span(self.span, readings.clock)
        self.families_ = _check_families(self.families, readings.n_channels)
        self._params = {
            "n_coefs": check_n_coefs(self.n_coefs),
            "span": None if self.span is None else tuple(self.span),
            "dated": readings.clock.kind != "number",
            "features": check_features(self.features),
        }
        self._lay_out()

    def _lay_out(self) -> None:
        sizes = Sizes(self._params["n_coefs"], self.n_channels_)
        families = FAMILIES_OF_FORMAT_2 if self._params.get("format") == 2 else FAMILIES
        layout = Layout.of({name: families[name] for name in self.families_}, sizes)
        if (features := self._params["features"]) is not None:
            layout = layout.take(find_features(features, layout, channel_names(self)))
        self._layout, self.families_ = layout, tuple(layout.requests)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_layout"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_params" in state:
            self._lay_out()

    def _migrated(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "_params" in state:
            state["_params"] = state["_params"] | {"features": None, "format": 2}
        return state | {"features": None}

    def _features(self, readings: Readings, n_jobs: int | None, verbose: bool) -> np.ndarray:
        span = read_span(self._params["span"], readings.clock)
        warn_if_clock_changed(self._params["dated"], readings.clock)
        return summary_features(readings, self._layout, span, n_jobs, verbose)

    def _feature_names(self, input_features: Any) -> list[str]:
        return list(self._params["features"] or self._layout.names(channel_names(self)))

    def describe_features(self) -> pd.DataFrame:
        """Return what each feature measures, indexed by its name in the output.

        Returns
        -------
        DataFrame with one row per feature
            - ``channels``: a tuple of those that it reads.
            - ``family``: as in `families`.
            - ``name``: within the family.
            - ``unit``: in terms of the channel's ``value`` and of ``time``, which is seconds for
              dates; ``"1"`` for a pure number.
            - ``description``: a sentence.
        """
        self._check_fitted()
        return self._layout.describe(channel_names(self)).set_axis(self.get_feature_names_out())


def _check_families(families: Any, n_channels: int) -> tuple[str, ...]:
    """Return the families to use, in the order of the output."""
    limits = {name: family.channel_range or (1, n_channels) for name, family in FAMILIES.items()}
    usable = tuple(name for name, (low, high) in limits.items() if low <= n_channels <= high)
    if families is None:
        return usable
    wanted = (
        list(families) if is_list_like(families) and hasattr(families, "__len__") else [families]
    )
    if not wanted or not all(isinstance(name, str) and name in FAMILIES for name in wanted):
        raise ValueError(
            f"families must be None, or one or more of {list(FAMILIES)}; got {families!r}."
        )
    for name in wanted:
        if name not in usable:
            raise ValueError(
                "The family {!r} needs {} to {} channels; X has {}. Leave it out, or use "
                "families=None for all that apply.".format(name, *limits[name], n_channels)
            )
    return tuple(name for name in usable if name in wanted)
