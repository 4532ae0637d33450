"""Which tests can tell that a line has changed, and which kernels must then be compiled again."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .planting import Mutant

_OVERHEAD = 0.05  # seconds that any test costs
_NEARER = 5  # a test may cost so many times more for each word that its name shares with the mutant's place


class Bearing(NamedTuple):
    tests: dict[str, float]  # each one's seconds, with the likeliest for its cost first
    kernels: set[str]  # the names of their functions


class Statement(NamedTuple):
    """A simple statement, or the head of a compound one."""

    path: str
    lines: range
    owner: str  # the function that it is in, or ""
    defines: set[str]  # the names through which it acts if it runs on import
    uses: set[str]


def _statements(path: str, node: ast.AST, owner: str = "", in_class: str = "") -> Iterator[Statement]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            head = [part for part in ast.iter_child_nodes(child) if not _has_statements(part)]
            nodes = [each for part in head for each in ast.walk(part)]
            lines = [child.lineno, *(getattr(each, "lineno", child.lineno) for each in nodes)]
            names = [each for each in nodes if isinstance(each, ast.Name)]
            stored = {each.id for each in names if isinstance(each.ctx, ast.Store)}
            uses = {each.id for each in names} - stored | {x.attr for x in nodes if isinstance(x, ast.Attribute)}
            defines = {owner} if owner else stored | {in_class, getattr(child, "name", "")} - {""}
            yield Statement(path, range(min(lines), max(lines) + 1), owner, defines, uses)
        if isinstance(child, ast.FunctionDef):
            yield from _statements(path, child, child.name)
        elif not isinstance(child, ast.expr):
            yield from _statements(path, child, owner, child.name if isinstance(child, ast.ClassDef) else in_class)


def _has_statements(node: ast.AST) -> bool:
    return isinstance(node, ast.stmt | ast.ExceptHandler | ast.match_case)


def _stems(text: str) -> set[str]:
    return {word[:5] for word in re.findall("[a-z]{4,}", text)}


class Reach:
    """`records` are what the probe gathered, one for each file of tests."""

    def __init__(self, root: Path, records: list[dict]) -> None:
        self._tests = {name: test for record in records for name, test in record["tests"].items()}
        self._contexts = defaultdict(set)
        for record in records:
            for path, by_context in record["lines"].items():
                for context, lines in by_context.items():
                    for line in lines:
                        self._contexts[path, line].add(context)
        self._statements = [
            statement
            for file in sorted((root / "fastgrowth").rglob("*.py"))
            for statement in _statements(file.relative_to(root).as_posix(), ast.parse(file.read_text("utf-8")))
        ]

    def of(self, mutant: Mutant) -> Bearing:
        own = [each for each in self._statements if each.path == mutant.path and mutant.start[0] in each.lines]
        contexts = self._contexts_through(own)
        kernels = {each for each in contexts if each.startswith("kernel ")}
        direct = {name for name, test in self._tests.items() if name in contexts or kernels & set(test["kernels"])}
        # Neighbours come last. They may read what a fixture or a cache kept from a test that ran the line.
        files = {name.partition("::")[0] for name in direct}
        place = _stems(f"{mutant.path.removeprefix('fastgrowth/')} {own[0].owner}")

        def rank(name: str) -> tuple[bool, float]:
            nearness = _NEARER ** len(place & _stems(name))
            return name not in direct, (self._tests[name]["seconds"] + _OVERHEAD) / nearness

        names = sorted((name for name in self._tests if name.partition("::")[0] in files), key=rank)
        functions = {function_of(each.removeprefix("kernel ")) for each in kernels}
        return Bearing({name: self._tests[name]["seconds"] for name in names}, functions)

    def _contexts_through(self, statements: list[Statement]) -> set[str]:
        """What runs on import, such as a constant, acts through the statements that use its name."""
        found, followed, waiting = set(), set(), list(statements)
        while waiting:
            statement = waiting.pop()
            contexts = set().union(*(self._contexts[statement.path, line] for line in statement.lines))
            if statement.owner:
                found |= contexts
            if not statement.owner or "import" in contexts:
                names = {(statement.path if name.startswith("_") else "", name) for name in statement.defines}
                for path, name in names - followed:
                    waiting += [x for x in self._statements if name in (*x.uses, x.owner) and path in ("", x.path)]
                followed |= names
        return found


def function_of(key: str) -> str:
    """A kernel's key in the cache is its function's name and a hash."""
    return key.rpartition("_")[0]
