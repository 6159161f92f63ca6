"""Hand arrays to a kernel in the one layout that it reads rightly.

Pythran looks only at an array's type number and its strides. It would read the other byte order as
garbage, and it refuses C's ``long long`` although NumPy calls that int64 too.
"""

from collections.abc import Callable
from functools import cache, partial, wraps
from inspect import unwrap
from types import BuiltinFunctionType, ModuleType
from typing import Any

import numpy as np


def _usual(dtype: np.dtype) -> np.dtype:
    return np.dtype(f"{dtype.kind}{dtype.itemsize}")


_USUAL_CODES = frozenset(_usual(np.dtype(code)).char for code in "?bBhHiIlLqQfdFD")


def _is_plain(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        dtype, flags = item.dtype, item.flags
        is_packed = item.strides == (dtype.itemsize,) if item.ndim == 1 else flags.forc
        is_packed = is_packed or not item.size  # NumPy gives a new empty array the stride 0.
        return is_packed and flags.aligned and dtype.isnative and dtype.char in _USUAL_CODES
    if isinstance(item, tuple):
        return all(map(_is_plain, item))
    return not isinstance(item, np.integer) or item.dtype.char in _USUAL_CODES


def _converted(item: Any, copies: list[tuple[np.ndarray, np.ndarray]]) -> Any:
    """Return a plain argument, and note in `copies` each array that had to be copied for it."""
    if _is_plain(item):
        return item
    if isinstance(item, tuple):
        return tuple(_converted(part, copies) for part in item)
    usual = _usual(item.dtype)
    if isinstance(item, np.integer):
        return usual.type(item)
    if item.dtype.isnative and _is_plain(view := item.view(usual)):
        return view
    copies.append((item, np.array(item, usual, order="C")))
    return copies[-1][1]


def _converting(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        if all(map(_is_plain, arguments)):
            return function(*arguments)
        copies: list[tuple[np.ndarray, np.ndarray]] = []
        result = function(*_converted(arguments, copies))
        for array, copy in copies:  # Kernels write their results into arguments.
            if not np.array_equal(array, copy, equal_nan=True):
                array[...] = copy
        return result

    return call


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """Fix a kernel's arrays for many calls, which add only Python numbers, and check them once."""
    return partial(unwrap(function) if _is_plain(arguments) else function, *arguments)


@cache
def with_plain_arguments(kernel: ModuleType) -> ModuleType:
    """Return a module whose functions take arrays of any byte order, strides and alignment."""
    door = ModuleType(kernel.__name__)
    for name, item in vars(kernel).items():
        setattr(door, name, _converting(item) if isinstance(item, BuiltinFunctionType) else item)
    return door
