"""A channel's readings in equal parts of the span."""

from sk_hippo._summary.families._base import Column, Family


class Parts(Family):
    kernel = "describe_parts"
    fixed_columns = tuple(
        Column(f"{part}{k}_{name}", "value", f"The {what} reading in {part} {k} of the span.")
        for part, n_parts in [("half", 2), ("quarter", 4), ("eighth", 8)]
        for k in range(1, n_parts + 1)
        for name, what in [("min", "least"), ("median", "median"), ("max", "greatest")]
    )
