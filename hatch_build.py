"""Compile ``extensions/*.py`` with Pythran into ``sk_hippo/_kernels/<build>/``.

Hatchling runs this for every wheel, editable ones too. The modules are written into the source
tree, so a checkout imports after any install. Beside each lies a stamp with its recipe, and it is
compiled again only when that changes. With Pythran at hand, ``python hatch_build.py [kernel ...]``
does the same alone.
"""

import importlib.metadata
import os
import platform
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
# By path, because the package does not import before its kernels exist.
source_digest = runpy.run_path(str(ROOT / "sk_hippo/_runtime/_digest.py"))["source_digest"]

# These let the compiler vectorise sums. -ffast-math would also break the tests for NaN.
GCC_LIKE_FLAGS = "-O3 -g0 -fno-math-errno -fassociative-math -fno-signed-zeros -fno-trapping-math"
QUIET = "-w"  # GCC prints pages of false warnings about the reference counts in Pythran's headers.
# Pythran's assertions abort at a division of floats by zero. Python's own flags turn them off, but
# a current setuptools drops those when CXXFLAGS is set.
NO_ASSERTIONS = "-DNDEBUG"
AVX2_FLAGS = "-mavx2 -mfma"
# No kernel changes the type of an argument. Inferring that across calls takes the compiler
# gigabytes and many minutes.
PYTHRAN_OPTIONS = "--config compiler.blas=none --config typing.max_interprocedural_combiner=0"
# Through these, setuptools and Pythran let the caller change what is compiled.
VARIABLES = "CC CXX CFLAGS CPPFLAGS CXXFLAGS LDFLAGS LDSHARED MACOSX_DEPLOYMENT_TARGET SDKROOT"

PROBE = """
#include <Python.h>
#include <string_view>
PyMODINIT_FUNC PyInit_probe() { return PyUnicode_FromString(std::string_view("C++17").data()); }
"""
REMEDIES = {
    "macosx": "Install Apple's command line tools: xcode-select --install",
    "win": (
        'Install the Visual Studio Build Tools, with "Desktop development with C++" and its\n'
        'component "C++ Clang tools for Windows", which has clang-cl.'
    ),
    "other": (
        f"Debian, Ubuntu: apt install g++ python{sysconfig.get_python_version()}-dev\n"
        "Fedora, RHEL:   dnf install gcc-c++ python3-devel\n"
        "conda:          conda install -c conda-forge cxx-compiler"
    ),
}


class BuildError(Exception):
    """A step failed. The message is all that the user needs to see."""


def target_system() -> str:
    """Return the key of `REMEDIES` that describes the platform to build for."""
    system = sysconfig.get_platform().partition("-")[0]
    return system if system in REMEDIES else "other"


def target_architectures() -> list[str]:
    """Return the processors to build for, which are those that Hatchling names in the wheel."""
    if target_system() == "macosx":
        # cibuildwheel switches by ARCHFLAGS. Otherwise, even under a universal2 Python, the wheel
        # is for the running processor alone.
        asked = re.findall(r"-arch\s+(\S+)", os.environ.get("ARCHFLAGS", ""))
        return sorted(set(asked)) or [platform.machine()]
    if os.environ.get("SETUPTOOLS_EXT_SUFFIX", SUFFIX) != SUFFIX:
        raise BuildError(
            "sk-hippo cannot be cross-compiled through SETUPTOOLS_EXT_SUFFIX, since the wheel "
            "would be named for this Python. Build it on the processor that it is for."
        )
    name = sysconfig.get_platform()
    return ["x86_64" if re.search("x86_64|amd64", name) else name.rpartition("-")[2]]


def compiler() -> str:
    """Return the command that compiles C++. On Windows, Pythran's default is clang-cl."""
    default = "clang-cl.exe" if target_system() == "win" else sysconfig.get_config_var("CXX")
    return os.environ.get("CXX") or default or "c++"


def flags_by_build() -> dict[str, list[str]]:
    """Return the compiler flags of each build that suits the target."""
    architectures = target_architectures()
    portable, avx2 = [*GCC_LIKE_FLAGS.split(), QUIET, NO_ASSERTIONS], AVX2_FLAGS.split()
    if target_system() == "win" and "clang" in compiler().lower():
        portable, avx2 = ([f"/clang:{flag}" for flag in flags] for flags in (portable, avx2))
    elif target_system() == "win":
        portable, avx2 = ["/O2", NO_ASSERTIONS], ["/arch:AVX2", "/fp:contract"]
    elif len(architectures) > 1:
        # delocate wants both halves in every module. The ARM half of this build is never loaded.
        avx2 = [word for flag in avx2 for word in ("-Xarch_x86_64", flag)]
    if "x86_64" in architectures:
        return {"baseline": portable, "avx2": portable + avx2}
    return {"baseline": portable}


