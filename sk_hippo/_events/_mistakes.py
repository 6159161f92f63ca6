"""Notice columns of a log that were taken for kinds or values, but are something else."""

import re

import numpy as np

from sk_hippo._events._view import Events
from sk_hippo._parse import is_code_name
from sk_hippo._ragged import compare_neighbours, owners
from sk_hippo._runtime import warn

_FEWEST_OCCASIONS = 50  # Fewer may all differ by chance.
_DECIMAL = re.compile(r"[-+]?[$€£]?\d[\d,.' ]*[.,]\d\d?")


def refuse_infinite(events: Events) -> None:
    """Raise if whole events have an infinite value."""
    for name, column in zip(events.value_names, events.values, strict=True):
        if (infinite := np.isinf(column)).any():
            at = infinite.argmax()
            raise ValueError(
                f"{events.name(owners(events.offsets)[at])}, column {name!r}: time "
                f"{events.clock.label(events.ticks[at : at + 1])[0]} has the value {column[at]}. "
                "Replace it with NaN to treat it as missing."
            )


def warn_of_odd_kinds(events: Events) -> None:
    """Warn of kinds that are keys, free text or amounts. The events are whole."""
    for name, codes, labels in zip(events.kind_names, events.codes, events.labels, strict=True):
        some = labels[:: len(labels) // 100 + 1]
        if (
            sum(isinstance(x, str) and bool(_DECIMAL.fullmatch(x)) for x in some)
            > len(some) / 2
            > 2
        ):
            warn(
                f"Column {name!r} is read as kinds, since it is text, but seems to hold numbers "
                f"such as {some[len(some) // 2]!r}. Name it in value= or, if they are codes, in "
                "kind=."
            )
        elif len(labels) >= _FEWEST_OCCASIONS and _is_key(events, codes, len(labels)):
            warn(
                f"Column {name!r} has about one kind for each row or occasion, as a key or free "
                "text has, so a model can learn nothing from it. Drop it, or name the columns to "
                "use with kind=."
            )


def _is_key(events: Events, codes: np.ndarray, n_labels: int) -> bool:
    """Say whether nearly every kind stays in one occasion, and most of those have their own."""
    opens, present = ~compare_neighbours(np.equal, events.ticks, events.offsets), codes >= 0
    n_occasions = np.count_nonzero(opens & present)
    if n_labels < n_occasions / 2 or n_occasions < _FEWEST_OCCASIONS:
        return False
    occasions, homes = np.cumsum(opens), np.zeros(n_labels + 1, np.int64)
    homes[codes] = occasions
    return bool((homes[codes] == occasions)[present].mean() >= 0.85)


def warn_of_odd_values(events: Events) -> None:
    """Warn of values that are ids or codes, whose sums mean nothing."""
    for name, column in zip(events.value_names, events.values, strict=True):
        if is_code_name(name) and not (column[:1000] % 1 > 0).any() and (column == column).any():
            warn(
                f"Column {name!r} is read as values to add up, but seems to hold ids or codes. "
                "Name it in kind= if it is a category, in value= if it is a quantity, or drop it."
            )
