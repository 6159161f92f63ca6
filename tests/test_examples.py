"""The examples, the README's transcript and the tutorial run."""

import doctest
import functools
import os
import re
import runpy
import sys
from pathlib import Path

import pytest

from sk_hippo import datasets

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data").resolve()
# These work on however many cases their loader gives, so the tests give them few.
SHRUNK = {"physionet_mortality", "variable_stars"}
ARGUMENTS = {"physionet_as_of": ["200"]}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    plt = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.setenv("SK_HIPPO_DATA", str(DATA))
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@functools.cache
def sample_of(loader):
    readings, cases = loader()
    cases = cases.sample(120, random_state=0)
    return readings[readings[cases.index.name].isin(cases.index)], cases


@pytest.fixture
def few_cases(monkeypatch):
    for loader in (datasets.load_physionet2012, datasets.load_eros1):
        monkeypatch.setattr(
            datasets, loader.__name__, lambda loader=loader: [t.copy() for t in sample_of(loader)]
        )


@pytest.fixture
def run(monkeypatch, capsys, real_data):
    """Run a script, and return what it prints."""

    def run(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *arguments])
        real_data(runpy.run_path, str(path), None, "__main__")
        return capsys.readouterr().out

    return run


@pytest.fixture
def transcript(few_cases, real_data):
    """Run the lines of a page that follow a prompt, and return the names that they define."""

    def transcript(page):
        names = {}
        for line in doctest.DocTestParser().get_examples((ROOT / page).read_text("utf-8")):
            real_data(exec, compile(line.source, page, "exec"), names)
        return names

    return transcript


@pytest.mark.parametrize(
    "path",
    [path for path in sorted((ROOT / "examples").glob("*.py")) if path.stem != "quickstart"],
    ids=lambda path: path.stem,
)
def test_an_example_runs_and_reports(run, path, request):
    if path.stem in SHRUNK:
        request.getfixturevalue("few_cases")
    assert run(path, *ARGUMENTS.get(path.stem, [])).strip()


def test_the_quickstart_is_accurate_at_both_rates(run):
    scores = re.findall(r"accuracy ([\d.]+)%", run(ROOT / "examples" / "quickstart.py"))
    assert [float(score) > 95 for score in scores] == [True, True]


def test_the_model_of_the_readme_beats_the_commonest_label(transcript):
    names = transcript("README.md")
    X, y = names["X_new"], names["y_new"]
    assert names["model"].score(X, y) > y.value_counts(normalize=True).max()


@pytest.mark.filterwarnings("ignore:X has no row for the channels")
def test_the_tutorial_stores_a_model_that_predicts_a_new_case(transcript):
    names = transcript("docs/tutorial.md")
    assert Path("risk.joblib").exists()
    assert 0 < names["model"].predict_proba(names["case"])[0, 1] < 1


def test_the_readme_links_every_page():
    pages = {page.name for page in (ROOT / "docs").glob("*.md")} - {"index.md", "manual.md"}
    table = (ROOT / "README.md").read_text("utf-8").split("## Manual")[1]
    assert pages - set(re.findall(r"\]\(docs/(\w+\.md)\)", table)) == set()


def test_the_api_reference_lists_every_public_name():
    listed, module = set(), None
    for line in (ROOT / "docs" / "api.rst").read_text("utf-8").splitlines():
        module = line.split()[-1] if line.startswith(".. module::") else module
        listed.add(f"{module}.{line.strip()}")
    pinned = (ROOT / "tests" / "public_names.txt").read_text("utf-8")
    public = re.findall(r"^sk_hippo(?:\.[a-z]+)?\.\w+(?=\()", pinned, re.MULTILINE)
    assert len(public) > 30
    assert set(public) - listed == set()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("projection/ablations", []),
        ("figures", []),
        ("projection/function_approximation", ["--length=2000", "--seeds=1"]),
    ],
)
def test_the_scripts_behind_the_figures_draw_them(run, tmp_path, name, arguments):
    run(ROOT / "benchmarks" / f"{name}.py", "--figures=.", *arguments)
    assert list(tmp_path.glob("*.png"))
