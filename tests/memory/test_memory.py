import copy
import json
import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import HiPPOMemory, HiPPOTransformer, SeriesCollection
from sk_hippo._memory import _history
from sk_hippo.measures import LagT
from tests import oracles

MEASURES = ["legs", "legt", "lmu", "lagt", LagT(0.3, 0.2), "fourier", "fru", "chebyshev"]


def params_for(measure, method):
    never_forgets = measure in ("fru", "chebyshev") and method != "exact"
    timescale = None if measure == "legs" else 4000 if never_forgets else 90
    return {"measure": measure, "method": method, "timescale": timescale}


def messy_stream(seed, length=900):
    """Two channels with many repeated times, and long gaps in each."""
    rng = np.random.default_rng(seed)
    times = 50 + rng.choice([0, 0.1, 0.37, 1], length).cumsum()
    values = np.sin(times / 20)[:, None] + rng.normal(size=(length, 2))
    values[rng.random(values.shape) < 0.2] = np.nan
    for channel, first in enumerate(rng.integers(-100, length, 2)):
        values[max(first, 0) : first + 200, channel] = np.nan
    return times, values


def batch(times, values, n_coefs, **params):
    X = SeriesCollection.from_arrays([values], None if times is None else [times])
    return HiPPOTransformer(n_coefs, **params).fit_transform(X).reshape(-1, n_coefs)


cuts = st.lists(st.integers(0, 900), max_size=6).map(lambda at: [0, *sorted(at), 900])
interpolations = st.sampled_from([{}, {"interpolation": "hold"}])


