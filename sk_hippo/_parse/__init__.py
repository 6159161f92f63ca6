"""Arrays, tables, times, durations and users' mistakes, read into the data model."""

from sk_hippo._parse._column_names import is_code_name
from sk_hippo._parse._polars_arrow import in_native_order, is_foreign, to_pandas
from sk_hippo._parse._values import float_type, is_missing, read_values
from sk_hippo._parse.containers._arrays import has_steps, read_arrays
from sk_hippo._parse.containers._cells import holds_series, series_columns
from sk_hippo._parse.containers._event_tables import (
    EventRows,
    kind_text,
    read_event_rows,
    sorted_kinds,
)
from sk_hippo._parse.containers._ids import key_names, read_ids, read_keys
from sk_hippo._parse.containers._long_tables import read_long, value_columns
from sk_hippo._parse.containers._rolling_tables import Roles, Timeline, as_table, read_timeline
from sk_hippo._parse.containers._stream_updates import Samples, read_samples, read_stream_times
from sk_hippo._parse.containers._table import Table
from sk_hippo._parse.containers._xarray import series_dimension
from sk_hippo._parse.mistakes._leaked_labels import warn_of_leaked_labels
from sk_hippo._parse.mistakes._misaligned import (
    AGREE,
    DIFFER,
    check_labels,
    describe_misplaced,
    warn_if_reordered,
)
from sk_hippo._parse.mistakes._repeats import check_repeats, without_repeats
from sk_hippo._parse.mistakes._twins import warn_of_twins
from sk_hippo._parse.mistakes._wrong_layout import describe_transposed, warn_if_rows_are_not_series
from sk_hippo._parse.times._cutoffs import read_cutoffs
from sk_hippo._parse.times._parameters import (
    as_timedelta,
    check_duration,
    read_instant,
    read_span,
    to_time_units,
    warn_if_clock_changed,
    warn_if_rows_were_meant,
    warn_if_shorter_than_gaps,
)
from sk_hippo._parse.times._timestamps import Times, read_times

__all__ = [
    "AGREE",
    "DIFFER",
    "EventRows",
    "Roles",
    "Samples",
    "Table",
    "Timeline",
    "Times",
    "as_table",
    "as_timedelta",
    "check_duration",
    "check_labels",
    "check_repeats",
    "describe_misplaced",
    "describe_transposed",
    "float_type",
    "has_steps",
    "holds_series",
    "in_native_order",
    "is_code_name",
    "is_foreign",
    "is_missing",
    "key_names",
    "kind_text",
    "read_arrays",
    "read_cutoffs",
    "read_event_rows",
    "read_ids",
    "read_instant",
    "read_keys",
    "read_long",
    "read_samples",
    "read_span",
    "read_stream_times",
    "read_timeline",
    "read_times",
    "read_values",
    "series_columns",
    "series_dimension",
    "sorted_kinds",
    "to_pandas",
    "to_time_units",
    "value_columns",
    "warn_if_clock_changed",
    "warn_if_reordered",
    "warn_if_rows_are_not_series",
    "warn_if_rows_were_meant",
    "warn_if_shorter_than_gaps",
    "warn_of_leaked_labels",
    "warn_of_twins",
    "without_repeats",
]
