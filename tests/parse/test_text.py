"""Text gives the time or the duration that pandas reads with its true format, or a clear error."""

import contextlib
import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo._parse import check_duration

PLAIN = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d-%b-%Y", "%B %d, %Y", "%d%b%Y"]
PLAIN += ["%a, %d %b %Y", "%A %d %B %Y", "%Y-%b-%d", "%d/%b/%Y", "%Y年%m月%d日", "%b %d %y"]
DOUBTFUL = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m-%d-%Y", "%d. %m. %Y", "%d/%m/%y", "%m/%d/%y"]
DOUBTFUL += ["%y-%m-%d", "%d-%b-%y", "%y-%b-%d"]
CLOCKS = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", ", %I:%M:%S %p", " %H:%M:%S %z"]
ZONES = st.integers(-20, 26).map(lambda n: dt.timezone(dt.timedelta(minutes=30 * n)))
MOMENTS = st.lists(
    st.datetimes(dt.datetime(1969, 1, 1), dt.datetime(2068, 1, 1), timezones=ZONES),
    min_size=1,
    max_size=5,
)


def read(times, **more):
    frame = pd.DataFrame({"id": range(len(times)), "t": times, "x": 1.0})
    return SeriesCollection.from_long(frame, id="id", time="t", **more).to_long()["time"].tolist()


@settings(max_examples=300)
@given(MOMENTS, st.sampled_from(PLAIN + DOUBTFUL), st.sampled_from(CLOCKS))
def test_dates_are_read_as_their_true_format_says_or_refused(moments, day, clock):
    texts = [moment.strftime(day + clock) for moment in moments]
    expected = pd.to_datetime(texts, format=day + clock, utc="%z" in clock).tolist()
    assert read(texts, time_format=day + clock) == expected
    try:
        assert read(texts) == expected
    except ValueError as error:
        message = str(error)
        assert "time_format" in message
        assert day in DOUBTFUL or "centuries" in message


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"0123-/.:, TZ+", "12", "2025", "Jan", "pm", "th"]), max_size=12))
def test_any_text_is_a_time_or_gets_an_error_that_names_it(parts):
    text = "".join(parts)
    try:
        assert not pd.isna(read([text])[0])
    except ValueError as error:
        message = str(error)
        assert "'t'" in message


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["3 Jan 2025", "3rd of March 2025", "Sept. 4, 2025"], ["01-03", "03-03", "09-04"]),
        (["14/01/2025", "1/2/2025"], ["01-14", "02-01"]),
        (["01/14/2025", "1/2/2025"], ["01-14", "01-02"]),
        (["01/01/2025", "02/02/2025"], ["01-01", "02-02"]),
        (["1/14/25 12:05 AM", "1/14/25 12 pm"], ["01-14 00:05", "01-14 12:00"]),
        (["Fri Jan  3 14:00:07 2025"], ["01-03 14:00:07"]),
        (["03/Jan/2025:14:00:00 +0100", "2025-01-03 12:00 UTC"], ["01-03 13:00Z", "01-03 12:00Z"]),
        (["2025-01-03 14:00:00,25"], ["01-03 14:00:00.25"]),
        (["Mar 2025", "04/2025", "2025-05", "20250601T0000"], ["03-01", "04-01", "05-01", "06-01"]),
    ],
)
def test_dates_that_can_mean_one_thing_are_read(texts, expected):
    assert read(texts) == [pd.Timestamp(f"2025-{rest}") for rest in expected]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2025", "03/03/2025"], "'01/02/2025', which may be 2025-01-02 or 2025-02-01"),
        (["14/01/2025", "01/14/2025"], "'01/14/2025' is not day-month-year"),
        (["14/01/2025", "01.02.2025"], "'01.02.2025', which may be"),
        (["14/01/25"], "2014-01-25 or 2025-01-14"),
        (["12/31/68", "12/31/69"], "centuries"),
        (["14/01/2025", dt.datetime(2025, 2, 1)], "swapped"),
        (["30 Feb 2025"], "does not exist"),
        (["3 Jan 2025 14:00 CST"], "known form"),
        (["3 Jan 2025 13:00 PM"], "known form"),
        (["today"], "known form"),
    ],
)
def test_dates_in_doubt_name_time_format(texts, message):
    with pytest.raises(ValueError, match=f"{message}.*time_format"):
        read(texts)


def test_time_format_reads_digits_and_leaves_dates_alone():
    expected = [pd.Timestamp("2025-11-01"), pd.Timestamp("2025-01-11")]
    for times in (
        [1112025, 11012025],
        [1112025.0, 11012025.0],
        ["01112025", expected[1]],
        expected,
    ):
        assert read(times, time_format="%d%m%Y") == expected


