"""What the build compiles, for which target, and what it says when it cannot.

Pythran cannot share an environment with torch, so a stand-in takes its place and the compiler's,
and notes how it is called. `.ci/installs`, `.ci/arm` and `.ci/windows` run the real ones.
"""

import ast
import gc
import json
import platform
import runpy
import sys
import sysconfig
import tomllib
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest

from build_tools import platforms, rewrite
from sk_hippo._runtime import _builds

hatch_build = pytest.importorskip("hatch_build")
ROOT = Path(__file__).parents[2]

PYTHRAN = """
import json, os, pathlib, sys
if "--version" in sys.argv:
    sys.exit("1.0")
source = pathlib.Path([word for word in sys.argv[1:-1] if word.endswith(("pp", ".py"))][-1])
result = pathlib.Path(sys.argv[-1])
call = {"source": source.name, "cwd": os.getcwd(), "ARCHFLAGS": os.environ.get("ARCHFLAGS")}
lanes = source.with_name("_vectors.py")
call["lanes"] = lanes.read_text() if lanes.exists() else None
call |= {"words": sys.argv[1:], "text": source.read_text()}
with open(os.path.join(os.environ["CALLS"], str(os.getpid())), "w") as file:
    json.dump(call, file)
if source.name == os.environ.get("FAIL_ON"):
    sys.exit("noise\\n" * 500 + "/long/path/x.cpp:1: fatal error: Python.h: No such file")
result.write_text("#include <pythonic/core.hpp>\\nlong n = 1L;")
"""


@pytest.fixture
def target(monkeypatch):
    """Pretend to be on a platform."""

    def target(name, machine="x86_64", **environment):
        monkeypatch.setattr(sysconfig, "get_platform", lambda: name)
        monkeypatch.setattr(platform, "machine", lambda: machine)
        for variable, value in environment.items():
            monkeypatch.setenv(variable, value)

    for variable in ("ARCHFLAGS", "CXX", "CXXFLAGS"):
        monkeypatch.delenv(variable, raising=False)
    target("linux-x86_64")
    return target


