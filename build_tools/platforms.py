"""The platform to build for, its compiler, and the flags of each build."""

import os
import platform
import re
import shutil
import subprocess
import sysconfig

from build_tools import BuildError

SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")

# These let the compiler vectorise sums. -ffast-math would also break the tests for NaN.
GCC_LIKE_FLAGS = "-O3 -g0 -fno-math-errno -fassociative-math -fno-signed-zeros -fno-trapping-math"
QUIET = "-w"  # GCC prints pages of false warnings about the reference counts in Pythran's headers.
# Pythran's assertions abort at a division of floats by zero. Python's own flags turn them off, but
# a current setuptools drops those when CXXFLAGS is set.
NO_ASSERTIONS = "-DNDEBUG"
AVX2_FLAGS = "-mavx2 -mfma"
AVX512_FLAGS = (
    f"{AVX2_FLAGS} -mavx512f -mavx512cd -mavx512vl -mavx512dq -mavx512bw -mprefer-vector-width=512"
)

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


def compiler_command() -> list[str]:
    """Return `compiler` in words, which is one word if it is a path with spaces."""
    return [compiler()] if shutil.which(compiler()) else compiler().split()


def takes_gcc_command_line() -> bool:
    """Say whether one plain command makes a module: on Linux, and with MinGW.

    Elsewhere setuptools has to find the SDK and the linker's arguments.
    """
    if target_system() == "win":
        return "g++" in compiler()
    return sysconfig.get_platform().startswith("linux")


def flags_by_build() -> dict[str, list[str]]:
    """Return the compiler flags of each build that suits the target."""
    architectures = target_architectures()
    portable = [*GCC_LIKE_FLAGS.split(), QUIET, NO_ASSERTIONS]
    wider = {"avx2": AVX2_FLAGS.split(), "avx512": AVX512_FLAGS.split()}
    if target_system() == "win" and takes_gcc_command_line():
        # MinGW spills wide vectors to a stack that it does not align for them (GCC's bug 54412).
        portable.append("-Wa,-muse-unaligned-vector-move")
    elif target_system() == "win" and "clang" in compiler().lower():
        portable = [f"/clang:{flag}" for flag in portable]
        wider = {build: [f"/clang:{flag}" for flag in flags] for build, flags in wider.items()}
    elif target_system() == "win":
        portable = ["/O2", NO_ASSERTIONS]
        wider = {build: [f"/arch:{build.upper()}", "/fp:contract"] for build in wider}
    elif len(architectures) > 1:
        # delocate wants both halves in every module. The ARM half of these is never loaded.
        wider = {
            build: [word for flag in flags for word in ("-Xarch_x86_64", flag)]
            for build, flags in wider.items()
        }
    if "x86_64" not in architectures:
        wider = {}
    return {"baseline": portable} | {build: portable + flags for build, flags in wider.items()}


def compiler_version() -> str:
    """Return the first line that the compiler says of itself, if it can be asked."""
    try:
        answer = subprocess.run(
            [*compiler_command(), "--version"], capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return "unknown"
    return (answer.stdout or answer.stderr).partition("\n")[0]
