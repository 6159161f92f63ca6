import os
import signal

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import sk_hippo
from sk_hippo import HiPPOTransformer, SeriesCollection, datasets

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")

from sk_hippo import distributed  # noqa: E402

KEYS = {"id": "unit", "time": "t", "channel": "sensor"}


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
    pd.testing.assert_frame_equal(
        actual, expected, rtol=0, atol=1e-9, check_index_type=False, check_column_type=False
    )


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


def test_wide_tables_float_times_and_empty_partitions_work():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": 3, "t": rng.random(400).cumsum(), "a": rng.random(400), "b": 1.0})
    frame.loc[100:300, "b"] = np.nan
    lazy = dd.from_pandas(frame, 8)
    assert_same(
        HiPPOTransformer(5), frame[frame["t"] > 70], lazy[lazy["t"] > 70], id="id", time="t"
    )


def test_ordered_partitions_move_only_residuals(tmp_path, monkeypatch):
    from sk_hippo.distributed._records import Job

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

    frame = real_data(datasets.load_physionet2012)[0]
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
