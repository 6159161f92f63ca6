"""Compile ``extensions/*.py`` with Pythran into ``sk_hippo/_kernels/<build>/``.

Hatchling runs this for every wheel, editable ones too. The modules are written into the source
tree, so a checkout imports after any install. Beside each lies a stamp with its recipe, and it is
compiled again only when that changes. With Pythran at hand, ``python hatch_build.py [kernel ...]``
does the same alone.
"""

import os
import runpy
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

sys.path.append(str(Path(__file__).resolve().parent))  # Hatchling loads this file by its path.

from build_tools import BuildError
from build_tools.platforms import SUFFIX, flags_by_build
from build_tools.steps import Workshop, toolchain

ROOT = Path(__file__).resolve().parent
# By path, because the package does not import before its kernels exist.
source_digest = runpy.run_path(str(ROOT / "sk_hippo/_runtime/_digest.py"))["source_digest"]

# The builds of the kernels that differ from the usual. Sorting is slower with AVX2.
USUAL_BUILDS = ("baseline", "avx2")
BUILDS = {
    "grouping": ("baseline",),
    "moments": (*USUAL_BUILDS, "avx512"),
    "multiscale": (*USUAL_BUILDS, "avx512"),
}
LANES = {"avx512": 16}  # Where they differ from those in extensions/_vectors.py.


class Module(NamedTuple):
    """One build of one kernel."""

    source: Path
    build: str
    flags: list[str]
    recipe: str

    @property
    def path(self) -> Path:
        return ROOT / "sk_hippo" / "_kernels" / self.build / (self.source.stem + SUFFIX)

    @property
    def stamp(self) -> Path:
        return self.path.with_name(self.path.name + ".stamp")

    def is_current(self) -> bool:
        exists = self.path.exists() and self.stamp.exists()
        return exists and self.stamp.read_bytes() == self.recipe.encode()

    def source_with_lanes(self, scratch: Path) -> Path:
        """Return the source, or a copy with this build's lanes if it depends on them."""
        if self.build not in LANES:
            return self.source
        copies = shutil.copytree(self.source.parent, scratch / self.build, dirs_exist_ok=True)
        (copies / "_vectors.py").write_text(f"LANES = {LANES[self.build]}\n")
        copy = copies / self.source.name
        return self.source if source_digest(copy) == source_digest(self.source) else copy

    def compile(self, workshop: Workshop, code: Path) -> None:
        print(f"Compiling {self.source.name} ({self.build})\n", end="", flush=True)
        fresh = workshop.compile(code, self.build, self.flags)
        self.path.parent.mkdir(exist_ok=True)
        self.stamp.unlink(missing_ok=True)  # An interrupted build must not leave a false stamp.
        beside = Path(shutil.copy(fresh, self.path.with_name(f"{os.getpid()}-{fresh.name}.new")))
        beside.replace(self.path)  # A rename leaves the old module whole for running processes.
        self.stamp.write_bytes(self.recipe.encode())


def plan(names: list[str]) -> list[Module]:
    """Return every build of the named kernels, or of all."""
    sources = {source.stem: source for source in sorted((ROOT / "extensions").glob("[!_]*.py"))}
    if unknown := sorted(set(names) - set(sources)):
        raise BuildError(f"There is no kernel {unknown[0]!r}. Choose from {list(sources)}.")
    tools = toolchain()
    return [
        # The package reads the digest at the stamp's start to notice a stale kernel in a checkout.
        Module(source, build, flags, f"{source_digest(source)}\nflags: {' '.join(flags)}\n{tools}")
        for name, source in sources.items()
        if not names or name in names
        for build, flags in flags_by_build().items()
        if build in BUILDS.get(name, USUAL_BUILDS)
    ]


def compile_modules(modules: list[Module]) -> None:
    """Translate each kernel once and compile each module, stopping at the first failure."""
    workers = min(os.cpu_count() or 1, 4)  # Each compiler process takes up to a gigabyte.
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(workers) as pool:
        workshop = Workshop(Path(folder))
        workshop.check_compiler()
        sources = [module.source_with_lanes(workshop.folder) for module in modules]
        distinct = sorted(set(sources))
        translated = dict(zip(distinct, pool.map(workshop.translate, distinct), strict=True))
        jobs = [(module, translated[own]) for module, own in zip(modules, sources, strict=True)]

        def precompile(build: str, flags: list[str]) -> None:
            own = [code for module, code in jobs if module.build == build]
            workshop.precompile(own, build, flags)

        list(pool.map(precompile, flags_by_build(), flags_by_build().values()))
        jobs.sort(key=lambda job: -job[1].stat().st_size)  # So that the workers end together.
        list(pool.map(lambda job: job[0].compile(workshop, job[1]), jobs))


def remove_others(modules: list[Module]) -> None:
    """Delete the builds that these kernels no longer have; the import would prefer them."""
    paths = {module.path for module in modules}
    for name in {path.name for path in paths}:
        for other in set((ROOT / "sk_hippo" / "_kernels").glob(f"*/{name}")) - paths:
            other.with_name(f"{name}.stamp").unlink(missing_ok=True)
            other.unlink()


def compile_kernels(names: list[str]) -> list[Path]:
    """Bring the named kernels, or all of them, up to date in every build; return the modules."""
    try:
        modules = plan(names)
        if stale := [module for module in modules if not module.is_current()]:
            compile_modules(stale)
        remove_others(modules)
    except BuildError as error:
        raise SystemExit(f"\n{error}") from None  # A traceback would bury the remedy.
    return [module.path for module in modules]


class KernelBuildHook(BuildHookInterface):
    """Add the compiled kernels to the wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        modules = compile_kernels([])
        build_data["pure_python"] = False
        build_data["infer_tag"] = True
        build_data["artifacts"] += [f"/{path.relative_to(ROOT).as_posix()}" for path in modules]


if __name__ == "__main__":
    compile_kernels(sys.argv[1:])
