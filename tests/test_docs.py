"""Every snippet of the manual runs, and every link leads somewhere."""

import doctest
import re
from pathlib import Path

import pytest

import sk_hippo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.name)
def test_the_snippets_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for snippet in snippets(page):
        exec(compile(snippet, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_examples_in_the_docstrings_of_classes_and_methods_run():
    """pytest would miss the methods, whose module is not the one that their class names."""
    classes = [item for item in vars(sk_hippo).values() if isinstance(item, type)]
    tests = [test for cls in classes for test in doctest.DocTestFinder().find(cls, module=False)]
    runner = doctest.DocTestRunner()
    for test in tests:
        test.globs = vars(sk_hippo).copy()
        runner.run(test)
    assert runner.tries
    assert not runner.failures
