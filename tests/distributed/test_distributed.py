import os
import signal
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

import sk_hippo
from sk_hippo import HiPPOTransformer, SeriesCollection, datasets

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")

from sk_hippo import distributed  # noqa: E402

KEYS = {"id": "unit", "time": "t", "channel": "sensor"}
PLAIN = {"id": "id", "time": "t"}


def readings(n_rows=3000):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "unit": rng.choice(["T1", "T2", "T11", "rare"], n_rows, p=[0.6, 0.3, 0.09, 0.01]),
            "t": pd.Timestamp("2024-01-01")
            + pd.to_timedelta(rng.poisson(0.3, n_rows).cumsum(), "s"),
            "sensor": rng.choice(["flow", "heat"], n_rows),
            "value": np.where(rng.random(n_rows) < 0.1, np.nan, rng.normal(size=n_rows)),
        }
    )
    frame.loc[frame["unit"] == "rare", "value"] = np.nan
    return frame[(frame["sensor"] == "flow") | ~frame.index.isin(range(500, 1700))]


def partitioned(frame, n_parts):
    edges = np.linspace(0, len(frame), n_parts + 1).astype(int)
    return dd.from_map(lambda a, b: frame.iloc[a:b], edges[:-1], edges[1:], meta=frame[:0])


def assert_same(transformer, frame, lazy, **keys):
    X = SeriesCollection.from_long(frame, **keys)
    expected = transformer.set_output(transform="pandas").fit_transform(X)
    actual = distributed.transform(transformer, lazy, **keys).compute()
    # From SciPy 1.18, a float32 Fourier transform rounds by the number of rows that go with it.
    spectral = expected.columns.str.contains("_period_(?:q.5|median|octave|slow|spectrum)")
    options = {"check_index_type": False, "check_column_type": False}
    for columns, rtol, atol in (~spectral, 0, 1e-9), (spectral, 1e-4, 1e-4):
        pair = actual.loc[:, columns], expected.loc[:, columns]
        pd.testing.assert_frame_equal(*pair, rtol=rtol, atol=atol, **options)


ORDERS = {
    "by time": lambda frame: frame,
    "backwards": lambda frame: frame[::-1],
    "by id": lambda frame: frame.sort_values(["unit", "t"]),
    "by sensor": lambda frame: frame.sort_values(["sensor", "t"]),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "one row late": lambda frame: pd.concat([frame.drop(frame.index[99]), frame.iloc[[99]]]),
}


@pytest.mark.parametrize("n_parts", [1, 7, 20])
@pytest.mark.parametrize("order", ORDERS)
def test_any_partitioning_gives_the_result_in_memory(order, n_parts):
    frame = ORDERS[order](readings())
    hippo = HiPPOTransformer(6, add_count=True, add_duration=True)
    assert_same(hippo, frame, partitioned(frame, n_parts), **KEYS)


@pytest.mark.parametrize(
    "params",
    [
        {"interpolation": "hold"},
        {"measure": "lagt", "timescale": "1min"},
        {"method": "bilinear"},
        {"span": ("2024-01-01T00:01", "2024-01-01T00:09")},
    ],
)
def test_other_settings_give_the_result_in_memory(params):
    assert_same(HiPPOTransformer(6, **params), readings(), partitioned(readings(), 5), **KEYS)


def test_the_multiscale_transformer_gives_the_result_in_memory():
    multiscale = sk_hippo.MultiscaleHiPPOTransformer(60, random_state=0)
    frame = readings().drop_duplicates(["unit", "t", "sensor"])
    assert_same(multiscale, frame, partitioned(frame, 4), **KEYS)


@pytest.mark.parametrize("order", ["by time", "shuffled"])
def test_the_summary_transformer_gives_the_result_in_memory(order):
    frame = ORDERS[order](readings())
    assert_same(sk_hippo.SummaryHiPPOTransformer(), frame, partitioned(frame, 4), **KEYS)


def test_float32_stays_float32():
    frame = readings().astype({"value": "float32"}).drop_duplicates(["unit", "t", "sensor"])
    assert_same(sk_hippo.SummaryHiPPOTransformer(), frame, partitioned(frame, 3), **KEYS)


