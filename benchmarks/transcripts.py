"""Run the code of the README and the tutorial, and write what it prints and draws into them.

``python -m benchmarks.transcripts [page ...]`` needs the public data, and about three minutes.
"""

import argparse
import contextlib
import io
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).parents[1]
# A line after a prompt with what it printed, or a picture of the transcript's last axes.
PART = re.compile(r"^>>> (.*)\n(?:(?!>>> |```).*\n)*|^!\[.*\]\((figures/tutorial_\w+\.png)\)", re.M)


def refresh(page: Path) -> None:
    names: dict[str, Any] = {}

    def run(part: re.Match[str]) -> str:
        line, picture = part.groups()
        if picture:
            names["ax"].figure.set_size_inches(8, 3.6)
            names["ax"].figure.savefig(page.parent / picture)
            return part[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(line, page.name, "single"), names)
        return f">>> {line}\n" + re.sub(r" +\n", "\n", printed.getvalue())

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(PART.sub(run, page.read_text("utf-8")), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = [ROOT / "README.md", ROOT / "docs" / "tutorial.md"]
    parser.add_argument("pages", nargs="*", type=Path, default=default)
    data = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data")
    os.environ["SK_HIPPO_DATA"] = str(data.resolve())
    pd.set_option("display.width", 100, "display.max_columns", 20)
    for page in parser.parse_args().pages:
        refresh(page.resolve())


if __name__ == "__main__":
    main()
