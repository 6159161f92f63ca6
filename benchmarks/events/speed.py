"""The speed of the features of events: ``python -m benchmarks.events.speed [section ...]``.

Times are the processor's, on one thread, and the best of a few. ``aggregates`` needs the reference
group-bys, which lie beside the prepared data. featuretools needs pandas 2, so run ``dfs`` in an
environment of its own.
"""

import importlib
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["POLARS_MAX_THREADS"] = "1"

import numpy as np
import pandas as pd

from benchmarks._timing import report, run_sections
from sk_hippo import EventCollection, EventHiPPOTransformer
from sk_hippo.datasets import make_orders

START, DAY = np.datetime64("2023-01-01", "us"), np.timedelta64(86_400_000_000, "us")
WINDOWS = {"7D": 7, "30D": 30, "90D": 90}


def best(*calls: Callable[[], object], repeats: int = 3) -> np.ndarray:
    """Return each call's least processor time. The calls take turns."""
    seconds = np.empty((repeats, len(calls)))
    for row in seconds:
        for index, call in enumerate(calls):
            start = time.process_time()
            call()
            row[index] = time.process_time() - start
    return seconds.min(axis=0)


def payments(ids: np.ndarray) -> pd.DataFrame:
    """Return a row for each of `ids`, at a random second within two years."""
    rng = np.random.default_rng(0)
    times = START + rng.integers(730 * 86_400, size=len(ids)).astype("m8[s]")
    return pd.DataFrame({"id": ids, "time": times, "amount": rng.lognormal(3, 1, len(ids))})


def group_by() -> None:
    """From a table of 10⁷ rows and 50,000 ids to the windows family."""
    import polars as pl

    frame = payments(np.random.default_rng(1).integers(50_000, size=10**7))
    now = (START + 730 * DAY).item()
    hippo = EventHiPPOTransformer(windows=list(WINDOWS), families="windows")

    def ours(table: Any) -> np.ndarray:
        return hippo.fit_transform(
            EventCollection.from_long(table, id="id", time="time").as_of(now)
        )

    def peer(table: Any, fading: bool) -> Any:
        """Weights made outside the groups are the fastest form that we found.

        It is spared the nine columns that count occasions.
        """
        weights = {name: pl.col("time") > now - days * DAY.item() for name, days in WINDOWS.items()}
        if fading:
            age = (now - pl.col("time")).dt.total_microseconds() / 1e6
            weights |= {f"fade{k}": (age / -x).exp() for k, x in enumerate(hippo.timescales_, 1)}
        columns = {f"count_{name}": x for name, x in weights.items()}
        columns |= {f"amount_sum_{name}": x * pl.col("amount") for name, x in weights.items()}
        sums = [pl.len().alias("count_all"), pl.sum("amount").alias("amount_sum_all")]
        rows = table.lazy().filter(pl.col("time") <= now).with_columns(**columns)
        return rows.group_by("id").agg(*sums, *map(pl.sum, columns)).sort("id").collect()

    for order, rows in (("in order of time", frame.sort_values("time")), ("shuffled", frame)):
        table = pl.from_pandas(rows)
        found = pd.DataFrame(ours(table), columns=hippo.get_feature_names_out())
        expected = peer(table, True).drop("id").to_pandas()
        np.testing.assert_allclose(found[expected.columns], expected, 1e-9)
        own, *others = best(partial(ours, table), *(partial(peer, table, x) for x in (True, False)))
        report(f"10⁷ rows {order}", own, others[0] / own, "× polars, for counts and sums")
        report("The same", own, others[1] / own, "× polars, without the fading ones")


