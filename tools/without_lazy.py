"""`python tools/without_lazy.py FOLDER`: rewrite the `lazy` imports of a scratch copy, so that Python 3.14 runs it.

.ci/windows does so while it can get no Python 3.15 for Windows. The imports stay lazy, since some close a cycle and
tests hold a first command to the modules that it needs. Each binds a `Deferred`, and each use of its name becomes
`__loaded__(name)`. Lines keep their numbers. The copy imports this file, so it must be on 3.14's path.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any


class Deferred:
    """Stands in a module's globals for a name that `statement` will bind."""

    def __init__(self, namespace: dict[str, Any], name: str, statement: str) -> None:
        self.namespace, self.name, self.statement = namespace, name, statement


def loaded(value: Any) -> Any:
    if type(value) is not Deferred:
        return value
    exec(value.statement, value.namespace)
    return value.namespace[value.name]


class _Module(ModuleType):
    """Loads a name that another module asks for."""

    def __getattribute__(self, name: str) -> Any:
        return loaded(super().__getattribute__(name))


def defer(namespace: dict[str, Any], statements: dict[str, str]) -> None:
    namespace.update({name: Deferred(namespace, name, each) for name, each in statements.items()}, __loaded__=loaded)
    if module := sys.modules.get(namespace["__name__"]):
        module.__class__ = _Module


def _statements(node: ast.Import | ast.ImportFrom) -> dict[str, str]:
    """An ordinary import for each name that the node binds."""
    start = f"from {'.' * node.level}{node.module or ''} " if isinstance(node, ast.ImportFrom) else ""
    return {each.asname or each.name.partition(".")[0]: f"{start}import {ast.unparse(each)}" for each in node.names}


def _edits(tree: ast.Module) -> Iterator[tuple[ast.stmt | ast.expr, str]]:
    names: set[str] = set()
    for node in ast.walk(tree):
        if getattr(node, "is_lazy", False):
            names.update(statements := _statements(node))
            yield node, f"__import__('without_lazy').defer(globals(), {statements})"
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in names:
            yield node, f"__loaded__({node.id})"


def rewritten(source: bytes) -> bytes:
    lines = source.splitlines(keepends=True)
    for node, text in sorted(_edits(ast.parse(source)), key=lambda edit: -edit[0].col_offset):
        first, last = node.lineno - 1, node.end_lineno - 1
        line = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line, *[b"\n"] * (last - first)]
    return b"".join(lines)


if __name__ == "__main__":
    for path in Path(sys.argv[1]).rglob("*.py"):
        path.write_bytes(rewritten(path.read_bytes()))
