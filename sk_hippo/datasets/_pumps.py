"""A generated fleet of pumps."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils import check_random_state

from sk_hippo._ragged import offsets_of, owners
from sk_hippo._runtime import check_int

_FIRST_DAY, _N_DAYS = np.datetime64("2024-05-01"), 31


class _Sensor(NamedTuple):
    fitted: float  # The share of the pumps that have it.
    per_day: float
    level: float
    spread: float  # Of the level, between pumps.
    noise: float
    by_wear: float = 0  # What a worn bearing adds,
    by_clog: float = 0  # and a clogged inlet.


_SENSORS = {
    "heat": _Sensor(1, 2, 60, 3, 1.2, by_wear=6),
    "vibration": _Sensor(0.9, 1, 3, 0.4, 0.3, by_wear=1.5),
    "flow": _Sensor(1, 1, 12, 1.5, 0.5, by_clog=-3),
    "voltage": _Sensor(0.7, 0.5, 400, 4, 3),
    "oil_iron": _Sensor(0.4, 0.1, 25, 4, 3, by_wear=25),
}


def make_pumps(
    n_pumps: int = 600, *, random_state: Any = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Generate a month of pumps' sensor readings, from which later failures can be learnt.

    Each sensor is read at its own uneven times, some pumps lack some sensors, and every pump is
    silent for up to five days. In some pumps a bearing starts to wear, which raises the heat, the
    vibration and the iron in the oil. In some the inlet clogs, which lowers the flow. Both make a
    failure likely, and so does age. The voltage and the maker tell nothing.

    Parameters
    ----------
    n_pumps : int, default=600
        The number of pumps.
    random_state : int, RandomState or None, default=None
        The seed.

    Returns
    -------
    readings : DataFrame
        One row per reading of May 2024, in order of time: ``pump``, ``time``, ``sensor`` and
        ``value``.
    pumps : DataFrame
        Indexed by pump: ``age`` in years, ``maker``, and whether it ``failed`` in June.

    Examples
    --------
    >>> readings, pumps = make_pumps(20, random_state=0)
    >>> list(readings), list(pumps)
    (['pump', 'time', 'sensor', 'value'], ['age', 'maker', 'failed'])
    """
    n, rng = check_int(n_pumps, "n_pumps"), check_random_state(random_state)
    ids, ages = pd.RangeIndex(1, n + 1, name="pump"), rng.randint(1, 21, n, dtype=np.int64)
    # Wear and clogging: how far each has come by the end, and the day on which it began.
    faults = rng.uniform(0.4, 1.4, (2, n)) * (rng.rand(2, n) < [[0.25], [0.15]])
    onsets = rng.uniform(5, 24, (2, n))
    silent_from, silent_for = rng.uniform(0, _N_DAYS - 5, n), rng.uniform(0, 5, n)

    tables = []
    for name, sensor in _SENSORS.items():
        rates = sensor.per_day * rng.uniform(0.5, 1.5, n) * (rng.rand(n) < sensor.fitted)
        pumps = owners(offsets_of(rng.poisson(rates * _N_DAYS)))
        days = rng.uniform(0, _N_DAYS, len(pumps))
        heard = (days < silent_from[pumps]) | (days > (silent_from + silent_for)[pumps])
        pumps, days = pumps[heard], days[heard]
        progress = ((days - onsets[:, pumps]) / (_N_DAYS - onsets[:, pumps])).clip(0)
        values = rng.normal(rng.normal(sensor.level, sensor.spread, n)[pumps], sensor.noise)
        values += np.array([sensor.by_wear, sensor.by_clog]) @ (faults[:, pumps] * progress)
        times = (_FIRST_DAY + (days * 1440).astype("m8[m]")).astype("M8[s]")
        columns = {"pump": ids[pumps], "time": times, "sensor": name, "value": values.round(1)}
        tables.append(pd.DataFrame(columns))
    readings = pd.concat(tables).sort_values(["time", "pump", "sensor"], ignore_index=True)

    failed = rng.rand(n) < special.expit(4 * faults.sum(axis=0) + 0.1 * ages - 4.3)
    makers = rng.choice(["Aster", "Birch", "Cedar"], n)
    return readings, pd.DataFrame({"age": ages, "maker": makers, "failed": failed}, ids)
