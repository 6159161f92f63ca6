"""The compiled modules, one folder per build. ``hatch_build.py`` fills it at install."""