@pytest.mark.parametrize("method", ["exact", "zoh", "bilinear", "backward"])
@pytest.mark.parametrize("measure", MEASURES, ids=str)
@settings(max_examples=6)
@given(seed=st.integers(0, 1000), cuts=cuts, how=interpolations)
def test_chunking_and_saving_give_the_batch_result(tmp_path, measure, method, seed, cuts, how):
    times, values = messy_stream(seed)
    params, n_coefs = params_for(measure, method) | how, 4 if measure == "chebyshev" else 12
    memory = HiPPOMemory(n_coefs, **params)
    for first, last in pairwise(cuts):
        memory.update(values[first:last], times[first:last]).save(tmp_path / "memory")
        memory = HiPPOMemory.load(tmp_path / "memory")
    assert_allclose(memory.coefs, batch(times, values, n_coefs, **params), rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", ["exact", "zoh"])
@pytest.mark.parametrize("measure", MEASURES, ids=str)
@settings(max_examples=12)
@given(seed=st.integers(0, 1000), cuts=cuts, order=st.randoms(), how=interpolations)
def test_merging_in_any_grouping_gives_the_batch_result(measure, method, seed, cuts, order, how):
    (times, values), params = messy_stream(seed), params_for(measure, method) | how
    parts = [HiPPOMemory(10, **params).update(values[a:b], times[a:b]) for a, b in pairwise(cuts)]
    while len(parts) > 1:
        at = order.randrange(len(parts) - 1)
        parts[at : at + 2] = [parts[at].merge(parts[at + 1])]
    assert_allclose(parts[0].coefs, batch(times, values, 10, **params), rtol=0, atol=1e-9)


def test_a_tie_at_a_seam_is_not_lost_to_rounding():
    (times, values), params = messy_stream(336), params_for("legt", "exact")
    parts = pairwise([0, 16, 677, 900])
    a, b, c = (HiPPOMemory(10, **params).update(values[i:j], times[i:j]) for i, j in parts)
    for memory in (a.merge(b).merge(c), a.merge(b.merge(c))):
        assert_allclose(memory.coefs, batch(times, values, 10, **params), rtol=0, atol=1e-9)


@pytest.mark.parametrize("dated", [False, True])
def test_a_reading_at_the_end_of_a_merged_memory_is_averaged(dated):
    for ticks in np.sort(np.random.default_rng(0).integers(10**17, size=(25, 4))):
        s = (ticks - ticks[0]) / (ticks[3] - ticks[0])
        t = pd.to_datetime(ticks) if dated else ticks / 1e15
        merged = HiPPOMemory(3).update(0.0, t[0]).merge(HiPPOMemory(3).update([1, 2], t[1:3]))
        later = HiPPOMemory(3).update([8, 0], t[2:])
        for memory in (merged.merge(later), merged.update([8, 0], t[2:])):
            assert_allclose(memory.coefs[0], oracles.legs(s, np.array([0, 1, 5, 0.0]), 3), 0, 1e-9)


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize(("measure", "dated"), [("legs", True), ("legt", False), ("lagt", True)])
def test_reading_after_every_sample_matches_quadrature(measure, dated, interpolation):
    rng = np.random.default_rng(0)
    times, values = rng.integers(1, 9, 700).cumsum(), 50 + rng.normal(size=700)
    times[[3, 400]], values[[0, 5, 300, 601]] = times[[2, 399]], np.nan
    timescale = None if measure == "legs" else 200
    memory = HiPPOMemory(6, measure=measure, timescale=timescale, interpolation=interpolation)
    for i, (time, value) in enumerate(zip(times, values, strict=True)):
        memory.update(value, pd.Timestamp(time, unit="s", tz="Asia/Tokyo") if dated else time)
        coefs = memory.coefs
        if i in (2, 3, 4, 5, 259, 260, 261, 300, 400, 401, 601, 699):
            known = pd.Series(values[: i + 1]).groupby(times[: i + 1]).mean().dropna()
            expected = oracles.projection(
                measure, known.index.to_numpy(), known.to_numpy(), 6, timescale, interpolation
            )
            assert_allclose(coefs[0], expected, atol=1e-9)


def test_reconstruction_sees_samples_that_wait():
    memory = HiPPOMemory(2).update([0, 1]).update(2).update(3)
    assert_allclose(memory.reconstruct([0.5, 3]), [[0.5], [3]])


def test_a_copy_reads_its_own_samples():
    memory = HiPPOMemory(1).update([0, 0]).update(0)
    assert memory.coefs == 0
    twin = copy.copy(memory)
    assert_allclose([memory.update(6).coefs, twin.update(12).coefs], [[[1]], [[2]]])
    with pytest.raises(ValueError, match="overflow"):
        _ = memory.update(1.7e308).update(-1.7e308).coefs


def test_a_timescale_that_does_nothing_or_counts_seconds_gets_a_warning():
    days = pd.date_range("2024-01-01", periods=3)
    with pytest.warns(UserWarning, match="no effect"):
        memory = HiPPOMemory(1, timescale="6h")
    assert memory.update(1.0, days[0]).coefs == 1
    with pytest.warns(UserWarning, match="timescale=2 means 2 seconds"):
        HiPPOMemory(measure="legt", timescale=2).update([1, 2, 3], days)
    with pytest.warns(UserWarning, match="timescale=2 means 2 seconds"):
        HiPPOMemory(measure="legt", timescale=2).update(1.0, days[0]).update(1.0, days[1])


def test_a_time_among_the_channels_gets_a_warning(table):
    for update in (table(pd.DataFrame({"time": [0, 1, 9], "x": 1.0})), {"time": 0, "x": 1}):
        with pytest.warns(UserWarning, match="'time' is read as a channel"):
            HiPPOMemory().update(update)


def test_the_time_coordinate_of_xarray_is_the_time():
    xr = pytest.importorskip("xarray")
    array = xr.DataArray([[0, 1, 1.0]], {"channel": ["x"], "time": [0, 1, 10]})
    memory = HiPPOMemory(1).update(array.isel(time=[0, 1])).update(array.isel(time=2))
    assert_allclose(memory.coefs, [[0.95]])


def test_single_samples_are_merged_once():
    earlier, later = HiPPOMemory(2), HiPPOMemory(2)
    for value in (0.0, 1.0, 2.0):
        earlier.update(value), later.update(value + 3)
    assert_allclose(earlier.merge(later).coefs, [[2.5, 2.5 / np.sqrt(3)]])


@pytest.mark.parametrize("measure", ["legt", "lagt"])
def test_a_huge_first_value_is_forgotten(measure):
    memory = HiPPOMemory(2, measure=measure, timescale=5).update(1e37).update(np.full(2000, 20.0))
    assert_allclose(memory.coefs, [[20, 0]], atol=1e-12)


def test_a_large_offset_costs_legs_no_digits():
    values, memory = np.random.default_rng(0).integers(0, 9, 50_000), HiPPOMemory(8)
    for chunk in np.split(values, 250):
        memory.update(chunk + 1e9)
    assert_allclose(memory.coefs[0, 1:], oracles.legs(np.arange(50_000), values, 8)[1:], 0, 1e-8)


def test_rows_of_a_table_and_fresh_frames_follow_each_other():
    frame, by_row, by_frame = (
        pd.DataFrame({"a": [0.0, 1, 2], "b": 7.0}),
        HiPPOMemory(1),
        HiPPOMemory(1),
    )
    for i in range(3):
        by_row.update(frame.iloc[i])
        by_frame.update(frame[i : i + 1].reset_index(drop=True))
    assert by_row.span == by_frame.span == (0, 2)
    assert_allclose([by_row.coefs, by_frame.coefs], [[[1], [7]]] * 2)


def test_one_time_repeated_over_three_memories_is_averaged():
    parts = [([0, 4, 2], [0, 1, 1]), ([9], [1]), ([1, 1, 0], [1, 1, 2])]
    a, b, c = (HiPPOMemory(3).update(*part) for part in parts)
    expected = oracles.legs(np.arange(3.0), np.array([0, 3.4, 0]), 3)
    assert_allclose(a.merge(b).merge(c).coefs[0], expected, atol=1e-13)
    assert_allclose(a.merge(b.merge(c)).coefs[0], expected, atol=1e-13)
    assert_allclose(a.coefs[0, 0], 1.5)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(("measure", "method"), [("legs", "exact"), ("lagt", "zoh"), ("legs", 0.5)])
def test_large_chunks_give_the_batch_result(measure, method, timed, monkeypatch):
    monkeypatch.setattr(_history, "_PIECE", 3000)
    rng = np.random.default_rng(0)
    values = (100 + rng.normal(size=20_000)).astype(np.float32)
    times = rng.integers(0, 3, 20_000).cumsum() if timed else None
    params = {"measure": measure, "method": method, "timescale": None if measure == "legs" else 500}
    memory = HiPPOMemory(40, **params)
    for first, last in pairwise([0, 2000, 8001, 8002, 20_000]):
        memory.update(values[first:last], times[first:last] if timed else None)
    assert_allclose(memory.coefs, batch(times, values.astype(float), 40, **params), 0, 1e-9)


def test_a_million_single_updates_do_not_drift():
    values = np.random.default_rng(0).normal(size=10**6) + np.sin(np.arange(10**6) / 1e5)
    memory = HiPPOMemory(32)
    for value in values.tolist():
        memory.update(value)
    assert_allclose(memory.coefs, batch(None, values, 32), rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", ["exact", "zoh", "bilinear"])
@pytest.mark.parametrize("measure", ["legs", "legt", "lagt"])
def test_size_does_not_grow_with_the_history(measure, method):
    memory = HiPPOMemory(
        8, measure=measure, method=method, timescale=None if measure == "legs" else 50
    )
    for _ in range(100):
        memory.update(np.arange(500.0) % 7)
    assert len(pickle.dumps(memory)) < 8000


def test_a_long_stream_keeps_its_digits_in_a_short_memory():
    times, values = np.arange(3000) + 10**12, np.random.default_rng(0).normal(size=3000)
    memory = HiPPOMemory(8, measure="lagt", timescale=3).update(0.0, 0)
    for time, value in zip(times, values, strict=True):
        memory.update(value, time)
    assert_allclose(
        memory.coefs[0], oracles.projection("lagt", times - 10**12, values, 8, 3), 0, 1e-9
    )


def test_dates_and_named_channels_work_in_every_form(table):
    index = pd.date_range("2024-10-27", periods=8, freq="h", tz="Europe/Paris")
    frame = pd.DataFrame({"a": np.arange(8.0), "b": np.arange(8.0) ** 2}, index)
    params = {"measure": "legt", "timescale": "5h"}
    memory = HiPPOMemory(4, **params).update(frame[:3])
    memory.update(table(frame[["b", "a"]][3:5]), index[3:5].tz_convert("UTC").as_unit("s"))
    memory.update({"b": 25, "a": 5}, index[5].to_pydatetime()).update([6, 36], index[6])
    memory.update(frame.iloc[7], index[7].isoformat())
    assert_allclose(
        memory.coefs.ravel(), HiPPOTransformer(4, **params).fit_transform([frame])[0], 0, 1e-12
    )
    assert memory.channels == ["a", "b"]
    assert memory.span == (index[0], index[-1])
    assert_allclose(memory.reconstruct(index[2:])[:, 0], frame["a"][2:], atol=1e-12)


def test_memories_without_times_merge_end_to_end():
    merged = HiPPOMemory(5).update([1, 5, 2]).merge(HiPPOMemory(5).update([7, 3])).update(4.0)
    expected = oracles.legs(np.arange(6.0), np.array([1.0, 5, 2, 7, 3, 4]), 5)
    assert_allclose(merged.coefs[0], expected, atol=1e-13)


@pytest.mark.parametrize("measure", ["legs", "legt", "lagt", "fourier", "fru", "chebyshev"])
def test_reconstruction_returns_the_signal(measure):
    times = np.linspace(3, 8.3, 4000)
    curve = np.exp(times / 4) if measure == "lagt" else np.sin(np.pi * times)
    memory = HiPPOMemory(
        41, measure=measure, timescale={"legs": None, "lagt": 0.05}.get(measure, 2)
    )
    at = slice(-60, None) if measure == "lagt" else slice(-1400, None)
    assert_allclose(memory.update(curve, times).reconstruct(times[at])[:, 0], curve[at], atol=1e-4)
    with pytest.raises(ValueError, match="does not hold the time 9"):
        memory.reconstruct([9])


@pytest.mark.parametrize(
    ("values", "times", "message"),
    [
        (1.0, 1.5, "backwards, from 2.* to 1.5"),
        ([1.0, 2.0], [5, 4], "backwards, from 5 to 4"),
        (np.inf, 3.0, "inf.*NaN"),
        ([1.0, -np.inf], [3, 4], "sample 1.*inf"),
        ([[1.0, 2.0]], [3], "channels"),
        (1.0, np.nan, "missing time"),
        (1.0, np.inf, "time inf"),
        (1.0, None, "Give its times"),
        (1.0, pd.Timestamp("2024-01-01"), "same kind"),
        ([1.0, 2.0], [3, 4, 5], "one time per sample"),
        (["high"], [3], "text"),
    ],
)
def test_a_refused_update_changes_nothing(values, times, message):
    memory = HiPPOMemory(4).update([1.0, 3.0], [0, 1]).update(2.0, 2.0)
    twin = copy.copy(memory)
    with pytest.raises(ValueError, match=message):
        memory.update(values, times)
    assert_array_equal(memory.update(0.5, 2.5).coefs, twin.update(0.5, 2.5).coefs)


def test_what_cannot_be_done_says_why():
    early, late = HiPPOMemory(4).update([1, 2], [0, 5]), HiPPOMemory(4).update([1, 2], [4, 9])
    stepped = HiPPOMemory(4, method="bilinear").update([1, 2])
    for action, message in [
        (lambda: early.merge(late), "before this one ends"),
        (lambda: early.merge(HiPPOMemory(5)), "same parameters"),
        (lambda: stepped.merge(stepped), "cannot merge.*'exact'"),
        (lambda: HiPPOMemory(measure="legt"), "needs a timescale"),
        (lambda: HiPPOMemory(128, measure="fourier", method="zoh", timescale=1), "512 MB"),
        (lambda: HiPPOMemory().coefs, "empty"),
        (lambda: HiPPOMemory(measure="lagt", timescale="1h").update(1.0), "no dates"),
        (lambda: HiPPOMemory(method="forward").update([0, 1, 0]).coefs, "unstable"),
        (
            lambda: HiPPOMemory(measure="fru", method="zoh", timescale=1).update([0, 1, 0]),
            "too long",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            action()


def test_a_damaged_or_newer_file_gets_a_clear_error(tmp_path):
    path = tmp_path / "memory.npz"
    HiPPOMemory(4).update([1.0, 2.0, 4.0]).save(path)
    whole = path.read_bytes()
    with np.load(path, allow_pickle=False) as file:
        header, numbers = json.loads(file["header"].tobytes()), file["numbers"]
    for size in (0, 10, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            HiPPOMemory.load(path)
    for change, kept, message in [
        ({"format": 99}, numbers, "Upgrade"),
        ({}, numbers[1:], "damaged"),
    ]:
        np.savez(
            path, header=np.frombuffer(json.dumps(header | change).encode(), "u1"), numbers=kept
        )
        with pytest.raises(ValueError, match=message):
            HiPPOMemory.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    memory = HiPPOMemory(1).update(1.0)
    memory.save(tmp_path / "memory")

    def fail(file, **arrays):
        file.write(b"half")
        raise OSError("disk full")

    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(OSError, match="disk full"):
        memory.update(9.0).save(tmp_path / "memory")
    assert HiPPOMemory.load(tmp_path / "memory").coefs == 1
    assert [path.name for path in tmp_path.iterdir()] == ["memory"]
