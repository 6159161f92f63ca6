"""One small table of readings, saved in the many ways that people and spreadsheets do."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, SeriesCollection

CSV = """pump,time,flow
a,2024-03-01,1.5
a,2024-03-02,2.5
a,2024-03-05,5.5
b,2024-03-01,1000.0
b,2024-03-03,2000.0
"""
CLEAN = [[3.5, 4 * 86_400], [1500, 2 * 86_400]]  # The mean and the duration.
FRAME = pd.read_csv(io.StringIO(CSV), parse_dates=["time"])


def summary(frame):
    X = SeriesCollection.from_long(frame, id="pump", time="time")
    return HiPPOTransformer(1, add_duration=True).fit_transform(X)


@pytest.fixture(params=["pandas", "polars"])
def read(request):
    return lambda text: pytest.importorskip(request.param).read_csv(io.BytesIO(text.encode()))


def with_times(*times):
    return FRAME.assign(time=times).to_csv(index=False)


SAVED = {
    "ISO dates": CSV,
    "slashes": CSV.replace("-", "/"),
    "mixed offsets": with_times(
        "2024-03-01T00:00Z",
        "2024-03-02T01:00+01:00",
        "2024-03-04T19:00-05:00",
        "2024-03-01 09:00:00+0900",
        "2024-03-03T00:00:00.000Z",
    ),
    "names of months": with_times(*FRAME["time"].dt.strftime("%d %b %Y")),
    "day first": with_times(*(FRAME["time"] + pd.Timedelta(days=10)).dt.strftime("%d/%m/%Y")),
    "mixed precision": CSV.replace("03-02", "03-02 00:00:00"),
    "spaces and case in the header": CSV.replace("pump,time,flow", " Pump, TIME ,flow "),
    "spaces in cells": CSV.replace(",", ", "),
    "byte-order mark and CRLF": "\ufeff" + CSV.replace("\n", "\r\n"),
    "empty rows": CSV.replace("\nb", "\n,,\n\nb") + ",,\n",
    "trailing separators": CSV.replace("\n", ",\n"),
    "everything quoted": FRAME.astype(str).to_csv(index=False, quoting=1),
    "missing values as text": CSV + "a,2024-03-03,N/A\na,2024-03-04,null\n",
    "full width": CSV.replace("1.5", "１．５").replace("2024-03-05", "２０２４／０３／０５"),
    "a real minus sign": CSV.replace("1.5", "15e−1"),
    "exponents": CSV.replace("1000.0", "1E+03"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_gives_the_clean_result(read, form):
    assert_allclose(summary(read(SAVED[form])), CLEAN)


REFUSED = {
    "either order": (CSV.replace("2024-03-01", "01/03/2024"), "'time'.*'01/03/2024'.*time_format"),
    "dots": (CSV.replace("2024-03-05", "05.03.2024"), "'time'.*'05.03.2024'.*format="),
    "no such day": (CSV.replace("03-05", "02-30"), "'time'.*'2024-02-30'.*Correct"),
    "some offsets": (CSV.replace("03-05", "03-05T00:00Z"), "'time' mixes.*one kind"),
    "clock times": (with_times(*["10:30"] * 5), "'time'.*'10:30'.*Add the date"),
    "decimal comma": (CSV.replace("1.5", '"1,5"'), "'flow'.*'1,5'.*decimal="),
    "grouped digits": (CSV.replace("1000.0", '"1,000.0"'), "'flow'.*'1,000.0'.*thousands="),
    "units": (CSV.replace("2.5", "2.5 l/s"), "'flow'.*'2.5 l/s'.*Convert"),
    "semicolons": (CSV.replace(",", ";"), "'pump' is not among.*separator"),
    "saved index": (FRAME.to_csv(), "no header.*row index"),
    "spaces in some ids": (CSV.replace("a,2024-03-05", "a ,2024-03-05"), "'pump'.*'a '.*strip"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_doubtful_table_names_the_column_the_value_and_the_remedy(read, form):
    text, message = REFUSED[form]
    with pytest.raises(ValueError, match=message):
        summary(read(text))


def test_dates_packed_in_integers_get_a_warning(read):
    with pytest.warns(UserWarning, match="20240301.*%Y%m%d"):
        summary(read(CSV.replace("-", "")))


TYPED = {
    **{unit: FRAME.astype({"time": f"datetime64[{unit}]"}) for unit in ("s", "ms", "us", "ns")},
    "zoned": FRAME.assign(time=FRAME["time"].dt.tz_localize("Asia/Tokyo")),
    "date objects": FRAME.assign(time=FRAME["time"].dt.date),
    "timedeltas": FRAME.assign(time=FRAME["time"] - FRAME["time"][0]),
    "nullable": FRAME.convert_dtypes(),
    "Arrow": FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": FRAME.astype("category"),
    "numbers as text": FRAME.astype({"flow": str}),
}


@pytest.mark.parametrize("form", TYPED)
def test_every_column_type_gives_the_clean_result(table, form):
    assert_allclose(summary(table(TYPED[form])), CLEAN)


def test_periods_and_a_multiindex_give_the_clean_result():
    assert_allclose(summary(FRAME.assign(time=FRAME["time"].dt.to_period("D"))), CLEAN)
    assert_allclose(summary(FRAME.set_index(["pump", "time"])), CLEAN)
    assert_allclose(summary(FRAME.set_index(["pump", "time"])["flow"]), CLEAN)


def test_booleans_count_as_zero_and_one(table):
    flags = pd.array([False, pd.NA, True, True, True], dtype="boolean")
    assert_allclose(
        summary(table(FRAME.assign(flow=flags))), np.c_[[0.5, 1], np.array(CLEAN)[:, 1]]
    )
