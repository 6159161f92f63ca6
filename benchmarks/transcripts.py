"""Run the code of the README and the tutorial, and write what it prints and draws into them.

``python -m benchmarks.transcripts [page ...]``. The tests compare what they print with that.
"""

import argparse
import contextlib
import io
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).parents[1]
# A block of code, perhaps with its output; or a call in the text, with the picture that it draws.
PART = re.compile(
    r"^```python\n(?P<code>(?s:.*?))^```\n(?:\n```output\n(?P<output>(?s:.*?))^```\n)?"
    r"|`(?P<call>plot\.[^`]*)`[^`]*\n\n!\[.*\]\((?P<picture>figures/tutorial_\w+\.png)\)",
    re.MULTILINE,
)


def run(page: Path) -> Iterator[tuple[re.Match[str], Any]]:
    """Yield each part of a page, with what it prints or with the axes that it draws on."""
    names: dict[str, Any] = {"__name__": "__main__"}
    for part in PART.finditer(page.read_text("utf-8")):
        if part["call"]:
            from sk_hippo import plot

            yield part, eval(part["call"], names | {"plot": plot})
            continue
        with (
            pd.option_context("display.width", 100, "display.max_columns", 20),
            contextlib.redirect_stdout(io.StringIO()) as printed,
        ):
            exec(compile(part["code"], page.name, "exec"), names)
        yield part, re.sub(r" +\n", "\n", printed.getvalue())


def refresh(page: Path) -> None:
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        parts = list(run(page))
    for part, result in reversed(parts):
        if part["call"]:
            result.figure.set_size_inches(8, 3.6)
            result.figure.savefig(page.parent / part["picture"])
        elif part["output"] is not None:
            text = text[: part.start("output")] + result + text[part.end("output") :]
    page.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = [ROOT / "README.md", ROOT / "docs" / "tutorial.md"]
    parser.add_argument("pages", nargs="*", type=Path, default=default)
    for page in parser.parse_args().pages:
        refresh(page.resolve())


if __name__ == "__main__":
    main()
