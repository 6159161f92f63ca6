"""What ``hatch_build.py`` needs to know of platforms, and does to Pythran's C++."""


class BuildError(Exception):
    """A step failed. The message is all that the user needs to see."""
