"""The names in ``features=``: their checks, their places, and what a wrong one may have meant."""

import re
from collections import Counter
from collections.abc import Mapping, Set
from difflib import get_close_matches
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from sk_hippo._runtime import plain, preview, safe_names
from sk_hippo._summary._layout import Layout
from sk_hippo._summary.families import FAMILIES

_NAME = re.compile(rf"(.*)_({'|'.join(FAMILIES)})_(.*)", re.DOTALL)


def check_features(features: Any) -> tuple[str, ...] | None:
    """Return the names as a tuple, or raise if they are not distinct names in some order."""
    if features is None:
        return None
    listed = is_list_like(features) and hasattr(features, "__len__")
    names = list(features) if listed else [features]
    if (
        not names
        or isinstance(features, Set | Mapping)
        or not all(isinstance(x, str) for x in names)
    ):
        got = f"the {type(features).__name__} {preview(names)}" if listed else repr(features)
        raise ValueError(
            "features must be None, or a list of one or more names such as 'x0_values_max'; got "
            f"{got}. Positions or a mask give names as get_feature_names_out()[positions]."
        )
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise ValueError(f"features has {preview(repeated)} more than once. Name each once.")
    return tuple(map(plain, names))


def find_features(features: tuple[str, ...], layout: Layout, channels: list[Any]) -> np.ndarray:
    """Return the positions of some features among all those of `layout`."""
    names = layout.names(channels).tolist()
    # A transformer that was stored before format 3 has the names as they are.
    places = {name: i for own in (names, safe_names(names)) for i, name in enumerate(own)}
    if unknown := [name for name in features if name not in places]:
        raise ValueError(
            f"features has unknown names: {preview(unknown)}. {_hint(unknown[0], layout, channels)}"
            " With features=None, get_feature_names_out() lists them all."
        )
    return np.array([places[name] for name in features])


def _hint(name: str, layout: Layout, channels: list[Any]) -> str:
    if not (match := _NAME.fullmatch(name)):
        return f"A name is a channel, one of {list(FAMILIES)} and a feature, joined by '_'."
    head, family, tail = match.groups()
    if family not in layout.families:
        low, high = FAMILIES[family].channel_range or (1, len(channels))
        if low <= len(channels) <= high:
            return f"Add {family!r} to families."
        return f"The family {family!r} needs {low} to {high} channels; X has {len(channels)}."
    own = [layout.columns[place][1] for place in layout.places[family]]
    if FAMILIES[family].channel_range:
        known = ["_".join([*(str(channels[k]) for k in x.channels), family, x.name]) for x in own]
    elif head not in map(str, channels):
        return f"X has no channel {head!r}, only {preview(channels)}."
    elif family == "curve" and (order := re.fullmatch(r"legs([1-9]\d{0,3})", tail)):
        return f"{name!r} needs n_coefs={int(order[1]) + 1} or more."
    else:
        known = [f"{head}_{family}_{x.name}" for x in own]
    return f"The nearest to {name!r} is {get_close_matches(name, known, 1, 0)[0]!r}."
