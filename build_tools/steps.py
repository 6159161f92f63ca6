"""Run Pythran and the compiler in a scratch folder, and explain their failures."""

import importlib.metadata
import importlib.util
import os
import platform
import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import zlib
from pathlib import Path

import numpy as np

from build_tools import BuildError, platforms, rewrite

# Pythran runs its passes over and over until none changes anything. Most do what the C++ compiler
# does again, or serve array expressions, which kernels avoid. These few take a quarter of the time.
PASSES = "ConstantFolding RemoveDeadFunctions RangeLoopUnfolding Square"
PYTHRAN_SETTINGS = [
    "compiler.blas=none",
    # No kernel changes the type of an argument. Inferring that across calls takes the compiler
    # gigabytes and many minutes.
    "typing.max_interprocedural_combiner=0",
    f"pythran.optimizations={PASSES}",
]
# What Pythran itself would pass.
MODULE_FLAGS = "-std=c++17 -fPIC -fvisibility=hidden -DENABLE_PYTHON_MODULE -DPYTHRAN_BLAS_NONE"
PYTHON_HEADERS = ("include", "platinclude")
# Through these, the caller can change what is compiled.
VARIABLES = "CC CXX CFLAGS CPPFLAGS CXXFLAGS LDFLAGS LDSHARED MACOSX_DEPLOYMENT_TARGET SDKROOT"

PROBE = """
#include <Python.h>
#include <string_view>
PyMODINIT_FUNC PyInit_probe() { return PyUnicode_FromString(std::string_view("C++17").data()); }
"""


def toolchain() -> str:
    """Describe all but the source and our flags that decides where a module can be used."""
    facts = {
        "platform": sysconfig.get_platform(),
        "architectures": " ".join(platforms.target_architectures()),
        "libc": " ".join(platform.libc_ver()),
        "python": f"{platform.python_version()} {platforms.SUFFIX}",
        "pythran": f"{importlib.metadata.version('pythran')} {' '.join(PYTHRAN_SETTINGS)}",
        "rewrites": str(zlib.crc32(Path(rewrite.__file__).read_bytes())),
        "compiler": platforms.compiler_version(),
    } | {name: os.environ[name] for name in VARIABLES.split() if os.environ.get(name)}
    return "".join(f"{name}: {value}\n" for name, value in facts.items())