@pytest.fixture
def compile_all(tmp_path, monkeypatch, target):
    """Build a project of one kernel, and return Pythran's calls."""
    for folder in ("extensions", "sk_hippo/_kernels", "tools/pythran", "calls"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "tools/pythran/__init__.py").touch()
    (tmp_path / "tools/pythran/run.py").write_text(PYTHRAN)
    (tmp_path / "extensions/kernel.py").write_text("import numpy\nfrom _near import x\n")
    (tmp_path / "extensions/_near.py").write_text("import _far\n")
    (tmp_path / "extensions/_far.py").write_text("from _near import x\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "tools"))
    monkeypatch.syspath_prepend(tmp_path / "tools")
    monkeypatch.setattr(
        platforms, "compiler_command", lambda: [sys.executable, "-m", "pythran.run"]
    )
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setattr(hatch_build, "ROOT", tmp_path)
    monkeypatch.setattr(hatch_build.tempfile, "tempdir", str(tmp_path / "tools"))
    monkeypatch.setattr(metadata, "version", lambda name: "0.19.0")

    def compile_all():
        for file in (tmp_path / "calls").iterdir():
            file.unlink()
        hatch_build.compile_kernels([])
        return [json.loads(file.read_text()) for file in (tmp_path / "calls").iterdir()]

    return compile_all


@pytest.fixture
def loader(tmp_path, monkeypatch):
    """Return the name of the module that the package would import from that project."""
    (tmp_path / "hatch_build.py").touch()
    monkeypatch.setattr(_builds, "_PACKAGE", tmp_path / "sk_hippo")
    monkeypatch.setattr(_builds, "_KERNELS", tmp_path / "sk_hippo/_kernels")
    monkeypatch.setattr(_builds, "importlib", SimpleNamespace(import_module=lambda name: name))
    monkeypatch.setattr(_builds, "with_plain_arguments", lambda name: name)
    return _builds._load.__wrapped__


def stale():
    return [module.build for module in hatch_build.plan([]) if not module.is_current()]


def test_a_kernel_is_translated_once_outside_the_checkout_and_then_reused(compile_all, tmp_path):
    calls = compile_all()
    sources = sorted(call["source"] for call in calls)
    assert sources == ["kernel.cpp", "kernel.cpp", "kernel.py", "probe.cpp"]
    assert not any(Path(call["cwd"]) in (tmp_path, ROOT, Path.cwd()) for call in calls)
    assert compile_all() == []


def test_many_kernels_share_a_precompiled_header_and_do_without(compile_all, tmp_path, target):
    for fails in (False, True):
        target("linux-x86_64", FAIL_ON="avx2.hpp" * fails)
        for name in ("kernel", "second", "third"):
            (tmp_path / f"extensions/{name}.py").write_text(f"x = {fails}\n")
        calls = [call["words"] for call in compile_all() if call["source"] == "third.cpp"]
        headers = [Path(w[w.index("-include") + 1]).name for w in calls if "-include" in w]
        assert sorted(headers) == ["avx2.hpp", "baseline.hpp"][fails:]
        assert stale() == []


def test_a_kernel_without_the_active_build_loads_the_next(compile_all, loader, monkeypatch):
    compile_all()
    assert loader("kernel", "avx2") == "sk_hippo._kernels.avx2.kernel"
    monkeypatch.setitem(hatch_build.BUILDS, "kernel", ("baseline",))
    compile_all()
    assert loader("kernel", "avx2") == "sk_hippo._kernels.baseline.kernel"


@pytest.mark.parametrize(
    ("name", "environment", "wide"),
    [
        ("win-amd64", {}, True),
        ("win-amd64", {"CXX": "cl.exe"}, True),
        ("win-amd64", {"CXX": "x86_64-w64-mingw32-g++"}, True),
        ("win-arm64", {}, True),
        ("linux-x86_64", {}, False),
        ("macosx-14.0-arm64", {}, False),
    ],
)
def test_every_compiler_for_windows_gets_wide_integers(
    compile_all, target, name, environment, wide
):
    target(name, **environment)
    call = next(call for call in compile_all() if call["source"] == "kernel.cpp")
    assert ("int64_t n = 1LL;" in call["text"]) == wide
    assert any(word.rstrip("'")[-5:] in ("/wide", "\\wide") for word in call["words"]) == wide


@pytest.mark.parametrize(
    ("narrow", "wide"),
    [
        ("pshape<long> f(unsigned long, long int)", "pshape<int64_t> f(uint64_t, int64_t)"),
        ("max(0L, -1l, 2UL, 0xffL, size-1L)", "max(0LL, -1LL, 2ULL, 0xffLL, size-1LL)"),
        ("std::lround(x) + strtol(s)", "std::llround(x) + strtoll(s)"),
        ('c == \'"\' ? (long)x : "long"', 'c == \'"\' ? (int64_t)x : "long"'),
        ("long double along = 0.25L + 1e-5L + x1L + 3LL;", None),
    ],
)
def test_widening_changes_the_integers_and_nothing_else(narrow, wide):
    assert rewrite.widen_kernel(narrow).partition("\n")[0] == (wide or narrow)


@pytest.mark.parametrize("has_lanes", [True, False])
def test_only_a_kernel_with_lanes_is_translated_again_for_avx512(
    compile_all, tmp_path, monkeypatch, has_lanes
):
    monkeypatch.setitem(hatch_build.BUILDS, "kernel", ("baseline", "avx2", "avx512"))
    (tmp_path / "extensions/_vectors.py").write_text("LANES = 8\n")
    (tmp_path / "extensions/_far.py").write_text("from _vectors import LANES\n" * has_lanes)
    calls = compile_all()
    lanes = sorted(call["lanes"] for call in calls if call["source"] == "kernel.py")
    assert lanes == ["LANES = 16\n", "LANES = 8\n"][not has_lanes :]
    codes = {
        Path(call["cwd"]).name: next(word for word in call["words"] if word.endswith(".cpp"))
        for call in calls
        if call["source"] == "kernel.cpp"
    }
    assert codes["baseline"] == codes["avx2"]
    assert (codes["avx512"] != codes["avx2"]) == has_lanes


@pytest.mark.parametrize("lacking", [None, "AVX512VL", "FMA3"])
def test_avx512_runs_only_on_request_and_where_it_can(compile_all, loader, monkeypatch, lacking):
    monkeypatch.setitem(hatch_build.BUILDS, "kernel", ("baseline", "avx2", "avx512"))
    compile_all()
    names = ["AVX2", "FMA3", "AVX512F", "AVX512CD", "AVX512VL", "AVX512DQ", "AVX512BW"]
    monkeypatch.setattr(_builds, "_cpu_features", lambda: {name: name != lacking for name in names})
    monkeypatch.delenv("SK_HIPPO_KERNEL", raising=False)
    assert _builds._choose_build() == ("baseline" if lacking == "FMA3" else "avx2")
    monkeypatch.setenv("SK_HIPPO_KERNEL", "avx512")
    if lacking:
        with pytest.raises(ImportError, match="names no build that runs on this machine"):
            _builds._choose_build()
    else:
        assert loader("kernel", _builds._choose_build()) == "sk_hippo._kernels.avx512.kernel"


def test_numpy_knows_the_features_that_the_builds_need():
    assert set(_builds._BUILDS["avx512"]) <= set(_builds._cpu_features())


def test_a_module_is_reused_only_with_the_same_tools_and_sources(
    compile_all, monkeypatch, tmp_path
):
    compile_all()
    for owner, name, other in [
        (platform, "libc_ver", ("glibc", "2.0")),
        (platform, "python_version", "3.99.0"),
        (metadata, "version", "0.18.0"),
        (platforms, "compiler_version", "another"),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, lambda *_, other=other: other)
            assert stale() == ["baseline", "avx2"], name
    with monkeypatch.context() as patch:
        patch.setenv("CXXFLAGS", "-march=native")
        assert stale() == ["baseline", "avx2"]
    assert stale() == []
    (tmp_path / "extensions/_far.py").write_text("y = 1\n")
    assert stale() == ["baseline", "avx2"]


def test_an_arm_build_does_not_keep_the_modules_of_an_intel_one(compile_all, target):
    target("macosx-10.9-universal2")
    assert {call["ARCHFLAGS"] for call in compile_all()} == {"-arch x86_64"}
    target("macosx-10.9-universal2", ARCHFLAGS="-arch arm64")
    assert stale() == ["baseline"]


@pytest.mark.parametrize(
    ("name", "machine", "environment", "avx2"),
    [
        ("linux-x86_64", "x86_64", {}, "-mavx2 -mfma"),
        ("linux-aarch64", "aarch64", {}, None),
        ("macosx-10.9-universal2", "x86_64", {}, "-mavx2 -mfma"),
        ("macosx-10.9-universal2", "arm64", {}, None),
        ("macosx-10.9-x86_64", "arm64", {"ARCHFLAGS": "-arch x86_64"}, "-mavx2 -mfma"),
        (
            "macosx-10.9-universal2",
            "arm64",
            {"ARCHFLAGS": "-arch arm64 -arch x86_64"},
            "-Xarch_x86_64 -mavx2 -Xarch_x86_64 -mfma",
        ),
        ("win-amd64", "AMD64", {}, "/clang:-mavx2 /clang:-mfma"),
        ("win-amd64", "AMD64", {"CXX": "cl.exe"}, "/arch:AVX2 /fp:contract"),
        ("win-arm64", "ARM64", {}, None),
    ],
)
def test_every_intel_target_and_no_other_gets_avx2(target, name, machine, environment, avx2):
    target(name, machine, **environment)
    flags = hatch_build.flags_by_build()
    portable = flags.pop("baseline")
    assert list(flags) == (["avx2", "avx512"] if avx2 else [])
    if avx2:
        assert flags["avx2"] == portable + avx2.split()
        assert "avx512" in " ".join(flags["avx512"]).lower()


def test_the_kernels_hold_none_of_pythrans_assertions():
    """They would end the process at a division of floats by zero, and slow every loop."""
    modules = list(_builds._KERNELS.glob(f"*/*{hatch_build.SUFFIX}"))
    assert modules
    assert [path.name for path in modules if b"pythonic/operator_/" in path.read_bytes()] == []


@pytest.mark.parametrize("source", ["probe.cpp", "kernel.cpp"])
@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("linux-x86_64", "apt install g++"),
        ("macosx-14.0-arm64", "xcode-select --install"),
        ("win-amd64", "clang-cl"),
    ],
)
def test_a_failing_compiler_ends_in_a_short_remedy(compile_all, target, source, name, remedy):
    target(name, FAIL_ON=source)
    with pytest.raises(SystemExit, match=r"Python\.h: No such file") as failure:
        compile_all()
    assert remedy in str(failure.value)
    assert str(failure.value).count("\n") < 12
    assert stale() == list(hatch_build.flags_by_build())[:2]


