"""The picture of a log."""

import numpy as np
import pandas as pd
import pytest

from tests.logs import START, cutoffs_of, random_log, read

plot = pytest.importorskip("sk_hippo.plot")
LOG = random_log(300, 6)


def texts(items):
    return [item.get_text() for item in items]


def test_each_occasion_and_kind_is_a_dot_in_its_lane(ax):
    log = pd.DataFrame({"id": list("aaab"), "t": [1, 1, 4, 2], "what": list("xxyx")})
    plot.events(read(log.assign(paid=[1, 2, -9, 1])), ["stay", "go"], value="paid", ax=ax)
    dots = ax.collections[-1]
    assert np.round(dots.get_offsets()).tolist() == [[2, 0], [1, 1], [4, 1]]
    assert np.argsort(dots.get_sizes()).tolist() == [0, 1, 2]
    assert [tuple(x[:3]) == (1, 1, 1) for x in dots.get_facecolors()] == [False, False, True]
    assert texts(ax.get_yticklabels()) == ["b (go)", "a (stay)"]
    assert texts(ax.get_legend().get_texts()) == ["x", "y"]


@pytest.mark.parametrize("kind", [None, "item"])
def test_nothing_is_drawn_after_a_cutoff(ax, kind):
    X = read(LOG).as_of(cutoffs_of(LOG))
    plot.events(X.to_frame().assign(age=1), np.arange(30) / 7, kind=kind, from_end=True, ax=ax)
    assert ax.get_xlabel() == "days"
    assert ax.collections[-1].get_offsets()[:, 0].max() <= 0
    assert texts(ax.get_legend().get_texts())[-1].endswith("others" if kind else "missing")


def test_a_log_of_times_alone_is_drawn_and_mistakes_are_named(ax):
    E = read(LOG[["id", "t"]].assign(t=LOG.t.dt.tz_localize("Asia/Tokyo")), ids=[0, 1, 99])
    assert plot.events(E, ax=ax).get_legend() is None
    with pytest.raises(ValueError, match="kind must be one of the columns"):
        plot.events(read(LOG), kind="amount", ax=ax)
    with pytest.raises(ValueError, match="no events"):
        plot.events(read(LOG).as_of(START - pd.Timedelta("1D")), ax=ax)
