"""The features of a log on Dask are those in memory."""

import pandas as pd
import pytest

from sk_hippo import EventCollection, HiPPOTransformer
from tests.logs import START, named, random_log, read

dd = pytest.importorskip("dask.dataframe")

from sk_hippo import distributed  # noqa: E402

LOG = random_log(600)
NOW = START + pd.Timedelta("40D")


@pytest.mark.parametrize(
    ("log", "id", "as_of"),
    [
        (LOG, "id", {}),
        (LOG.sort_values("action"), "id", {"lookback": "20D", "closed": "left"}),
        (LOG.assign(id=LOG.id.astype(str)).astype({"item": "category"}), "id", {"lookback": None}),
        (LOG.assign(shop=LOG.index % 2, t=LOG.t.astype("i8") / 7), ["shop", "id"], {}),
        (LOG[["id", "t"]][:3], "id", {}),
    ],
)
def test_the_result_is_that_in_memory(log, id, as_of):
    E = EventCollection.from_long(log, id=id, time="t")
    hippo = named(max_kinds=3)
    expected = hippo.fit_transform(E.as_of(NOW, **as_of) if as_of else E)
    lazy = dd.from_pandas(log.reset_index(drop=True), 5)
    options = as_of and as_of | {"cutoff": NOW}
    found = distributed.transform(hippo, lazy, id=id, time="t", **options).compute()
    if found.index.dtype == "string":  # Dask's type for text, which pandas 2 holds as objects.
        found.index = found.index.astype(expected.index.dtype)
    pd.testing.assert_frame_equal(
        found, expected, check_exact=True, check_index_type=False, check_column_type=False
    )


def test_arguments_of_the_other_sort_of_data_are_refused():
    lazy, hippo = dd.from_pandas(LOG, 2), named().fit(read(LOG))
    for transformer, options, message in [
        (hippo, {"channel": "item"}, "channel does not apply"),
        (hippo, {"lookback": "3D"}, "Give cutoff too"),
        (hippo, {"kind": "shop"}, "not among the columns"),
        (HiPPOTransformer().fit([[1, 2]]), {"cutoff": NOW}, "cutoff does not apply"),
    ]:
        with pytest.raises(ValueError, match=message):
            distributed.transform(transformer, lazy, id="id", time="t", **options)
