"""The format version that everything stored carries, and the names that pickles hold."""

import sys
from typing import Any

FORMAT_VERSION = 3
_KEY = "_sk_hippo_format"


def check_format(version: Any, what: str) -> None:
    """Raise unless this release reads format `version`."""
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"This {what} has no format version, so it is damaged. Save it again.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {what} was saved in format {version} by a newer sk_hippo; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade sk_hippo."
        )


class Versioned:
    """Mixin that stamps pickles with the format version and refuses newer ones.

    A release that changes what is stored raises `FORMAT_VERSION` and overrides `_migrated`.
    """

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {**(state or {}), _KEY: FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(version := state.pop(_KEY, None), type(self).__name__)
        if version < FORMAT_VERSION:
            state = self._migrated(state, version)
        getattr(super(), "__setstate__", vars(self).update)(state)

    def _migrated(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Return a state of the older format `version` as this release would have stored it."""
        return state


def publish(module: str, *classes: type, private: bool = False) -> None:
    """Make pickles name `classes` by the public `module`, so that their files are free to move.

    A `private` class is one that only occurs inside stored objects; it gets a leading underscore.
    """
    for cls in classes:
        cls.__module__ = module
        if private:
            cls.__qualname__ = f"_{cls.__name__.lstrip('_')}"
            setattr(sys.modules[module], cls.__qualname__, cls)
