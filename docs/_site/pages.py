"""A Sphinx extension that makes a site of pages that are written to be read in the repository.

The README becomes the first page, its table of pages the manual's contents, and a link to an
example a link to the gallery.
"""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

README = Path(__file__).parents[2] / "README.md"
# These are in the bar at the top, and all other pages under "Manual".
SECTIONS = {
    "tutorial": "Tutorial",
    "manual": "Manual",
    "gallery/index": "Gallery",
    "api": "API",
    "results": "Results",
    "changelog": "Changelog",
}


def _toctree(entries: list[str], caption: str = "") -> str:
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _readme() -> str:
    """Return the README with links that start from docs/."""
    text = re.sub(r"\]\((?!https?:|#)", "](../", README.read_text("utf-8"))
    return text.replace("](../docs/", "](")


def _rewrite(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0]
    if page == "index":
        text = _readme() + _toctree([f"{title} <{name}>" for name, title in SECTIONS.items()])
    elif page == "manual":
        table = re.findall(r"^\|.*", _readme().split("## Manual")[1], re.MULTILINE)
        text = "\n".join(["# Manual", "", *table, ""])
        for row in table[2:]:
            names = [name for name in re.findall(r"\]\((\w+)\.md\)", row) if name not in SECTIONS]
            text += _toctree(names, caption=row.split("|")[1].strip())
    text = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](gallery/\1.rst)", text)
    text = text.replace("](../examples/)", "](gallery/index.rst)")
    source[0] = text.replace("](../README.md", "](index.md")


def _is_foreign(app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """Leave out what a class inherits from scikit-learn, skorch or torch: they document it."""
    home = getattr(getattr(member, "fget", member), "__module__", None) or ""
    return skip or not home.startswith("sk_hippo") or name.endswith("_")  # Fitted attributes too.


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _rewrite)
    app.connect("autodoc-skip-member", _is_foreign)
    return {"parallel_read_safe": True}
