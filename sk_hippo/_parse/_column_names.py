"""What the name of a column, a level or a dimension suggests that it holds."""

import re
from typing import Any

import numpy as np
import pandas as pd

NO_HEADER = re.compile(r"(Unnamed: \d+|_duplicated_\d+)?")  # As pandas and polars call them.
SAVED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")  # As pyarrow and Dask write.

_TIME = re.compile(
    r"t|ts|ds|mjd|(.*_)?(date_?time|time_?(stamp|point|step)?|date)s?(_(n|u|m)?s|_idx|_utc)?"
    r"|(step|cycle|epoch|frame|sec|second|minute|hour|day|week|month|year|period|elapsed)s?"
)
_ID = re.compile(
    r"(.*_)?id|(series|instance|case|subject|patient|unit|user|item|sku|shop|store|station|site"
    r"|trial|run|session|repeat|fold)s?"
)
_KEY = re.compile(r"(?i:(.*[_ ])?id|time|time_?stamp|date|date_?time)|.*[a-z]I[dD]")
_LIKELY_KEY = re.compile(
    r"(.*[_ ])?id|t|time|timestamp|date|datetime|step|(second|minute|hour|day)s?", re.IGNORECASE
)
_CODE = re.compile(r"(.*_)?(id|code|key|sku|zip)|.*_(no|nr|number)|invoice(no)?")
_ROW_NUMBER = re.compile(
    r"(row|line|record|rec|obs|observation|entry|seq|sequence|serial|sl|sr)_?"
    r"(n|no|nr|num|number|id|idx|index)?|(s_?|lfd_)?(no|nr)|idx|index|level_\d|rn|unnamed_?\d+"
)
_CHANNEL = re.compile(r"(channel|chan|ch|variable|var|feature|feat|dim|band|component|sensor)s?")
_NUMBERED = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")
_CALENDAR = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)


def _words(name: Any) -> str:
    """Return "PatientID" and "patient id" as "patient_id"; nothing for what is no text."""
    if not isinstance(name, str):
        return ""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", "_", name).strip("_").lower()


def is_time_name(name: Any) -> bool:
    """Say whether a name is one that people give to times."""
    return bool(_TIME.fullmatch(_words(name)))


def is_step_name(name: Any) -> bool:
    """Say whether a name is that of one point in time, like "t0", "lag_3" or "Jan"."""
    stem = re.sub(r"_?\d+$", "", _words(name))
    return stem in ("lag", "h", "d") or is_time_name(stem) or bool(_CALENDAR.fullmatch(stem))


def is_id_name(name: Any) -> bool:
    """Say whether a name is one that people give to the ids of series."""
    return bool(_ID.fullmatch(_words(name)))


def is_key_name(name: Any) -> bool:
    """Say whether a name is that of ids or times, and hardly ever that of a measurement."""
    return isinstance(name, str) and bool(_KEY.fullmatch(name.strip()))


def is_row_number_name(name: Any) -> bool:
    """Say whether a name is one that people and programs give to a count of the rows."""
    if not isinstance(name, str) or name == "NO":  # Nitric oxide.
        return False
    return name.strip() in ("#", "№", "N°", "Nº") or bool(_ROW_NUMBER.fullmatch(_words(name)))


def is_long_table_name(name: Any) -> bool:
    """Say whether a name is that of a long table's ids or times, rather than that of a step."""
    return isinstance(name, str) and bool(_LIKELY_KEY.fullmatch(name.strip()))


def is_code_name(name: Any) -> bool:
    """Say whether a name is one that people give to numbers that only tell things apart."""
    return bool(_CODE.fullmatch(_words(name)))


def is_channel_name(name: Any) -> bool:
    """Say whether a name is a word for channels."""
    return bool(_CHANNEL.fullmatch(_words(name)))


def numbers_in(columns: pd.Index) -> np.ndarray | None:
    """Return the numbers of columns like "t0", "t1", "t10"; None if they are not of one pattern."""
    found = [
        _NUMBERED.fullmatch(name.strip()) if isinstance(name, str) else None for name in columns
    ]
    matches = [match for match in found if match]
    if len(matches) < len(found) or len({(match[1], match[3]) for match in matches}) != 1:
        return None
    return np.array([float(match[2]) for match in matches])


def are_steps(columns: pd.Index) -> bool:
    """Say whether the names of a table's columns could count the steps of a series."""
    names = [name for name in columns[:50] if isinstance(name, str)]
    if len(names) < len(columns[:50]):
        return True
    if all(is_channel_name(re.sub(r"\d+$", "", name)) for name in names):
        return False
    return all(re.search(r"\d", name) or _CALENDAR.fullmatch(_words(name)) for name in names)
