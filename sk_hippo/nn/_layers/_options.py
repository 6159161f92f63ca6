"""Checks of the layers' options."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from sk_hippo._runtime import check_int, is_number, warn
from sk_hippo.measures import Measure, get_measure
from sk_hippo.measures._formulas import MEASURES, Formulas
from sk_hippo.nn._layers._baselines import BASELINES

CellName = str | Measure
Arguments = ParamSpec("Arguments")

MAX_WIDTH = 8192
MAX_LAYERS = 64


def layer_cells(cell: Any, num_layers: Any) -> list[CellName]:
    """Return the checked cell of each layer."""
    num_layers = check_int(num_layers, "num_layers", 1, MAX_LAYERS)
    cells = list(cell) if isinstance(cell, list | tuple) else [cell] * num_layers
    names = [*MEASURES, *BASELINES]
    known = [isinstance(one, Measure) or (isinstance(one, str) and one in names) for one in cells]
    if not cells or not all(known):
        raise ValueError(
            f"cell must be one of {names}, an object from sk_hippo.measures, or a list of these "
            f"with one for each layer; got {cell!r}."
        )
    if num_layers not in (1, len(cells)):
        raise ValueError(
            f"cell lists {len(cells)} layers, but num_layers is {num_layers}. Leave that at 1."
        )
    return cells


def _memories(cells: list[CellName]) -> list[Measure]:
    return [
        get_measure(cell) for cell in cells if not (isinstance(cell, str) and cell in BASELINES)
    ]


def has_timescale(cells: list[CellName]) -> bool:
    """Say whether any of the cells has a window or a decay time."""
    return any(Formulas(measure).has_timescale for measure in _memories(cells))


def warn_of_unused(
    cells: list[CellName],
    timescale: Any,
    n_coefs: Any = None,
    n_signals: Any = 1,
    what: str = "cell",
) -> None:
    """Warn of options that none of the cells has a use for."""
    given = f"{what}={cells[0] if len(set(cells)) == 1 else cells!r}"
    if timescale is not None and not has_timescale(cells):
        warn(
            f"timescale is ignored, since {given} has no window or decay time. Leave it out, or "
            f"choose {what}='legt' or 'lagt'."
        )
    sized = n_coefs is not None or not (is_number(n_signals) and n_signals == 1)
    if sized and not _memories(cells):
        warn(f"n_coefs and n_signals are ignored, since {given} has no memory. Leave them out.")


def check_recompute(recompute: Any) -> bool | str:
    if isinstance(recompute, bool) or (isinstance(recompute, str) and recompute == "auto"):
        return recompute
    raise ValueError(f"recompute must be True, False or 'auto'; got {recompute!r}.")


def cell_not_measure(owner: str, measure: Any) -> str:
    """Return the message for the parameter's name in the transformers."""
    return f"{owner} has no parameter `measure`: its memory is chosen with cell={measure!r}."


def refusing_measure(init: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Make an `__init__` point from ``measure=`` to ``cell=``, and keep its signature."""

    @wraps(init)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        if "measure" in kwargs:
            raise TypeError(cell_not_measure(type(args[0]).__name__, kwargs["measure"]))
        init(*args, **kwargs)

    return checked
