"""The import, the builds, and the names that programs rely on."""

import importlib
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sk_hippo
from sk_hippo._runtime import _builds
from tests import oracles

ROOT = Path(__file__).parents[1]
MODULES = ["", ".measures", ".datasets", ".plot", ".distributed", ".nn"]


def run(code, cwd=None, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


def test_the_import_is_light_and_the_portable_build_can_be_forced():
    heavy = "{'torch', 'matplotlib', 'dask'} & set(sys.modules)"
    code = f"import sys, sk_hippo; sk_hippo.show_config(); print({heavy})"
    output = run(code, SK_HIPPO_KERNEL="baseline").stdout
    assert "kernel: baseline" in output
    assert output.endswith("set()\n")


def test_all_warnings_have_one_category():
    with pytest.warns(sk_hippo.HiPPOWarning, match="channels_first"):
        sk_hippo.HiPPOTransformer().fit(np.zeros((20, 2, 300)))
    package = Path(sk_hippo.__file__).parent
    callers = [x.name for x in package.rglob("*.py") if "warnings.warn(" in x.read_text("utf-8")]
    assert callers == ["_messages.py"]


def test_a_checkout_without_kernels_says_what_to_do(tmp_path):
    package = Path(sk_hippo.__file__).parent
    shutil.copytree(
        package, tmp_path / "sk_hippo", ignore=shutil.ignore_patterns("avx*", "baseline")
    )
    assert "pip install -e ." in run("import sk_hippo", tmp_path).stderr


@pytest.mark.parametrize(("module", "needed"), [("plot", "matplotlib"), ("distributed", "dask")])
def test_a_missing_extra_is_named(module, needed, monkeypatch):
    monkeypatch.setitem(sys.modules, needed, None)
    for name in [name for name in sys.modules if name.startswith(f"sk_hippo.{module}")]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(ImportError, match=r"sk-hippo\[(plot|dask)\]"):
        importlib.import_module(f"sk_hippo.{module}")


def test_the_kernels_also_run_as_plain_python(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "extensions")
    monkeypatch.setattr(_builds, "_load", lambda name, build: importlib.import_module(name))
    times, values = oracles.uneven(3000)
    for n_coefs in (4, 26):
        assert_allclose(
            oracles.features(times, values, n_coefs), oracles.legs(times, values, n_coefs), 0, 1e-11
        )
    times, values = times[:80], values[:80]
    for name in ("legs", "legt"):
        expected = oracles.recurrence(sk_hippo.measures.get_measure(name), times, values, 5, 0.5)
        assert_allclose(
            oracles.features(times, values, 5, measure=name, method=0.5), expected, 0, 1e-11
        )
    rolling = sk_hippo.RollingHiPPOTransformer(4, measure="legs").fit_transform(values[:, None])
    assert_allclose(rolling[-1], oracles.legs(np.arange(80), values, 4), 0, 1e-11)


def signature(function):
    bare = inspect.signature(function).replace(return_annotation=inspect.Signature.empty)
    parameters = [
        p.replace(annotation=p.empty) for p in bare.parameters.values() if p.name != "self"
    ]
    return bare.replace(parameters=parameters)


def public_names():
    for module in (importlib.import_module(f"sk_hippo{name}") for name in MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(item):
                continue
            has_init = not inspect.isclass(item) or inspect.isfunction(item.__init__)
            yield f"{path}{signature(item) if has_init else '()'}"
            own = [
                vars(base)
                for base in getattr(item, "__mro__", ())
                if base.__module__.startswith("sk_hippo")
            ]
            for member in sorted(
                {key for names in own for key in names if not key.startswith("_")}
            ):
                value = getattr(item, member)
                if not member.endswith("_request"):  # scikit-learn generates these.
                    yield f"{path}.{member}{signature(value) if inspect.isroutine(value) else ''}"


def test_public_names_and_signatures_are_pinned():
    """Add to the list freely. Changing or removing a line breaks users' programs."""
    for needed in ("torch", "dask", "matplotlib"):
        pytest.importorskip(needed)
    assert (
        list(public_names())
        == Path(__file__).with_name("public_names.txt").read_text().splitlines()
    )
