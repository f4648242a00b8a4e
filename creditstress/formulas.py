"""The formulas of derived series. They are parsed into a tree, and never run as Python."""

import ast
import graphlib
import math
from collections.abc import Mapping
from dataclasses import dataclass

from creditstress.errors import suggestion

LONGEST_FORMULA = 1000
DEEPEST_FORMULA = 100
LONGEST_WINDOW = 400

# A function's arguments: `x` is a series and `n` a number of quarters.
SIGNATURES = {
    "log": "x",
    "exp": "x",
    "compound": "x",
    "lag": "xn",
    "growth": "xn",
    "mean": "xn",
    "drop": "xn",
    "min": "xx",
    "max": "xx",
    "splice": "xx",
    "fill": "xx",
}
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Formula", ...]


Formula = Operation | str | float
"""An operation, the name of a series, or a number."""


def parse(text: str) -> Formula:
    """The tree of `text`. Raises ValueError for anything but arithmetic and `SIGNATURES`."""
    if len(text) > LONGEST_FORMULA:
        raise ValueError(f"a formula may have {LONGEST_FORMULA:,} characters; split this one")
    spelled = " ".join(text.split()).translate(str.maketrans("−×÷", "-*/")).replace("^", "**")
    try:
        formula = _convert(ast.parse(spelled, mode="eval").body, 0)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise ValueError(
            f'"{text}" is not a formula; put a name with spaces or a leading digit in quotes'
        ) from None
    if not series_in(formula):
        raise ValueError(f'"{text}" names no series')
    return formula


def _convert(node: ast.expr, depth: int) -> Formula:
    if depth > DEEPEST_FORMULA:
        raise ValueError(f"a formula may nest {DEEPEST_FORMULA} operations; split this one")
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            return name
        case ast.Constant(value=int(number) | float(number)) if math.isfinite(number):
            return float(number)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Operation("*", (-1.0, _convert(operand, depth + 1)))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            operands = (_convert(left, depth + 1), _convert(right, depth + 1))
            return Operation(_OPERATORS[type(operator)], operands)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _call(name, tuple(_convert(argument, depth + 1) for argument in arguments))
    raise ValueError(
        f'"{ast.unparse(node)}" is not allowed: use + - * / ^ and {", ".join(SIGNATURES)}'
    )


def _call(name: str, operands: tuple[Formula, ...]) -> Operation:
    if name not in SIGNATURES:
        raise ValueError(f'there is no function "{name}".{suggestion(name, SIGNATURES)}')
    signature, last = SIGNATURES[name], operands[-1] if operands else None
    is_window = isinstance(last, float) and last.is_integer() and 1 <= last <= LONGEST_WINDOW
    if len(operands) != len(signature) or (signature == "xn" and not is_window):
        usage = {"x": "series", "xx": "series, series", "xn": "series, number of quarters"}
        raise ValueError(f"write {name}({usage[signature]})")
    return Operation(name, operands)


def series_in(formula: Formula) -> list[str]:
    """The series that `formula` reads, in the order written."""
    if isinstance(formula, Operation):
        return list(dict.fromkeys(name for part in formula.operands for name in series_in(part)))
    return [formula] if isinstance(formula, str) else []


def in_dependency_order(needs: Mapping[str, list[str]], rule: str) -> list[str]:
    """The keys of `needs`, each after those that it needs. A circle raises ValueError(`rule`)."""
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise ValueError(f"{rule}: {' → '.join(error.args[1])}") from None
    return [name for name in order if name in needs]


def evaluation_order(derived: Mapping[str, str]) -> list[str]:
    reads = {name: series_in(parse(text)) for name, text in derived.items()}
    return in_dependency_order(reads, "a derived series may not depend on itself")
