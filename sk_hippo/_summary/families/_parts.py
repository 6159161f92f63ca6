"""A channel's readings in equal parts of the span."""

from sk_hippo._summary.families._base import Column, Family

_SORTED = {"min": "least", "median": "median", "max": "greatest", "std": "standard deviation"}
_UNSORTED = {"min": "least", "mean": "mean", "max": "greatest"}
_PARTS = [("half", 2, _SORTED), ("quarter", 4, _SORTED), ("eighth", 8, _UNSORTED)]


class Parts(Family):
    kernel = "describe_parts"
    fixed_columns = tuple(
        Column(
            f"{part}{k}_{name}", "value", f"The {what} of the readings in {part} {k} of the span."
        )
        for part, n_parts, statistics in _PARTS
        for k in range(1, n_parts + 1)
        for name, what in statistics.items()
    )
