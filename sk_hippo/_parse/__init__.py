"""Arrays, tables, times, durations and users' mistakes, read into the data model."""

from sk_hippo._parse._arrays import holds_series, read_arrays
from sk_hippo._parse._cutoffs import read_cutoffs
from sk_hippo._parse._durations import check_duration, read_span, to_time_units
from sk_hippo._parse._foreign import is_foreign, to_pandas
from sk_hippo._parse._frames import Table
from sk_hippo._parse._labels import read_ids, read_keys
from sk_hippo._parse._long import read_long, value_columns
from sk_hippo._parse._mistakes import (
    describe_transposed,
    refuse_misaligned,
    warn_if_clock_changed,
    warn_if_rows_are_not_series,
)
from sk_hippo._parse._samples import Samples, read_samples, read_stream_times
from sk_hippo._parse._timeline import Roles, Timeline, as_table, read_timeline
from sk_hippo._parse._values import float_type, read_values
from sk_hippo._parse._windows import warn_if_rows_were_meant, warn_if_shorter_than_gaps

__all__ = [
    "Roles",
    "Samples",
    "Table",
    "Timeline",
    "as_table",
    "check_duration",
    "describe_transposed",
    "float_type",
    "holds_series",
    "is_foreign",
    "read_arrays",
    "read_cutoffs",
    "read_ids",
    "read_keys",
    "read_long",
    "read_samples",
    "read_span",
    "read_stream_times",
    "read_timeline",
    "read_values",
    "refuse_misaligned",
    "to_pandas",
    "to_time_units",
    "value_columns",
    "warn_if_clock_changed",
    "warn_if_rows_are_not_series",
    "warn_if_rows_were_meant",
    "warn_if_shorter_than_gaps",
]
