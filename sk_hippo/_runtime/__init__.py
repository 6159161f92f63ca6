"""Compiled builds, chunks and threads, caches, parameter checks, messages and format versions."""

from sk_hippo._runtime._arguments import bind
from sk_hippo._runtime._builds import active_build, load_kernel, usable_builds
from sk_hippo._runtime._cache import cached
from sk_hippo._runtime._chunks import run_chunks, show_progress, split_by_cost
from sk_hippo._runtime._feature_names import safe_names
from sk_hippo._runtime._messages import HiPPOWarning, plain, preview, quietly, warn
from sk_hippo._runtime._params import (
    as_generator,
    check_choice,
    check_flag,
    check_int,
    check_n_coefs,
    check_n_jobs,
    check_positive,
    is_number,
)
from sk_hippo._runtime._rounding import differ_by_rounding, rounding_of
from sk_hippo._runtime._stored import FORMAT_VERSION, Published, Versioned, check_format, publish

__all__ = [
    "FORMAT_VERSION",
    "HiPPOWarning",
    "Published",
    "Versioned",
    "active_build",
    "as_generator",
    "bind",
    "cached",
    "check_choice",
    "check_flag",
    "check_format",
    "check_int",
    "check_n_coefs",
    "check_n_jobs",
    "check_positive",
    "differ_by_rounding",
    "is_number",
    "load_kernel",
    "plain",
    "preview",
    "publish",
    "quietly",
    "rounding_of",
    "run_chunks",
    "safe_names",
    "show_progress",
    "split_by_cost",
    "usable_builds",
    "warn",
]
