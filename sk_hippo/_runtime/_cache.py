"""One cache for the matrices that depend only on parameters, bounded by their size."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_MAX_BYTES = 2**25  # Not counting the two newest entries, which one transform may need at once.
_MAX_ENTRIES = 256
_entries: OrderedDict[Any, tuple[Any, int]] = OrderedDict()
_lock = threading.RLock()


def cached(function: Function) -> Function:
    """Keep the results, arrays or tuples of them, which callers must not change."""

    @wraps(function)
    def wrapper(*args: Any) -> Any:
        key = function, args
        with _lock:
            entry = _entries.pop(key, None)
            if entry is None:
                result = function(*args)
                parts = result if isinstance(result, tuple) else (result,)
                entry = result, sum(getattr(part, "nbytes", 0) for part in parts)
                _make_room()
            _entries[key] = entry
            return entry[0]

    return cast(Function, wrapper)


def _make_room() -> None:
    sizes = [size for _, size in _entries.values()][:-1]
    while sum(sizes) > _MAX_BYTES or len(sizes) > _MAX_ENTRIES:
        sizes.pop(0)
        _entries.popitem(last=False)
