"""The width of the build's vectors. ``hatch_build.py`` changes it for a build with wider ones."""

LANES = 8  # Numbers of 32 bits.
