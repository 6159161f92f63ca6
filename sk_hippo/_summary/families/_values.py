"""The distribution of a channel's readings."""

from sk_hippo._summary.families._base import Column, Family, distribution


class Values(Family):
    kernel = "describe_values"
    fixed_columns = (
        *distribution("", "value", "the readings"),
        Column("min_position", "1", "Where in the span, from 0 to 1, the least is first read."),
        Column("max_position", "1", "Where in the span, from 0 to 1, the greatest is first read."),
        Column("crossings", "1", "The share of steps with just one end above the median."),
        *(
            Column(
                f"longest_{side}", "1", f"The longest stay {side} the median, over the duration."
            )
            for side in ("above", "below")
        ),
    )
