"""Which summary feature each column of the output is, and what that asks of each family."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged import offsets_of
from sk_hippo._summary.families import Column, Family, Request, Sizes


@dataclass(frozen=True)
class Layout:
    """Each column of the output as one of the families' `columns`, of one of the `groups`."""

    families: dict[str, Family]
    sizes: Sizes
    columns: list[tuple[str, Column]]  # With its family. Those of one channel come first.
    places: dict[str, range]  # Each family's, among `columns`.
    groups: list[tuple[int, ...]]  # Each channel alone, and then those that are read jointly.
    column_of: np.ndarray
    group_of: np.ndarray

    @classmethod
    def of(cls, families: dict[str, Family], sizes: Sizes) -> "Layout":
        """Return all features of these families: channel after channel, and then the joint ones."""
        columns: list[tuple[str, Column]] = []
        places = {}
        for name, family in sorted(families.items(), key=lambda x: bool(x[1].channel_range)):
            own = family.columns(sizes)
            places[name] = range(len(columns), len(columns) + len(own))
            columns += [(name, column) for column in own]
        groups: dict[tuple[int, ...], int] = {(k,): k for k in range(sizes.n_channels)}
        joint = [groups.setdefault(x.channels, len(groups)) for _, x in columns if x.channels]
        n_own = len(columns) - len(joint)
        channel_of, own_of = np.indices((sizes.n_channels, n_own)).reshape(2, -1)
        column_of = np.concatenate([own_of, np.arange(n_own, len(columns))])
        group_of = np.concatenate([channel_of, np.array(joint, np.int64)])
        return cls(families, sizes, columns, places, list(groups), column_of, group_of)

    def take(self, picks: np.ndarray) -> "Layout":
        """Return the features at some distinct positions."""
        return replace(self, column_of=self.column_of[picks], group_of=self.group_of[picks])

    @cached_property
    def requests(self) -> dict[str, Request]:
        """What is asked of each family that has a feature in the output."""
        found = {}
        for name, family in self.families.items():
            place = self.places[name]
            own = np.flatnonzero((self.column_of >= place.start) & (self.column_of < place.stop))
            if len(own):
                n_rows = 1 if family.channel_range else self.sizes.n_channels
                targets = np.full((n_rows, len(place)), -1, np.int64)
                targets[self.group_of[own] % n_rows, self.column_of[own] - place.start] = own
                wanted = targets.ravel() >= 0
                sources = np.flatnonzero(wanted).astype(np.int64) % len(place)
                if wanted.all() and (np.diff(targets) == 1).all():
                    sources = sources[:0]
                found[name] = Request(offsets_of(wanted), sources, targets.ravel()[wanted])
        return found

    @cached_property
    def is_read(self) -> np.ndarray:
        """Whether each channel has features of its own in the output."""
        return np.bincount(self.group_of, minlength=len(self.groups))[: self.sizes.n_channels] > 0

    @cached_property
    def blank(self) -> np.ndarray:
        """The row of a series without readings."""
        return np.array([column.blank for _, column in self.columns], np.float64)[self.column_of]

    def names(self, channels: list[Any]) -> np.ndarray:
        """Return the names of the output's columns."""
        heads = ["_".join([str(channels[k]) for k in group]) for group in self.groups]
        tails = [f"_{family}_{column.name}" for family, column in self.columns]
        return np.array(heads, object)[self.group_of] + np.array(tails, object)[self.column_of]

    def describe(self, channels: list[Any]) -> pd.DataFrame:
        """Return the channels, family, name, unit and description of each column."""
        rows = [(family, *column[:3]) for family, column in self.columns]
        table = pd.DataFrame(rows, columns=["family", "name", "unit", "description"])
        table = table.take(self.column_of).set_axis(pd.Index(self.names(channels)))
        groups = (tuple([channels[k] for k in group]) for group in self.groups)
        table.insert(0, "channels", np.fromiter(groups, object)[self.group_of])
        return table
