import os

# Several test processes run at once, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from sk_hippo._runtime import _builds

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=_builds.usable_builds())
def build(request, monkeypatch):
    """Run a test on each compiled build."""
    monkeypatch.setattr(_builds, "ACTIVE_BUILD", request.param)
    return request.param


@pytest.fixture(params=["pandas", "polars"])
def table(request):
    """Turn a pandas frame into the library under test."""
    if request.param == "pandas":
        return pd.DataFrame
    return pytest.importorskip("polars").from_pandas


@pytest.fixture(scope="session")
def real_data():
    """Call a loader; skip where the prepared data is absent, unless it is required."""

    def load(loader, *args):
        try:
            return loader(*args)
        except FileNotFoundError as error:
            if os.environ.get("SK_HIPPO_REQUIRE_DATA"):
                raise
            pytest.skip(str(error))

    return load
