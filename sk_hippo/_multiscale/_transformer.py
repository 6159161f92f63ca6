"""Features of local patterns, wherever in a series they occur."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._multiscale._bank import MAX_FEATURES, STATISTICS, VIEWS, Bank, legendre_basis
from sk_hippo._multiscale._features import multiscale_features
from sk_hippo._multiscale._fit import fit_bank
from sk_hippo._ragged import Readings, owners, ranges
from sk_hippo._runtime import as_generator, check_flag, check_int
from sk_hippo._series import CollectionTransformer, channel_names


class MultiscaleHiPPOTransformer(CollectionTransformer):
    """Features of local patterns wherever they occur, for a linear model.

    Windows of many widths slide along each series, and each is summed up by six Legendre
    coefficients, as a LegT memory would hold it. Random patterns respond to those, and the
    features say how often and where each response passes a threshold drawn from the training
    data. Follow it with ``StandardScaler`` and ``RidgeClassifierCV``.

    Series may have any lengths, timestamps, gaps and channels. Between readings a channel is a
    straight line. One with no reading gives NaN in the features that use it.

    Features lie between -1 and 1. A name such as ``flow_width0.25_slope_share_812`` gives the
    channels, width, view and statistic of `describe_features`, and the column.

    Parameters
    ----------
    n_features : int, default=10_000
        The number of features, at most a million. Time and memory are proportional to it.
    relative : bool, default=True
        If True, widths are fractions of each series' own span, so a slower copy of a series has
        the same features. If False, they are fixed durations, which suits recordings of one
        process that were cut to different lengths.
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them.
    random_state : int, RandomState, Generator or None, default=None
        Decides the patterns and their thresholds.
    n_jobs : int, default=None
        The number of threads in `transform`; -1 uses all cores. It does not change the result.
    verbose : bool, default=False
        Show the progress of `transform` on standard error.

    Attributes
    ----------
    widths_ : ndarray of shape (n_widths,)
        The windows' widths: fractions of the span or, with ``relative=False``, durations in the
        unit of time (seconds for dates).
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns, if `X` was a table. Later input may have another.
    feature_names_in_ : ndarray of str
        The columns, if `X` was a DataFrame and they are all strings.

    See Also
    --------
    HiPPOTransformer : A few coefficients of the whole series, which can be turned back into it.

    Examples
    --------
    >>> import numpy as np
    >>> from sk_hippo import MultiscaleHiPPOTransformer
    >>> X = [np.sin(np.linspace(0, 20, length)) for length in (50, 80, 65)]
    >>> multiscale = MultiscaleHiPPOTransformer(n_features=1000, random_state=0).fit(X)
    >>> multiscale.transform(X).shape
    (3, 1000)
    >>> multiscale.get_feature_names_out()[0]
    'x0_width0.05063_value_share_0'
    """

    widths_: np.ndarray
    _bank: Bank

    def __init__(
        self,
        n_features: int = 10_000,
        *,
        relative: bool = True,
        channels_first: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_features = n_features
        self.relative = relative
        self.channels_first = channels_first
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, readings: Readings) -> None:
        n_features = check_int(self.n_features, "n_features", 1, MAX_FEATURES)
        relative = check_flag(self.relative, "relative")
        rng = as_generator(self.random_state)
        self._bank = bank = fit_bank(readings.clipped(), n_features, relative, rng)
        step, n_steps = bank.grid.step, bank.grid.n_points - 1
        self.widths_ = bank.widths / n_steps if step is None else bank.widths * step

    def _features(self, readings: Readings, n_jobs: int | None, verbose: bool) -> np.ndarray:
        return multiscale_features(self._bank, readings.clipped(), n_jobs, verbose)

    def _feature_names(self, input_features: Any) -> list[str]:
        return self._names(self._describe())

    def describe_features(self) -> pd.DataFrame:
        """Return what each feature measures, indexed by its name.

        Returns
        -------
        DataFrame with one row per feature
            - ``pattern``: its number. Several features sum up the responses to one pattern.
            - ``channels``: a tuple of those that the pattern spans.
            - ``width``: of the window, as in `widths_`.
            - ``view``: what the pattern is matched with. ``"value"`` is the series, ``"slope"``
              its derivative, and ``"shape"`` the window with its amplitude divided out.
            - ``statistic``: of the windows whose response is above the threshold, their
              ``"share"``, their mean ``"position"`` from -1 to 1, the number of ``"onsets"`` of
              runs of them, or the length of the mean ``"run"``. The last two are divided by the
              number of windows.
            - ``windows``: ``"inner"`` ones only, or ``"all"``, including those over the ends.
            - ``tilt``: positive if the threshold falls along the series, so that late matches
              count more; negative for early ones; zero if the place makes no difference.
        """
        self._check_fitted()
        columns = self._describe()
        return pd.DataFrame(columns, index=self.get_feature_names_out())

    def get_patterns(self, features: Any, n_points: int = 100) -> np.ndarray:
        """Return the curves that some features look for.

        A window's response is its inner product with the curve, summed over channels.

        Parameters
        ----------
        features : int, str, or a sequence of them
            Columns of the output, by position or by name.
        n_points : int, default=100
            The number of even positions from the window's start to its end.

        Returns
        -------
        ndarray of shape (len(features), n_points, n_channels)
            Without the first axis for a single feature. Channels are in units of their typical
            range in training, and zero where the pattern does not use them. The size is arbitrary:
            each pattern's largest magnitude is one.
        """
        self._check_fitted()
        bank = self._bank
        basis = legendre_basis(np.linspace(0, 1, check_int(n_points, "n_points", 2, 100_000)))
        patterns = self._columns(features) // len(STATISTICS)
        n_terms = np.diff(bank.terms)[patterns]
        terms = ranges(bank.terms[patterns], n_terms)
        owner = np.arange(len(patterns)).repeat(n_terms)
        channels, views = np.divmod(bank.sources[terms], len(VIEWS))
        weights = bank.weights[terms].astype(float)
        # Undo the factors that the kernel's rows carry. The amplitude is no part of a curve.
        weights[views == VIEWS.index("slope")] /= basis[-1]
        shapes = views == VIEWS.index("shape")
        weights[shapes] *= bank.gains[bank.levels[patterns[owner]], channels][shapes]
        weights[shapes, 0] = 0
        curves = np.zeros((len(patterns), n_points, self.n_channels_))
        curves[owner, :, channels] = weights @ basis.T
        curves /= np.abs(curves).max(axis=(1, 2), keepdims=True)
        return curves if np.ndim(features) else curves[0]

    def _columns(self, features: Any) -> np.ndarray:
        picks, n_features = np.atleast_1d(features), self._bank.n_features
        if picks.ndim == 1 and picks.dtype.kind in "OU":
            columns = pd.Index(self.get_feature_names_out()).get_indexer(picks)
            if (columns >= 0).all():
                return columns
        whole = picks.ndim == 1 and (picks.dtype.kind in "iu" or not picks.size)
        if whole and all(-n_features <= pick < n_features for pick in picks.tolist()):
            return picks.astype(np.int64) % n_features
        raise ValueError(
            f"features must be positions below {n_features}, or names from get_feature_names_out; "
            f"got {features!r:.80}."
        )

    def _describe(self) -> dict[str, Any]:
        bank, names = self._bank, channel_names(self)
        patterns, statistics = np.divmod(np.arange(bank.n_features), len(STATISTICS))
        channels = [names[source // len(VIEWS)] for source in bank.sources.tolist()]
        terms = bank.terms.tolist()
        return {
            "pattern": patterns,
            "channels": [tuple(channels[terms[p] : terms[p + 1]]) for p in patterns.tolist()],
            "width": self.widths_[bank.levels[patterns]],
            "view": np.take(VIEWS, bank.sources[bank.terms[patterns]] % len(VIEWS)),
            "statistic": np.take(STATISTICS, statistics),
            "windows": np.where(owners(bank.groups)[patterns] % 2, "inner", "all"),
            "tilt": bank.tilts[patterns].astype(float) + 0.0,
        }

    @staticmethod
    def _names(columns: dict[str, Any]) -> list[str]:
        parts = (columns[name].tolist() for name in ("width", "view", "statistic"))
        return [
            f"{'+'.join(map(str, channels))}_width{width:.4g}_{view}_{statistic}_{column}"
            for column, (channels, width, view, statistic) in enumerate(
                zip(columns["channels"], *parts, strict=True)
            )
        ]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state | {"_bank": self._bank.to_state()} if "_bank" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "n_channels_" not in state:
            return
        try:
            self._bank = Bank.from_state(state["_bank"])
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise ValueError(
                f"This stored {type(self).__name__} is damaged ({error}). Fit it again."
            ) from error


def widths_are_seconds(multiscale: MultiscaleHiPPOTransformer) -> bool:
    """Say whether a fitted transformer's widths count seconds of dates or durations."""
    grid = multiscale._bank.grid
    return grid.dated and grid.step is not None
