"""Every feature against pandas, or NumPy's Legendre polynomials."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.legendre import legvander
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import entropy

from sk_hippo import EventHiPPOTransformer
from sk_hippo._event_features import _features
from sk_hippo._runtime import _builds
from tests.logs import START, cutoffs_of, named, random_log, read

WINDOWS = ["36h", "10D"]
DAY = 86400
LOG = random_log()


def described(name, x, statistics):
    x = pd.Series(x, dtype=float).dropna()
    ends = {"first": x.iloc[0], "last": x.iloc[-1]} if len(x) else {}
    found = {"q10": x.quantile(0.1), "q90": x.quantile(0.9)} | ends
    found |= {k: getattr(x, k)() for k in ("min", "max", "median", "mean", "std", "skew")}
    return {name.format(k): found.get(k, np.nan) for k in statistics.split()}


def by_hand(rows, start, stop, closed, hippo, rarities):
    """Return the features of one case's rows, but for the learnt directions."""
    age = (stop - rows.t).dt.total_seconds().to_numpy()
    length, opens = (stop - start).total_seconds(), ~rows.t.duplicated().to_numpy()
    oldest, silence = (age.max(), age.min()) if len(age) else (np.nan, np.nan)
    days = np.floor(age / DAY) if closed == "right" else np.ceil(age / DAY)
    seconds = {w: pd.Timedelta(w).total_seconds() for w in WINDOWS}
    recent = {w: age < s if closed == "right" else age <= s for w, s in seconds.items()}
    fades = {f"fade{k + 1}": np.exp(-age / scale) for k, scale in enumerate(hippo.timescales_)}
    spread = "min q10 median q90 max mean std"
    sequence, values, out = f"{spread} first last", ["amount", "pulse"], {}

    weights = {"count": np.ones(len(rows)), "occasions": opens * 1.0}
    weights |= {f"{x}_sum": rows[x].fillna(0).to_numpy() for x in values}
    weights["days"] = 1.0 - pd.Series(days).duplicated().to_numpy()
    for stem, w in weights.items():
        reaches = {"all": 1} | (recent if stem != "days" else {}) | fades
        out |= {f"{stem}_{name}": np.sum(w * x) for name, x in reaches.items()}
        for k, slower in enumerate(["all", "fade1", "fade2"], 1):
            out[f"{stem}_trend{k}"] = out[f"{stem}_fade{k + 1}"] / out[f"{stem}_{slower}"]
        out[f"{stem}_pace"] = w.sum() / (oldest + hippo.timescales_[0] / 10)
    basis = legvander(1 - 2 * age / np.float64(length), 3) * np.sqrt([1, 3, 5, 7])
    for stem, w in [("", weights["count"]), *((f"{x}_", weights[f"{x}_sum"]) for x in values)]:
        out |= {f"{stem}rate_legs{n}": c for n, c in enumerate(w @ basis / np.float64(length))}

    out |= {"since_first": oldest, "since_last": silence, "duration": oldest - silence}
    out |= described("gap_{}", -np.diff(age[opens]), sequence)
    out |= {f"silence_over_gap_{k}": silence / out[f"gap_{k}"] for k in ("median", "max", "mean")}
    out |= described("age_{}", age[opens], "q10 median q90 mean std")
    out |= described("occasion_size_{}", rows.groupby("t").size(), sequence)
    shapes = legvander(1 - 2 * age / oldest, 4).sum(axis=0) / np.float64(len(age))
    out |= {f"shape{n}": shapes[n] for n in range(1, 5)}

    for x in values:
        out |= {f"{x}_count": rows[x].count()} | described(x + "_{}", rows[x], f"{spread} skew")
        out |= described(x + "_{}", rows.groupby("t")[x].mean(), "first last")
        out[f"{x}_change"] = out[f"{x}_last"] - out[f"{x}_first"]
        out |= described(x + "_occasion_{}", rows.groupby("t")[x].sum(min_count=1), sequence)
        for window, kept in recent.items():
            out |= described(f"{x}_{{}}_{window}", rows[x][kept], "min max mean std")
        for k in ("fade2", "fade3", "fade4"):
            out[f"{x}_mean_{k}"] = out[f"{x}_sum_{k}"] / fades[k][rows[x].notna()].sum()

    for x, rarity in rarities.items():
        kinds, own = rows[x].dropna(), rows[x].to_numpy(object, na_value=None)
        last = kinds[rows.t == rows.t[kinds.index].max()]
        total, n_last = np.float64(len(kinds)), np.float64(len(last))
        out |= {f"{x}_distinct_{w}": rows[x][kept].nunique() for w, kept in recent.items()}
        out[f"{x}_distinct_all"], out[f"{x}_variety"] = kinds.nunique(), kinds.nunique() / total
        out[f"{x}_entropy"] = entropy(kinds.value_counts()) if total else np.nan
        out[f"{x}_rarity"] = rarity[kinds].sum() / total
        out[f"{x}_last_rarity"] = rarity[last].sum() / n_last
        for kind in rarity.index[:3]:
            stem, it = f"{x}_{kind}", own == kind
            out[f"{stem}_count_all"], out[f"{stem}_share"] = it.sum(), it.sum() / total
            out |= {f"{stem}_count_{w}": (it & kept).sum() for w, kept in recent.items()}
            out[f"{stem}_count_fade3"] = fades["fade3"][it].sum()
            out[f"{stem}_since_last"] = age[it].min() if it.any() else np.nan
            out[f"{stem}_last"] = (last == kind).sum() / n_last
            out |= {f"{stem}_{v}_sum_all": weights[f"{v}_sum"][it].sum() for v in values}

    t = rows.t[opens].dt
    hours = (t.hour + t.minute / 60).to_numpy() / 24
    for name, turns in {"hour": hours, "weekday": (t.day_of_week.to_numpy() + hours) / 7}.items():
        for wave in (np.cos, np.sin):
            for k in (1, 2):
                out[f"{name}_{wave.__name__}{k}"] = pd.Series(wave(2 * np.pi * k * turns)).mean()
            out |= described(f"{name}_{{}}_{wave.__name__}", wave(2 * np.pi * turns), "first last")
    return out


