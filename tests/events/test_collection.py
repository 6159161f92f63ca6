"""Reading a log, indexing it, and putting it into a table."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.model_selection import train_test_split

import sk_hippo
from sk_hippo import EventCollection, HiPPOWarning, SeriesCollection
from sk_hippo._events import events_collection_of, holds_events, view_events
from tests.logs import START, cutoffs_of, named, random_log, read

pytestmark = pytest.mark.filterwarnings("error::sk_hippo.HiPPOWarning")
LOG = random_log(300, 6)


def rows_of(E):
    table = E.to_long() if isinstance(E, EventCollection) else E
    return [["missing" if pd.isna(x) else x for x in row] for row in table.to_numpy(object)]


def test_every_row_counts_in_one_order(table):
    log = pd.concat([LOG, LOG[:20]], ignore_index=True)
    E = read(table(log.sample(frac=1, random_state=0)))
    expected = log.sort_values(["pulse"]).sort_values("amount", kind="stable")
    expected = expected.sort_values(["id", "t", "item", "action"], na_position="first")
    assert (E.kind_columns, E.value_columns) == (["item", "action"], ["amount", "pulse"])
    assert rows_of(E) == rows_of(expected)
    assert E.shape == (6,)
    assert E.ids.equals(pd.Index(range(6)))
    assert rows_of(EventCollection.from_long(E.to_long(), id="id", time="time")) == rows_of(E)


def test_arrow_and_categories_give_the_same_events():
    pa = pytest.importorskip("pyarrow")
    backwards = pd.Categorical(LOG.item, [*sorted(set(LOG.item), reverse=True), "unused"])
    for other in (
        pa.Table.from_pandas(LOG),
        LOG.assign(item=backwards),
        LOG.convert_dtypes(dtype_backend="pyarrow"),
        LOG.astype(object),
        LOG.assign(item=LOG.item + np.where(LOG.index % 2, " ", "")),
        LOG.set_index(["id", "t"]),
    ):
        assert rows_of(read(other)) == rows_of(read(LOG))


def test_columns_get_their_roles_by_type_or_by_name(table):
    log = table(pd.DataFrame({"id": 1, "t": [1, 2], "new": [True, False], "n": [7, 8], "s": "x"}))
    for options, kinds, values in [
        ({}, ["new", "s"], ["n"]),
        ({"kind": "n"}, ["n"], []),
        ({"value": "new"}, ["s"], ["new"]),
        ({"kind": [], "value": []}, [], []),
    ]:
        E = read(log, **options)
        assert (E.kind_columns, E.value_columns, len(E.to_long())) == (kinds, values, 2)
    with pytest.raises(ValueError, match="must name different columns"):
        read(log, kind="n", value="n")
    with pytest.raises(ValueError, match="kind='sort' is not among the columns"):
        read(log, kind="sort")


def test_the_table_is_copied():
    log = pd.DataFrame({"id": 0, "t": [1, 2], "x": [3.0, 4.0]})
    E = read(log)
    log.loc[0, ["t", "x"]] = 9
    assert rows_of(E) == [[0, 1, 3], [0, 2, 4]]


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"id": [1, None, 2]}, {}),
        ({"t": [1, None, 2]}, {}),
        ({"t": ["03/04/2024", "05/06/2024", "07/08/2024"]}, {}),
        ({"t": [1, np.inf, 2]}, {}),
        ({"id": ["a", "a ", "b"]}, {}),
        ({}, {"ids": ["1"]}),
        ({}, {"ids": [1, 1]}),
    ],
)
def test_ids_and_times_fail_as_those_of_series_do(changes, options):
    log = pd.DataFrame({"id": [1, 1, 2], "t": [1, 2, 3], "x": 1.0} | changes)
    messages = []
    for cls in (SeriesCollection, EventCollection):
        with pytest.raises(ValueError, match=r"\w") as error:
            cls.from_long(log, id="id", time="t", **options)
        messages.append(str(error.value))
    assert messages[0] == messages[1]


def test_only_a_row_without_anything_is_skipped():
    log = pd.DataFrame({"id": [1, None, 1], "t": [1, None, 2], "s": [None, None, "a"]})
    assert rows_of(read(log)) == [[1, 1, "missing"], [1, 2, "a"]]
    with pytest.raises(ValueError, match="missing id"):
        read(log.assign(t=[1, 5, 2]))
    with pytest.raises(ValueError, match="missing time"):
        read(log.assign(id=1))
    with pytest.raises(ValueError, match=r"Series 1, column 'x': time 2\.0 has the value inf"):
        read(log.assign(x=[0, None, np.inf]))


def test_ids_choose_and_order_the_cases():
    E = read(LOG, ids=[4, 99, 0])
    assert [len(case.to_long()) for case in E] == [(LOG.id == x).sum() for x in (4, 99, 0)]
    both = EventCollection.from_long(LOG, id=["id", "item"], time="t")
    assert both.ids.equals(LOG.groupby(["id", "item"]).size().index)
    assert E.align({0: "a", 4: "b", 99: "c", 7: "d"}).tolist() == ["b", "c", "a"]


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("note", lambda log: [f"text {i}" for i in log.index], "'note' has about one kind"),
        ("bill", lambda log: log.id.astype(str) + log.t.astype(str), "'bill' has about one kind"),
        ("price", lambda log: [f"{i % 9},99" for i in log.index], "'price' .* seems to hold num"),
        ("shop_id", lambda log: log.index % 7, "'shop_id' .* seems to hold ids"),
        ("sent", lambda log: log.t, "'sent' holds times"),
    ],
)
def test_a_column_that_is_no_kind_or_value_is_named(name, column, message):
    log = LOG.assign(**{name: column})
    with pytest.warns(HiPPOWarning, match=message):
        read(log)
    read(log, kind=name, value="amount")


def test_memory_follows_the_events_however_many_kinds_there_are():
    rng = np.random.default_rng(0)
    ids, items = rng.integers(2000, size=60_000), rng.zipf(1.1, 60_000) % 10**6
    log = pd.DataFrame({"id": ids, "t": np.arange(len(ids)), "item": items})
    tracemalloc.start()
    features = named().fit_transform(read(log, kind="item"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert features["item_distinct_all"].tolist() == log.groupby("id").item.nunique().tolist()
    assert peak < 0.1 * 8 * len(features) * log.item.nunique()


def test_it_indexes_and_splits_like_an_array():
    E = read(LOG)
    assert rows_of(E[[4, 1]]) == rows_of(read(LOG, ids=[4, 1]))
    assert rows_of(E[E.ids > 3]) == rows_of(E[-2:]) == rows_of(E[4]) + rows_of(E[5])
    train, test = train_test_split(E, test_size=2, random_state=0)
    assert sorted([*train.ids, *test.ids]) == list(E.ids)
    assert len(E[:0].to_long()) == 0
    with pytest.raises(IndexError, match="out of range"):
        E[6]
    with pytest.raises(TypeError, match="EventHiPPOTransformer"):
        np.asarray(E, float)


def test_the_column_follows_its_rows_and_joins_other_logs():
    E, other = read(LOG), read(random_log(80, 3, seed=1).assign(id=lambda x: x.id + 10))
    frame = pd.concat([E.to_frame(name="orders"), other.to_frame(name="orders")])
    frame = frame.reindex([11, 2, 99, 0])
    assert frame["orders"].isna().tolist() == [False, False, True, False]
    expected = rows_of(other[1]) + rows_of(E[[2, 0]])
    for X in (frame, frame["orders"], frame.astype(object), pickle.loads(pickle.dumps(frame))):
        assert rows_of(events_collection_of(view_events(X))) == expected
    assert frame["orders"][2] == E.to_frame()["events"][2] != frame["orders"][0]
    assert view_events(frame.to_numpy()).sizes().tolist() == view_events(frame).sizes().tolist()
    assert all(map(holds_events, [E, frame["orders"], frame.to_numpy()[:, 0], list(E)]))
    series = SeriesCollection.from_arrays([[1]])
    assert not any(map(holds_events, [series, series.to_frame()["series"], LOG.item, LOG, 3]))


def test_cases_cut_in_different_ways_keep_their_features_in_one_column():
    E, stop = read(LOG), START + pd.Timedelta("30D")
    finer = read(LOG.assign(t=LOG.t.dt.as_unit("ns")))
    parts = [E.as_of(stop, closed="left"), finer.as_of(stop), E]
    hippo = named().fit(E)
    found = hippo.transform(pd.concat([part.to_frame() for part in parts]))
    assert_frame_equal(found, pd.concat(map(hippo.transform, parts)), rtol=1e-9)


def test_appending_gives_the_events_of_the_joined_tables():
    later = random_log(90, 9, seed=1).drop(columns="pulse").assign(shop="north")
    later["t"] = later.t.dt.as_unit("ns") + pd.Timedelta("30D")
    E, whole = read(LOG).append(read(later)), read(pd.concat([LOG, later]))
    assert rows_of(E) == rows_of(whole)
    assert_frame_equal(*(x.totals_after(START + pd.Timedelta("70D"), "9D") for x in (E, whole)))
    assert read(LOG, ids=[3, 1]).append(read(LOG[LOG.id < 2])).ids.tolist() == [3, 1, 0]
    assert rows_of(read(pd.DataFrame(), ids=[0]).append(read(LOG))) == rows_of(read(LOG))
    with pytest.raises(ValueError, match="holds kinds in some events and values in others"):
        read(LOG).append(read(LOG.assign(item=1)))
    with pytest.raises(ValueError, match="already cut"):
        read(LOG).append(read(LOG).as_of(START))


@pytest.mark.parametrize("name", ["item", "pulse"])
def test_a_single_column_is_in_one_order_too(name):
    log = LOG[["id", "t", name]]
    assert rows_of(read(log)) == rows_of(log.sort_values(["id", "t", name]))


def test_series_and_events_share_a_table_under_names_of_their_own():
    series = SeriesCollection.from_long(LOG, id="id", time="t", value="amount", repeats="sum")
    frame = series.to_frame(name="spend").join(read(LOG).to_frame(name="orders"))
    assert frame.dtypes.astype(str).to_dict() == {"spend": "series", "orders": "events"}


def test_a_pickle_holds_nothing_after_the_last_cutoff_and_no_copy_per_cutoff():
    log = LOG.assign(item=LOG.item.mask(LOG.t > START + pd.Timedelta("45D"), "secret"))
    X = read(log).as_of(cutoffs_of(log, [*range(20, 46)]), lookback="9D")
    stored = pickle.dumps(X)
    assert b"secret" not in stored
    assert len(stored) < 3 * len(pickle.dumps(read(log)))
    assert_frame_equal(named().fit_transform(pickle.loads(stored)), named().fit_transform(X))


@pytest.mark.parametrize("field", ["ticks", "values", "codes", "begins", "ends", "firsts", "spans"])
def test_a_damaged_pickle_is_refused(field):
    state = read(LOG).as_of(START + pd.Timedelta("30D")).__getstate__()
    for broken in (state[field][..., :-1], state[field] * (np.inf if field == "values" else -999)):
        with pytest.raises(ValueError, match="damaged"):
            EventCollection.__new__(EventCollection).__setstate__(state | {field: broken})


@pytest.mark.parametrize(
    "name",
    [
        "HiPPOTransformer",
        "SummaryHiPPOTransformer",
        "MultiscaleHiPPOTransformer",
        "RollingHiPPOTransformer",
        "ChannelScaler",
        "SeriesNormalizer",
    ],
)
def test_what_needs_curves_refuses_events_and_says_what_to_use(name):
    E, params = read(LOG), {"timescale": 1} if name.startswith("Rolling") else {}
    for X in (E, E.to_frame(), E.to_frame()["events"], list(E)):
        with pytest.raises(TypeError, match="EventHiPPOTransformer"):
            getattr(sk_hippo, name)(**params).fit_transform(X)


def test_a_memory_and_a_collection_of_series_refuse_events_too():
    for call in (sk_hippo.HiPPOMemory(2).update, SeriesCollection.from_arrays):
        with pytest.raises(TypeError, match="EventHiPPOTransformer"):
            call(read(LOG))
