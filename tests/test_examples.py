import os
import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data").resolve()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, real_data):
    """Run a script in an empty folder, and return what it prints."""
    monkeypatch.setenv("SK_HIPPO_DATA", str(DATA))
    monkeypatch.chdir(tmp_path)

    def run(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *arguments])
        real_data(runpy.run_path, str(path), None, "__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_an_example_runs_and_reports(run, path):
    assert run(path).strip()


def test_the_quickstart_is_accurate_at_both_rates(run):
    scores = re.findall(r"accuracy ([\d.]+)%", run(ROOT / "examples" / "quickstart.py"))
    assert [float(score) > 95 for score in scores] == [True, True]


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
