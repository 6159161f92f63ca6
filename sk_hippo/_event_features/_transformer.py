"""Named features of logs of events."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like
from sklearn.utils import Tags

from sk_hippo._event_features._features import event_features
from sk_hippo._event_features._lengths import choose_timescale, read_windows
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features._serving import check_times, lookbacks_of
from sk_hippo._event_features.families import FAMILIES, Column, fit_kinds
from sk_hippo._events import EventCollection, Events, match_columns, sample_events, view_events
from sk_hippo._parse import check_labels
from sk_hippo._runtime import check_int, check_n_coefs, check_n_jobs, safe_names
from sk_hippo._series import Transformer


class EventHiPPOTransformer(Transformer):
    """Named features of each id's events: how many, how much, how lately, and of which kinds.

    Events are impulses, so their projection on a basis is the sum of the basis over the events.
    Nearly all features are such sums, and the others are order statistics.

    A feature that the events cannot define is NaN; a count or a sum of nothing is 0. A case's
    features depend neither on the order of the table's rows nor on the other cases. None tells
    where in time a case lies, and only the ``"calendar"`` family reads the hour or the weekday.

    Parameters
    ----------
    n_coefs : int, default=4
        The number of LegS coefficients in the ``"rate"`` family.
    windows : duration, float, sequence of them or None, default=None
        Lengths of time before the end of each span, such as ``["7D", "30D"]``, or numbers in the
        unit of time. They are half open, as `EventCollection.as_of` says. None chooses up to three
        round ones at `fit`: about 3%, 10% and 30% of the longer pasts.
    max_kinds : int, default=32
        So many kinds of each column get features of their own: those that the most cases have. A
        kind that `fit` never saw is a rare kind.
    families : str, sequence of str or None, default=None
        Any of the following; None is all that apply. Their order makes no difference.

        - ``"rate"``: exact LegS coefficients of the events, and of each value, over the span. The
          first is events, or the value, per unit of time.
        - ``"windows"``: events, occasions and sums: in the span, in each window, and fading.
        - ``"timing"``: the time since the first and the last event; the gaps between occasions;
          the present silence against the usual gap; whether events speed up.
        - ``"values"``: each value's first, last and distribution, by event and by occasion.
        - ``"kinds"``: each common kind's count, share, recency and sums. For all kinds: how many
          differ, their entropy and rarity, and learnt directions that stand for the rare ones.
        - ``"calendar"``: for dates, waves of the hour and the weekday, in the zone seen at `fit`.
    n_jobs : int or None, default=None
        The number of threads; -1 uses all cores. It does not change the result.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    families_ : tuple of str
        The families in use, in the order of the output.
    windows_ : list
        The windows in use.
    timescales_ : ndarray of shape (5,)
        The features ``fade1`` to ``fade5`` weigh an event by ``exp(-age / timescale)``. In the unit
        of time, which is seconds for dates.
    kind_columns_, value_columns_ : list
        The columns of the log.
    n_features_in_ : int
        1, if X was a table.
    feature_names_in_ : ndarray of str
        The name of its column, if that is text.

    See Also
    --------
    EventCollection : Reads a log, cuts it at cut-offs and makes targets.
    SummaryHiPPOTransformer : Named features of readings.

    Examples
    --------
    >>> import pandas as pd
    >>> from sk_hippo import EventCollection
    >>> log = pd.DataFrame({"who": "a", "day": [1, 8, 8], "item": ["tea", "tea", "jam"], "paid": 2})
    >>> E = EventCollection.from_long(log, id="who", time="day")
    >>> hippo = EventHiPPOTransformer(windows=[7]).set_output(transform="pandas")
    >>> row = hippo.fit_transform(E.as_of(10)).loc["a"]
    >>> row[["count_all", "paid_sum_7", "since_last", "item_tea_count_all"]].tolist()
    [3.0, 4.0, 2.0, 2.0]
    """

    _set_by_fit = "families_"

    families_: tuple[str, ...]
    _plan: Plan
    _widths: dict[str, int]  # Of each family.
    _names: list[str]

    def __init__(
        self,
        n_coefs: int = 4,
        *,
        windows: Any = None,
        max_kinds: int = 32,
        families: str | Sequence[str] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_coefs = n_coefs
        self.windows = windows
        self.max_kinds = max_kinds
        self.families = families
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.transformer_tags.preserves_dtype = []
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the windows and timescales, and learn which kinds are common.

        Parameters
        ----------
        X : EventCollection, or its column of a DataFrame
            The training cases.
        y : ignored
            Labels play no part in the features. They are only checked for being indexed by the ids
            in another order.

        Returns
        -------
        self
        """
        with self._fitting():
            self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the features of the same cases, reading them only once."""
        with self._fitting():
            return self._table(self._fit(X, y))

    def transform(self, X: Any) -> Any:
        """Return the features of each case.

        Parameters
        ----------
        X : EventCollection, or its column of a DataFrame
            With the columns seen at fit, and cut with the same lookback.

        Returns
        -------
        ndarray of float64, of shape (n_cases, n_features)
        """
        self._check_fitted()
        check_n_jobs(self.n_jobs)
        events = match_columns(view_events(X), self._plan.kind_names, self._plan.value_names)
        check_times(events, self._plan.clock, self._plan.lookbacks, "calendar" in self.families_)
        return self._table(events)

    def _fit(self, X: Any, y: Any) -> Events:
        check_n_jobs(self.n_jobs)
        n_coefs, max_kinds = check_n_coefs(self.n_coefs), check_int(self.max_kinds, "max_kinds", 0)
        events = view_events(X, fitting=True)
        if not events.sizes().any():
            raise ValueError(
                "X has no events to fit on. Check the cut-offs, and any filter that came before."
            )
        check_labels(events, y, "y", strict=isinstance(X, EventCollection))
        self.families_ = _check_families(self.families, events)
        timescale = choose_timescale(events)
        self._plan = plan = Plan(
            n_coefs,
            events.kind_names,
            events.value_names,
            tuple(events.clock.portable()),
            lookbacks_of(events),
            timescale,
            read_windows(self.windows, events, timescale),
        )
        if "kinds" in self.families_ and events.kind_names:
            plan.kinds = list(fit_kinds(sample_events(events).whole(), max_kinds))
        described = list(self._columns())
        if not described:
            raise ValueError(
                f"families={self.families!r} gives no feature, since the log has no column for it. "
                "Add another family, or check kind= and value= in from_long."
            )
        families = [family for family, _ in described]
        self._widths = {name: families.count(name) for name in self.families_}
        self._names = safe_names(column.name for _, column in described)
        self.windows_, self.timescales_ = list(plan.windows), plan.timescales
        self.kind_columns_, self.value_columns_ = list(plan.kind_names), list(plan.value_names)
        table: dict[str, Any] = {"n_features_in_": 1} if getattr(X, "ndim", 1) == 2 else {}
        if isinstance(X, pd.DataFrame) and isinstance(X.columns[0], str):
            table["feature_names_in_"] = np.array(X.columns, dtype=object)
        self._set_input(table)
        return events

    def _table(self, events: Events) -> Any:
        features = event_features(events, self._plan, self._widths, self.n_jobs, bool(self.verbose))
        return self._indexed(features, events.ids)

    def _columns(self) -> Iterator[tuple[str, Column]]:
        for name in self.families_:
            yield from ((name, column) for column in FAMILIES[name].columns(self._plan))

    def _feature_names(self, input_features: Any) -> list[str]:
        return self._names

    def describe_features(self) -> pd.DataFrame:
        """Return what each feature measures, indexed by its name in the output.

        Returns
        -------
        DataFrame with one row per feature
            - ``columns``: a tuple of the log's columns that it reads; empty for times alone.
            - ``family``: as in `families`.
            - ``unit``: in terms of the column's ``value`` and of ``time``, which is seconds for
              dates; ``"1"`` for a pure number.
            - ``additive``: whether it is a plain count or sum over the events, as suits a linear
              model of future totals.
            - ``description``: a sentence.
        """
        self._check_fitted()
        return pd.DataFrame(
            [
                (x.columns, family, x.unit, x.additive, x.description)
                for family, x in self._columns()
            ],
            index=self._names,
            columns=["columns", "family", "unit", "additive", "description"],
        )


def _check_families(families: Any, events: Events) -> tuple[str, ...]:
    """Return the families to use, in the order of the output."""
    dated = events.clock.kind == "datetime"
    if families is None:
        lacking = {"kinds": not events.kind_names, "values": not events.value_names}
        usable = (name for name, family in FAMILIES.items() if dated or not family.needs_dates)
        return tuple(name for name in usable if not lacking.get(name))
    several = is_list_like(families) and hasattr(families, "__len__")
    wanted = list(families) if several else [families]
    if not wanted or not all(isinstance(name, str) and name in FAMILIES for name in wanted):
        raise ValueError(
            f"families must be None, or one or more of {list(FAMILIES)}; got {families!r}."
        )
    for name in wanted:
        if FAMILIES[name].needs_dates and not dated:
            raise ValueError(
                f"The family {name!r} needs dates, but the times are {events.clock.describe()}. "
                "Leave it out, or use families=None for all that apply."
            )
    return tuple(name for name in FAMILIES if name in wanted)
