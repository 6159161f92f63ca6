"""What our own members make of hybrids, with as little work as gives the same numbers."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sk_hippo._models._coder import TableCoder
from sk_hippo._models._data import Data, Table
from sk_hippo._models._explain._splice import places_of, splice
from sk_hippo._models._named import Layout, describe_events, describe_summary
from sk_hippo._models._stack import FittedStack
from sk_hippo._models._work import Work
from sk_hippo._models.members import MEMBERS, FittedCustom
from sk_hippo._ragged import offsets_of
from sk_hippo._runtime import split_by_cost
from sk_hippo._supervised import Inputs

_READINGS_PER_PART = 2**19
_HYBRIDS_PER_PART = 256

Result = TypeVar("Result")


def reads_readings(stack: FittedStack) -> bool:
    """Say whether a member has to read the series of every hybrid."""
    return any(
        isinstance(member, FittedCustom) or MEMBERS[name].needs == "series"
        for name, member in stack.members.items()
    )


def distinct_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each distinct row first is, and which of those each row is."""
    table = np.ascontiguousarray(table)
    keys = table.view(f"V{table.itemsize * table.shape[1]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def parts_of(pool: Data, sources: np.ndarray, most: int = _HYBRIDS_PER_PART) -> list[slice]:
    """Cut hybrids into parts of bounded size."""
    sizes = pool.sizes()
    longest = np.maximum(sizes[sources.min(axis=1)], sizes[sources.max(axis=1)])
    costs = offsets_of(np.maximum(longest, _READINGS_PER_PART // most))
    return [slice(*part) for part in split_by_cost(costs, _READINGS_PER_PART)]


def _mapped(function: Callable[[slice], Result], parts: list[slice], work: Work) -> list[Result]:
    found: dict[int, Result] = {}
    work.run(lambda k: found.update({k: function(parts[k])}), range(len(parts)))
    return [found[k] for k in range(len(parts))]


class _Features:
    """The table of any hybrid, from those of a few.

    A feature reads one input, or the times of a log and a kind or a value or both, or the few
    channels of a path. So it is the same in the simpler hybrid that takes all other inputs from
    where it takes one of those, and few such hybrids serve all the features.
    """

    def __init__(self, coder: TableCoder, inputs: Inputs, layout: Layout) -> None:
        self.coder, self.owners = coder, layout.statics
        reads: list[tuple[int, ...]] = []
        self.followed: dict[tuple[int, ...], np.ndarray] = {}  # The input that each one goes with.
        views = zip(coder.transformers, inputs.views, places_of(inputs), strict=True)
        for k, (transformer, view, place) in enumerate(views):
            first = place.start
            if transformer is None:
                continue
            if k < len(inputs.series):
                whole = tuple(range(first, place.stop))
                reads += [
                    x if len(x) == 1 else whole for x in describe_summary(transformer, first)[0]
                ]
                self.followed[whole] = np.full(layout.n_inputs, first)
                self.followed[whole][place] = whole
                continue
            values = first + 1 + len(getattr(view, "kind_names", ()))
            for own in describe_events(transformer, first, layout.clock).inputs:
                reads.append(own := (first, *own) if first < own[0] < place.stop else own)
                if len(own) > 1 and own not in self.followed:
                    self.followed[own] = followed = np.full(layout.n_inputs, first)
                    followed[first + 1 : values], followed[values : place.stop] = own[1], own[-1]
        reads += [(owner,) for owner in layout.statics.tolist()]
        self.n_inputs = layout.n_inputs
        self.codes = self._runs(coder.places, [reads[k] for k in coder.columns], coder.width)
        n_sums = len(coder.sums)
        self.sums = self._runs(np.arange(n_sums), [reads[k] for k in coder.sums], n_sums)
        self.groups = sorted({own for own, _ in self.codes + self.sums})

    @staticmethod
    def _runs(
        places: np.ndarray, reads: list[tuple[int, ...]], width: int
    ) -> list[tuple[tuple[int, ...], slice]]:
        """Return the stretches of the table that read the same inputs."""
        opens = [k for k in range(len(reads)) if not k or reads[k] != reads[k - 1]]
        edges = [*places[opens].tolist(), width]
        return [(reads[k], slice(*edges[i : i + 2])) for i, k in enumerate(opens)]

    def tables(self, pool: Data, sources: np.ndarray, work: Work) -> Callable[[slice], Table]:
        """Return a function that gives the table of some of these hybrids."""
        n_pool = len(pool)
        rows: dict[tuple[int, ...], np.ndarray] = {}
        simple = [np.arange(n_pool, dtype=sources.dtype)[:, None].repeat(self.n_inputs, axis=1)]
        for own in self.groups:
            if len(own) == 1:
                rows[own] = sources[:, own[0]]
                continue
            firsts, inverse = distinct_rows(sources[:, own])
            rows[own] = inverse + sum(map(len, simple))
            simple.append(sources[firsts][:, self.followed[own]])
        every = np.concatenate(simple)
        firsts, inverse = distinct_rows(every)
        needed = every[firsts]
        parts = _mapped(
            lambda part: self.coder.table(splice(pool, needed[part], self.owners)),
            parts_of(pool, needed),
            work,
        )
        codes = np.concatenate([part.codes for part in parts], axis=1)
        sums = np.concatenate([part.sums for part in parts])

        def table(part: slice) -> Table:
            picks = {own: inverse[found[part]] for own, found in rows.items()}
            count = part.stop - part.start
            made = np.zeros((len(codes), count, codes.shape[2]), np.uint8)
            added = np.empty((count, sums.shape[1]))
            for own, columns in self.codes:
                made[:, :, columns] = codes[:, picks[own], columns]
            for own, columns in self.sums:
                added[:, columns] = sums[picks[own], columns]
            return Table(made, added)

        return table


class Game:
    """Our members of a stack, grouped by what they read: the table, "series" or "events"."""

    def __init__(self, stack: FittedStack, inputs: Inputs, layout: Layout) -> None:
        self.stack, self.owners = stack, layout.statics
        self.groups: dict[str, list[str]] = {}
        for name, member in stack.members.items():
            if not isinstance(member, FittedCustom):
                needs = "table" if MEMBERS[name].reads_table else MEMBERS[name].needs
                self.groups.setdefault(needs, []).append(name)
        places, every = places_of(inputs), np.arange(layout.n_inputs)
        channels = every[: sum(view.n_channels for view in inputs.series)]
        self.reads = {
            "series": np.union1d(channels, self.owners),
            "events": every[len(channels) : places[-1].stop],
            "": every,
        }
        if "table" in self.groups:
            assert stack.coder is not None
            self.features = _Features(stack.coder, inputs, layout)
            self.reads["table"] = np.unique([k for own in self.features.groups for k in own])

    @property
    def players(self) -> np.ndarray:
        """The inputs that any member may read."""
        if sum(map(len, self.groups.values())) < len(self.stack.members):
            return self.reads[""]
        return np.unique(np.concatenate([self.reads[x] for x in self.groups])).astype(np.int64)

    def scores(self, pool: Data, sources: np.ndarray, work: Work) -> dict[str, np.ndarray]:
        """Return each member's scores of the hybrids."""
        found: dict[str, np.ndarray] = {}
        for needs, names in self.groups.items():
            firsts, inverse = distinct_rows(sources[:, self.reads[needs].tolist() or [0]])
            scores = self._scores(needs, pool, sources[firsts], work)
            found |= dict(zip(names, scores[:, inverse], strict=True))
        return found

    def _scores(self, needs: str, pool: Data, sources: np.ndarray, work: Work) -> np.ndarray:
        members = [self.stack.members[name] for name in self.groups[needs]]
        if needs == "table":
            table = self.features.tables(pool, sources, work)
            firsts = range(0, len(sources), _HYBRIDS_PER_PART)
            parts = [slice(k, min(k + _HYBRIDS_PER_PART, len(sources))) for k in firsts]
        else:
            parts = parts_of(pool, sources)

        def of_part(part: slice) -> np.ndarray:
            if needs == "table":
                nothing = np.empty((part.stop - part.start, 0))
                data = Data(Inputs((), (), nothing), nothing, None, table(part))
            else:
                data = splice(pool, sources[part], self.owners, needs)
            return np.array([member.predict(data) for member in members])

        return np.concatenate(_mapped(of_part, parts, work), axis=1)
