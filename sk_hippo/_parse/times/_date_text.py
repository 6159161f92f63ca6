"""Read dates from text, where they can mean only one thing.

Each text is rewritten as ISO 8601, once for every order of day, month and year that its layout
allows. pandas then says which order gives valid dates throughout.
"""

import calendar
import datetime as dt
import re
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

GIVE_FORMAT = (
    "Give the format, as in from_long(..., time_format='%d/%m/%Y'), or convert the times with "
    "pandas.to_datetime(times, format=...) or dayfirst=True."
)
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 9)} | {"sept": 9}
_WORDS = {"d": "day", "m": "month", "y": "year"}

_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?", re.ASCII
)
# The other forms that pandas takes as ISO 8601, such as 2024-03 and 20240301T1200.
_LOOSE_ISO = re.compile(
    r"(?:\d{4}[-/]\d\d?(?:[-/]\d\d?)?|\d{8}(?=T))"
    r"(?:(?:T|\s+)\d[\d:.]*\s*(Z|[+-]\d\d?(?::?\d\d)?)?)?",
    re.ASCII,
)
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b\.?,?\s*")
_CLOCK = re.compile(
    r"(?:,?\s+(?:at\s+)?|(?<=\d)[t_]|(?<=\d{4}):)"
    r"(?P<hour>\d\d?)(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
    r"(?:\s*(?P<zone>(?:utc|gmt)?[+-]\d\d:?\d\d|[+-]\d\d|z|utc|gmt))?"
    r"(?P<year> \d{4})?$"  # As C's ctime has it.
)
_FIELD = re.compile(r"(\d+)(?:st|nd|rd|th)?(?: of)?|([a-z]+)")
_NAMED = re.compile("|".join(_MONTH), re.IGNORECASE)
_SEPARATORS = re.compile(r"[-/.,\s]*")


class Date(NamedTuple):
    """A text that is a date."""

    texts: dict[str, str]  # As ISO 8601, by the order of the fields: "dmy", "mdy" or "ymd".
    zoned: bool
    layout: str | None = None  # Dates of one layout share their order. None if that is plain.


def parse_date(text: str) -> Date | None:
    """Return what a text may mean as a date, or None."""
    if match := _ISO.fullmatch(text):
        return Date({"ymd": text}, bool(match[1]))
    if date := _parse_written(text):
        return date
    match = _LOOSE_ISO.fullmatch(text)
    return Date({"ymd": text}, bool(match[1])) if match else None


def are_iso(items: list[Any]) -> bool:
    """Say whether all items are text in plain ISO 8601, and all or none have an offset."""
    if set(map(type, items)) != {str}:
        return False
    return {match and match.lastindex == 1 for match in map(_ISO.fullmatch, items)} in (
        {True},
        {False},
    )


def _parse_written(text: str) -> Date | None:
    if not text.isascii():
        text = re.sub(r"(\d+)[年년]\s*(\d+)[月월]\s*(\d+)[日일]\s*", r"\1-\2-\3 ", text)
    text = " ".join(text.lower().split())
    if not text.isascii():
        return None
    time: str | None = ""
    if clock := _CLOCK.search(text):
        text, time = text[: clock.start()] + (clock["year"] or ""), _iso_time(clock)
    days, layout = _parse_day(text, bool(time))
    if time is None or not days:
        return None
    return Date({order: day + time for order, day in days}, bool(clock and clock["zone"]), layout)


@lru_cache(4096)  # Many times share a day.
def _parse_day(text: str, has_time: bool) -> tuple[tuple[tuple[str, str], ...], str | None]:
    """Return the pairs of an order and the day that it gives, and the layout."""
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    fields = [number or word for number, word in _FIELD.findall(text)]
    marks = _FIELD.sub("", text)
    if not _SEPARATORS.fullmatch(marks) or not text[:1].isalnum():
        return (), None
    orders = _orders(fields, marks, has_time)
    days = tuple((order, day) for order in orders if (day := _iso_day(fields, order)))
    has_century = any(len(field) == 4 and field.isdigit() for field in fields)
    layout = f"{[field.isalpha() for field in fields]} {marks[:1]} {has_century}"
    return days, None if len(orders) == 1 and has_century else layout


def _orders(fields: list[str], marks: str, has_time: bool) -> list[str]:
    """Return the orders in which people write fields of these kinds."""
    kinds = "".join(
        "a" if x.isalpha() else {1: "n", 2: "n", 4: "Y"}.get(len(x), "?") for x in fields
    )
    if kinds in ("nY", "aY", "Ya"):
        is_month = not has_time and (kinds != "nY" or marks in ("/", "-"))
        return ["ym" if kinds == "Ya" else "my"] * is_month
    if "a" not in kinds and not re.fullmatch(r"([-/.]) ?\1 ?\.?", marks):
        return []  # Perhaps a number with grouped digits.
    return {
        "Ynn": ["ymd"],
        "Yan": ["ymd"],
        "naY": ["dmy"],
        "anY": ["mdy"],
        "ann": ["mdy"],
        "nnY": ["dmy", "mdy"],
        "nan": ["dmy", "ymd"],
        "nnn": ["dmy", "mdy", "ymd"],
    }.get(kinds, [])


