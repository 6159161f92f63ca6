"""Every experiment runs at its smoke preset, resumes, and reaches the page."""

import importlib
import inspect
import sys
import warnings

import numpy as np
import pytest

from benchmarks.experiments import _paper, copying, permuted_mnist, plan, report, trajectories
from benchmarks.experiments._models import AuthorsLagT
from benchmarks.experiments._rows import _is_ahead, ranking, rows_of
from benchmarks.experiments._sweep import RESULTS, Sweep, load
from sk_hippo import HiPPOWarning
from sk_hippo.nn import HiPPORNNClassifier

EXPERIMENTS = [section.__name__ for section in report.SECTIONS]
PAPER_ROWS = {
    "trajectories": _paper.TRAJECTORIES,
    "permuted_mnist": _paper.PERMUTED_MNIST,
    "copying": _paper.COPYING,
    "mackey_glass": _paper.MACKEY_GLASS,
    "imdb": _paper.IMDB,
    "function_approximation": _paper.FUNCTION_APPROXIMATION,
}


def module(experiment):
    return importlib.import_module(f"benchmarks.experiments.{experiment}")


@pytest.fixture(scope="module")
def smoke(tmp_path_factory):
    """Return a function that runs an experiment, once, and the folder of all results."""
    folder, done = tmp_path_factory.mktemp("results"), set()

    def run(experiment):
        if experiment not in done:
            sweep = Sweep(experiment, "smoke", folder, ["*"])
            module(experiment).run(sweep, module(experiment).PRESETS["smoke"])
            done.add(experiment)
        return load(experiment, "smoke", folder)

    return run, folder


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_the_smoke_preset_saves_every_row(experiment, smoke):
    runs = smoke[0](experiment)
    assert runs
    assert {name.split("/")[0] for name in runs} >= set(PAPER_ROWS.get(experiment, []))
    for run in runs.values():
        assert {"seed", "settings", "versions", "cpu_seconds"} < set(run)
        numbers = [score for score in run["scores"].values() if not isinstance(score, str)]
        assert np.isfinite(np.hstack(numbers)).all()


def test_the_page_is_written_from_any_results(smoke, tmp_path):
    for experiment in EXPERIMENTS:
        smoke[0](experiment)
    report.write("smoke", smoke[1], tmp_path)
    page = (tmp_path / "experiments.md").read_text(encoding="utf-8")
    figures = [f"(figures/{path.name})" for path in (tmp_path / "figures").iterdir()]
    assert len(figures) == page.count("![")
    assert all(figure in page for figure in figures)


@pytest.mark.parametrize("experiment", ["eros", "defaults"])
def test_only_a_smoke_run_goes_on_without_the_real_data(experiment, tmp_path, monkeypatch):
    monkeypatch.setenv("SK_HIPPO_DATA", str(tmp_path))
    monkeypatch.setitem(sys.modules, "aeon.datasets", None)
    settings = module(experiment).PRESETS["smoke"]
    module(experiment).run(Sweep(experiment, "smoke", tmp_path, ["hippo", "Jap*"]), settings)
    assert len(load(experiment, "smoke", tmp_path)) == 1
    with pytest.raises(FileNotFoundError):
        module(experiment).run(Sweep(experiment, "cpu", tmp_path, ["*"]), settings)


def test_a_sweep_repeats_only_what_is_missing_or_changed(tmp_path, capsys):
    def names_run(only, **changes):
        copying.run(Sweep("copying", "smoke", tmp_path, only), copying.PRESETS["smoke"] | changes)
        return sorted(line.split(":")[0] for line in capsys.readouterr().out.splitlines())

    assert names_run(["legs"]) == ["copying, legs/0.01/0"]
    assert names_run(["legs", "lstm"]) == ["copying, lstm/0.01/0"]
    assert names_run(["legs"], delay=6) == ["copying, legs/0.01/0"]


def tuned(folder, scores, only="*", n_seeds=3):
    """Tune models whose score is given by rate and rises by 0.01 with each seed."""
    sweep, rates = Sweep("made-up", "smoke", folder, [only]), [0.1, 0.2, 0.3]
    for model, by_rate in scores.items():

        def work(rate, seed, by_rate=by_rate):
            if (score := by_rate[rates.index(rate)]) is None:
                raise FloatingPointError("diverged")
            return {"validation": score + 0.01 * seed, "test": -score}

        sweep.tune(model, {}, {"rates": rates, "n_seeds": n_seeds}, work)
    return rows_of(load("made-up", "smoke", folder), rates)


def test_validation_alone_chooses_the_rate_that_gets_more_seeds(tmp_path):
    scores = {"legs": [0.5, 0.7, None]}
    assert tuned(tmp_path, scores, only="legs/0.1/*")["legs"].effort()[:2] == ["0.1†", "1"]
    row = tuned(tmp_path, scores)["legs"]
    assert (row.effort()[:2], row.shown("validation")) == (["0.2", "3"], "71.0 ± 1.0")
    assert len(load("made-up", "smoke", tmp_path)) == 5


