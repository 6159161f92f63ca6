"""The parts of pandas' own tests for extension arrays that apply to a column of series.

Series have no order and no arithmetic, and are not written as text.
"""

import operator
import re

import numpy as np
import pandas as pd
import pytest
from pandas.tests.extension import base
from pandas.tests.extension.conftest import *  # noqa: F403

from sk_hippo import SeriesCollection

NEEDS_ORDER_OR_TEXT = (
    "sort|argm|argreduce|monotonic|rank|combine_le|json|groupby_extension_(agg|transform|apply)"
    r"|value_counts(\[data-|_with)"  # These sort what they count.
)
LENGTH = 100 if pd.__version__ < "3" else 10  # As each version's tests expect it.
COLUMN = SeriesCollection.from_arrays([np.arange(n + 1) for n in range(LENGTH)]).to_frame()[
    "series"
]


def rows(*positions):
    return COLUMN.array.take(positions, allow_fill=True)


@pytest.fixture
def dtype():
    return COLUMN.dtype


@pytest.fixture
def data():
    return COLUMN.array.copy()


@pytest.fixture
def data_missing():
    return rows(-1, 0)


@pytest.fixture
def data_for_sorting():
    return rows(1, 2, 0)


@pytest.fixture
def data_missing_for_sorting():
    return rows(1, -1, 0)


@pytest.fixture
def data_for_grouping():
    return rows(1, 1, -1, -1, 0, 0, 1, 2)


@pytest.fixture
def na_cmp():
    return lambda a, b: pd.isna(a) and pd.isna(b)


@pytest.fixture(params=[operator.eq, operator.ne])
def comparison_op(request):
    return request.param


@pytest.fixture(params=[True, False])
def using_nan_is_na(request):
    return request.param


@pytest.fixture
def using_copy_on_write():
    return False


@pytest.fixture(autouse=True)
def _only_what_applies(request):
    if re.search(NEEDS_ORDER_OR_TEXT, request.node.name):
        pytest.skip("Series have no order, and are not written as text.")


class TestColumn(
    base.BaseCastingTests,
    base.BaseConstructorsTests,
    base.BaseDtypeTests,
    base.BaseGetitemTests,
    base.BaseGroupbyTests,
    base.BaseIndexTests,
    base.BaseInterfaceTests,
    base.BaseMethodsTests,
    base.BaseMissingTests,
    base.BaseComparisonOpsTests,
    base.BasePrintingTests,
    base.BaseReshapingTests,
    base.BaseSetitemTests,
):
    def test_equal_series_are_counted_together(self):
        column = pd.concat([COLUMN[:2], COLUMN[1:2].copy(deep=True), pd.Series(rows(-1))])
        assert column.value_counts().to_dict() == {COLUMN[1]: 2, COLUMN[0]: 1}
