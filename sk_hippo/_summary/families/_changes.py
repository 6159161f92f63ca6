"""How a channel changes from one reading to the next."""

from sk_hippo._summary.families._base import Column, Family, distribution


class Changes(Family):
    kernel = "describe_changes"
    fixed_columns = (
        *distribution("step_", "value", "the steps from one reading to the next"),
        *distribution("slope_", "value/time", "the slopes from one reading to the next"),
        *distribution("bend_", "value", "the differences between one step and the next"),
        Column("mean_size", "value", "The mean absolute step."),
        Column("reversals", "1", "The share of steps that go against the one before."),
        Column("repeats", "1", "The share of readings that equal the one before."),
    )
