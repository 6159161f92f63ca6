"""Names of channels and columns, and the matching of channels with those seen at fit."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeVar

from sk_hippo._ragged._cuts import Cuts
from sk_hippo._ragged._readings import Readings
from sk_hippo._runtime import plain, preview, warn

_View = TypeVar("_View", Readings, Cuts)
_SELECT = "a collection's X.select_channels(estimator.channels_, missing='empty')"


def default_channels(n_channels: int) -> list[str]:
    """Return the names of unnamed channels."""
    return [f"x{channel}" for channel in range(n_channels)]


def trimmed(label: Any) -> Any:
    """Remove spaces and a byte-order mark from the ends of a name."""
    return label.strip().strip("\ufeff").strip() if isinstance(label, str) else plain(label)


@lru_cache(maxsize=1024)
def folded(text: str) -> str:
    """Return a name without what a reader overlooks: case, Unicode form, spaces, a full stop."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
        text = "".join(
            x for x in text if x.isspace() or unicodedata.category(x) not in ("Cc", "Cf")
        )
    return " ".join(text.lower().split()).rstrip(".。 ")


def find_label(wanted: Any, labels: Sequence[Any]) -> list[int]:
    """Return where `wanted` is in `labels`: exactly or, failing that, as `folded`."""
    found = [i for i, label in enumerate(labels) if label == wanted]
    if found or not isinstance(wanted, str):
        return found
    loose = folded(wanted)
    return [i for i, x in enumerate(labels) if isinstance(x, str) and folded(x) == loose]


def match_channels(
    readings: _View, fitted: Sequence[Any] | None, n_channels: int, who: str, hint: str
) -> _View:
    """Return the readings with the channels that `who` was fitted on, in their order.

    `hint` ends the remedy for a wrong number of unnamed channels.
    """
    if fitted is not None and readings.channels is not None:
        return _match_names(readings, tuple(fitted))
    numbered = tuple(default_channels(n_channels))
    if fitted is None and set(readings.channels or ()) == set(numbered):
        return _match_names(readings, numbered)
    if readings.n_channels != n_channels:
        if not readings.sizes().any():  # Series without a reading do not show their channels.
            return readings.with_channels([-1] * n_channels, tuple(fitted) if fitted else None)
        raise ValueError(
            f"X has {readings.n_channels} channel(s), but {who} was fitted on {n_channels}. Pass "
            f"the same channels as at fit, {hint}."
        )
    names = tuple(fitted or readings.channels or numbered)
    if len(names) > 1 and names not in (numbered, tuple(range(len(names)))):
        warn(
            f"The channels had {'names' if fitted else 'no names'} at fit but have "
            f"{'none' if fitted else 'names'} now, so they are matched by position. Name them both "
            "times, as with SeriesCollection.from_arrays(..., channels=...), or neither."
        )
    return readings


def _match_names(readings: _View, fitted: tuple[Any, ...]) -> _View:
    given = readings.channels or ()
    if given == fitted:
        return readings
    order = [given.index(name) if name in given else -1 for name in fitted]
    for place, name in enumerate(fitted):
        found = [i for i in find_label(name, given) if i not in order] if order[place] < 0 else []
        if len(found) == 1:
            order[place] = found[0]
    unknown = [name for i, name in enumerate(given) if i not in order]
    absent = [name for name, i in zip(fitted, order, strict=True) if i < 0]
    if unknown or (absent and not readings.channels_from_rows):
        raise ValueError(
            f"X has other channels than at fit: {preview(unknown)} are new and {preview(absent)} "
            "are missing. Rename the new ones if they are the same. To drop them, and to count the "
            f"missing ones as not observed, pass {_SELECT}."
        )
    if absent:
        warn(
            f"X has no row for the channels {preview(absent)}, which were seen at fit, so they "
            f"count as not observed. To say that this is meant, pass {_SELECT}."
        )
    return readings.with_channels(order, fitted)
