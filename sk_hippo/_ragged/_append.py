"""Add later readings to series, by their ids and the names of their channels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged._channels import find_label
from sk_hippo._ragged._clock import common_clock, convert_ticks
from sk_hippo._ragged._cuts import Cases
from sk_hippo._ragged._joins import join_ticks
from sk_hippo._ragged._lookup import find_ids, has_repeats, id_kinds, with_levels_of
from sk_hippo._ragged._readings import Readings
from sk_hippo._ragged._tracks import group_rows, owners
from sk_hippo._runtime import plain, preview


def appended(earlier: Readings, later: Readings) -> Readings:
    """Return the readings of both in order of time, and the earlier ones first at one time."""
    ids, series = united_ids(earlier, later)
    channels, n_channels, places = _united_channels(earlier, later)
    if later.times is None:
        _refuse_counting_again(earlier, later, series)
    tracks = [
        (rows[:, None] * n_channels + columns).ravel()[owners(part.offsets)]
        for part, rows, columns in (
            (earlier, np.arange(earlier.n_series), np.arange(earlier.n_channels)),
            (later, series, places),
        )
    ]
    # One without readings has no say in the types.
    parts = [part for part in (earlier, later) if len(part.values)] or [earlier]
    clock = common_clock([part.clock for part in parts], "The collection and the later one")
    ticks = join_ticks([convert_ticks(part.ticks(), part.clock, clock) for part in parts])
    n_tracks = (earlier.n_series if ids is None else len(ids)) * n_channels
    values = np.concatenate([part.values for part in parts])
    values, times, offsets = group_rows(np.concatenate(tracks), n_tracks, ticks, [values])
    return replace(
        Readings(values, times, offsets, n_channels, clock, ids, channels),
        ids_are_positions=earlier.ids_are_positions and ids is earlier.ids,
        channels_from_rows=earlier.channels_from_rows and later.channels_from_rows,
    )


def united_ids(earlier: Cases, later: Cases) -> tuple[pd.Index | None, np.ndarray]:
    """Return the earlier ids followed by the new ones, and the places of the later series."""
    own, given = (None if x.ids_are_positions else x.ids for x in (earlier, later))
    if own is None and given is None and earlier.n_series == later.n_series:
        return earlier.ids, np.arange(later.n_series)
    if own is None or given is None:
        raise ValueError(
            f"append matches series by id, but the {'first' if own is None else 'later'} "
            "collection has none. Give both ids=, or both the same series in the same order."
        )
    for ids in (own, given):
        if has_repeats(ids):
            raise ValueError(
                f"append matches series by id, but {plain(ids[ids.duplicated()][0])!r} occurs more "
                "than once. Append first, and repeat series afterwards."
            )
    if not len(own) or not len(given):
        return own if len(own) else given, np.arange(len(given))
    given = with_levels_of(given, own)
    places = find_ids(own, given) if own.nlevels == given.nlevels else np.full(len(given), -1)
    is_new = places < 0
    if is_new.all() and id_kinds(own) != id_kinds(given):
        raise ValueError(
            f"The collection has the ids {preview(own, 3)}, but the later one has "
            f"{preview(given, 3)}. Convert both to one type."
        )
    if not is_new.any():
        return own, places
    places[is_new] = len(own) + np.arange(is_new.sum())
    return own.append(given[is_new]).set_names(own.names), places


def _united_channels(
    earlier: Readings, later: Readings
) -> tuple[tuple[Any, ...] | None, int, np.ndarray]:
    """Return the names and number of all channels, and the places of the later ones."""
    places = np.arange(later.n_channels)
    if later.channels is None and not len(later.values):
        return earlier.channels, earlier.n_channels, places
    if earlier.channels is None and not len(earlier.values):
        return later.channels, later.n_channels, places
    if earlier.channels is None or later.channels is None:
        is_plain = earlier.channels == later.channels or later.n_channels == 1
        if not is_plain or earlier.n_channels != later.n_channels:
            raise ValueError(
                f"The collection has {earlier.n_channels} channel(s) and the later one "
                f"{later.n_channels}, and append cannot match them without names. Name them in "
                "both, as with from_arrays(..., channels=...)."
            )
        return earlier.channels, earlier.n_channels, places
    names = list(earlier.channels)
    unmatched = [name for name in names if name not in later.channels]
    for i, name in enumerate(later.channels):
        if name not in names:
            if len(found := find_label(name, unmatched)) == 1:
                name = unmatched.pop(found[0])
            else:
                names.append(name)
        places[i] = names.index(name)
    return tuple(names), len(names), places


def _refuse_counting_again(earlier: Readings, later: Readings, series: np.ndarray) -> None:
    known = np.flatnonzero((series < earlier.n_series) & (later.sizes() > 0))
    grows = later.channels is None or set(later.channels) & set(earlier.channels or later.channels)
    if grows and (begun := earlier.sizes()[series[known]] > 0).any():
        raise ValueError(
            f"{later.name(known[begun.argmax()])}: its later readings have no times, so they count "
            "from 0 again. Give them with from_arrays(values, times)."
        )
