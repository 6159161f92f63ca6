import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, minmax_scale, scale
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from sk_hippo import (
    ChannelScaler,
    HiPPOTransformer,
    MultiscaleHiPPOTransformer,
    SeriesCollection,
    SeriesNormalizer,
)
from sk_hippo.datasets import make_waveforms

RNG = np.random.default_rng(0)
BLOCK = RNG.normal(size=(4, 9, 2)) * [1, 50] + [3, 1000]
BLOCK[RNG.random(BLOCK.shape) < 0.2] = np.nan
X = SeriesCollection.from_arrays(BLOCK, ids=list("abcd"), channels=["ph", "flow"])
ORACLES = {
    "zscore": scale,
    "center": lambda x: scale(x, with_std=False),
    "minmax": minmax_scale,
    "start": lambda x: x - pd.DataFrame(x).bfill().to_numpy()[0],
}


def dense(X):
    table = X.to_long().pivot(index="id", columns=["time", "channel"], values="value")
    columns = pd.MultiIndex.from_product([range(9), X.channels])
    return table.reindex(X.ids, columns=columns).to_numpy().reshape(len(X), 9, -1)


class Tabled:
    """Gives the checks the numbers that they compare."""

    def _output(self, view, X):
        return HiPPOTransformer(3).fit_transform(super()._output(view, X))


class TabledNormalizer(Tabled, SeriesNormalizer):
    pass


class TabledScaler(Tabled, ChannelScaler):
    pass


