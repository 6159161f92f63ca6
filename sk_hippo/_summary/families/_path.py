"""A series' channels as one point that moves."""

from itertools import combinations

from sk_hippo._summary.families._base import Column, Family, Sizes, distribution

_WHOLE = (
    Column("length", "value", "The length of the path."),
    Column("straightness", "1", "The distance from the path's start to its end, over its length."),
    *distribution("step_", "value", "the lengths of the path's steps"),
    *distribution("speed_", "value/time", "the speeds along the path"),
    *distribution("acceleration_", "value/time^2", "the changes of speed along the path"),
    *distribution("turn_", "1", "the cosines of the path's turns"),
)
_PAIR = (
    Column("correlation", "1", "The correlation of the two channels."),
    Column("area", "value^2", "The area that the two enclose, positive if the first one leads."),
    *distribution("difference_", "value", "the first channel less the second"),
)


class Path(Family):
    module, kernel = "summary_path", "describe"
    channel_range = (2, 6)

    def columns(self, sizes: Sizes) -> tuple[Column, ...]:
        every = tuple(range(sizes.n_channels))
        groups = [(every, _WHOLE), *((pair, _PAIR) for pair in combinations(every, 2))]
        return tuple(column._replace(channels=own) for own, group in groups for column in group)