def test_a_rate_at_which_a_seed_diverges_gives_way_to_the_next_best(tmp_path):
    def work(rate, seed):
        if (rate, seed) == (0.3, 1):
            warnings.warn("Training diverged and did not recover", HiPPOWarning, stacklevel=1)
        return {"validation": rate}

    rates = [0.1, 0.2, 0.3]
    Sweep("made-up", "smoke", tmp_path, ["*"]).tune("a", {}, {"rates": rates, "n_seeds": 3}, work)
    assert rows_of(load("made-up", "smoke", tmp_path), rates)["a"].effort()[:2] == ["0.2", "3"]


def test_a_ranking_takes_three_seeds_and_names_ties(tmp_path):
    scores = {"legs": [0.7] * 3, "lmu": [0.9] * 3, "gru": [0.71] * 3, "rnn": [0.2] * 3}
    theirs = {"legs": 4, "lmu": 3, "gru": 2, "rnn": 1}

    def claim(n_seeds):
        rows = tuned(tmp_path, scores, n_seeds=n_seeds)
        return " ".join(ranking(rows, theirs, lambda row: row.values("validation")).split())

    assert claim(2).startswith("No ranking is claimed")
    assert claim(3) == (
        "Ahead of LegS: LMU. Level with LegS: GRU. Behind LegS: RNN. So the paper's ranking does "
        "not hold here for LMU."
    )


def test_failed_seeds_do_not_make_a_model_level_with_a_better_one():
    steady, failing = np.array([0.99, 0.98, 0.99]), np.array([0.94, 0.0, 0.62])
    assert _is_ahead(steady, failing)
    assert not _is_ahead(failing, steady)
    assert not _is_ahead(steady, np.array([0.975, 0.0, 0.62]))


def test_a_long_run_goes_on_from_its_last_epoch(tmp_path, monkeypatch):
    X, y = np.random.default_rng(0).normal(size=(8, 4)), np.arange(8) % 2
    params, calls = {"hidden_size": 3, "max_epochs": 3, "random_state": 0}, []
    partial_fit = HiPPORNNClassifier.partial_fit

    def stopping(net, *args, **kwargs):
        calls.append(getattr(net, "n_iter_", 0))
        if len(calls) == 3:
            raise KeyboardInterrupt
        return partial_fit(net, *args, **kwargs)

    def run():
        sweep, net = Sweep("made-up", "smoke", tmp_path, ["*"]), HiPPORNNClassifier(**params)
        sweep.run("a", {}, lambda: {"p": sweep.fit_in_epochs(net, X, y).predict_proba(X)[0, 0]})

    monkeypatch.setattr(HiPPORNNClassifier, "partial_fit", stopping)
    with pytest.raises(KeyboardInterrupt):
        run()
    run()
    assert calls == [0, 1, 2, 2]
    expected = HiPPORNNClassifier(**params).fit(X, y).predict_proba(X)[0, 0]
    assert load("made-up", "smoke", tmp_path)["a"]["scores"]["p"] == expected


def test_the_plan_finishes_every_search_within_ten_hours():
    searched = {name for name in EXPERIMENTS if "search" in module(name).PRESETS["cpu"]}
    assert {stage.experiment for stage in plan.STAGES if stage.only == ["*"]} == searched
    assert sum(stage.hours for stage in plan.STAGES) <= 10


def test_the_authors_lagt_has_the_matrices_of_their_code():
    A, B = AuthorsLagT().transition(4)
    np.testing.assert_allclose(A, np.tri(4) - np.eye(4) / 2, atol=1e-11)
    np.testing.assert_allclose(B, 1)


def test_the_published_page_matches_the_saved_results(tmp_path):
    report.write("cpu", RESULTS, tmp_path)
    written, published = (folder / "experiments.md" for folder in (tmp_path, report.DOCS))
    assert written.read_bytes() == published.read_bytes()


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_the_paper_preset_names_only_real_parameters(experiment):
    preset = module(experiment).PRESETS["paper"]
    assert set(preset) == set(module(experiment).PRESETS["cpu"])
    for part in preset, *(value for value in preset.values() if isinstance(value, dict)):
        assert set(part.get("net", {})) <= set(inspect.signature(HiPPORNNClassifier).parameters)


def test_bit_reversal_is_a_permutation_that_halves_the_gaps():
    order = permuted_mnist.bit_reversal()
    assert sorted(order) == list(range(784))
    assert order[:5].tolist() == [0, 512, 256, 768, 128]


def test_the_timestamp_shifts_change_only_the_times():
    forms = trajectories.forms([np.arange(30.0).reshape(10, 3)])
    base, slow = forms["timed"][0], forms["timed × 2"][0]
    assert len(base) == 5
    np.testing.assert_array_equal(slow, base)
    np.testing.assert_array_equal(slow.index, 2 * base[0] / 3)