@pytest.mark.parametrize(
    ("text", "time_format", "message"),
    [
        ("01/02/2025", "mixed", "format of strptime"),
        ("01/02/2025", "dd/mm/yyyy", "format of strptime"),
        ("01/02/2025", "%d/%M/%Y", "no month"),
        ("01/02/2025", "%d/%m/%Q", "no valid format"),
        ("01:00 PM", "%H:%M %p", "%I"),
        ("01/14/2025", "%d/%m/%Y", "'01/14/2025', which is no date of"),
        ("now", "%d/%m/%Y", "'now', which is no date of"),
    ],
)
def test_a_wrong_time_format_is_refused(text, time_format, message):
    with pytest.raises(ValueError, match=message):
        read([text], time_format=time_format)


@pytest.mark.parametrize("first", [202412, 20241231, 2024123123, 202412312359, 20241231235959])
def test_dates_packed_in_numbers_get_a_warning_with_their_format(first):
    with pytest.warns(UserWarning, match="time_format='%Y%m"):
        read([first, int("20250101000000"[: len(str(first))])])


def test_durations_saved_as_text_are_read():
    durations = pd.to_timedelta([-90, 0, 0.25, 200_000], "s")
    assert read(durations.astype(str)) == durations.tolist()


UNITS = {
    "W": "weeks",
    "D": "days",
    "days": "days",
    "h": "hours",
    "hours": "hours",
    "min": "minutes",
}
UNITS |= {"m": "minutes", "s": "seconds", "sec": "seconds", "ms": "milliseconds"}
AMOUNTS = st.integers(1, 9999).map(lambda n: n / 8)


@settings(max_examples=150)
@given(
    st.dictionaries(st.sampled_from(list(UNITS)), AMOUNTS, min_size=1), st.sampled_from(["", " "])
)
def test_a_written_duration_is_what_pandas_reads(parts, gap):
    text = gap.join(f"{amount:g}{gap}{unit}" for unit, amount in parts.items())
    expected = sum((pd.Timedelta(f"{x:g}{unit}") for unit, x in parts.items()), pd.Timedelta(0))
    assert check_duration(text, "timescale") == pytest.approx(expected.total_seconds(), abs=1e-5)


@settings(max_examples=100)
@given(st.dictionaries(st.sampled_from("WDHMS"), AMOUNTS, min_size=1))
def test_an_iso_duration_is_the_sum_of_its_parts(parts):
    date, time = ("".join(f"{parts[x]}{x}" for x in units if x in parts) for units in ("WD", "HMS"))
    names = dict(zip("WDHMS", ["weeks", "days", "hours", "minutes", "seconds"], strict=True))
    expected = pd.Timedelta(**{names[unit]: amount for unit, amount in parts.items()})
    text = f"P{date}{'T' * bool(time)}{time}"
    assert check_duration(text, "timescale") == pytest.approx(expected.total_seconds(), abs=1e-5)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"125.,:-+ hmsDMe", "00", ":00", "min", " days "]), max_size=7))
def test_any_text_is_refused_or_is_the_duration_that_pandas_reads(parts):
    text, seconds = "".join(parts), None
    with contextlib.suppress(ValueError):
        seconds = check_duration(text, "timescale")
        expected = None
        with contextlib.suppress(ValueError):  # pandas knows fewer spellings.
            expected = pd.Timedelta(text.replace("D", "d")).total_seconds()
        assert expected is None or seconds == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "value",
    [
        *["PT", "1 2h", "1h30", "1,5h", "1.2.3h", "1h-30min", "1e3s"],
        *["1:30", "1/2h", "6", np.timedelta64(5)],
    ],
    ids=repr,
)
def test_a_duration_in_doubt_is_refused(value):
    series = [pd.Series(1.0, pd.date_range("2025", periods=2))]
    with pytest.raises(ValueError, match="timescale must be"):
        HiPPOTransformer(measure="legt", timescale=value).fit(series)


@pytest.mark.parametrize(
    "value",
    ["P1M", "P1Y", "1M", "MS", "1mo", "2 years", np.timedelta64(1, "M"), pd.DateOffset(months=1)],
    ids=repr,
)
def test_months_are_refused_with_the_reason(value):
    with pytest.raises(ValueError, match=r"no fixed length.*'30D'"):
        check_duration(value, "timescale")


def test_a_numpy_duration_keeps_the_multiple_of_its_unit():
    assert check_duration(np.timedelta64(2, "15m"), "timescale") == 1800
