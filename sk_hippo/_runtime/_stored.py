"""The format version that everything stored carries, and the names that pickles hold."""

import copyreg
import sys
from abc import ABCMeta
from functools import partial
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

FORMAT_VERSION = 3
_KEY = "_sk_hippo_format"
_PUBLIC_NAMES: dict[type, str] = {}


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


class Published(ABCMeta):
    """The metaclass of a public class that is itself pickled, as skorch's ``module=HiPPORNN`` is.

    pickle names any other class by the file that defines it.
    """


def publish(module: str, *classes: type, private: bool = False) -> None:
    """Make pickles name `classes` by the public `module`, so that their files are free to move.

    A `private` class is one that only occurs inside stored objects; it gets a leading underscore.
    A public one keeps its ``__module__``, through which `inspect` finds its source.
    """
    for cls in classes:
        if private:
            cls.__module__, cls.__qualname__ = module, f"_{cls.__name__.lstrip('_')}"
            setattr(sys.modules[module], cls.__qualname__, cls)
        else:
            copyreg.pickle(cls, partial(_reduce, module))
            _PUBLIC_NAMES[cls] = f"{module}:{cls.__name__}"


def _reduce_class(cls: type) -> Any:
    return (resolve_name, (_PUBLIC_NAMES[cls],)) if cls in _PUBLIC_NAMES else cls.__qualname__


def _reduce(module: str, instance: Any) -> tuple[Any, ...]:
    maker, arguments, *rest = instance.__reduce_ex__(2)
    cls = type(instance)
    if maker is cls:
        return _instance, (module, cls.__name__, True, *arguments), *rest
    return _instance, (module, cls.__name__, False, *arguments[1:]), *rest


def _instance(module: str, name: str, initialise: bool, *arguments: Any) -> Any:
    """Make the object that a pickle names. Pickles know this function as ``sk_hippo._instance``."""
    cls = getattr(import_module(module), name)
    return cls(*arguments) if initialise else cls.__new__(cls, *arguments)


_instance.__module__ = "sk_hippo"
vars(sys.modules["sk_hippo"])["_instance"] = _instance
publish("sk_hippo", Published, private=True)
copyreg.pickle(Published, _reduce_class)
