"""The fingerprint of a kernel's source, for the build that stamps it and the loader that checks.

``hatch_build.py`` runs this file by its path, so it imports only the standard library.
"""

import ast
import hashlib
from collections.abc import Iterator
from pathlib import Path


def _imported_names(text: bytes) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


def _texts(source: Path, seen: set[Path]) -> Iterator[bytes]:
    if source not in seen and source.exists():
        seen.add(source)
        text = source.read_bytes()
        yield text
        for name in _imported_names(text):
            yield from _texts(source.with_stem(name), seen)


def source_digest(source: Path) -> str:
    """Fingerprint a kernel and every module beside it that it imports, directly or not."""
    return hashlib.sha256(b"".join(_texts(source, set()))).hexdigest()
