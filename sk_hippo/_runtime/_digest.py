"""The fingerprint of a kernel's source, for the build that stamps it and the loader that checks.

``hatch_build.py`` runs this file by its path, so it imports only the standard library.
"""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

# Kernels load in worker threads, where `ast.parse` can fail on Python 3.11 (CPython's gh-106905).
# One module per line is enough: ruff allows no more.
_IMPORT = re.compile(rb"^[ \t]*(?:from|import) +(\w+)", re.MULTILINE)


def _texts(source: Path, seen: set[Path]) -> Iterator[bytes]:
    if source not in seen and source.exists():
        seen.add(source)
        text = source.read_bytes()
        yield text
        if (twins := source.with_suffix(".hpp")).exists():
            yield twins.read_bytes()
        for name in _IMPORT.findall(text):
            yield from _texts(source.with_stem(name.decode()), seen)


def source_digest(source: Path) -> str:
    """Fingerprint a kernel, all beside it that it imports at any depth, and their C++ twins."""
    return hashlib.sha256(b"".join(_texts(source, set()))).hexdigest()
