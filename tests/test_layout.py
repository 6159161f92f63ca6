"""Packages use each other only through what their ``__init__`` lists."""

import ast
from collections import defaultdict
from pathlib import Path

import sk_hippo

ROOT = Path(sk_hippo.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}


def nodes(kind):
    for path, tree in TREES.items():
        yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_no_import_goes_round_an_init():
    """But for the measures, whose ``__init__`` is public; `_formulas` is their private one."""
    found = [
        f"{path}: {node.module}"
        for path, node in nodes(ast.ImportFrom)
        if (parts := node.module.split("."))[0] == "sk_hippo"
        and len(parts) > 2
        and parts[1] != path.parts[0]
    ]
    assert [line for line in found if not line.endswith("measures._formulas")] == []
    assert len(found) <= 10


def test_no_module_reads_the_underscore_attributes_of_another_package():
    homes = defaultdict(set)
    for path, node in nodes(ast.ClassDef):
        for item in node.body:
            targets = getattr(item, "targets", [getattr(item, "target", item)])
            homes[getattr(targets[0], "name", getattr(targets[0], "id", ""))].add(path.parts[0])
    for path, node in nodes(ast.Attribute):
        if isinstance(node.ctx, ast.Store):
            homes[node.attr].add(path.parts[0])
    found = [
        f"{path}:{node.lineno}: {node.attr}"
        for path, node in nodes(ast.Attribute)
        if node.attr.startswith("_")
        and not node.attr.endswith("__")
        and ast.unparse(node.value) not in ("self", "cls", "super()")
        and homes[node.attr]
        and path.parts[0] not in homes[node.attr]
    ]
    assert found == []
