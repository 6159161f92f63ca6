"""Which of a model's predictions is explained: the argument ``output``."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sk_hippo._runtime import plain, preview

Table = Callable[[np.ndarray], np.ndarray]  # From pooled scores to predictions, a row for each.


class Output(NamedTuple):
    """A column of predictions."""

    table: Table
    labels: list[str]  # Of all columns, for a picture.
    column: int | None = 0  # None is each case's largest.
    is_probability: bool = False

    def predictions(self, scores: np.ndarray) -> np.ndarray:
        """Return all columns."""
        return self.table(scores).reshape(len(scores), -1)

    def columns(self, predictions: np.ndarray) -> np.ndarray:
        """Return the column of each case."""
        if self.column is None:
            return predictions.argmax(axis=1)
        return np.full(len(predictions), self.column)


def _position(output: Any, names: list[Any], count: int, what: str) -> int:
    """Find a column of y by its name or else by its position."""
    if isinstance(output, str | Integral) and not isinstance(output, bool):
        if output in names:
            return names.index(output)
        if isinstance(output, Integral) and 0 <= int(output) < count:
            return int(output)
    named = f"one of {preview(names)}, or " * bool(names)
    raise ValueError(
        f"output must be {named}the position of a {what}, from 0 to {count - 1}; got {output!r}."
    )


def class_output(
    table: Table, output: Any, classes: np.ndarray, label_names: list[Any] | None
) -> Output:
    """Return the probability of a class or, if there are `label_names`, of one of many labels."""
    names = label_names or [plain(label) for label in classes]
    what = "class" if label_names is None else "label"
    labels = [
        f"probability of {x!r}" if isinstance(x, str) else f"probability of {what} {x}"
        for x in names
    ]
    if output is None:
        return Output(table, labels, 1 if label_names is None and len(names) == 2 else None, True)
    if label_names is not None:
        return Output(table, labels, _position(output, label_names, len(names), "label"), True)
    if np.ndim(output) or output not in names:
        raise ValueError(f"output must be one of the classes {preview(names)}; got {output!r}.")
    return Output(table, labels, names.index(output), True)


def target_output(table: Table, output: Any, count: int, names: list[Any]) -> Output:
    """Return one of `count` targets, by default the first."""
    plain_names = ["target"] if count == 1 else [f"target {k}" for k in range(count)]
    column = 0 if output is None else _position(output, names, count, "target")
    return Output(table, [f"predicted {name}" for name in names or plain_names], column)
