"""Generated series and events, and loaders for the public data sets of the examples and benchmarks.

The ``make_`` functions need nothing. The ``load_`` functions read prepared files from the folder
that ``SK_HIPPO_DATA`` names, by default ``~/.cache/sk_hippo``. Without them they use aeon's loader
or ``fetch_openml`` where one has the data, and otherwise raise ``FileNotFoundError``, saying where
it is published.
"""

from sk_hippo.datasets._generators import (
    make_copying,
    make_mackey_glass,
    make_waveforms,
    make_white_noise,
)
from sk_hippo.datasets._loaders import (
    list_ucr,
    load_character_trajectories,
    load_ecg,
    load_eros1,
    load_imdb,
    load_mnist,
    load_physionet2012,
    load_ucr,
)
from sk_hippo.datasets._orders import make_orders
from sk_hippo.datasets._pumps import make_pumps

__all__ = [
    "list_ucr",
    "load_character_trajectories",
    "load_ecg",
    "load_eros1",
    "load_imdb",
    "load_mnist",
    "load_physionet2012",
    "load_ucr",
    "make_copying",
    "make_mackey_glass",
    "make_orders",
    "make_pumps",
    "make_waveforms",
    "make_white_noise",
]
