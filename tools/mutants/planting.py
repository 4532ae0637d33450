"""Where a bug may be planted, and what it may be."""

import ast
import copy
import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# Folders and files of fastgrowth/. What is left of fitting/ and smoothing/ checks options, moves data or searches.
STATISTICAL = (
    "figures",
    "intervals",
    "cautions",
    "experiments",
    "populations",
    "survey",
    "fitting/censoring.py",
    "fitting/diagnosis",
    "fitting/revisit.py",
    "fitting/robust.py",
    "fitting/solution.py",
    "smoothing/banded.py",
    "smoothing/basis.py",
    "smoothing/ceiling.py",
    "smoothing/curve.py",
    "smoothing/judging.py",
    "smoothing/kernel.py",
    "smoothing/landmarks.py",
    "smoothing/noise.py",
    "smoothing/outliers.py",
    "smoothing/penalty.py",
    "smoothing/phase_table.py",
    "smoothing/phases.py",
    "smoothing/posterior.py",
    "smoothing/rates.py",
    "smoothing/solution.py",
)


def _both_ways(*pairs: tuple) -> dict:
    return dict(pairs) | {b: a for a, b in pairs}


_OPERATORS = _both_ways((ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or))
_OPERATORS |= {ast.Pow: ast.Mult, ast.FloorDiv: ast.Mult, ast.Mod: ast.FloorDiv}
_COMPARISONS = _both_ways(
    (ast.Lt, ast.GtE), (ast.Gt, ast.LtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot), (ast.In, ast.NotIn)
)
_OPPOSITES = _both_ways(
    ("min", "max"),
    ("minimum", "maximum"),
    ("fmin", "fmax"),
    ("argmin", "argmax"),
    ("any", "all"),
)
_NO_BEARING = ("strict", "eq", "frozen", "repr")  # of zip and dataclass: without them, sound code does the same
_DROPPABLE = ("sqrt", "abs", "log", "exp", "clip", "hypot", "at_least", "at_most")  # f(x, ...) still runs as x


@dataclass(frozen=True)
class Mutant:
    path: str  # from the root of the tree
    kind: str
    start: tuple[int, int]  # a line from 1, and a byte from 0
    end: tuple[int, int]
    replacement: str

    def __str__(self) -> str:
        return f"{self.path}:{self.start[0]} {self.kind}"

    def planted_in(self, source: str) -> str:
        lines = source.encode().splitlines(keepends=True)
        start, end = (sum(map(len, lines[: line - 1])) + byte for line, byte in (self.start, self.end))
        return source.encode()[:start].decode() + self.replacement + source.encode()[end:].decode()

    def diff(self, source: str) -> str:
        before, after = source.splitlines(), self.planted_in(source).splitlines()
        return "\n".join(difflib.unified_diff(before, after, self.path, self.path, n=1, lineterm=""))


def absent(root: Path) -> list[str]:
    return [name for name in STATISTICAL if not (root / "fastgrowth" / name).exists()]


def every_mutant(root: Path) -> list[Mutant]:
    listed = [root / "fastgrowth" / name for name in STATISTICAL]
    files = sorted({file for path in listed for file in ([path] if path.is_file() else path.rglob("*.py"))})
    return [each for file in files for each in mutants_of(file.relative_to(root).as_posix(), file.read_text("utf-8"))]


def mutants_of(path: str, source: str) -> Iterator[Mutant]:
    for node in _code_in(ast.parse(source)):
        for kind, changed in _changes(node):
            text = ast.unparse(changed)
            if isinstance(changed, ast.expr) and not isinstance(changed, ast.Constant | ast.Name | ast.Call):
                text = f"({text})"
            yield Mutant(path, kind, (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset), text)


def _code_in(node: ast.AST) -> Iterator[ast.AST]:
    """Every node but those of messages and annotations. No string is ever changed, so no docstring is."""
    if isinstance(node, ast.Raise | ast.JoinedStr) or _name_called(node) == "warn":
        return
    yield node
    annotations = [getattr(node, field, None) for field in ("annotation", "returns")]
    for child in ast.iter_child_nodes(node):
        if child not in annotations:
            yield from _code_in(child)


def _name_called(node: ast.AST) -> str:
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def _joins_text(node: ast.AST) -> bool:
    return any(
        isinstance(child, ast.JoinedStr) or (isinstance(child, ast.Constant) and isinstance(child.value, str))
        for child in ast.iter_child_nodes(node)
    )


def _but(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _changes(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in _OPERATORS:
            if not _joins_text(node):
                yield "operator swapped", _but(node, op=_OPERATORS[type(op)]())
        case ast.Compare(ops=ops):
            for k, op in enumerate(ops):
                yield "comparison turned", _but(node, ops=[*ops[:k], _COMPARISONS[type(op)](), *ops[k + 1 :]])
        case ast.UnaryOp(op=ast.Not() | ast.Invert() | ast.USub()):
            yield "negation dropped", node.operand
        case ast.Constant(value=bool()):
            yield "truth turned", ast.Constant(not node.value)
        case ast.Constant(value=int() | float()):
            yield ("constant doubled", ast.Constant(2 * node.value)) if node.value else ("0 made 1", ast.Constant(1))
        case ast.Call():
            yield from _changes_of_call(node)


def _changes_of_call(call: ast.Call) -> Iterator[tuple[str, ast.AST]]:
    name = _name_called(call)
    for keyword in (each for each in call.keywords if each.arg not in _NO_BEARING):
        yield "argument dropped", _but(call, keywords=[each for each in call.keywords if each is not keyword])
    if name in _OPPOSITES:
        field = "id" if isinstance(call.func, ast.Name) else "attr"
        yield "function swapped", _but(call, func=_but(call.func, **{field: _OPPOSITES[name]}))
    if name in _DROPPABLE and call.args and not isinstance(call.args[0], ast.Starred):
        yield "function dropped", call.args[0]
