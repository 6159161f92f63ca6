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
_TWIN_CALL = """
#ifdef HAS_TWINS
if constexpr (sizeof(*{first}.buffer) == 4)
  if (twins::{name}({arguments})) return pythonic::builtins::None;
#endif
"""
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


def call_twins(code: str, module: str, header: str) -> str:
    """Let the functions of an imported module try their twins in `header` first, with AVX2.

    A twin has the same name and arguments, with pointers for arrays. It is tried if the first
    argument is an array of float32, and the function must return nothing.
    """
    prefix = f"__pythran_imported__{module}$"
    if prefix not in code:
        return code

    def calling(match: re.Match[str]) -> str:
        names = re.findall(r"argument_type\d+ (\w+)", match["arguments"])
        arguments = ", ".join(f"twins::plain({name})" for name in names)
        return match[0] + _TWIN_CALL.format(name=match["name"], first=names[0], arguments=arguments)

    for name in re.findall(r"^inline bool (\w+)\(", header, re.MULTILINE):
        opening = rf"(?P<name>{name})::operator\(\)\((?P<arguments>.*)\) const\s*{{"
        code, count = re.subn(re.escape(prefix) + opening, calling, code)
        if count != 1:
            raise ValueError(f"Pythran's C++ should define {module}.{name} once.")
    return code.replace("\nnamespace ", f"\n{header}\nnamespace ", 1)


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