def cutoffs() -> None:
    """100 cut-offs for each of 10,000 ids, from the collection to the windows family."""
    times = START + np.tile(np.linspace(7, 730, 100).astype(int), 10_000) * DAY
    at = pd.Series(times, index=np.arange(10_000).repeat(100))
    hippo = EventHiPPOTransformer(windows=list(WINDOWS), families="windows")
    logs = [
        EventCollection.from_long(payments(np.arange(10_000).repeat(n)), id="id", time="time")
        for n in (100, 1000)
    ]
    short, long = best(*(lambda E=E: hippo.fit_transform(E.as_of(at)) for E in logs))
    report("10⁶ cut-offs, 100 events an id", short, short * 1e3, " ns a cut-off")
    report("10⁶ cut-offs, 1,000 events an id", long, long * 1e3, " ns a cut-off")


def all_families(table: pd.DataFrame, at: Any, id: str = "id", time: str = "time") -> np.ndarray:
    E = EventCollection.from_long(table, id=id, time=time)
    return EventHiPPOTransformer().fit_transform(E if at is None else E.as_of(at))


def aggregates() -> None:
    """From real tables to all families, against pandas' group-bys."""
    sys.path.append(str(Path(os.environ.get("SK_HIPPO_DATA", "../shared/data")).parent))
    tasks, baselines = map(importlib.import_module, ("tasks", "baselines"))
    ratios = []
    for name in ("Bpi2012", "Sepsis", "RetailChurn", "Foursquare"):
        task = tasks.task(name)
        with warnings.catch_warnings(action="ignore"):
            own, peer = best(
                partial(all_families, task.readings, task.cutoffs),
                partial(baselines.aggregates, task),
                repeats=5,
            )
        ratios.append(peer / own)
        report(f"{name}, {len(task.readings):,} rows", own, peer / own, "× pandas")
    report("Their geometric mean", None, np.exp(np.log(ratios).mean()), "× pandas")


def dfs() -> None:
    """From a shop's table to all families, against featuretools' default primitives."""
    import featuretools as ft

    orders = make_orders(1000, random_state=0)
    firsts = orders.groupby("customer")["day"].min()
    rng = np.random.default_rng(0)
    cases = {
        "one cut-off for all": pd.Series(pd.Timestamp("2024-12-01"), firsts.index),
        "a cut-off of its own for each": firsts
        + pd.to_timedelta(rng.integers(9**8, size=1000), "s"),
    }

    def peer(at: pd.Series) -> Any:
        kinds = dict.fromkeys(["action", "category", "product"], "Categorical")
        shop = ft.EntitySet().add_dataframe(
            orders.copy(), "lines", "line", kinds, make_index=True, time_index="day"
        )
        shop.normalize_dataframe("lines", "customers", "customer")
        cutoff_time = at.rename("time").reset_index()
        return ft.dfs(entityset=shop, target_dataframe_name="customers", cutoff_time=cutoff_time)[0]

    for name, at in cases.items():
        (own,) = best(partial(all_families, orders, at, "customer", "day"), repeats=5)
        with warnings.catch_warnings(action="ignore"):
            (other,) = best(partial(peer, at), repeats=1)
        report(f"{len(orders):,} lines of 1,000 customers, {name}", own, other / own, "× dfs")


def one_case() -> None:
    """All families of one customer, with a fitted transformer."""
    orders, now = make_orders(random_state=0), pd.Timestamp("2024-06-01")
    read = partial(EventCollection.from_long, id="customer", time="day")
    hippo, rows = (
        EventHiPPOTransformer().fit(read(orders).as_of(now)),
        orders.query("customer == 1002"),
    )
    case = read(rows).as_of(now)
    alone, whole = best(
        lambda: [hippo.transform(case) for _ in range(50)],
        lambda: [hippo.transform(read(rows).as_of(now)) for _ in range(50)],
    )
    n_features = len(hippo.get_feature_names_out())
    report(f"One case of {len(rows)} events", alone / 50, n_features, " features")
    report("The same, from its table", whole / 50, n_features, " features")


if __name__ == "__main__":
    run_sections([group_by, cutoffs, aggregates, dfs, one_case], sys.argv[1:])
