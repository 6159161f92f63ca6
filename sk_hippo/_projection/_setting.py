"""What to compute, once the parameters are checked."""

from typing import Any, NamedTuple, SupportsInt

import numpy as np

from sk_hippo._parse import check_duration
from sk_hippo._ragged import Tracks
from sk_hippo._runtime import check_choice, check_n_coefs, warn
from sk_hippo.measures import Measure
from sk_hippo.measures._formulas import Formulas, check_method, get_projecting_measure

# The kernels' modes of interpolation.
LINEAR, HOLD, HOLD_NEXT = range(3)
NO_TIMES = np.empty(0)


class Setting(NamedTuple):
    """A measure with its size, timescale and method."""

    formulas: Formulas
    n_coefs: int
    rule: str | float  # "exact", "zoh", or the α of the generalised bilinear transform.
    timescale: float | None  # None is each series' own span.
    hold: bool = False

    @classmethod
    def checked(
        cls, measure: Any, n_coefs: Any, method: Any, timescale: Any, hold: bool = False
    ) -> "Setting":
        """Read the parameters that every public entry shares."""
        formulas = Formulas(get_projecting_measure(measure))
        length = None if timescale is None else check_duration(timescale, "timescale")
        rule = check_method(method, exact=True)
        if length is not None and not formulas.has_timescale:
            warn(
                f"timescale={timescale!r} has no effect: measure={formulas.name!r} covers the "
                "whole past. For a window use measure='legt', for a fading past measure='lagt', "
                "or else leave timescale out."
            )
        return cls(
            formulas, check_n_coefs(n_coefs), rule, length if formulas.has_timescale else None, hold
        )

    def interpolating(self, interpolation: Any) -> "Setting":
        """Return the setting with the parameter ``interpolation``."""
        hold = check_choice(interpolation, "interpolation", ["linear", "hold"]) == "hold"
        return self._replace(hold=hold)

    @classmethod
    def restored(cls, measure: Measure, rest: tuple[Any, ...]) -> "Setting":
        """Rebuild a setting from what estimators store: the measure, and ``setting[1:]``."""
        return cls(Formulas(measure), *rest)

    @property
    def measure(self) -> Measure:
        """The measure."""
        return self.formulas.measure

    @property
    def is_integral(self) -> bool:
        """Say whether the result is an integral of the input, as it also is for ZOH."""
        return isinstance(self.rule, str)

    @property
    def mode(self) -> int:
        """The kernels' interpolation; a recurrence feeds each step the reading that ends it."""
        return HOLD if self.hold else LINEAR if self.rule == "exact" else HOLD_NEXT

    def timescales(self, tracks: Tracks) -> np.ndarray:
        """Return the timescale of each track; 1 for a span of no length."""
        if self.timescale is not None:
            return np.full(len(tracks.stops), self.timescale)
        spans = tracks.stops - tracks.starts
        spans[spans == 0] = 1.0
        return spans

    @property
    def method(self) -> str | float:
        """The rule by its name, if it has one."""
        names: dict[str | float, str] = {0.0: "forward", 0.5: "bilinear", 1.0: "backward"}
        return names.get(self.rule, self.rule)

    def describe(self) -> str:
        """Name the measure and the method, for messages."""
        return f"measure={self.formulas.name!r} with method={self.method!r}"

    def require_timescale(self, user: str) -> None:
        """Raise if the timescale would be a span that is not known in advance."""
        if self.timescale is None and self.formulas.has_timescale:
            raise ValueError(
                f"{user} needs a timescale for measure={self.formulas.name!r}. Give one, such as "
                "timescale='6h' or a number, or use measure='legs', which remembers the whole past."
            )


class TrackError(ValueError):
    """A result is undefined for a track, which the caller knows how to name."""

    def __init__(self, track: SupportsInt, cause: str) -> None:
        super().__init__(int(track), cause)
        self.track, self.cause = int(track), cause


def refuse_overlong(setting: Setting, spans: np.ndarray) -> None:
    """Raise if an ODE that cannot forget would run for more than one timescale."""
    if setting.rule == "exact" or setting.formulas.forgets or setting.timescale is None:
        return
    overlong = spans > setting.timescale * (1 + 1e-9)
    if overlong.any():
        raise TrackError(
            overlong.argmax(),
            f"it spans {spans[overlong][0]:g}, but {setting.describe()} holds only for one "
            f"timescale ({setting.timescale:g}), as its ODE never forgets. Use method='exact', "
            "measure='legt', or a longer timescale.",
        )