def long_series(n_rows=6000):
    """Return a table whose tracks are long enough for the first pass to keep its residuals."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"id": rng.integers(0, 3, n_rows), "t": np.arange(n_rows), "x": rng.normal(size=n_rows)}
    )


def counted(frame, n_parts, reads):
    parts = np.array_split(np.arange(len(frame)), n_parts)
    return dd.from_map(
        lambda i: reads.append(i) or frame.iloc[parts[i]], range(n_parts), meta=frame[:0]
    )


@pytest.mark.parametrize("messy", [False, True])
def test_partitions_that_take_turns_are_read_once(messy):
    frame, reads = long_series(), []
    if messy:
        frame = frame.assign(t=frame["t"] // 3, y=frame["x"].where(frame["x"] > -1))
    assert_same(HiPPOTransformer(6, add_count=True), frame, counted(frame, 4, reads), **PLAIN)
    assert sorted(reads) == [0, 1, 2, 3]


def test_only_partitions_with_a_late_id_are_read_again():
    frame, reads = long_series(), []
    frame.loc[:2999, "id"] += 10
    frame.loc[5000, "t"] = 3500
    assert_same(HiPPOTransformer(6), frame, counted(frame, 4, reads), **PLAIN)
    assert sorted(reads) == [0, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    "change",
    [
        lambda part: part[::2],
        lambda part: part.assign(id=part["id"] + 1),
        lambda part: part.assign(id=part["id"].to_numpy()[::-1]),
        lambda part: part.assign(t=part["t"] + 1),
        lambda part: part.assign(x=part["x"] + 1),
        lambda part: part.assign(channel="other"),
    ],
)
def test_a_table_that_differs_between_two_reads_is_refused(change):
    frame, reads = long_series(200).assign(channel="x"), []

    def read(i):
        reads.append(i)
        part = frame[100 * i : 100 * i + 100]
        return change(part) if reads.count(i) > 1 else part

    keys = PLAIN | {"channel": "channel"}
    hippo = HiPPOTransformer(2).fit(SeriesCollection.from_long(frame, **keys))
    with pytest.raises(ValueError, match="persist"):
        distributed.transform(hippo, dd.from_map(read, [0, 1], meta=frame[:0]), **keys).compute()


def test_rows_may_come_in_another_order_at_each_read():
    frame, rng = long_series(200), np.random.default_rng(0)
    lazy = dd.from_map(
        lambda i: frame[i::2].sample(frac=1, random_state=rng), [0, 1], meta=frame[:0]
    )
    assert_same(HiPPOTransformer(3), frame, lazy, **PLAIN)


def outcome(call):
    """Return a call's result or the start of its error, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as seen:
        try:
            result = np.asarray(call())
        except ValueError as error:
            result = str(error)[:40]
    return result, {str(warning.message) for warning in seen}


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("fitted", [None, ["a", "b"]])
@pytest.mark.parametrize(
    "given", [["x0", "x1"], ["x1", "x0"], ["b", "a"], ["B", "a"], ["a"], ["a", "b", "c"]], ids=str
)
def test_channels_are_matched_as_in_memory(fitted, given, long):
    hippo = HiPPOTransformer(2).fit(
        SeriesCollection.from_arrays(np.ones((1, 5, 2)), channels=fitted)
    )
    frame, keys = long_series(30)[["id", "t"]], PLAIN
    frame[given] = np.random.default_rng(0).normal(size=(30, len(given)))
    if long:  # Each partition has only some of the channels.
        frame, keys = frame.melt(["id", "t"]), PLAIN | {"channel": "variable"}
    expected = outcome(lambda: hippo.transform(SeriesCollection.from_long(frame, **keys)))
    actual = outcome(lambda: distributed.transform(hippo, partitioned(frame, 3), **keys).compute())
    assert actual[1] == expected[1]
    if isinstance(expected[0], str):
        assert actual[0] == expected[0]
    else:
        np.testing.assert_allclose(actual[0], expected[0], atol=1e-12)


