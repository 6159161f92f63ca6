"""How the layers below `SeriesCollection` know one, and get at what it holds."""

from sk_hippo._ragged._cuts import View
from sk_hippo._ragged._readings import Readings


class Holder:
    """The base of `SeriesCollection`."""

    _readings: View


def view_of(holder: Holder) -> View:
    """Return what a collection holds: clean readings, or cuts."""
    return holder._readings


def readings_of(holder: Holder) -> Readings:
    """Return all clean readings of a collection; after `as_of`, as many as cut-offs × readings."""
    return holder._readings.whole()
