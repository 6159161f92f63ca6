"""A channel's strongest rhythm, and its spectrum."""

import numpy as np

from sk_hippo._runtime import load_kernel
from sk_hippo._summary.families._base import Batch, Column, Family, Request, Sizes, distribution
from sk_hippo._summary.families._fourier import PAD, aligned, tables_of

_MIN_READINGS = 16
_TRACKS_PER_CALL = 512  # However short, one can take half a millisecond, and Ctrl-C waits.


class Period(Family):
    fixed_columns = (
        Column("frequency", "1/time", "The strongest frequency."),
        Column("cycles", "1", "The strongest frequency's cycles over the duration."),
        Column("power", "1", "The share of the variance at the strongest frequency."),
        Column("amplitude", "value", "The amplitude of the sinusoid that fits best."),
        *(
            Column(
                f"harmonic{k:g}",
                "1",
                f"The relative amplitude at {k:g} times the strongest frequency.",
            )
            for k in (0.5, 1.5, 2, 3, 4)
        ),
        *(
            Column(
                f"harmonic{k}_{name}",
                "1",
                f"The {what} of the phase of harmonic {k} at a crest of the strongest frequency.",
            )
            for k in (2, 3, 4)
            for name, what in [("cos", "cosine"), ("sin", "sine")]
        ),
        Column("residual", "1", "The share of the variance that the harmonics leave."),
        Column("roughness1", "1", "The mean squared step over the variance, folded at one period."),
        Column(
            "roughness2", "1", "The mean squared step over the variance, folded at two periods."
        ),
        Column("roughness_ratio", "1", "The roughness at one period over that at two."),
        *(
            Column(name, "1/time", f"The frequency below which {share} of the spectrum lies.")
            for name, share in [("q25", "a quarter"), ("median", "half"), ("q75", "three quarters")]
        ),
        *(
            Column(f"octave{k}", "1", f"The share of the spectrum in octave {k} from its top.")
            for k in range(1, 6)
        ),
        Column("slow", "1", "The share of the spectrum below its five highest octaves."),
        *distribution("spectrum_", "1", "the spectrum's relative amplitudes"),
    )

    is_old = False

    def fill(self, batch: Batch, request: Request, sizes: Sizes, rows: np.ndarray) -> None:
        lengths = batch.offsets[batch.picked + 1] - batch.offsets[batch.picked]
        picked = batch.picked[lengths >= _MIN_READINGS]
        if not len(picked):
            return
        picked = picked[request.reads(sizes.n_channels)[picked % sizes.n_channels]]
        kernel, plans = load_kernel("summary_period"), np.zeros((len(picked), 4))
        kernel.plan((*batch[:5], picked), self.is_old, plans.ravel())
        if not (grid_sizes := set(map(int, plans[:, 0].tolist())) - {0}):
            return
        grid, spectrum, *rooms = _rooms(plans)
        asked = tuple(request), sizes.n_channels, rows.ravel(), self.is_old
        for size in grid_sizes:
            alike, tables = np.flatnonzero(plans[:, 0] == size), tables_of(size)
            own = grid[: size // 4 * 3], spectrum[: 2 * (size + PAD)], *rooms
            for first in range(0, len(alike), _TRACKS_PER_CALL):
                some = alike[first : first + _TRACKS_PER_CALL]
                kernel.describe(
                    (*batch[:5], picked[some]), *asked, plans[some].ravel(), tables, own
                )


class PeriodOfFormat2(Period):
    """The features that transformers of format 2 were fitted with, and keep."""

    is_old = True


def _rooms(plans: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the memory that the kernel's `describe` needs for any of these plans."""
    size, cells, top, reach = map(int, plans.max(axis=0).tolist())
    # Off a lattice there are three bins to a cycle. On one, a grid has under five points to a cell.
    lattice = min(size, 5 * cells + 24)
    n_sums, n_bins = (max(3 * cycles, lattice) // 16 * 16 + 176 for cycles in (reach, top))
    return aligned(size // 4 * 3, 2 * (size + PAD), 2 * n_sums, 4 * n_sums, 1280, n_bins)
