"""`plot.explanation` and `plot.timeline`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sk_hippo import (
    ChannelScaler,
    EventCollection,
    HiPPOClassifier,
    HiPPORegressor,
    HiPPOSurvival,
    SeriesCollection,
    SummaryHiPPOTransformer,
)

plot = pytest.importorskip("sk_hippo.plot")
pytestmark = pytest.mark.filterwarnings("error")
START = pd.Timestamp("2024-03-04", tz="Europe/Oslo")
IDS = np.arange(60)


def collections(dated=True):
    """Thirty days of readings and events. Odd ids run hot and get alarms from day 20 on."""
    rng, ids = np.random.default_rng(0), IDS.repeat(15)
    days = 2 * np.tile(np.arange(15), len(IDS)) + rng.integers(2, size=len(ids))
    ill = (ids % 2 == 1) & (days >= 20)
    rows = pd.DataFrame({"id": ids, "t": START + pd.to_timedelta(days, "D") if dated else days / 2})
    readings = rows.assign(flow=rng.normal(size=len(ids)), heat=rng.normal(5 * ill))
    log = rows.assign(note=np.where(ill, "alarm", rng.choice(list("abcdefg"), len(ids))))
    keys = {"id": "id", "time": "t"}
    return SeriesCollection.from_long(readings, **keys), EventCollection.from_long(log, **keys)


def table(*parts):
    return pd.concat([part.to_frame() for part in parts], axis=1).assign(ward="$east")


def fitted(X, kind=HiPPOClassifier, y=IDS % 2):
    return kind(members=["linear"], cv=2, random_state=0).fit(X, y)


def test_the_bars_lead_from_the_baseline_to_the_prediction(ax):
    X = table(*collections())
    model = fitted(X)
    row = model.explain(X[1:2]).iloc[0]
    assert plot.explanation(model, X[1:2], max_inputs=2, ax=ax) is ax
    largest = row.drop("baseline").sort_values(key=abs, ascending=False)
    assert_allclose([bar.get_width() for bar in ax.patches], [*largest[:2], largest[2:].sum()])
    assert ax.patches[-1].get_x() == pytest.approx(row["baseline"])
    top = ax.patches[0]
    assert top.get_x() + top.get_width() == pytest.approx(model.predict_proba(X[1:2])[0, 1])
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels[0].startswith("heat (15 readings, last ")
    assert (labels[2], ax.get_xlabel()) == ("4 others", "probability of class 1")
    labels = plot.explanation(model, X[1:2]).get_yticklabels()
    assert "ward = $east" in [label.get_text() for label in labels]


def test_a_pipeline_is_explained_but_has_no_timeline(ax):
    X = collections()[0]
    model = make_pipeline(ChannelScaler(), HiPPORegressor(members=["linear"])).fit(X, IDS % 2)
    top = plot.explanation(model, X[1], ax=ax).patches[0]
    assert top.get_x() + top.get_width() == pytest.approx(model.predict(X[1])[0])
    with pytest.raises(TypeError, match="would see the whole case"):
        plot.timeline(model, X[1])


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("lookback", [None, 9])
@pytest.mark.parametrize("is_cut", [True, False])
def test_each_moment_is_what_as_of_would_have_given(ax, dated, lookback, is_cut):
    parts, end = collections(dated), START + pd.Timedelta("30D") if dated else 15.0
    lookback = pd.Timedelta(days=lookback) if lookback and dated else lookback
    X = table(*(part.as_of(end, lookback=lookback) for part in parts))
    model = fitted(X)
    plot.timeline(model, (X if is_cut else table(*parts))[1:2], n_moments=8, ax=ax)
    moments, drawn = ax.lines[0].get_data()
    cutoffs = pd.Series(moments).set_axis([1] * len(moments))
    known = table(*(part.as_of(cutoffs, lookback=lookback) for part in parts))
    assert_allclose(drawn, model.predict_proba(known)[:, 1], atol=1e-9)
    assert drawn[-1] > 0.9
    assert (cutoffs.iloc[-1] == end) == is_cut
    lanes = ax.figure.axes[1:]
    assert {lane.get_ylabel() for lane in lanes[:2]} == {"heat", "note"}
    heat = next(lane for lane in lanes if lane.get_ylabel() == "heat")
    assert_array_equal(heat.lines[0].get_ydata(), parts[0][1].to_long()["value"][15:])


def test_whole_series_are_shortened_for_a_users_member_too(ax):
    X = list(np.random.default_rng(0).normal(size=(20, 7, 2)))
    own = make_pipeline(SummaryHiPPOTransformer(features="x1_recent_last"), Ridge())
    model = HiPPORegressor(members=["linear", ("own", own)], cv=2).fit(X, [x[-1, 1] for x in X])
    steps, drawn = plot.timeline(model, X[:1], ax=ax).lines[0].get_data()
    assert_array_equal(steps, np.arange(7))
    assert_allclose(drawn, model.predict([X[0][: k + 1] for k in range(7)]))


def test_channels_keep_their_own_lookbacks_and_lags(ax):
    series = collections(dated=False)[0]

    def known(at):
        flow = series.select_channels("flow").as_of(at - 2, lookback=3).to_frame(per_channel=True)
        heat = series.select_channels("heat").as_of(at).to_frame(per_channel=True)
        return flow.join(heat)

    model = fitted(known(14.0))
    moments, drawn = plot.timeline(model, known(14.0)[1:2], n_moments=4, ax=ax).lines[0].get_data()
    assert_allclose(drawn, [model.predict_proba(known(at)[1:2])[0, 1] for at in moments], atol=1e-9)


def test_a_risk_is_drawn_on_axes_that_are_no_subplot(ax):
    X = collections()[1]
    y = pd.DataFrame({"event": IDS % 3 > 0, "duration": 9.0 - 5 * (IDS % 2) + IDS / 60})
    model, own = fitted(X, HiPPOSurvival, y), ax.figure.add_axes((0.2, 0.2, 0.6, 0.6))
    plot.timeline(model, X[1], output=5, ax=own)
    assert own.lines[0].get_ydata()[-1] == pytest.approx(model.predict_risk(X[1], 5)[0])
    assert own.get_ylabel() == "risk within 5"
    assert own.get_position().y1 == pytest.approx(0.8)


@pytest.mark.parametrize("draw", [plot.explanation, plot.timeline])
def test_one_case_of_a_one_line_model_is_needed(draw):
    X = collections()[0]
    with pytest.raises(ValueError, match="x must be one case; got 2"):
        draw(fitted(X), X[:2])
    with pytest.raises(TypeError, match="best_estimator_"):
        draw(Ridge(), X[0])
