"""Choose among the builds of the kernels, and load them."""

import importlib
import os
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

from sk_hippo._runtime._arguments import with_plain_arguments
from sk_hippo._runtime._digest import source_digest

_PACKAGE = Path(__file__).resolve().parents[1]
_KERNELS = _PACKAGE / "_kernels"
_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
# What each needs of the processor, by NumPy's names.
_BUILDS = {
    "avx512": ("AVX2", "FMA3", "AVX512F", "AVX512CD", "AVX512VL", "AVX512DQ", "AVX512BW"),
    "avx2": ("AVX2", "FMA3"),
    "baseline": (),
}
_ONLY_ON_REQUEST = ("avx512",)  # It has been compiled, but never run.
_REBUILD = (
    f"Run `python -m pip install -e .` in {_PACKAGE.parent}, which needs a C++ compiler. To use a "
    "copy that is installed elsewhere, start Python outside that folder."
)


def _cpu_features() -> dict[str, bool]:
    try:
        from numpy._core._multiarray_umath import __cpu_features__ as features
    except ImportError:
        return {}
    return features


def usable_builds() -> list[str]:
    """Return the builds that are installed and that this processor can run, the widest first."""
    features = _cpu_features()
    return [
        build
        for build, needed in _BUILDS.items()
        if all(map(features.get, needed)) and any((_KERNELS / build).glob(f"*{_SUFFIX}"))
    ]


def _choose_build() -> str:
    usable = usable_builds()
    trusted = [build for build in usable if build not in _ONLY_ON_REQUEST]
    if not trusted:
        raise ImportError(f"sk_hippo's kernels are not compiled for this Python. {_REBUILD}")
    wanted = os.environ.get("SK_HIPPO_KERNEL") or trusted[0]
    if wanted not in usable:
        raise ImportError(
            f"SK_HIPPO_KERNEL={wanted!r} names no build that runs on this machine. "
            f"Unset it or choose from {usable}."
        )
    return wanted


ACTIVE_BUILD = _choose_build()


def active_build() -> str:
    """Return the name of the build that runs."""
    return ACTIVE_BUILD


def load_kernel(name: str) -> ModuleType:
    """Return the compiled form of ``extensions/<name>.py`` in the active build."""
    return _load(name, ACTIVE_BUILD)


@cache
def _load(name: str, widest: str) -> ModuleType:
    # A kernel has only the builds that it gains from.
    allowed = list(_BUILDS)[list(_BUILDS).index(widest) :]
    found = (build for build in allowed if (_KERNELS / build / f"{name}{_SUFFIX}").exists())
    build = next(found, "baseline")
    source = _PACKAGE.parent / "extensions" / f"{name}.py"
    if source.exists() and (_PACKAGE.parent / "hatch_build.py").exists():
        stamp = _KERNELS / build / f"{name}{_SUFFIX}.stamp"
        if not stamp.exists() or not stamp.read_bytes().startswith(source_digest(source).encode()):
            raise ImportError(f"{source} has changed since it was compiled. {_REBUILD}")
    return with_plain_arguments(importlib.import_module(f"sk_hippo._kernels.{build}.{name}"))
