import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_hippo import MultiscaleHiPPOTransformer

plt = pytest.importorskip("matplotlib.pyplot")
plot = pytest.importorskip("sk_hippo.plot")

X = np.random.default_rng(0).normal(size=(30, 40))


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def test_the_heaviest_patterns_are_drawn_once_each_at_their_widths(ax):
    multiscale = MultiscaleHiPPOTransformer(200, random_state=0).fit(X)
    coef = np.zeros(200)
    coef[[150, 0, 1, 70]] = -4, 3, 2, 1  # Features 0 and 1 share a pattern.
    assert plot.patterns(multiscale, coef, n_patterns=3, ax=ax) is ax
    for line, column in zip(ax.lines, [150, 0, 70], strict=True):
        assert line.get_xdata()[-1] == multiscale.describe_features()["width"].iloc[column]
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
