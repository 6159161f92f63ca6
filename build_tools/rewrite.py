"""Changes to the C++ that Pythran writes, and to its headers."""

import re
from collections import Counter
from pathlib import Path

_INFERRED = re.compile(r"typedef (.*(?:decltype|__combined|invoke_result).*) (__type\d+);")
_INCLUDE = re.compile(r"^#include <pythonic/.*>$", re.MULTILINE)

_NARROW = re.compile(
    r"""(?P<kept> "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])' )
    | \b (?P<type> (?:(?:un)?signed\s+)? long \b (?!\s+double\b) (?:\s+int\b)? )
    | (?<![\w.]) (?<![\d.][eE][-+]) (?P<literal> (?:0[xX][\da-fA-F]+|\d+) [uU]? ) [lL] \b
    | \b (?P<function> lround | lrint | labs | strtol ) \b""",
    re.VERBOSE,
)
# In types/int.hpp, which converts each C type: Python's own integers go with the wide one.
_CONVERSIONS = {
    "PyLong_AsLong\n": "PyLong_AsLongLong\n",
    "PyLong_FromLong\n": "PyLong_FromLongLong\n",
    "<signed long>::convert(signed long l)": "<signed long long>::convert(signed long long l)",
    "PYTHONIC_INT_TO_PYTHON(signed long long)": "PYTHONIC_INT_TO_PYTHON(signed long)",
}
_WIDTH_CHECK = """
#include <pythonic/builtins/int_.hpp>
static_assert(sizeof(pythonic::builtins::functor::int_::type) == 8, "narrow headers were found");
"""


def seal_types(code: str) -> str:
    """Put each inferred type into a struct of its own, which changes nothing in the module.

    Pythran writes a type in terms of earlier ones. GCC works those out anew at every mention, in a
    time that is exponential in their depth, but it instantiates a struct only once.
    """
    return _INFERRED.sub(r"struct \2_ { typedef \1 type; }; typedef typename \2_::type \2;", code)


def common_includes(codes: list[str]) -> str:
    """Return a header with those of Pythran's that at least a third of the kernels include."""
    counts = Counter(line for code in codes for line in dict.fromkeys(_INCLUDE.findall(code)))
    common = [line for line, count in counts.items() if 3 * count >= len(codes)]
    # In Pythran's order: the core, the declarations, and then the definitions.
    common.sort(key=lambda line: ("/core.hpp" not in line, "/include/" not in line))
    return "".join(f"{line}\n" for line in common)


def _widened(match: re.Match[str]) -> str:
    if match["type"]:  # In one word, as a cast needs it.
        return "uint64_t" if "unsigned" in match["type"] else "int64_t"
    if match["literal"]:
        return match["literal"] + "LL"
    return match["kept"] or match["function"].replace("l", "ll", 1)


def widen_kernel(code: str) -> str:
    """Give a kernel 64-bit integers where C's ``long`` has 32; it needs `widen_headers`."""
    return _NARROW.sub(_widened, code) + _WIDTH_CHECK


def widen_headers(pythran: Path, folder: Path) -> None:
    """Copy Pythran's headers with ``int64_t``, Windows' ``long long``, in place of ``long``.

    Pythran makes a ``long`` of every Python integer, index, length and loop counter. Headers that
    already name ``long long`` list all of C's types, and so stay as they are.
    """
    for header in (pythran / "pythonic").rglob("*.hpp"):
        name, code = header.relative_to(pythran), header.read_text("utf-8")
        if name.as_posix() == "pythonic/types/int.hpp":
            for old, new in _CONVERSIONS.items():
                if code.count(old) != 1:
                    raise ValueError(f"{header} should have {old!r} once.")
                code = code.replace(old, new)
        elif "long long" not in code:
            code = "#include <stdint.h>\n" + _NARROW.sub(_widened, code)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(code, "utf-8")