def test_ids_that_look_alike_in_different_partitions_get_a_warning():
    frame = pd.DataFrame({"id": ["Pump", "pump"], "t": 0, "x": 1.0})
    hippo = HiPPOTransformer(1).fit(SeriesCollection.from_long(frame[:1], **PLAIN))
    with pytest.warns(UserWarning, match="letter case"):
        distributed.transform(hippo, partitioned(frame, 2), **PLAIN).compute()


@pytest.mark.parametrize(
    "ids",
    [[10, 2], [1.5, 0.5], ["b", "a"], pd.to_datetime(["2025", "2024"]), [True, False]],
    ids=str,
)
@pytest.mark.parametrize("kind", ["plain", "known", "unknown"])
def test_the_result_has_the_types_that_it_declares(tmp_path, ids, kind):
    frame = pd.DataFrame({"id": pd.Index(ids).repeat(2), "t": [0, 1] * 2, "x": [1, 3, 5, 7]})
    hippo = HiPPOTransformer(1).fit(SeriesCollection.from_long(frame, **PLAIN))
    lazy = dd.from_pandas(frame.astype({"id": "category"}) if kind == "known" else frame, 3)
    lazy = lazy.astype({"id": "category"}) if kind == "unknown" else lazy
    distributed.transform(hippo, lazy, **PLAIN).to_parquet(tmp_path)
    assert pd.read_parquet(tmp_path)["x_legs0"].to_dict() == {ids[1]: 6, ids[0]: 2}


@pytest.mark.parametrize("transformer", [HiPPOTransformer(3), sk_hippo.SummaryHiPPOTransformer()])
def test_several_id_columns_give_a_multiindex(tmp_path, transformer):
    frame = long_series(3000).assign(shop=lambda frame: np.where(frame["t"] % 2, "east", "west"))
    keys = {"id": ["shop", "id"], "time": "t"}
    assert_same(transformer, frame, partitioned(frame, 9), **keys)
    lazy = partitioned(frame, 2).astype({"id": "category"})
    distributed.transform(transformer, lazy, **keys).reset_index().to_parquet(tmp_path)
    assert pd.read_parquet(tmp_path)["id"].tolist() == [0, 1, 2] * 2


def test_a_time_format_reaches_every_partition():
    days = ["01/02/2025", "03/02/2025", "14/02/2025", "02/03/2025"]
    frame = pd.DataFrame({"id": 1, "t": days, "x": [0, 1, 5, 2.0]})
    assert_same(HiPPOTransformer(3), frame, partitioned(frame, 2), **PLAIN, time_format="%d/%m/%Y")


def test_a_table_without_rows_gives_no_rows():
    frame = readings()
    hippo = HiPPOTransformer(2).fit(SeriesCollection.from_long(frame, **KEYS))
    assert distributed.transform(hippo, partitioned(frame[:0], 2), **KEYS).compute().shape == (0, 4)


def test_wide_tables_float_times_and_empty_partitions_work():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": 3, "t": rng.random(400).cumsum(), "a": rng.random(400), "b": 1.0})
    frame.loc[100:300, "b"] = np.nan
    lazy = dd.from_pandas(frame, 8)
    assert_same(
        HiPPOTransformer(5), frame[frame["t"] > 70], lazy[lazy["t"] > 70], id="id", time="t"
    )


def test_ordered_partitions_move_only_residuals(tmp_path, monkeypatch):
    from sk_hippo.distributed._job import Job

    frame = pd.DataFrame({"id": 1, "t": np.arange(40_000), "x": np.sin(np.arange(40_000) / 999)})
    dd.from_pandas(frame, 12).to_parquet(tmp_path)
    moved, features = [], Job.features
    monkeypatch.setattr(
        Job, "features", lambda *args: moved.append(len(args[1])) or features(*args)
    )
    assert_same(HiPPOTransformer(8), frame, dd.read_parquet(tmp_path), id="id", time="t")
    assert 0 < sum(moved) < 12 * 20


