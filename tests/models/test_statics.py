"""No static column is dropped or misread in silence."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from sk_hippo import HiPPOWarning
from tests.models.test_estimators import classifier, noise

Y = np.arange(90) % 2
NUMBERS = 40 + 10 * Y + np.random.default_rng(0).normal(size=90)


def accuracy(at_fit, at_predict=None):
    frame = noise(90).to_frame()
    model = classifier("boosting").fit(frame.assign(extra=at_fit)[:60], Y[:60])
    return model.score(
        frame.assign(extra=at_fit if at_predict is None else at_predict)[60:], Y[60:]
    )


@pytest.mark.parametrize("cells", [NUMBERS.round(3).astype(str), NUMBERS], ids=["text", "objects"])
def test_numbers_with_a_word_among_them_are_numbers(cells):
    cells = pd.Series(cells, dtype=object).mask(np.arange(90) % 40 == 3, "unknown")
    with pytest.warns(HiPPOWarning, match=r"'extra' holds numbers, but also \['unknown'\]"):
        assert accuracy(cells) > 0.9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("at_fit", "at_predict"),
    [
        (pd.Series([Decimal(f"{x:.2f}") if row else 0 for row, x in enumerate(NUMBERS)]), None),
        (NUMBERS, NUMBERS.astype(str)),
        (NUMBERS.astype(str), NUMBERS),
    ],
)
def test_numbers_may_come_in_any_form(at_fit, at_predict):
    assert accuracy(at_fit, at_predict) > 0.9


@pytest.mark.parametrize(
    ("labels", "later"),
    [
        (["00952", "00417"], [952, 417]),
        (["1", "2"], ["1.0", "2.0"]),
        (["North", "South"], [" north", "SOUTH"]),
        (["True", "False"], [1, 0]),
    ],
)
def test_categories_may_change_their_form(labels, later):
    codes = np.where(np.arange(90) == 0, 1, Y)  # A copy of y would get a warning.
    assert accuracy(np.take(labels, codes), np.take(later, codes)) == 1


def test_categories_that_are_all_new_get_a_warning():
    with pytest.warns(HiPPOWarning, match="'extra' has none of the categories"):
        accuracy(np.resize(["a", "b", "c"], 90), np.resize(["x", "y", "z"], 90))


def test_a_column_that_cannot_be_read_gets_a_warning():
    with pytest.warns(HiPPOWarning, match="'extra' has 60 different values"):
        accuracy(pd.date_range("2024", periods=90).strftime("%d %B").to_numpy())


@pytest.mark.parametrize("empty", [None, np.nan, pd.NaT])
@pytest.mark.parametrize("later", ["word", 3.5, pd.Timestamp("2024")])
def test_a_column_that_was_empty_at_fit_may_hold_anything(empty, later):
    assert accuracy(empty, later) == accuracy(empty)
