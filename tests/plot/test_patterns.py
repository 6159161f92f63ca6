import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_hippo import MultiscaleHiPPOTransformer, SeriesCollection

pytest.importorskip("matplotlib")

from sk_hippo import plot

X = np.random.default_rng(0).normal(size=(30, 40))


def test_the_heaviest_patterns_are_drawn_once_each_with_their_widths(ax):
    multiscale = MultiscaleHiPPOTransformer(200, random_state=0).fit(X)
    coef = np.zeros(200)
    coef[[150, 0, 1, 70]] = -4, 3, 2, 1  # Features 0 and 1 share a pattern.
    assert plot.patterns(multiscale, coef, n_patterns=3, ax=ax) is ax
    for line, label, column in zip(ax.lines, ax.get_yticklabels(), [150, 0, 70], strict=True):
        percent = float(re.search(r"([\d.]+)% of the span", label.get_text())[1])
        assert_allclose(percent / 100, multiscale.describe_features()["width"].iloc[column], 5e-3)
        assert_allclose(np.corrcoef(line.get_ydata(), multiscale.get_patterns(column)[:, 0]), 1)


@pytest.mark.parametrize("classes", ["ab", "abc"])
def test_the_label_names_the_class_that_a_feature_speaks_for(ax, classes):
    multiscale = MultiscaleHiPPOTransformer(200, random_state=0)
    model = make_pipeline(multiscale, StandardScaler(), RidgeClassifier())
    model.fit(X, np.resize(list(classes), 30))
    model[-1].coef_[...] = 0
    np.atleast_2d(model[-1].coef_)[0, 5] = -9 if classes == "ab" else 9
    assert plot.patterns(model, ax=ax).get_yticklabels()[0].get_text().endswith("+9 for a")


def test_a_model_without_weights_or_patterns_is_refused():
    with pytest.raises(ValueError, match="pass coef"):
        plot.patterns(MultiscaleHiPPOTransformer(20).fit(X))
    with pytest.raises(ValueError, match="Pipeline that has one"):
        plot.patterns(make_pipeline(StandardScaler()))


def test_of_many_channels_a_pattern_shows_its_three_strongest_by_name(ax):
    many = np.random.default_rng(0).normal(size=(10, 40, 14))
    multiscale = MultiscaleHiPPOTransformer(400, random_state=0).fit(many)
    sizes = multiscale.describe_features()["channels"].map(len).to_numpy()
    assert sizes.max() > 3
    plot.patterns(multiscale, np.arange(400) == sizes.argmax(), n_patterns=1, ax=ax)
    strongest = np.argsort(-np.linalg.norm(multiscale.get_patterns(sizes.argmax()), axis=0))[:3]
    assert [text.get_text().split()[0] for text in ax.texts] == [f"x{k}" for k in strongest]
    assert len(ax.lines) == 3


def test_widths_of_dated_series_are_in_a_unit_that_suits_them(ax):
    dated = SeriesCollection.from_arrays(X, pd.date_range("2024-01-01", periods=40, freq="D"))
    multiscale = MultiscaleHiPPOTransformer(200, relative=False, random_state=0).fit(dated)
    widths = multiscale.describe_features()["width"].to_numpy()
    plot.patterns(multiscale, widths, n_patterns=1, ax=ax)
    assert f"{widths.max() / 86400:.3g} days" in ax.get_yticklabels()[0].get_text()
