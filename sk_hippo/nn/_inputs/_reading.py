"""All that a network learns about X before training, and the reading of later X by it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sk_hippo._ragged import Readings, View, elapsed
from sk_hippo._runtime import check_flag, warn
from sk_hippo._series import check_aligned, to_time_units
from sk_hippo._supervised import Inputs, Reader, Statics, bounds_of
from sk_hippo._supervised import Source as SeriesSource
from sk_hippo.nn._inputs._events import EventEncoder
from sk_hippo.nn._inputs._scales import Squasher
from sk_hippo.nn._inputs._series import Encoder
from sk_hippo.nn._inputs._sources import Encoded, Shared, Source, Table
from sk_hippo.nn._inputs._targets import TargetSteps, as_array, check_step_order, check_target_steps

_GATHERED_READINGS = 2**21  # Cut-offs that hold more in all are read batch by batch.
_NOTED_BY_THE_DOOR = "n_channels_", "channels_", "n_features_in_", "feature_names_in_"


def _share_a_clock(one: View, other: View) -> bool:
    """Say whether two columns of series can be the channels of one recording."""
    is_empty = not (one.sizes().any() and other.sizes().any())
    return is_empty or one.clock.describe() == other.clock.describe()


def read_first(net: Any, X: Any, y: Any) -> tuple[Reader, Inputs, dict[str, Any]]:
    """Read X at fit; return what `Reader.fit` does."""
    check_flag(net.channels_first, "channels_first")
    if check_target_steps(net.target_steps) is None:
        as_array(y)
        return Reader.fit(net, X, y, together=_share_a_clock)
    # Targets of steps may well repeat the input, which would pass for leaked labels.
    reader, inputs, attributes = Reader.fit(net, X, None, together=_share_a_clock)
    if len(inputs.views) > 1:
        raise ValueError(
            f"target_steps={net.target_steps!r} needs one sequence of steps for each row, but X "
            f"has {len(inputs.views)}: each column of events, and the series on each kind of "
            "clock, have their own. Keep one of them beside the static columns."
        )
    check_aligned(inputs.views[0], y=y)
    check_step_order(X)
    return reader, inputs, attributes


@dataclass(frozen=True)
class Reading:
    """How a fitted estimator reads its input, whatever `set_params` has changed since."""

    reader: Reader
    encoders: tuple[Any, ...]  # An `Encoder` or an `EventEncoder` for each view.
    timescales: tuple[float, ...]  # In the unit of each one's times.
    statics: Squasher
    target_steps: TargetSteps

    @classmethod
    def fit(
        cls, net: Any, reader: Reader, inputs: Inputs, weights: np.ndarray | None, takes_nan: bool
    ) -> "Reading":
        """Learn the shapes and scales of the data."""
        steps = check_target_steps(net.target_steps)
        if net.n_tokens and not inputs.series:
            warn("n_tokens is ignored, since X has no series. Kinds of events are always embedded.")
        options = steps is None, net.standardize, takes_nan, net.n_tokens
        encoders: list[Any] = [Encoder.fit(view, weights, *options) for view in inputs.series]
        encoders += [EventEncoder.fit(view, weights, steps is None) for view in inputs.events]
        timescales = []
        for view, encoder in zip(inputs.views, encoders, strict=True):
            if net.timescale is None:
                longest = elapsed(*bounds_of(view).T[::-1]).max() / view.clock.ticks_per_unit
                timescales.append(float(longest) or encoder.step)
            else:
                timescales.append(to_time_units(net.timescale, "timescale", view.clock))
        statics = Squasher.fit(inputs.statics if weights is None else inputs.statics[weights > 0])
        return cls(reader, tuple(encoders), tuple(timescales), statics, steps)

    @classmethod
    def migrated(cls, state: dict[str, Any]) -> "Reading":
        """Return that of an estimator's state in format 1 or 2, which read only series."""
        old = vars(state["_reading_"])
        noted = {name: state[name] for name in _NOTED_BY_THE_DOOR if name in state}
        source = SeriesSource(None, noted, channels_first=old["channels_first"])
        reader, statics = Reader([source], [], Statics.fit(None)), Squasher.fit(np.empty((0, 0)))
        return cls(reader, (old["encoder"],), (state["timescale_"],), statics, old["target_steps"])

    @property
    def is_table(self) -> bool:
        """Whether X has more than the channels of one recording."""
        return len(self.encoders) > 1 or bool(self.reader.logs or self.statics.width)

    def read(self, net: Any, X: Any) -> Inputs:
        """Return X, which must have the columns and channels seen at fit."""
        inputs = self.reader.read(net, X)
        for view, encoder in zip(inputs.events, self.encoders[len(inputs.series) :], strict=True):
            encoder.check(view)
        if self.target_steps is not None:
            check_step_order(X)
        return inputs

    def source(self, inputs: Inputs) -> Source:
        """Return the steps of all rows."""
        edges = self.target_steps is None
        columns: list[Encoded | Shared] = []
        for view, encoder in zip(inputs.views, self.encoders, strict=True):
            shares = view.spans is not None and not isinstance(view, Readings)
            if edges and shares and view.sizes().sum() > _GATHERED_READINGS:
                columns.append(Shared(view, encoder))
            else:
                columns.append(encoder.encode(view, edges))
        return Table(tuple(columns), self.statics(inputs.statics)) if self.is_table else columns[0]
