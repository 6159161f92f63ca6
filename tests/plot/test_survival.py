"""The picture of survival curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from sk_hippo import ChannelScaler, HiPPORegressor, HiPPOSurvival, SeriesCollection
from tests.cohorts import proportional

pytest.importorskip("matplotlib")

from sk_hippo import plot

X, Y, _ = proportional(100)


def quick():
    return HiPPOSurvival(members=["forest"], cv=2, random_state=0)


@pytest.mark.filterwarnings("error::sk_hippo.HiPPOWarning")
def test_the_curves_are_the_models_and_span_its_risks(ax):
    model = quick().fit(X, Y)
    assert plot.survival(model, X, max_series=3, ax=ax) is ax
    rows = [int(text.get_text()) for text in ax.get_legend().get_texts()]
    assert_allclose(np.sort(model.predict(X)[rows]), np.sort(model.predict(X))[[0, 50, 99]])
    assert ax.get_legend().get_title().get_text() == "(3 of 100)"
    for row, line in zip(rows, ax.lines, strict=True):
        assert_allclose(
            1 - line.get_ydata(), model.predict_risk(X, line.get_xdata())[row], 0, 1e-12
        )
    assert (np.diff([line.get_ydata()[-1] for line in ax.lines]) < 0).all()
    assert plot.importances(model).patches


def test_cuts_are_named_and_durations_get_a_unit(ax):
    ids = pd.RangeIndex(100, name="pump")
    dated = SeriesCollection.from_arrays(X, pd.date_range("2024-01-01", periods=3), ids=ids)
    y = Y.assign(duration=Y["duration"] * pd.Timedelta("100D"))
    model = make_pipeline(ChannelScaler(), quick()).fit(dated.as_of("2024-01-03"), y)
    cutoffs = pd.Series(pd.to_datetime(["2024-01-02", "2024-01-03"]), ids[[7, 7]])
    plot.survival(model, dated.as_of(cutoffs), ax=ax)
    assert {line.get_label() for line in ax.lines} == {"7, 2024-01-02", "7, 2024-01-03"}
    assert ax.get_legend().get_title().get_text() == "pump, cutoff"
    assert ax.get_xlabel() == "days after the cut-off"
    assert ax.get_xlim()[1] == pytest.approx(100 * np.sort(Y["duration"])[-10])


def test_another_model_is_refused():
    with pytest.raises(TypeError, match="Expected a fitted HiPPOSurvival; got HiPPORegressor"):
        plot.survival(HiPPORegressor(), X)
