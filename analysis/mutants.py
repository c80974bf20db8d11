"""List the mutations that `analysis.mutation` can plant in a source file.

A mutation is a small deliberate bug: one wrong operator, comparison, sign, name or constant.

Libraries such as mutmut and cosmic-ray judge a mutation by running a test suite. The mutation study
needs the results of one run of foxabm instead, and it needs swapped names, which those libraries do
not make. So this file makes its own mutations.
"""

import ast
import copy
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

_OPERATORS = {
    **{ast.Add: [ast.Sub, ast.Mult], ast.Sub: [ast.Add], ast.Mult: [ast.Div, ast.Add]},
    **{ast.Div: [ast.Mult], ast.FloorDiv: [ast.Mult], ast.Pow: [ast.Mult], ast.Mod: [ast.FloorDiv]},
    **{ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd], ast.BitXor: [ast.BitOr]},
    **{ast.And: [ast.Or], ast.Or: [ast.And]},
}
_COMPARISONS = {
    **{ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt, ast.GtE], ast.Gt: [ast.GtE, ast.Lt]},
    **{ast.GtE: [ast.Gt, ast.LtE], ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq]},
    **{ast.Is: [ast.IsNot], ast.IsNot: [ast.Is], ast.In: [ast.NotIn], ast.NotIn: [ast.In]},
}
_EASILY_CONFUSED = [
    *[("good", "bad"), ("badger", "rabbit"), ("reward", "cost"), ("mean", "sd"), ("low", "high")],
    *[("first", "last"), ("min", "max"), ("minimum", "maximum"), ("any", "all"), ("up", "down")],
    *[("discount", "death_rate"), ("noise", "lapse"), ("expit", "logit"), ("assumed", "true")],
]


class Mutation(NamedTuple):
    """One mutation: `node`, in the syntax tree of the file at `path`, becomes `replacement`."""

    path: Path
    kind: str  # "operator", "comparison", "sign", "name" or "constant"
    node: ast.expr | ast.AugAssign
    replacement: ast.expr | ast.AugAssign

    def source(self) -> str:
        """Return the text of the whole file, with the mutation in it."""
        lines, node = self.path.read_bytes().splitlines(keepends=True), self.node
        before = b"".join([*lines[: node.lineno - 1], lines[node.lineno - 1][: node.col_offset]])
        after = b"".join(
            [lines[node.end_lineno - 1][node.end_col_offset :], *lines[node.end_lineno :]]
        )
        text = ast.unparse(self.replacement)
        text = text if isinstance(node, ast.AugAssign) else f"({text})"
        return before.decode() + text + after.decode()

    def __str__(self) -> str:
        place = "/".join(self.path.parts[-2:])
        old, new = (ast.unparse(node)[:70] for node in (self.node, self.replacement))
        return f"{place}:{self.node.lineno}: {old}  ->  {new}"


@cache
def mutations_in(path: Path) -> list[Mutation]:
    """Return every mutation that can be planted in this file."""
    return [Mutation(path, *mutation) for mutation in _below(ast.parse(path.read_bytes()), [])]


def _below(node: ast.AST, names: list[str]) -> Iterator[tuple]:
    """Yield (kind, node, replacement) for each mutation of this node or of a node within it.

    `names` are the variables of the enclosing function. Docstrings, type annotations, f-strings and
    `raise` statements are not mutated.
    """
    if isinstance(node, ast.FunctionDef):
        parts = list(ast.walk(node))
        arguments = {part.arg for part in parts if isinstance(part, ast.arg)}
        variables = [part for part in parts if isinstance(part, ast.Name)]
        assigned = {name.id for name in variables if isinstance(name.ctx, ast.Store)}
        names = sorted((arguments | assigned) - {"self", "cls", "_"})
    for kind, replacement in _replacements(node, names):
        yield kind, node, replacement
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            is_text = isinstance(child, ast.JoinedStr | ast.Raise) or _is_docstring(child)
            if (
                isinstance(child, ast.AST)
                and field not in ("annotation", "returns")
                and not is_text
            ):
                yield from _below(child, names)


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _replacements(node: ast.AST, names: list[str]) -> Iterator[tuple[str, ast.AST]]:
    """Yield (kind, replacement) for each mutation of this one node."""

    def changed(**fields: object) -> ast.AST:
        other = copy.copy(node)
        vars(other).update(fields)
        return other

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op):
            yield from (("operator", changed(op=new())) for new in _OPERATORS.get(type(op), []))
        case ast.Compare(ops=ops):
            for k, op in enumerate(ops):
                for new in _COMPARISONS[type(op)]:
                    yield "comparison", changed(ops=[*ops[:k], new(), *ops[k + 1 :]])
        case ast.UnaryOp(operand=operand):
            yield "sign", operand
        case ast.Name(id=name, ctx=ast.Load()):
            yield from (("name", changed(id=other)) for other in _confused_with(name))
            if name in names:  # with the variables that come next to it in the alphabet
                k = names.index(name)
                others = {names[k - 1], names[(k + 1) % len(names)]} - {name}
                yield from (("name", changed(id=other)) for other in sorted(others))
                yield "sign", ast.UnaryOp(ast.USub(), node)
        case ast.Attribute(attr=name, ctx=ast.Load()):
            yield from (("name", changed(attr=other)) for other in _confused_with(name))
        case ast.Constant(value=str(text)) if text.isidentifier():
            yield from (("name", changed(value=other)) for other in _confused_with(text))
        case ast.Constant(value=bool(truth)):
            yield "constant", changed(value=not truth)
        case ast.Constant(value=int(number) | float(number)):
            yield "constant", changed(value=number + 1)
            if number:
                yield "constant", changed(value=type(number)(number / 2))


def _confused_with(name: str) -> Iterator[str]:
    """Yield the names made by swapping one word of this name for an easily confused one."""
    for pair in _EASILY_CONFUSED:
        for old, new in (pair, pair[::-1]):
            if (other := re.sub(f"(?<![a-z]){old}(?![a-z])", new, name, count=1)) != name:
                yield other
