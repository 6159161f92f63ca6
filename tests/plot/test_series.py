from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import SeriesCollection

pytest.importorskip("matplotlib")

from sk_hippo import plot

LEVELS = np.arange(30.0)[:, None].repeat(3, axis=1)  # A series' values are its position.
READINGS = pd.DataFrame(
    {
        "pump": ["a", "a", "a", "b", "b"],
        "time": pd.Timestamp("2024-03-01", tz="Asia/Tokyo")
        + pd.to_timedelta([0, 1, 5, 9, 12], "D"),
        "flow": [1.0, None, 3.0, 2.0, 5.0],
        "idle": np.nan,
        "heat": [None, 900.0, None, None, None],
    }
)
PUMPS = SeriesCollection.from_long(READINGS, id="pump", time="time")


def names(texts):
    return [text.get_text() for text in texts]


def test_each_channel_has_a_lane_with_a_dot_at_each_of_its_readings(ax):
    assert plot.series(PUMPS, from_start=True, ax=ax) is ax
    assert names(ax.get_yticklabels()) == ["flow (1 to 5)", "idle (no readings)", "heat (900)"]
    assert ax.get_xlabel() == "days"
    expected = [[[0, -0.4], [5, 0]], [[0, -0.2], [3, 0.4]], [[1, -2]]]
    for line, points in zip(ax.lines, expected, strict=True):
        assert_allclose(line.get_xydata(), points)
    assert names(ax.get_legend().get_texts()) == ["a", "b"]


def test_one_channel_is_drawn_in_its_own_unit_at_its_dates(ax):
    plot.series(PUMPS.to_frame().assign(age=[3, 4]), channels="flow", ax=ax)
    assert list(ax.lines[1].get_ydata()) == [2, 5]
    assert_allclose(
        ax.lines[1].get_xydata()[:, 0], READINGS["time"][3:].map(pd.Timestamp.timestamp) / 86400
    )


def test_a_cut_series_shows_only_what_was_known(ax):
    plot.series(PUMPS.as_of(READINGS["time"][3]), channels="flow", ax=ax)
    assert [list(line.get_ydata()) for line in ax.lines] == [[1, 3], [2]]


def test_of_too_many_channels_those_read_most_are_drawn(ax):
    plot.series(PUMPS, max_channels=2, ax=ax)
    assert [name.split()[0] for name in names(ax.get_yticklabels())] == ["flow", "heat"]
    assert "1 other" in ax.get_title()


def test_classes_share_the_series_drawn_and_have_a_colour_each(ax):
    y = np.array(["common"] * 25 + ["rare"] + ["few"] * 4)
    key = plot.series(LEVELS, y, max_series=7, ax=ax).get_legend()
    colours = dict(zip(names(key.get_texts()), key.get_lines(), strict=True))
    drawn = [y[int(line.get_ydata()[0])] for line in ax.lines]
    assert Counter(drawn) == {"common": 3, "few": 3, "rare": 1}
    assert [line.get_color() for line in ax.lines] == [colours[k].get_color() for k in drawn]
    assert len({line.get_color() for line in ax.lines}) == 3


def test_numbers_get_a_colour_scale_and_are_drawn_from_least_to_most(ax):
    plot.series(LEVELS, pd.Series(np.roll(np.arange(30), 5), name="life"), max_series=2, ax=ax)
    assert [line.get_ydata()[0] for line in ax.lines] == [5, 4]
    assert ax.figure.axes[1].get_ylabel() == "life"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": [1, 2, 3]}, "one label for each of the 2 series"),
        ({"y": ["new", None]}, "no label at position 1"),
        ({"y": pd.Series({"b": 0, "a": 1})}, "order"),
        ({"channels": "speed"}, "one or more of the channels"),
        ({"max_series": 0}, "max_series"),
    ],
)
def test_mistakes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        plot.series(PUMPS, **arguments)
