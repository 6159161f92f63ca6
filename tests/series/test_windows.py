"""Columns that were cut in different ways keep their own spans side by side."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, SeriesCollection, SeriesNormalizer, SummaryHiPPOTransformer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"id": RNG.integers(0, 6, 300), "t": RNG.permutation(999)[:300]})
TABLE["x"] = RNG.normal(size=300) + 50 * (TABLE["t"] < 700)
FAMILIES = ["curve", "recent", "values", "changes", "timing", "parts"]
CLOCKS = {
    "integers": (lambda t: t, lambda n: n),
    "floats": (lambda t: t / 4, lambda n: n / 4),
    "dates": (lambda t: pd.Timestamp("2024") + pd.to_timedelta(t, "h"), lambda n: f"{n}h"),
}


def windows(clock="integers"):
    time, length = CLOCKS[clock]
    X = SeriesCollection.from_long(TABLE.assign(t=time(TABLE["t"])), id="id", time="t")
    return {
        "short": X.as_of(time(900), lookback=length(60)),
        "long": X.as_of(time(900), lookback=length(2000)),
        "earlier": X.as_of(time(500), lookback=length(60)),
        "past": X.as_of(time(800)),
        "whole": X,
    }


def frame_of(columns):
    return pd.DataFrame({name: X.to_frame()["series"] for name, X in columns.items()})


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "transformer",
    [
        HiPPOTransformer(3),
        HiPPOTransformer(3, method="bilinear"),
        HiPPOTransformer(3, measure="fru", timescale=10**6),
        SummaryHiPPOTransformer(families=FAMILIES),
    ],
    ids=repr,
)
def test_each_column_has_the_features_that_it_has_alone(transformer, clock):
    columns = windows(clock)
    expected = np.hstack([transformer.fit_transform(X) for X in columns.values()])
    assert_allclose(transformer.fit_transform(frame_of(columns)), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X[[4, 0, 0]],
        lambda X: pickle.loads(pickle.dumps(X))[[4, 0, 0]],
        lambda X: pd.concat([X[4].to_frame(), X[[0, 0]].to_frame()]),
        lambda X: X[[4, 0, 0]].to_frame(per_channel=True),
        lambda X: X[[4, 0, 0]].select_channels(X.channels[::-1]),
    ],
)
def test_own_spans_survive_handling(change):
    frame = frame_of(windows())
    hippo = HiPPOTransformer(3, add_count=True).fit(frame)
    got = hippo.transform(change(SeriesCollection.from_arrays(frame)))
    assert_allclose(got, hippo.transform(frame)[[4, 0, 0]])


def test_counts_and_scales_leave_out_what_is_before_a_window():
    frame = frame_of(windows())
    counts = (
        TABLE[TABLE["t"].between(840, 900)].groupby("id").size().reindex(range(6), fill_value=0)
    )
    hippo = HiPPOTransformer(1, add_count=True).set_output(transform="pandas")
    assert hippo.fit_transform(frame)["short_count"].tolist() == counts.tolist()
    scaled = SeriesNormalizer().fit_transform(frame).select_channels("short")
    assert_allclose(
        hippo.fit_transform(scaled), hippo.fit_transform(windows()["short"].normalize())
    )


def test_long_series_in_pieces_keep_their_spans():
    X = SeriesCollection.from_arrays([np.sin(np.arange(400_000) / 9e4)])
    columns = {"a": X.as_of(399_000, lookback=300_000), "b": X.as_of(350_000)}
    hippo = HiPPOTransformer(3, measure="fru", timescale=10**5)
    expected = np.hstack([hippo.fit_transform(cut) for cut in columns.values()])
    assert_allclose(hippo.fit_transform(frame_of(columns)), expected, atol=1e-9)


def test_columns_with_one_cutoff_and_no_lookback_are_one_series():
    table = TABLE.assign(channel=np.where(TABLE["t"] % 3, "a", "b"))

    def cut(rows):
        return SeriesCollection.from_long(rows, id="id", time="t", channel="channel").as_of(800)

    apart = frame_of({name: cut(rows) for name, rows in table.groupby("channel")})
    hippo = HiPPOTransformer(3)
    assert_allclose(hippo.fit_transform(apart), hippo.fit_transform(cut(table)))


@pytest.mark.parametrize("times", [np.float32, np.float16, np.float64])
@pytest.mark.parametrize("typed", [float, np.float32])
def test_a_reading_at_a_cutoff_is_at_it_in_any_float_type(times, typed):
    t = np.array([0.1, 0.3, 0.7, 0.9], times)  # float32 rounds 0.3 up and 0.7 down.
    table = pd.DataFrame({"id": 0, "t": t, "v": 1.0})
    forms = [
        SeriesCollection.from_long(table, id="id", time="t"),
        SeriesCollection.from_arrays([np.ones(4)], [t]),
        pickle.loads(pickle.dumps(SeriesCollection.from_arrays(np.ones((1, 4)), t))),
    ]
    for X in forms:
        for cutoff, before in [(0.3, 1), (0.7, 2)]:
            for given in (typed(cutoff), pd.Series([cutoff], [0], typed), t[before].item()):
                assert len(X.as_of(given, closed="left").to_long()) == before
                assert len(X.as_of(given).to_long()) == before + 1


def test_float32_times_at_the_edges_of_a_lookback_or_span_count():
    X = SeriesCollection.from_arrays([np.ones(4)], [np.float32([0.1, 0.7, 0.8, 1.1])])
    for span, given in [(None, X.as_of(1.1, lookback=0.4)), ((0.7, 1.1), X)]:
        assert HiPPOTransformer(1, add_count=True, span=span).fit_transform(given)[0, 1] == 3


def test_float64_times_are_not_rounded_to_a_cutoff():
    X = SeriesCollection.from_arrays([[1, 2]], [[0.5, 1.0]])
    assert len(X.as_of(np.nextafter(1, 0)).to_long()) == 1
    widened = SeriesCollection.from_arrays([[1, 2]], [[0.1, float(np.float32(0.3))]])
    assert len(widened.as_of(np.float32(0.3)).to_long()) == 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_transformer_of_format_2_keeps_its_features_and_their_names():
    stored = pickle.loads(
        (Path(__file__).parent / "stored" / "windows_format2.pickle").read_bytes()
    )
    X, hippo = stored["X"], pickle.loads(pickle.dumps(stored["hippo"]))
    frame = frame_of({"heat [K]": stored["week"], "all": X.as_of(11, lookback=30)})
    assert_allclose(hippo.transform(frame), stored["features"])
    assert list(hippo.get_feature_names_out()) == stored["names"]
    refitted = hippo.set_output(transform="pandas").fit_transform(frame)
    assert refitted["heat (K)_count"].tolist() == [3, 3, 3]