@pytest.mark.parametrize(
    ("cut", "lookback", "closed"),
    [(False, None, "right"), (True, None, "left"), (True, "15D", "right"), (True, "15D", "left")],
)
def test_every_feature_is_what_pandas_gives(cut, lookback, closed):
    log, cases = LOG.sort_values("t"), []
    cutoffs = cutoffs_of(log)[:24] if cut else log.groupby("id").t.max()
    for id, stop in cutoffs.items():
        rows = log[log.id == id]
        start = stop - pd.Timedelta(lookback or "999D")
        rows = rows[rows.t.between(start, stop, inclusive=closed)]
        cases.append((rows, start if lookback else min([*rows.t, stop]), stop))
    X = read(LOG).as_of(cutoffs, lookback=lookback, closed=closed) if cut else read(LOG)
    found = (hippo := named(windows=WINDOWS, max_kinds=3)).fit_transform(X)

    every, rarities = pd.concat([rows for rows, *_ in cases], keys=range(len(cases))), {}
    for x in ("item", "action"):
        users = every.reset_index().groupby(x).level_0.agg(["nunique", "size"])
        users = users.sort_values(["nunique", "size"], ascending=False, kind="stable")["nunique"]
        rarities[x] = np.log(1 + len(cases) / (1 + users))
    with np.errstate(all="ignore"):
        expected = pd.DataFrame([by_hand(*case, closed, hippo, rarities) for case in cases])
    found = found.drop(columns=found.filter(like="direction").columns)
    never = [x for x in expected.filter(like="_pulse_sum") if not expected[x].any()]
    expected = expected.drop(columns=never)  # No event of these kinds has a pulse.
    assert sorted(found) == sorted(expected)
    for name, column in expected.replace([np.inf, -np.inf], np.nan).items():
        noise = 1e-9 * column.abs().fillna(0).max() + 1e-14
        assert_allclose(found[name], column, 1e-9, noise, err_msg=name)


@pytest.mark.parametrize("closed", ["right", "left"])
def test_windows_are_those_of_rolling(closed, build):
    log = LOG.drop_duplicates(["id", "t"]).sort_values(["id", "t"])
    X = read(log).as_of(log.set_index("id").t, closed=closed)
    found = named(windows="3D", families="windows").fit_transform(X)
    rolling = log.groupby("id").rolling("3D", on="t", closed=closed, min_periods=0).amount
    assert_array_equal(found["count_3D"], rolling.count())
    assert_allclose(found["amount_sum_3D"], rolling.sum(), atol=1e-9)


@pytest.mark.parametrize("times", [[0, 1, 3, 4, 6], [0.0, 1.0, 3.0, 4.0, 6.0]])
@pytest.mark.parametrize(("closed", "expected"), [("right", [2, 2, 3]), ("left", [1, 2, 2])])
def test_windows_of_numbers_are_half_open(times, closed, expected):
    X = read(pd.DataFrame({"id": 0, "t": times})).as_of(6, closed=closed)
    found = named(windows=[2.5, 3, 3.5]).fit_transform(X)
    assert found[["count_2_5", "count_3", "count_3_5"]].iloc[0].tolist() == expected


def test_a_huge_early_value_spoils_no_later_window():
    log = pd.DataFrame({"id": 0, "t": np.arange(50), "x": [1e300, *[0.01] * 49]})
    hippo = named(windows=[10], families="windows")
    assert_allclose(hippo.fit_transform(read(log))["x_sum_10"], 0.1)
    found = hippo.fit_transform(read(log).as_of(49, lookback=20))
    assert_allclose(found, hippo.transform(read(log[1:]).as_of(49, lookback=20)), rtol=1e-12)