def compiler_version() -> str:
    """Return the first line that the compiler says of itself, if it can be asked."""
    command = [compiler()] if shutil.which(compiler()) else compiler().split()
    try:
        answer = subprocess.run(
            [*command, "--version"], capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return "unknown"
    return (answer.stdout or answer.stderr).partition("\n")[0]


def toolchain() -> str:
    """Describe all but the source and our flags that decides where a module can be used."""
    facts = {
        "platform": sysconfig.get_platform(),
        "architectures": " ".join(target_architectures()),
        "libc": " ".join(platform.libc_ver()),
        "python": f"{platform.python_version()} {SUFFIX}",
        "pythran": f"{importlib.metadata.version('pythran')} {PYTHRAN_OPTIONS}",
        "compiler": compiler_version(),
    } | {name: os.environ[name] for name in VARIABLES.split() if os.environ.get(name)}
    return "".join(f"{name}: {value}\n" for name, value in facts.items())


def run_pythran(source: Path, result: Path, flags: list[str]) -> str | None:
    """Turn Python into C++, or C++ into a module. Return the output if that fails."""
    environment = os.environ | {
        "CXXFLAGS": " ".join([*flags, os.environ.get("CXXFLAGS", "")]),
        "PYTHONUTF8": "1",  # Pythran reads the kernels, with their Greek, in the default encoding.
        "PYTHRANRC": "",  # A user's -march=native there would make the portable build unportable.
        "TMPDIR": str(result.parent),  # Pythran leaves its files behind when it fails.
    }
    if target_system() == "macosx":
        environment["ARCHFLAGS"] = " ".join(f"-arch {name}" for name in target_architectures())
    command = [sys.executable, "-P", "-m", "pythran.run", *PYTHRAN_OPTIONS.split()]
    command += ["-E"] * (source.suffix == ".py") + [str(source), "-o", str(result)]
    result.parent.mkdir(exist_ok=True)
    # Pythran calls setuptools, which takes its working folder for a project: keep it out of ours.
    done = subprocess.run(
        command,
        cwd=result.parent,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    return None if done.returncode == 0 and result.exists() else done.stdout


def compiler_failure(what: str, output: str, remedy: str) -> BuildError:
    """Keep the compiler's pages of output in a file, and quote only its first errors."""
    with tempfile.NamedTemporaryFile(prefix="sk-hippo-", suffix=".log", delete=False) as log:
        log.write(output.encode())
    lines = list(dict.fromkeys(output.strip().splitlines()))
    errors = [line for line in lines if re.search(r"\berror\b ?\w*:", line)] or lines[-1:]
    without_folders = [re.sub(r"^\S*[/\\]", "", line) for line in errors[:3]]
    quoted = "".join(f"    {line[:200]}\n" for line in without_folders)
    return BuildError(f"{what}:\n{quoted}The whole output is in {log.name}\n\n{remedy}")


def check_compiler(scratch: Path) -> None:
    """Build an empty module, so that a missing tool is named at once and for what it is."""
    source = scratch / "probe.cpp"
    source.write_text(PROBE)
    output = run_pythran(source, scratch / f"probe{SUFFIX}", flags_by_build()["baseline"])
    if output is not None:
        raise compiler_failure(
            "No working C++ compiler was found",
            output,
            "sk-hippo needs a C++17 compiler and Python's headers. CXX can name the compiler.\n"
            + REMEDIES[target_system()],
        )


def translate(source: Path, scratch: Path) -> None:
    """Write a kernel's C++, which all its builds share."""
    output = run_pythran(source, scratch / f"{source.stem}.cpp", [])
    if output is not None:
        raise BuildError(f"Pythran could not translate {source}:\n{output}")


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

    def compile(self, scratch: Path) -> None:
        print(f"Compiling {self.source.name} ({self.build})\n", end="", flush=True)
        fresh = scratch / self.build / self.path.name
        output = run_pythran(scratch / f"{self.source.stem}.cpp", fresh, self.flags)
        if output is not None:
            raise compiler_failure(
                f"The C++ compiler failed on {self.source.name} ({self.build})",
                output,
                "Unless that kernel was edited, the compiler is too old or ran out of memory.\n"
                "It needs a gigabyte a process. CXX can name a newer one.\n"
                + REMEDIES[target_system()],
            )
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
    ]


def compile_modules(modules: list[Module]) -> None:
    """Translate each kernel once and compile each module, stopping at the first failure."""
    workers = min(os.cpu_count() or 1, 4)  # Each compiler process takes up to a gigabyte.
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(workers) as pool:
        scratch = Path(folder)
        check_compiler(scratch)
        sources = sorted({module.source for module in modules})
        list(pool.map(lambda source: translate(source, scratch), sources))
        list(pool.map(lambda module: module.compile(scratch), modules))


def compile_kernels(names: list[str]) -> list[Path]:
    """Bring the named kernels, or all of them, up to date in every build; return the modules."""
    try:
        modules = plan(names)
        if stale := [module for module in modules if not module.is_current()]:
            compile_modules(stale)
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
