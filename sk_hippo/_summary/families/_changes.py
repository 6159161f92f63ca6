"""How a channel changes from one reading to the next, and over longer lags."""

from sk_hippo._summary.families._base import Column, Family, distribution

_LAGS = {"gap1": "the mean gap"} | {f"gap{k}": f"{k} mean gaps" for k in (2, 4, 8)}
_LAGS |= {
    part: f"about one {part} of the duration" for part in ("sixteenth", "eighth", "quarter", "half")
}
_STRIDES = "the changes over about a sixteenth of the duration, and at least the mean gap"


class Changes(Family):
    kernel = "describe_changes"
    fixed_columns = (
        *distribution("step_", "value", "the steps from one reading to the next"),
        *distribution("slope_", "value/time", "the slopes from one reading to the next"),
        *distribution("bend_", "value", "the differences between one step and the next"),
        Column("mean_size", "value", "The mean absolute step."),
        Column("reversals", "1", "The share of steps that go against the one before."),
        Column("repeats", "1", "The share of readings that equal the one before."),
        *(
            Column(f"longest_{way}", "1", f"The time of the longest {way}, over the duration.")
            for way in ("rise", "fall")
        ),
        *(
            Column(f"autocorrelation_{name}", "1", f"The autocorrelation at a lag of {lag}.")
            for name, lag in _LAGS.items()
        ),
        *distribution("stride_", "value", _STRIDES)[:7],
    )