def test_times_may_span_the_whole_range_of_nanoseconds():
    times = pd.to_datetime(
        ["1700-01-01", "2250-01-01", "2250-01-01 00:00:00.000000001"], format="ISO8601"
    )
    X = read(pd.DataFrame({"id": 0, "t": times.as_unit("ns")}))
    found = (hippo := named(windows=["1ns", "2ns", 1e12])).fit_transform(X).iloc[0]
    assert found.filter(regex="^count_(1ns|2ns|.*s)$").tolist() == [1, 2, 3]
    assert found["gap_min"] == 1e-9
    assert_allclose(found["count_fade1"], 2 + np.exp(-found["duration"] / hippo.timescales_[0]))


def test_many_coefficients_are_still_exact():
    rng = np.random.default_rng(0)
    t, x = rng.uniform(3, 10, 200), rng.normal(size=200)
    X = read(pd.DataFrame({"id": 0, "t": t, "x": x})).as_of(11, lookback=9)
    expected = x @ legvander(2 * (t - 2) / 9 - 1, 299) * np.sqrt(2 * np.arange(300) + 1) / 9
    assert_allclose(named(n_coefs=300, families="rate").fit_transform(X).iloc[0, 300:], expected)


def test_the_directions_are_the_leading_singular_vectors():
    rng = np.random.default_rng(0)
    ids = rng.integers(300, size=20_000)
    items = ids % 3 * 40 + rng.integers(40, size=len(ids))
    log = pd.DataFrame({"id": ids, "t": 0, "item": items.astype(str)})
    found = named(families="kinds").fit_transform(read(log)).filter(like="direction")
    counts = pd.crosstab(log.id, log.item).to_numpy()
    rows = np.log1p(counts) * np.log(1 + 300 / (1 + (counts > 0).sum(axis=0)))
    left, sizes, _ = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    assert_allclose(np.abs(found.iloc[:, :3]), np.abs(left[:, :3] * sizes[:3]), atol=1e-3)


@pytest.mark.parametrize("lookback", [None, "15D"])
def test_features_ignore_row_order_batches_and_threads(lookback, build, monkeypatch):
    def cut(log):
        return read(log).as_of(cutoffs_of(LOG), lookback=lookback)

    hippo, X = EventHiPPOTransformer(max_kinds=5), cut(LOG)
    expected = hippo.fit_transform(X)
    assert_array_equal(hippo.fit_transform(cut(LOG.sample(frac=1, random_state=0))), expected)
    assert_array_equal(np.vstack([hippo.transform(case) for case in X]), expected)
    own = X.ids.get_level_values("id") == 3
    alone = read(LOG[LOG.id == 3]).as_of(cutoffs_of(LOG)[own], lookback=lookback)
    assert_array_equal(hippo.transform(alone), expected[own])
    monkeypatch.setattr(_features, "_EVENTS_PER_CHUNK", 300)
    assert_array_equal(hippo.set_params(n_jobs=2).transform(X), expected)


def test_only_the_calendar_knows_where_in_time_a_case_lies():
    hippo = named().fit(X := read(LOG).as_of(START + pd.Timedelta("40D")))
    calendar, expected = hippo.describe_features().family == "calendar", hippo.transform(X)
    for shift, hours_stay in [(pd.Timedelta("70D"), True), (pd.Timedelta("2500min"), False)]:
        moved = read(LOG.assign(t=LOG.t + shift)).as_of(START + pd.Timedelta("40D") + shift)
        same = np.isclose(hippo.transform(moved), expected, 0, 0, equal_nan=True).all(axis=0)
        assert same[~calendar].all()
        assert same[calendar].all() == hours_stay


def test_the_calendar_is_that_of_the_zone_at_fit():
    local = LOG.assign(t=LOG.t.dt.tz_localize("Europe/Berlin"))  # The clocks go forward meanwhile.
    hippo = named(families="calendar")
    expected = hippo.fit_transform(read(LOG))
    assert_array_equal(hippo.fit_transform(read(local)), expected)
    assert_array_equal(
        hippo.transform(read(local.assign(t=local.t.dt.tz_convert("UTC")))), expected
    )


def test_the_kernel_also_runs_as_plain_python(monkeypatch):
    X = read(LOG[:200]).as_of(cutoffs_of(LOG[:200]), lookback="15D")
    expected = (hippo := EventHiPPOTransformer(max_kinds=5)).fit_transform(X)
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
    monkeypatch.setattr(_builds, "_load", lambda name, build: importlib.import_module(name))
    assert_allclose(hippo.transform(X), expected, 1e-7, 1e-9)
