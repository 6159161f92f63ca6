"""Read lengths of time from text.

pandas' own parser is too forgiving: it reads "PT0.5H" as five hours, "P1M" as a minute and "1 2h"
as twelve hours.
"""

import re
from fractions import Fraction

import numpy as np
import pandas as pd

_NANOSECONDS = {
    name: size
    for names, size in {
        "w week weeks": 604_800 * 10**9,
        "d day days": 86_400 * 10**9,
        "h hr hrs hour hours": 3600 * 10**9,
        "m t min mins minute minutes": 60 * 10**9,
        "s sec secs second seconds": 10**9,
        "ms l milli millis millisecond milliseconds": 10**6,
        "us µs μs u micro micros microsecond microseconds": 10**3,
        "ns n nano nanos nanosecond nanoseconds": 1,
    }.items()
    for name in names.split()
}
_MONTHS = {"M", "MS"}  # As pandas' frequencies, whatever the lower case means.
_NUMBER = r"(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})"
_PART = re.compile(rf"({_NUMBER})\s*([a-zA-Zµμ]+)(?:,\s+|\s*)")
_CLOCK = re.compile(r"(\+?)\s*([0-9]{1,30}):([0-5]?[0-9]):([0-5]?[0-9](?:\.[0-9]{0,30})?)")
# pandas and Java give each part its own sign. PostgreSQL and others write "0Y0M".
_SIGNED = rf"[+-]?{_NUMBER}"
_ZERO = r"[+-]?0+(?:\.0*)?"
_ISO = re.compile(
    rf"P(?!T?$)(?:{_ZERO}Y)?(?:{_ZERO}M)?(?:(?P<w>{_SIGNED})W)?(?:(?P<d>{_SIGNED})D)?"
    rf"(?:T(?:(?P<h>{_SIGNED})H)?(?:(?P<m>{_SIGNED})M)?(?:(?P<s>{_SIGNED})S)?)?"
)
_ISO_AS_DATE = re.compile(
    r"P0000-?00-?(?P<d>\d\d)(?:T(?P<h>\d\d):?(?P<m>\d\d):?(?P<s>\d\d(?:\.\d{1,30})?))?", re.ASCII
)


def parse_duration(text: str) -> pd.Timedelta | None:
    """Read "1h 30min", "2 days 06:00:00" or "PT1.5H"; None for all else, and for months."""
    text = text.strip()
    sign = -1 if text.startswith("-") else 1
    text = text[1:].lstrip() if text.startswith(("-", "+")) else text
    length = _iso_length(text, sign) if text.startswith(("P", "p")) else _written_length(text, sign)
    if length is None:
        return None
    for unit in ("us", "ns"):  # The coarser one reaches beyond 292 years.
        count = length / _NANOSECONDS[unit]
        if (count.denominator == 1 or unit == "ns") and abs(round(count)) < 2**63:
            return pd.Timedelta(np.timedelta64(round(count), unit))
    return None


def _iso_length(text: str, sign: int) -> Fraction | None:
    text = text.upper().replace(",", ".")
    match = _ISO.fullmatch(text) or _ISO_AS_DATE.fullmatch(text)
    if not match:
        return None
    parts = [Fraction(x) * _NANOSECONDS[unit] for unit, x in match.groupdict().items() if x]
    return sign * sum(parts, Fraction())


def _written_length(text: str, sign: int) -> Fraction | None:
    length, at = Fraction(), 0
    while part := _PART.match(text, at):
        if part[2] in _MONTHS or part[2].lower() not in _NANOSECONDS:
            return None
        length, at = length + Fraction(part[1]) * _NANOSECONDS[part[2].lower()], part.end()
    if at == len(text):
        return sign * length if at else None
    if not (clock := _CLOCK.fullmatch(text, at)):
        return None
    rest = (3600 * int(clock[2]) + 60 * int(clock[3]) + Fraction(clock[4])) * 10**9
    return sign * length + rest if at else sign * rest  # "-1 days +23:00:00" is −1 h.
