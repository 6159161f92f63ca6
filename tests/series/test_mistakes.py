"""What can be read but was probably not meant gets a warning, and its clean twin gets none."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from sk_hippo import HiPPOTransformer, SeriesCollection

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
LOG = pd.DataFrame({"unit": RNG.integers(0, 3, 30), "t": np.arange(30) ** 2, "x": RNG.random(30)})
GROUPS = [group for _, group in LOG.groupby("unit")]
FRESH = [group.reset_index(drop=True) for group in GROUPS]
WIDE = pd.DataFrame(RNG.normal(size=(4, 12))).add_prefix("t")
MONTHS = pd.date_range("2024-07", periods=12, freq="MS")
from_arrays = SeriesCollection.from_arrays


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([x[["t", "x"]] for x in FRESH], "Column 't' is read as a channel"),
        ([x[["x"]].assign(Timestamp=RNG.random(len(x))) for x in FRESH], "'Timestamp' is read as"),
        ([x[["x"]].assign(patientId=7) for x in FRESH], "'patientId' is read as"),
        (LOG.groupby("unit").agg(list), "Column 't' is read as a channel"),
        (LOG.set_index(["unit", LOG.index]).rename(columns={"t": "time"}), "'time' is read as"),
        ([x["x"] for x in GROUPS], "take turns.*reset_index"),
        ([FRESH[0].sort_values("x")["x"]], "out of order.*reset_index"),
        ([pd.concat(FRESH)["x"]], "repeat.*reset_index"),
        ([pd.Series(1.0, [20241231, 20250101])], "look like dates"),
        (WIDE.sort_index(axis=1), "uneven or out of order"),
        (WIDE.iloc[:, :3].set_axis(["0", "1", "10"], axis=1), "uneven or out of order"),
        (WIDE.iloc[:, :3].set_axis(["1 Jan 2025", "2 Jan 2025", "9 Jan 2025"], axis=1), "uneven"),
        (pd.read_csv(io.StringIO(WIDE.to_csv())), "'Unnamed: 0' as its first step"),
        (WIDE.reset_index(), "'index' as its first step"),
        (pd.concat({"flow": WIDE, "heat": WIDE}, axis=1), "channels by time"),
        (
            WIDE.set_axis(pd.date_range("2025", periods=4))
            .add_prefix("sensor")
            .rename(columns=lambda x: x.replace("rt", "r")),
            "long table",
        ),
    ],
)
def test_time_that_is_not_read_as_time_gets_a_warning(X, message):
    with pytest.warns(UserWarning, match=f"{message}|which are averaged") as seen:
        HiPPOTransformer().fit(X)
    assert any(re.search(message, str(one.message)) for one in seen)


@pytest.mark.parametrize(
    "X",
    [
        [x.set_index("t")[["x"]] for x in GROUPS],
        [x["x"] for x in FRESH],
        [x["x"].rename_axis("time") for x in GROUPS],
        [x["x"] for _, x in LOG.sort_values("unit", ignore_index=True).groupby("unit")],
        [x["x"][x["x"] > 0.3] for x in FRESH],
        [x[["x"]].assign(T=RNG.random(len(x)), reaction_time=RNG.random(len(x))) for x in FRESH],
        WIDE,
        WIDE.set_axis(MONTHS.strftime("%b %Y"), axis=1),
        WIDE.set_axis(MONTHS.strftime("%Y%m"), axis=1),
        WIDE.iloc[:, ::-1].add_prefix("lag_"),
        WIDE.set_axis(pd.date_range("2025", periods=4)),
        WIDE.set_axis(pd.MultiIndex.from_product([[1, 2], range(6)]), axis=1),
    ],
)
def test_clean_input_gets_no_warning(X):
    assert len(HiPPOTransformer().fit_transform(X)) == len(X)


def test_columns_in_another_order_than_at_fit_are_refused(table):
    hippo = HiPPOTransformer().fit(table(WIDE))
    for changed in (WIDE.iloc[:, ::-1], WIDE.iloc[:, :3:-1]):
        with pytest.raises(ValueError, match="another order"):
            hippo.transform(table(changed))


CELLS = pd.Series({"a": [1, 2], "b": [3, 4]})
ROW = pd.Series([1, 2], pd.Index([5, 6], name="row"))


@pytest.mark.parametrize(
    "call",
    [
        lambda flip: from_arrays(CELLS, CELLS[::flip]),
        lambda flip: from_arrays(CELLS, ids=CELLS.index[::flip]),
        lambda flip: from_arrays([ROW], [ROW[::flip]]),
        lambda flip: from_arrays(WIDE, WIDE[::flip]),
        lambda flip: from_arrays(WIDE, WIDE.iloc[:, ::flip]),
        lambda flip: from_arrays(WIDE, WIDE.iloc[0, ::flip]),
        lambda flip: from_arrays([pd.DataFrame(dict(CELLS))], channels=CELLS.index[::flip]),
    ],
)
def test_arguments_with_the_same_labels_in_another_order_get_a_warning(call):
    call(1)
    with pytest.warns(UserWarning, match="in another order"):
        call(-1)


def test_labels_are_compared_by_level_and_across_types():
    ids = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["shop", "item"])
    X, y = from_arrays(WIDE.to_numpy(), ids=ids), pd.Series(range(4), ids)
    HiPPOTransformer().fit(X, y.swaplevel())
    assert X.align(y.swaplevel().sort_index()).tolist() == [0, 1, 2, 3]
    plain = from_arrays(WIDE.to_numpy(), ids=pd.Index([1, 2, 10, 20], name="id"))
    cutoffs = pd.Series(5, plain.ids)
    for given, labels in [
        (X, y.swaplevel().sort_index()),
        (plain, pd.Series(range(4), ["1", "10", "2", "20"])),
        (plain.as_of(cutoffs), cutoffs[::-1]),
    ]:
        with pytest.raises(ValueError, match="another order"):
            HiPPOTransformer().fit(given, labels)


Y = pd.Series(np.arange(20) % 2, name="failed")
TABLE = pd.DataFrame({"id": np.arange(60) // 3, "t": [0, 1, 2] * 20, "x": RNG.random(60)})


@pytest.mark.parametrize(
    ("name", "values", "y"),
    [
        ("label", Y.repeat(3), Y.to_numpy()),
        ("label", Y.repeat(3), Y.map({0: "no", 1: "yes"})),
        ("label", 5 - Y.repeat(3), Y.tolist()),
        ("label", Y.repeat(3) * np.tile([np.nan, np.nan, 1], 20), Y),
        ("life", np.arange(20).repeat(3) / 7, np.c_[Y, np.arange(20) / 7]),
        ("Failed", Y.repeat(3) * np.tile([0, 0, 1], 20), Y),
    ],
)
def test_a_channel_that_gives_away_the_labels_gets_a_warning(name, values, y):
    X = SeriesCollection.from_long(TABLE.assign(**{name: np.array(values)}), id="id", time="t")
    for given in (X, X.to_frame(), X.as_of(2)):
        with pytest.warns(UserWarning, match=f"Channel '{name}' gives away y"):
            HiPPOTransformer().fit(given, y)
    HiPPOTransformer().fit(X.select_channels("x"), y)


def test_a_constant_channel_that_is_not_the_labels_gets_no_warning():
    table = TABLE.assign(sex=np.arange(60) // 6 % 2, age=RNG.random(20).repeat(3), site=1)
    X = SeriesCollection.from_long(table, id="id", time="t")
    for y in (Y, RNG.random(20), np.ones(20)):
        assert HiPPOTransformer().fit(X, y).n_channels_ == 4


def test_labels_left_among_the_steps_get_a_warning():
    steps = RNG.normal(size=(20, 6))
    frame = pd.DataFrame(steps).add_prefix("t").assign(failed=Y).iloc[:, [0, 1, 6, 2]]
    for X in (np.c_[Y + 1, steps], np.c_[steps, Y], frame):
        with pytest.warns(UserWarning, match="step of each series, but gives away y"):
            HiPPOTransformer().fit(X, Y)
    HiPPOTransformer().fit(steps, steps[:, -1])
