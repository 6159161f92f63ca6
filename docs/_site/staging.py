"""Copy the examples for sphinx-gallery, each with a title and, if it is not run, the reason."""

import os
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]
STAGE = ROOT / "build" / "examples"

# In the gallery's order. Any other example comes last, under its file's name.
TITLES = {
    "quickstart": "Quickstart",
    "churn": "Churn in a shop",
    "storms": "A storm's wind, with an interval",
    "survival": "A risk that is updated at each visit",
    "gestures": "Gestures",
    "physionet_mortality": "Risk in intensive care",
    "variable_stars": "Variable stars",
    "summary_selection": "Five readable features",
    "multiscale_classification": "A pattern that moves about",
    "character_trajectories": "Another sampling rate",
    "no_labels": "No labels",
    "stream": "A stream",
    "forecasting": "Forecasting from rolling features",
    "network_classification": "A network that classifies",
    "network_forecasting": "A network that forecasts",
    "network_timescale_search": "A search for the timescale",
}
# The quickstart runs without Matplotlib, and so draws nothing.
THUMBNAILS = {"quickstart": "figures/tutorial_explanation.png"}
HEADER = """\
Gallery
=======

Each page is a script in the folder ``examples``, which says at its top what it needs. They finish
in seconds, so their scores are rougher than :doc:`the benchmarks' </results>`.
"""


def place(file: str) -> tuple[int, str]:
    """Sort the examples."""
    name = Path(file).stem
    return [*TITLES, name].index(name), name


def _reason_not_to_run(source: str) -> str | None:
    if os.environ.get("SK_HIPPO_RUN_GALLERY") == "0":
        return "this is a quick build of the manual"
    if (
        re.search(r"\bload_\w+\(", source)
        and not Path(os.environ.get("SK_HIPPO_DATA", "?")).is_dir()
    ):
        return "it needs :doc:`public data </data>`, and ``SK_HIPPO_DATA`` names no folder"
    return None


def stage() -> str:
    """Write the copies, and return a pattern that matches the paths of those to run."""
    shutil.rmtree(STAGE, ignore_errors=True)
    STAGE.mkdir(parents=True)
    (STAGE / "GALLERY_HEADER.rst").write_text(HEADER, "utf-8")
    to_run = []
    for path in (ROOT / "examples").glob("*.py"):
        _, docstring, code = path.read_text("utf-8").split('"""', 2)
        title = TITLES.get(path.stem, path.stem.replace("_", " ").capitalize())
        text = f"{title}\n{'=' * len(title)}\n\n{docstring.strip()}\n"
        if reason := _reason_not_to_run(code):
            text += f"\n.. note:: This example was not run: {reason}.\n"
        else:
            to_run.append(re.escape(path.name))
        if path.stem in THUMBNAILS:
            code += f"# sphinx_gallery_thumbnail_path = {THUMBNAILS[path.stem]!r}\n"
        (STAGE / path.name).write_text(f'"""\n{text}"""{code}', "utf-8")
    return rf"[\\/]({'|'.join(to_run)})$"
