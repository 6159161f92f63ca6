"""The modules that pickles of format 1 name, and that no longer exist.

Newer pickles name public modules (see `publish`), so moving a file needs no entry here. Format 1
also names some files that still exist; one of those that moves does.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# The old module, then the module that has its classes now, and their names.
_MOVED = {
    "sk_hippo._transformers": ("sk_hippo", []),
    "sk_hippo._transformers._hippo": ("sk_hippo", ["HiPPOTransformer"]),
    "sk_hippo._transformers._multiscale": ("sk_hippo", ["MultiscaleHiPPOTransformer"]),
    "sk_hippo._transformers._rolling": ("sk_hippo", ["RollingHiPPOTransformer"]),
}


class _Alias(ModuleType):
    """A module that looks its classes up only when a pickle asks for them."""

    def __getattr__(self, name: str) -> Any:
        module, names = _MOVED[self.__name__]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(module), name)


def register_aliases() -> None:
    """Make the old modules importable. Importing one imports the package first, and so this."""
    for name in _MOVED:
        alias = sys.modules[name] = _Alias(name)
        alias.__path__ = []
