"""The wording that errors and warnings share."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

_IS_QUIET = ContextVar("is_quiet", default=False)


class HiPPOWarning(UserWarning):
    """The category of all this package's warnings. Each names a likely mistake and its remedy.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", HiPPOWarning)  # Stop at the first one.
    """


def plain(label: Any) -> Any:
    """Return a NumPy number or string as Python's own, which prints without its type."""
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def preview(labels: Sequence[Any], limit: int = 8) -> str:
    """List the first few labels, for messages."""
    shown = [repr(plain(label)) for label in labels[:limit]]
    return f"[{', '.join(shown + ['...'] * (len(labels) > limit))}]"


@contextmanager
def quietly() -> Iterator[None]:
    """Drop this package's warnings. Unlike ``catch_warnings``, it leaves other threads alone."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


def warn(message: str) -> None:
    """Warn at the first caller outside this package and scikit-learn."""
    if _IS_QUIET.get():
        return
    frame, level = sys._getframe(), 1
    inside = ("sk_hippo.", "sklearn.")
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HiPPOWarning, stacklevel=level)
