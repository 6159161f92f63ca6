"""Every snippet of the manual runs, and every link leads somewhere."""

import doctest
import re
from pathlib import Path

import pytest

import sk_hippo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIRST_PAGES = {"README", "tutorial"}  # The examples' tests run these, and compare their output.
REFERENCES = {"architecture", "benchmarks", "changelog", "experiments", "results"}

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [x for x in PAGES if snippets(x) and x.stem not in FIRST_PAGES],
    ids=lambda page: page.name,
)
def test_the_snippets_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for snippet in snippets(page):
        exec(compile(snippet, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    def exists(file, anchor):
        path = page.parent / (file or page.name)
        if not (anchor and path.exists()):
            return path.exists()
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
        return anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]

    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose)
    assert [target for target in targets if not exists(*target)] == []


@pytest.mark.parametrize(
    "page", [x for x in PAGES if x.stem not in REFERENCES], ids=lambda page: page.name
)
def test_a_guide_is_short(page):
    assert sum(any(map(str.isalnum, word)) for word in page.read_text("utf-8").split()) <= 1500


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
