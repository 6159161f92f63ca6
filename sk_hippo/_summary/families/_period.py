"""A channel's strongest rhythm, and its spectrum."""

import numpy as np
from scipy import fft

from sk_hippo._ragged import offsets_of, ranges
from sk_hippo._runtime import load_kernel, split_by_cost
from sk_hippo._summary.families._base import Batch, Column, Family, Request, Sizes, distribution

_POINTS_AT_ONCE = 2**17  # A megabyte of grids.


class Period(Family):
    fixed_columns = (
        Column("frequency", "1/time", "The strongest frequency."),
        Column("cycles", "1", "The strongest frequency's cycles over the duration."),
        Column("power", "1", "The share of the variance at the strongest frequency."),
        Column("amplitude", "value", "The amplitude at the strongest frequency."),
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

    def fill(self, batch: Batch, request: Request, sizes: Sizes, rows: np.ndarray) -> None:
        edges = request.asked[:: len(self.fixed_columns)]
        picked = np.sort(batch.picked[(edges[1:] > edges[:-1])[batch.picked % sizes.n_channels]])
        picked = picked[np.diff(batch.offsets)[picked] >= 16]
        if not len(picked):
            return
        times, values, offsets, starts, _ = batch.so_far(picked)
        assert times is not None
        inside = np.flatnonzero(times >= starts.repeat(np.diff(offsets)))
        table = np.full((len(picked), len(self.fixed_columns)), np.nan)
        self._search((times[inside], values[inside], inside.searchsorted(offsets)), table)
        table[np.isinf(table)] = np.nan
        series, channels = np.divmod(picked, sizes.n_channels)
        counts = np.diff(edges)[channels]
        pairs, own = ranges(edges[channels], counts), np.arange(len(picked)).repeat(counts)
        rows[series[own], request.targets[pairs]] = table[own, request.sources[pairs]]

    def _search(self, readings: tuple[np.ndarray, ...], table: np.ndarray) -> None:
        kernel = load_kernel("summary_period")
        cells, tops = np.empty(len(table)), np.empty(len(table))
        grid_sizes, bands = np.zeros(len(table), np.int64), np.zeros(len(table), np.int64)
        kernel.plan(*readings, cells, tops, grid_sizes, bands)
        # One buffer for all: fresh memory would take longer to map than to transform.
        points = grid_sizes * bands
        buffer = np.empty(max(min(points.sum(), _POINTS_AT_ONCE), points.max()), np.complex64)
        for size in set(grid_sizes.tolist()) - {0}:
            alike = np.flatnonzero(grid_sizes == size)
            ends = offsets_of(points[alike])
            for first, last in split_by_cost(ends, _POINTS_AT_ONCE):
                shared = *readings, alike[first:last], cells, bands, size
                grids = buffer[: ends[last] - ends[first]]
                grids.fill(0)
                kernel.spread(*shared, grids.view(np.float32))
                spectra = fft.fft(grids.reshape(-1, size), overwrite_x=True, workers=1)
                kernel.describe(*shared, tops, spectra.ravel().view(np.float32), table.ravel())