def test_the_classifiers_and_the_wheels_name_the_same_pythons():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    classifiers = settings["project"]["classifiers"]
    minors = [line.rpartition(".")[2] for line in classifiers if "Python :: 3." in line]
    assert settings["tool"]["cibuildwheel"]["build"].split() == [f"cp3{n}-*" for n in minors]
    assert settings["project"]["requires-python"] == f">=3.{minors[0]}"


@pytest.mark.parametrize("changed", ["_far.py", "_far.hpp"])
def test_the_loader_refuses_a_kernel_whose_sources_have_changed(
    compile_all, tmp_path, loader, changed
):
    compile_all()
    assert loader("kernel", "baseline") == "sk_hippo._kernels.baseline.kernel"
    (tmp_path / "extensions" / changed).write_text("y = 1\n")
    with pytest.raises(ImportError, match="has changed since it was compiled"):
        loader("kernel", "baseline")


def test_a_twin_without_its_function_stops_the_build():
    code = "\nnamespace {\n__pythran_imported___far$f::operator()(argument_type0 x) const\n{ }"
    assert "twins::f(twins::plain(x))" in rewrite.call_twins(code, "_far", "inline bool f(")
    assert rewrite.call_twins(code, "_near", "inline bool g(") == code
    with pytest.raises(ValueError, match=r"_far\.g once"):
        rewrite.call_twins(code, "_far", "inline bool g(")


def test_a_kernel_loads_while_other_code_is_being_parsed():
    """A collection lets another thread run in the middle of a parse; here it parses by itself."""

    def parse_something(phase, info):
        ast.parse("x = 1")

    thresholds = gc.get_threshold()
    gc.callbacks.append(parse_something)
    gc.set_threshold(100)
    try:
        kernel = _builds._load.__wrapped__("recurrences", _builds.active_build())
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(parse_something)
    assert kernel is _builds.load_kernel("recurrences")


def test_the_wheels_test_calls_every_function_of_every_kernel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    assert "/.ci/every_kernel.py" in settings["tool"]["cibuildwheel"]["test-command"]
    script = runpy.run_path(str(ROOT / ".ci/every_kernel.py"))
    assert script["never_called"](_builds.active_build()) == []
    script["CHECKS"][:] = [script["check_network"]]
    missed = script["never_called"](_builds.active_build())
    assert "moments.track_moments" in missed
    assert "network.forward" not in missed
