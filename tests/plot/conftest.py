import pytest


@pytest.fixture
def ax():
    """Axes that must still render when the test has drawn on them."""
    plt = pytest.importorskip("matplotlib.pyplot")
    figure, axes = plt.subplots()
    yield axes
    figure.canvas.draw()
    plt.close("all")