def _run(command: list[str], result: Path, variables: dict[str, str]) -> str | None:
    """Run a command that writes `result`. Return its output if it fails."""
    result.parent.mkdir(exist_ok=True)
    try:
        # setuptools takes its working folder for a project, and a failed tool leaves its files.
        done = subprocess.run(
            [*command, "-o", str(result)],
            cwd=result.parent,
            env=os.environ | variables | {"TMPDIR": str(result.parent)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        return str(error)
    return None if done.returncode == 0 and result.exists() else done.stdout


def _run_pythran(arguments: list[str], result: Path, flags: list[str]) -> str | None:
    variables = {
        "CXXFLAGS": " ".join([*flags, os.environ.get("CXXFLAGS", "")]),
        "PYTHONUTF8": "1",  # Pythran reads the kernels, with their Greek, in the default encoding.
        "PYTHRANRC": "",  # A user's -march=native there would make the portable build unportable.
    }
    if platforms.target_system() == "macosx":
        names = platforms.target_architectures()
        variables["ARCHFLAGS"] = " ".join(f"-arch {name}" for name in names)
    settings = [word for setting in PYTHRAN_SETTINGS for word in ("--config", setting)]
    command = [sys.executable, "-P", "-m", "pythran.run", *settings, *arguments]
    return _run(command, result, variables)


def _users(variable: str) -> list[str]:
    return shlex.split(os.environ.get(variable, ""))


def _compiler_failure(what: str, output: str, remedy: str) -> BuildError:
    """Keep the compiler's pages of output in a file, and quote only its first errors."""
    with tempfile.NamedTemporaryFile(prefix="sk-hippo-", suffix=".log", delete=False) as log:
        log.write(output.encode())
    lines = list(dict.fromkeys(output.strip().splitlines()))
    errors = [line for line in lines if re.search(r"\berror\b ?\w*:", line)] or lines[-1:]
    without_folders = [re.sub(r"^\S*[/\\]", "", line) for line in errors[:3]]
    quoted = "".join(f"    {line[:200]}\n" for line in without_folders)
    remedy += "\n" + platforms.REMEDIES[platforms.target_system()]
    return BuildError(f"{what}:\n{quoted}The whole output is in {log.name}\n\n{remedy}")


class Workshop:
    """A scratch folder, with the C++ and the headers that the modules are made from."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.widens = platforms.target_system() == "win"
        self.precompiled: dict[str, Path] = {}
        spec = importlib.util.find_spec("pythran")
        self.headers = [Path(spec.origin if spec and spec.origin else "").parent]
        if self.widens:
            rewrite.widen_headers(self.headers[0], folder / "wide")
            self.headers.insert(0, folder / "wide")

    def _compiler(self, flags: list[str]) -> list[str]:
        folders = [*self.headers, np.get_include(), *map(sysconfig.get_path, PYTHON_HEADERS)]
        return [
            *platforms.compiler_command(),
            *_users("CPPFLAGS"),
            *(f"-I{folder}" for folder in folders),
            *MODULE_FLAGS.split(),
            *flags,
            *_users("CXXFLAGS"),
        ]

    def _make(self, code: Path, build: str, flags: list[str]) -> tuple[Path, str | None]:
        module = self.folder / build / (code.stem + platforms.SUFFIX)
        if not platforms.takes_gcc_command_line():
            # Unlike a flag, this setting puts a folder before Pythran's own.
            first = f"compiler.include_dirs={shlex.quote(self.headers[0].as_posix())}"
            return module, _run_pythran(["--config", first, str(code)], module, flags)
        header = ["-include", str(self.precompiled[build])] if build in self.precompiled else []
        command = [*self._compiler(flags), *header, str(code), "-shared", "-s", *_users("LDFLAGS")]
        return module, _run(command, module, {})

    def check_compiler(self) -> None:
        """Build an empty module, so that a missing tool is named at once and for what it is."""
        code = self.folder / "probe.cpp"
        code.write_text(PROBE)
        _, output = self._make(code, "probe", platforms.flags_by_build()["baseline"])
        if output is not None:
            raise _compiler_failure(
                "No working C++ compiler was found",
                output,
                "sk-hippo needs a C++17 compiler and Python's headers. CXX can name the compiler.",
            )

    def translate(self, source: Path) -> Path:
        """Write a kernel's C++, and return its file."""
        code = self.folder / f"{source.parent.name}-c++" / f"{source.stem}.cpp"
        output = _run_pythran(["-E", str(source)], code, [])
        if output is not None:
            raise BuildError(f"Pythran could not translate {source}:\n{output}")
        text = rewrite.seal_types(code.read_text("utf-8"))
        for header in sorted(source.parent.glob("*.hpp")):
            text = rewrite.call_twins(text, header.stem, header.read_text("utf-8"))
        code.write_text(rewrite.widen_kernel(text) if self.widens else text, "utf-8")
        return code

    def precompile(self, codes: list[Path], build: str, flags: list[str]) -> None:
        """Parse once the headers that these kernels share. A failure only loses that gain."""
        if len(codes) > 2 and platforms.takes_gcc_command_line():  # It costs as much as two parses.
            header = self.folder / f"{build}.hpp"
            header.write_text(rewrite.common_includes([code.read_text("utf-8") for code in codes]))
            command = [*self._compiler(flags), "-x", "c++-header", str(header)]
            if _run(command, header.with_suffix(".hpp.gch"), {}) is None:
                self.precompiled[build] = header

    def compile(self, code: Path, build: str, flags: list[str]) -> Path:
        """Make a module of a kernel's C++, and return its file."""
        module, output = self._make(code, build, flags)
        if output is not None:
            raise _compiler_failure(
                f"The C++ compiler failed on {code.stem}.py ({build})",
                output,
                "Unless that kernel was edited, the compiler is too old or ran out of memory.\n"
                "It needs a gigabyte a process. CXX can name a newer one.",
            )
        return module