def test_nothing_is_read_until_compute():
    def fail(_):
        raise OSError("read")

    hippo = HiPPOTransformer(2).fit(SeriesCollection.from_long(readings(), **KEYS))
    lazy = distributed.transform(hippo, dd.from_map(fail, [0, 1], meta=readings()[:0]), **KEYS)
    assert list(lazy.columns) == list(hippo.get_feature_names_out())
    with pytest.raises(OSError, match="read"):
        lazy.compute()


def test_bad_input_gets_a_clear_error():
    frame = readings()
    hippo = HiPPOTransformer(2).fit(SeriesCollection.from_long(frame, **KEYS))
    with pytest.raises(NotFittedError):
        distributed.transform(HiPPOTransformer(), partitioned(frame, 2), **KEYS)
    with pytest.raises(TypeError, match="Dask DataFrame"):
        distributed.transform(hippo, frame, **KEYS)
    with pytest.raises(ValueError, match="not among the columns"):
        distributed.transform(hippo, partitioned(frame, 2), id="pump", time="t")
    for change, message in [({"sensor": "new"}, "every channel"), ({"value": np.inf}, "T1.*inf")]:
        with pytest.raises(ValueError, match=message):
            distributed.transform(hippo, partitioned(frame.assign(**change), 2), **KEYS).compute()


def test_physionet_on_a_cluster_survives_a_killed_worker(tmp_path, real_data):
    from distributed import Client, LocalCluster, WorkerPlugin

    class DieOnce(WorkerPlugin):
        """End the first worker that finishes a task of the shuffle."""

        def transition(self, key, start, finish, **kwargs):
            if finish == "memory" and "shuffle" in str(key):
                try:
                    (tmp_path / "killed").touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    frame = real_data(datasets.load_physionet2012)[0][:500_000]
    dd.from_pandas(frame, 8).to_parquet(tmp_path / "table")
    keys = {"id": "record_id", "time": "minutes", "channel": "variable"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(DieOnce())
        assert_same(HiPPOTransformer(4), frame, dd.read_parquet(tmp_path / "table"), **keys)
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("id", ["level", ["level", "site"]], ids=str)
def test_categories_keep_their_order(id, known):
    levels = pd.Categorical(["high", "low", "mid"] * 4, ["low", "none", "mid", "high"])
    frame = pd.DataFrame({"level": levels, "site": [2, 1] * 6, "t": range(12), "x": range(12)})
    keys, parts = {"id": id, "time": "t", "value": "x"}, dd.from_pandas(frame, 3)
    parts = parts if known else parts.assign(level=parts["level"].cat.as_unknown())
    hippo = HiPPOTransformer(1).set_output(transform="pandas")
    expected = hippo.fit_transform(SeriesCollection.from_long(frame, **keys))
    got = distributed.transform(hippo, parts, **keys).compute()
    assert list(got.index) == list(expected.index)
    assert_allclose(got, expected)


@pytest.mark.parametrize("in_turns", [True, False])
def test_repeats_are_merged_across_partitions(in_turns):
    rng = np.random.default_rng(0)
    times = rng.integers(0, 200, 1500)
    frame = pd.DataFrame(
        {"id": rng.integers(0, 2, 1500), "t": np.sort(times) if in_turns else times}
    )
    frame["x"] = rng.normal(size=1500)
    keys, parts, hippo = {"id": "id", "time": "t"}, dd.from_pandas(frame, 5), HiPPOTransformer(3)
    for repeats in ("sum", "last"):
        expected = hippo.fit_transform(SeriesCollection.from_long(frame, **keys, repeats=repeats))
        got = distributed.transform(hippo, parts, **keys, repeats=repeats).compute()
        assert_allclose(got, expected, atol=1e-12)
    with pytest.warns(UserWarning, match="EventCollection"):
        distributed.transform(hippo, parts, **keys).compute()
    apart = dd.from_pandas(pd.DataFrame({"id": 0, "t": [0, 1, 1, 2], "x": 1.0}), 2)
    with pytest.raises(ValueError, match="2 readings at time 1"):
        distributed.transform(hippo, apart, **keys, repeats="error").compute()
