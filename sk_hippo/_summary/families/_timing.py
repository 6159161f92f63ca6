"""When a channel was read."""

from sk_hippo._summary.families._base import Column, Family, distribution


class Timing(Family):
    kernel = "describe_timing"
    fixed_columns = (
        Column("count", "1", "The number of readings.", blank=0),
        Column("duration", "time", "The time from the first reading to the last."),
        Column("since_last", "time", "The time from the last reading to the end of the span."),
        Column("first", "1", "Where in the span, from 0 to 1, the first reading falls."),
        Column("last", "1", "Where in the span, from 0 to 1, the last reading falls."),
        Column("mean", "1", "The mean of the readings' positions in the span."),
        Column("std", "1", "The standard deviation of the readings' positions in the span."),
        *distribution("gap_", "time", "the gaps between readings"),
    )
