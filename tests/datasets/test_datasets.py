import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import datasets


def test_white_noise_has_its_band_and_size():
    X = datasets.make_white_noise(200, 2000, step=0.01, band=2, rms=0.7, random_state=0)
    power, hertz = np.abs(np.fft.rfft(X)).mean(axis=0), np.fft.rfftfreq(2000, 0.01)
    assert_array_equal(power > 1e-9, (hertz > 0) & (hertz <= 2))
    assert X.std() == pytest.approx(0.7, rel=0.02)


def test_copying_asks_for_the_first_tokens():
    X, y = datasets.make_copying(300, random_state=0)
    assert_array_equal(X, np.hstack([y, np.zeros((300, 200)), np.full((300, 10), 9)]))
    assert set(y.ravel()) == set(range(1, 9))


def test_mackey_glass_obeys_its_equation():
    X, _ = datasets.make_mackey_glass(4, 2000, random_state=0)

    def misfit(mean):
        x = 1 + np.arctanh(X + mean)
        slope = 0.2 * x[:, :-17] / (1 + x[:, :-17] ** 10) - 0.1 * x[:, 17:]
        return np.abs(np.gradient(x, axis=1)[:, 17:-1] - slope[:, :-1]).mean()

    assert min(misfit(mean) for mean in np.linspace(-0.1, 0, 21)) < 0.002
    assert X.std() > 0.15


def test_waveforms_follow_the_seed_and_the_rate():
    (X, y), (again, _) = (datasets.make_waveforms(90, rate=50, random_state=1) for _ in range(2))
    assert X.to_long().equals(again.to_long())
    assert_allclose(len(X.to_long()) / len(y), 100, rtol=0.1)


@pytest.mark.parametrize(
    ("name", "size", "count"),
    [
        ("load_character_trajectories", lambda data: len(data[0]), 2858),
        ("load_physionet2012", lambda data: data[1].shape, (12_000, 6)),
        ("load_eros1", lambda data: len(data[1]), 3641),
        ("load_ecg", lambda data: data.shape, (650_000, 2)),
        ("load_mnist", lambda data: data[1][0].shape, (10_000, 784)),
        ("load_imdb", len, 50_000),
        ("list_ucr", len, 78),
    ],
)
def test_loaders_return_the_published_sizes(real_data, name, size, count):
    assert size(real_data(getattr(datasets, name))) == count


def test_ucr_sets_keep_their_official_split(real_data):
    (X_train, y_train), (X_test, _) = real_data(datasets.load_ucr, "GunPoint")
    assert (len(y_train), len(X_test), X_train[0].shape) == (50, 150, (150, 1))


def test_absent_data_says_where_it_is_published(tmp_path, monkeypatch):
    monkeypatch.setenv("SK_HIPPO_DATA", str(tmp_path))
    monkeypatch.setitem(sys.modules, "aeon.datasets", None)
    with pytest.raises(FileNotFoundError, match=r"physionet\.org"):
        datasets.load_physionet2012()
    with pytest.raises(FileNotFoundError, match=r"zenodo\.org"):
        datasets.load_ucr("GunPoint")


def test_files_are_sought_in_the_cache_and_then_in_the_former_folder(tmp_path, monkeypatch):
    def prepare(folder, name):
        (tmp_path / folder / "ucr").mkdir(parents=True)
        (tmp_path / folder / "ucr" / "INDEX.csv").write_text(f"name,archive\n{name},UCR\n")
        return datasets.list_ucr().index.tolist()

    for variable in "SK_HIPPO_DATA", "XDG_CACHE_HOME":
        monkeypatch.delenv(variable, raising=False)
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    with pytest.raises(FileNotFoundError, match=r"home.\.cache.sk_hippo.ucr"):
        datasets.list_ucr()
    assert prepare("shared/data", "former") == ["former"]
    assert prepare("home/.cache/sk_hippo", "cached") == ["cached"]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "caches"))
    assert prepare("caches/sk_hippo", "moved") == ["moved"]
    monkeypatch.setenv("SK_HIPPO_DATA", "~/own")
    assert prepare("home/own", "named") == ["named"]


def test_pumps_that_fail_have_run_hot_or_lost_flow():
    readings, pumps = datasets.make_pumps(random_state=0)
    assert readings.equals(datasets.make_pumps(random_state=0)[0])
    assert readings["time"].is_monotonic_increasing
    assert set(readings["time"].dt.month) == {5}
    late = readings["time"] > "2024-05-25"
    means = readings.pivot_table("value", "pump", [late, "sensor"])
    changes = (means[True] - means[False]).groupby(pumps["failed"]).mean().diff().loc[True]
    assert changes["heat"] > 1
    assert changes["flow"] < -0.2
    assert abs(changes["voltage"]) < 1


@pytest.mark.parametrize("seed", range(5))
def test_one_pump_has_the_types_of_many(seed):
    one, many = (datasets.make_pumps(n, random_state=seed)[0] for n in (1, 20))
    assert one.dtypes.equals(many.dtypes)
