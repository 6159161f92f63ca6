"""Read ``timescale``, which may be a list, and name its members for the features."""

from typing import Any

from pandas.api.types import is_list_like

from sk_hippo._parse import check_duration
from sk_hippo._runtime import is_number

_UNITS = {"D": 86400, "h": 3600, "min": 60}


def read_timescales(timescale: Any) -> tuple[list[Any], list[str] | None]:
    """Return the timescales, and their labels if they came as a list."""
    if not is_list_like(timescale, allow_sets=False):
        return [timescale], None
    timescales = list(timescale)
    lengths = [check_duration(one, "timescale") for one in timescales]
    if not lengths or len(set(lengths)) < len(lengths):
        raise ValueError(
            f"timescale must list at least one length of time, and none twice; got {timescale!r}."
        )
    return timescales, list(map(_label, timescales, lengths))


def _label(timescale: Any, length: float) -> str:
    if isinstance(timescale, str) and not set(timescale) & set(",:"):
        return "".join(timescale.split())
    number = repr(length).removesuffix(".0")
    if is_number(timescale):
        return number
    whole = (f"{int(length // size)}{unit}" for unit, size in _UNITS.items() if not length % size)
    return next(whole, f"{number}s")
