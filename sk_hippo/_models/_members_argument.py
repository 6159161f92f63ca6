"""Read the argument ``members``, and reach users' estimators through nested parameters."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from sk_hippo._models.members import MEMBERS, Custom, Member
from sk_hippo._supervised import Inputs


def _is_pair(item: Any) -> bool:
    is_two = isinstance(item, tuple | list) and len(item) == 2
    return is_two and isinstance(item[0], str) and hasattr(item[1], "fit")


def _pairs(members: Any) -> dict[str, Any]:
    return dict(filter(_is_pair, members)) if isinstance(members, list | tuple) else {}


def read_members(members: Any, reserved: list[str]) -> tuple[dict[str, Member], set[str]]:
    """Return the members, ours first, and the names of those that "auto" may leave out."""
    items = [members] if isinstance(members, str) and members == "auto" else members
    listed = isinstance(items, list | tuple | np.ndarray) and len(items)
    known = ["auto", *MEMBERS]
    if not listed or not all(_is_pair(x) or (isinstance(x, str) and x in known) for x in items):
        raise ValueError(
            f"members must be 'auto', or a list of some of {known} and of (name, estimator) pairs, "
            f"such as ['ridge']; got {members!r}."
        )
    named = {item for item in items if isinstance(item, str)}
    chosen = {name: x for name, x in MEMBERS.items() if named & {name, "auto"}}
    optional = set(chosen) - named
    for name, estimator in [(item[0], item[1]) for item in items if _is_pair(item)]:
        if name in optional:
            optional.remove(name)
        elif name in [*chosen, *reserved, "pooled"] or "__" in name:
            raise ValueError(
                f"A member cannot be called {name!r}. Give it a name without '__' that no other "
                "member and no parameter has, other than 'pooled'."
            )
        chosen[name] = Custom(name, estimator)
    return chosen, optional


def able_to_read(
    members: dict[str, Member], optional: set[str], inputs: Inputs
) -> dict[str, Member]:
    """Return the members for which X has something; raise if another was asked for by name."""
    able = {k: x for k, x in members.items() if not x.needs or getattr(inputs, x.needs)}
    if unable := [name for name in members if name not in able and name not in optional]:
        raise ValueError(
            f"The member {unable[0]!r} reads {members[unable[0]].needs}, and X has none. Use "
            "members='auto', or others such as ['boosting', 'linear']."
        )
    return able


class HasMembers(BaseEstimator):
    """Gives a search the parameters of users' members, as ``<name>__<parameter>``."""

    members: Any

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if `deep`, also those of the ``(name, estimator)`` members."""
        params = super().get_params(deep)
        for name, estimator in _pairs(self.members).items() if deep else ():
            own = estimator.get_params() if hasattr(estimator, "get_params") else {}
            params = {name: estimator} | {f"{name}__{k}": x for k, x in own.items()} | params
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A member's name replaces its estimator."""
        self.members = params.pop("members", self.members)
        names = set(_pairs(self.members)) - set(super().get_params(False))
        if replaced := {name: params.pop(name) for name in names & set(params)}:
            self.members = [
                (x[0], replaced.get(x[0], x[1])) if _is_pair(x) else x for x in self.members
            ]
        return super().set_params(**params)