@parametrize_with_checks(
    [TabledNormalizer(), TabledScaler()],
    expected_failed_checks=lambda _: dict.fromkeys(
        ["check_n_features_in_after_fitting", "check_transformer_general"],
        "Length may differ between fit and transform.",
    ),
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("norm", ORACLES)
def test_each_channel_of_each_series_is_scaled_by_its_own_readings(norm):
    expected = [ORACLES[norm](one) for one in BLOCK]
    assert_allclose(dense(X.normalize(norm)), expected, atol=1e-12)
    assert_allclose(
        dense(SeriesNormalizer(norm).fit(BLOCK[:1]).transform(BLOCK)), expected, atol=1e-12
    )
    assert_array_equal(dense(X), BLOCK)


@pytest.mark.parametrize("norm", ORACLES)
def test_a_channel_that_never_changes_becomes_zero_and_an_empty_one_stays(norm):
    given = SeriesCollection.from_arrays([[0.1] * 7, [], [5]])
    assert_array_equal(
        HiPPOTransformer(1).fit_transform(given.normalize(norm)), [[0], [np.nan], [0]]
    )


@pytest.mark.parametrize(
    "values", [[1e300, 3e300], [1e-300, 3e-300], [1e15, 1e15 + 2], [-1e308, 1e308]]
)
def test_extreme_values_are_standardised_exactly(values):
    for scaler in (SeriesNormalizer(), ChannelScaler()):
        assert_allclose(scaler.fit_transform([values]).to_long()["value"], [-1, 1])


def test_a_range_that_overflows_is_an_error():
    with pytest.raises(ValueError, match="overflow"):
        SeriesCollection.from_arrays([[-1e308, 1e308]]).normalize("minmax")


def test_later_and_earlier_readings_do_not_reach_the_scale_of_a_cut():
    given = SeriesCollection.from_arrays([[900, 1, 3, 900]], [[0, 5, 6, 9]]).as_of(7, lookback=3)
    for scaled in (given.normalize(), ChannelScaler().fit_transform(given)):
        assert scaled.to_long()["value"].tolist() == [898, -1, 1]
        assert HiPPOTransformer(1, add_duration=True).fit_transform(scaled)[0, 1] == 3


def test_channels_are_scaled_by_all_training_readings():
    oracle = StandardScaler().fit(BLOCK[:3].reshape(-1, 2))
    scaler = ChannelScaler().fit(X[:3])
    assert_allclose([scaler.mean_, scaler.scale_], [oracle.mean_, oracle.scale_])
    scaled = scaler.transform(X.select_channels(["flow", "ph"]))
    assert_allclose(dense(scaled), [oracle.transform(one) for one in BLOCK])
    assert_allclose(dense(scaler.inverse_transform(scaled)), BLOCK)


def test_a_channel_without_readings_or_change_keeps_its_size():
    scaler = ChannelScaler().fit([[[np.nan, 0.1]] * 3, [[np.nan, 0.1]] * 4])
    assert_array_equal([scaler.mean_, scaler.scale_], [[0, 0.1], [1, 1]])


@pytest.mark.parametrize("scaler", [SeriesNormalizer(), ChannelScaler()])
def test_a_pipeline_keeps_ids_names_and_float32(scaler):
    pipeline = clone(make_pipeline(scaler, HiPPOTransformer(1)).set_output(transform="pandas"))
    table = pipeline.fit_transform(X)
    assert (list(table.index), list(table)) == (list("abcd"), ["ph_legs0", "flow_legs0"])
    assert list(pipeline.get_feature_names_out()) == list(table)
    assert list(pipeline[0].transform(X)) == ["series"]
    assert (pipeline.fit_transform(BLOCK.astype(np.float32)).dtypes == np.float32).all()


def test_row_numbers_do_not_become_ids_on_the_way_through_a_pipeline():
    frame = pd.DataFrame(BLOCK[:, :, 0], index=[2, 0, 3, 1])
    pipeline = make_pipeline(ChannelScaler(), HiPPOTransformer(1))
    assert len(pipeline.fit_transform(frame, pd.Series([0, 1, 0, 1]))) == 4


def test_an_unknown_norm_is_refused():
    with pytest.raises(ValueError, match="norm must be one of"):
        SeriesNormalizer("l2").fit(X)


def test_channels_are_selected_by_name_in_the_order_given():
    assert_array_equal(dense(X.select_channels(["flow", "ph"])), BLOCK[:, :, ::-1])
    assert X.as_of(4).select_channels("flow").channels == ["flow"]
    assert_array_equal(
        dense(SeriesCollection.from_arrays(BLOCK).select_channels("x1")), BLOCK[:, :, 1:]
    )


@pytest.mark.parametrize("names", ["heat", [], ["ph", "ph"], [0], [["ph"]]])
def test_unknown_channels_are_refused(names):
    with pytest.raises(ValueError, match=r"channels \['ph', 'flow'\]"):
        X.select_channels(names)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_scalers_and_columns_open():
    """The file was written from [[1, 3], [5, 7]], with the column as of time 2."""
    path = Path(__file__).with_name("stored") / "format2.pickle"
    normalizer, scaler, column = pickle.loads(path.read_bytes())
    assert normalizer.transform([[2, 6, 3]]).to_long()["value"].tolist() == [0, 1, 0.25]
    assert_allclose(scaler.transform([[4, 9]]).to_long()["value"], [0, 5**0.5])
    actual = HiPPOTransformer(1, add_duration=True).fit_transform(pd.Series(column))
    assert_allclose(actual, [[6.5, 2], [np.nan, 0], [2.5, 2]])


def test_a_duration_in_seconds_does_no_harm_once_it_is_scaled_as_the_manual_says():
    waves, y = make_waveforms(120, random_state=0)
    table = waves.to_long()
    table["time"] = pd.to_timedelta(table["time"], "h")
    dated = SeriesCollection.from_long(table, id="id", time="time", channel="channel")
    steps = ChannelScaler(), HiPPOTransformer(add_duration=True).set_output(transform="pandas")
    extras = [("extras", StandardScaler(), ["duration"])]
    weigh = ColumnTransformer(extras, remainder="passthrough", transformer_weights={"extras": 0.1})
    raw, scaled = (
        cross_val_score(make_pipeline(*steps, *more, SVC()), dated, np.asarray(y), cv=3).mean()
        for more in ([], [weigh])
    )
    assert raw < 0.5 < 0.85 < scaled


@pytest.mark.parametrize(
    "values",
    [
        np.array([0.3, 0.1 + 0.2, 0.3]),
        np.array([0.3, 0.1 + 0.2, 0.3]) * 2.0**40,
        np.diff(np.arange(100) * 0.1),
        np.nextafter(np.float32([-70.1] * 3), np.float32([0, -99, 0])),
    ],
)
@pytest.mark.parametrize("step", [SeriesNormalizer(), SeriesNormalizer("minmax"), ChannelScaler()])
def test_rounding_is_not_blown_up_to_a_signal(step, values):
    assert np.ptp(values) > 0
    assert step.fit_transform([values]).to_long()["value"].abs().max() < 1e-6


@pytest.mark.parametrize("values", [[1e15, 1e15 + 1], [1e-300, 2e-300], [1, 1 + 1e-12]])
def test_a_small_signal_is_still_scaled(values):
    got = SeriesNormalizer("minmax").fit_transform([values]).to_long()["value"]
    assert got.tolist() == [0, 1]


def test_multiscale_patterns_find_nothing_in_rounding():
    rough, smooth = MultiscaleHiPPOTransformer(60, random_state=0).fit_transform(
        [[0.3, 0.1 + 0.2] * 16, [0.3] * 32]
    )
    assert rough.tolist() == smooth.tolist()
