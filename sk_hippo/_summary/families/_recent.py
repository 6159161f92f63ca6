"""Where a channel began, and where it stands and heads at its last reading."""

from sk_hippo._summary.families._base import Column, Family

_FADING = {
    rate: f"with weights that fade at a rate of {rate} per span into the past"
    for rate in (3, 10, 30)
}


class Recent(Family):
    kernel = "describe_recent"
    fixed_columns = (
        Column("first", "value", "The first reading."),
        Column("last", "value", "The last reading."),
        Column("rise", "value", "The last reading less the first."),
        *(Column(f"mean{k}", "value", f"The mean, {how}.") for k, how in _FADING.items()),
        Column("surprise", "value", "The last reading less the mean that fades at 3 per span."),
        Column("drift", "value", "The mean that fades at 10 per span less the plain mean."),
        Column("trend", "value/time", "The least-squares slope."),
        *(
            Column(f"trend{k}", "value/time", f"The least-squares slope, {how}.")
            for k, how in _FADING.items()
        ),
        Column("std", "value", "The standard deviation."),
        *(
            Column(f"std{k}", "value", f"The standard deviation, {how}.")
            for k, how in _FADING.items()
        ),
    )
