"""Compile ``extensions/*.py`` with Pythran into ``sk_hippo/_kernels/<build>/``.

Hatchling runs this for every wheel, editable ones too. The modules are written into the source
tree, so a checkout imports after any install, and a kernel is compiled again only when its source
or flags change. With Pythran at hand, ``python hatch_build.py [kernel ...]`` does the same alone.
"""

import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")

# These let the compiler vectorise sums. -ffast-math would also break the tests for NaN.
GCC_LIKE_FLAGS = "-O3 -g0 -fno-math-errno -fassociative-math -fno-signed-zeros -fno-trapping-math"
QUIET = "-w"  # GCC prints pages of false warnings about the reference counts in Pythran's headers.
# No kernel changes the type of an argument. Inferring that across calls takes the compiler
# gigabytes and many minutes.
PYTHRAN_OPTIONS = "--config compiler.blas=none --config typing.max_interprocedural_combiner=0"


def flags_by_build() -> dict[str, list[str]]:
    """Return the compiler flags of each build that suits the target platform."""
    platform = sysconfig.get_platform()
    if platform.startswith("win"):
        portable, avx2 = ["/O2"], ["/arch:AVX2", "/fp:contract"]
    else:
        portable, avx2 = [*GCC_LIKE_FLAGS.split(), QUIET], ["-mavx2", "-mfma"]
    if platform.endswith(("x86_64", "amd64")):
        return {"baseline": portable, "avx2": portable + avx2}
    return {"baseline": portable}


def digest(source: Path) -> str:
    """Fingerprint a kernel with the private modules that it imports, as `_builds.py` does."""
    text = source.read_bytes()
    for name in re.findall(rb"^from (_\w+) import", text, re.MULTILINE):
        text += source.with_stem(name.decode()).read_bytes()
    return hashlib.sha256(text).hexdigest()


def compile_kernel(source: Path, build: str, flags: list[str]) -> Path:
    """Bring one compiled module up to date and return its path."""
    module = ROOT / "sk_hippo" / "_kernels" / build / (source.stem + SUFFIX)
    cxxflags = " ".join([*flags, os.environ.get("CXXFLAGS", "")])
    # The package reads the digest at the stamp's start to notice a stale kernel in a checkout.
    stamp = module.with_name(module.name + ".stamp")
    recipe = f"{digest(source)} {os.environ.get('CXX')} {cxxflags}"
    if module.exists() and stamp.exists() and stamp.read_text() == recipe:
        return module

    print(f"Compiling {source.name} ({build})", flush=True)
    module.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=module.parent) as scratch:
        fresh = Path(scratch) / module.name
        command = [sys.executable, "-m", "pythran.run", *PYTHRAN_OPTIONS.split()]
        environment = os.environ | {"CXXFLAGS": cxxflags}
        subprocess.run([*command, str(source), "-o", str(fresh)], env=environment, check=True)
        fresh.replace(module)  # A rename leaves the old module whole for running processes.
    stamp.write_text(recipe)
    return module


def compile_kernels(names: list[str]) -> list[Path]:
    """Compile the named kernels, or all of them, in every build."""
    sources = sorted((ROOT / "extensions").glob("[!_]*.py"))
    jobs = [
        (source, build, flags)
        for source in sources
        if not names or source.stem in names
        for build, flags in flags_by_build().items()
    ]
    # Each compiler process takes up to a gigabyte.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        return list(pool.map(lambda job: compile_kernel(*job), jobs))


class KernelBuildHook(BuildHookInterface):
    """Add the compiled kernels to the wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        modules = compile_kernels([])
        build_data["pure_python"] = False
        build_data["infer_tag"] = True
        build_data["artifacts"] += [f"/{path.relative_to(ROOT).as_posix()}" for path in modules]


if __name__ == "__main__":
    compile_kernels(sys.argv[1:])
