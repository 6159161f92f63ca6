"""Print requirements from pyproject.toml, one a line, for the scripts beside this one."""

import argparse
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
GROUPS = SETTINGS["project"]["optional-dependencies"] | {
    "build": SETTINGS["build-system"]["requires"],
    "run": SETTINGS["project"]["dependencies"],
}


def requirements(groups: list[str]) -> Iterator[str]:
    """Yield what the groups require, with the project's own extras spelt out."""
    for group in groups:
        for wanted in GROUPS[group]:
            if own := re.fullmatch(r"sk-hippo\[(.*)\]", wanted):
                yield from requirements(own[1].split(","))
            else:
                yield wanted


def lowest(wanted: list[str]) -> list[str]:
    """Turn each lower bound into a pin. A package named twice keeps its first, lower, mention."""
    pins: dict[str, str] = {}
    for line in wanted:
        versions, semicolon, marker = line.partition(";")
        name = re.split(r"[^\w.-]", line)[0]
        pins.setdefault(name, versions.replace(">=", "==") + semicolon + marker)
    pins.pop("scikit-survival", None)  # Each release of it dictates scikit-learn's.
    return list(pins.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="+", choices=GROUPS, help="build, run, or an extra")
    parser.add_argument("--lowest", action="store_true", help="pin the lowest declared versions")
    options = parser.parse_args()
    found = list(requirements(options.groups))
    print(*(lowest(found) if options.lowest else found), sep="\n")