def _iso_day(fields: list[str], order: str) -> str | None:
    """Return the fields as year-month-day, which may yet be no day of the calendar."""
    named = dict(zip(order, fields, strict=True))
    year, month = int(named["y"]), named["m"]
    if len(named["y"]) == 1 or (month.isalpha() and month not in _MONTH):
        return None
    if len(named["y"]) == 2:
        year += 1900 if year >= 69 else 2000  # As strptime's %y.
    return f"{year:04}-{_MONTH.get(month) or int(month):02}-{int(named.get('d', 1)):02}"


def _iso_time(clock: re.Match[str]) -> str | None:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    zone = clock["zone"] and (clock["zone"].lstrip("utcgmz") or "Z")
    second = (clock["second"] or "00").replace(",", ".")
    return f"T{hour:02}:{clock['minute'] or '00'}:{second}{zone or ''}"


@lru_cache(4096)
def _is_day(iso: str) -> bool:
    if not iso:
        return False
    year, month, day = int(iso[:4]), int(iso[5:7]), int(iso[8:10])
    return 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]


def to_iso(items: list[Any], dates: list[Date | None], what: str) -> list[Any]:
    """Return `items` with each text in ISO 8601, in the one order that fits all of its layout."""
    layouts: dict[str | None, list[int]] = {}
    for index, date in enumerate(dates):
        layouts.setdefault(date and date.layout, []).append(index)
    result = list(items)
    for layout, members in layouts.items():
        options = {i: date.texts for i in members if (date := dates[i])}
        order = layout and _one_order(options, items, what)
        for index, texts in options.items():
            result[index] = texts[order] if order else next(iter(texts.values()))
        if layout and None in layouts and not _NAMED.search(items[members[0]]):
            raise ValueError(
                f"{what} mixes dates like {items[layouts[None][0]]!r} and {items[members[0]]!r}. A "
                "spreadsheet leaves that when it converts only the dates that fit its own order "
                "of day and month, so some may be swapped. Export them again in one format, and "
                "give that as time_format= or to pandas.to_datetime(times, format=...)."
            )
    return result


def _one_order(options: dict[int, dict[str, str]], items: list[Any], what: str) -> str:
    orders = sorted({order for texts in options.values() for order in texts})
    misfits = {
        order: next(
            (i for i, texts in options.items() if not _is_day(texts.get(order, "")[:10])), None
        )
        for order in orders
    }
    fitting = [order for order, misfit in misfits.items() if misfit is None]
    if not fitting:
        causes = [f"{items[i]!r} is not {_spelled(x)}" for x, i in misfits.items() if i is not None]
        raise ValueError(
            f"{what} has dates that fit no one order: {', and '.join(causes)}. Correct them; "
            "time_format= names the format that is meant."
        )
    for index, texts in options.items():
        if len(fitting) > 1 and len(days := sorted({texts[order][:10] for order in fitting})) > 1:
            raise ValueError(
                f"{what} has the time {items[index]!r}, which may be {' or '.join(days)}, and no "
                f"other time settles that. {GIVE_FORMAT}"
            )
    years = {int(texts[fitting[0]][:4]): i for i, texts in options.items()}
    first, last = items[years[min(years)]], items[years[max(years)]]
    if max(years) - min(years) > 60 and str(min(years)) not in first:
        raise ValueError(
            f"{what} has the times {first!r} and {last!r}, whose centuries are in doubt. Write "
            "the years in full, or pass time_format= with %y, which reads 1969 to 2068."
        )
    return fitting[0]


def _spelled(order: str) -> str:
    return "-".join(_WORDS[letter] for letter in order)


def check_time_format(time_format: Any) -> str:
    """Return the argument ``time_format``, or raise if it would leave pandas to guess."""
    if not isinstance(time_format, str) or not ("%" in time_format or time_format == "ISO8601"):
        raise ValueError(
            f"time_format must be None or a format of strptime, such as '%d/%m/%Y %H:%M'; got "
            f"{time_format!r}."
        )
    if "%p" in time_format and "%H" in time_format:
        raise ValueError(f"time_format={time_format!r} would ignore AM and PM. Write %I for %H.")
    if "%M" in time_format and "%d" in time_format and not re.search("%[mbB]", time_format):
        raise ValueError(f"time_format={time_format!r} has no month: %M is minutes. Write %m.")
    return time_format


def parse_formatted(items: list[Any], time_format: str, what: str) -> pd.DatetimeIndex:
    """Read texts, or whole numbers that have lost their leading zeros, in a given format."""
    zoned = "%z" in time_format.lower()
    try:
        width = len(dt.datetime(2000, 10, 10).strftime(time_format))
        texts = [x if isinstance(x, str) else _digits(x, width) for x in items]
        # pandas reads "now" and "today" whatever the format.
        given = pd.Index([None if x in ("now", "today") else x for x in texts], dtype=object)
        dates = pd.to_datetime(given, format=time_format, utc=zoned, errors="coerce")
    except (ValueError, re.error) as error:
        raise ValueError(f"time_format={time_format!r} is no valid format: {error}") from error
    if dates.hasnans:
        raise ValueError(
            f"{what} has the time {items[dates.isna().argmax()]!r}, which is no date of "
            f"time_format={time_format!r}. Correct the one or the other."
        )
    return dates


def _digits(number: Any, width: int) -> str:
    return str(number) if number % 1 else f"{int(number):0{width}}"
