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
    "sk_hippo.nn._baselines": (
        "sk_hippo.nn",
        ["ExpRNN", "GRU", "GRUD", "LSTM", "MGU", "NCDE", "ODERNN", "RNN"],
    ),
    "sk_hippo.nn._batches": ("sk_hippo.nn", ["OrderedLoader", "Sequences", "ShuffledLoader"]),
    "sk_hippo.nn._cells": ("sk_hippo.nn", ["MemoryCell"]),
    "sk_hippo.nn._classifier": ("sk_hippo.nn", ["HiPPORNNClassifier"]),
    "sk_hippo.nn._encoding": ("sk_hippo.nn", ["Encoder"]),
    "sk_hippo.nn._estimator": ("sk_hippo.nn", ["_Reading"]),
    "sk_hippo.nn._memory": ("sk_hippo.nn", ["Memory"]),
    "sk_hippo.nn._network": ("sk_hippo.nn", ["Network"]),
    "sk_hippo.nn._packing": ("sk_hippo.nn", ["State"]),
    "sk_hippo.nn._regressor": ("sk_hippo.nn", ["HiPPORNNRegressor"]),
}


class _Alias(ModuleType):
    """A module that looks its classes up only when a pickle asks for them."""

    def __getattr__(self, name: str) -> Any:
        module, names = _MOVED[self.__name__]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        found = vars(import_module(module))
        return found.get(name) or found[f"_{name}"]  # As `publish` names a private class.


def register_aliases() -> None:
    """Make the old modules importable. Importing one imports the package first, and so this."""
    for name in _MOVED:
        alias = sys.modules[name] = _Alias(name)
        alias.__path__ = []
