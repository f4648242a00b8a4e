"""The formulas of an explanation: arithmetic on named inputs. They are never run as Python."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache


def poisson(k: float, mean: float) -> float:
    return math.exp(-mean) * mean**k / math.factorial(int(k))


FUNCTIONS: dict[str, Callable[..., float]] = {
    "sum": lambda *values: math.fsum(values),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "clip": lambda value, low, high: min(max(value, low), high),
    "log": math.log,
    "exp": math.exp,
    "log_odds": lambda ratio: math.log(ratio / (1 - ratio)),
    "logistic": lambda odds: 1 / (1 + math.exp(-odds)),
    "poisson": poisson,
    "poisson_above": lambda k, mean: math.fsum(poisson(j, mean) for j in range(int(k) + 1, 150)),
}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


@lru_cache(maxsize=4096)
def _parsed(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


def evaluate(formula: str, values: Mapping[str, float]) -> float:
    """NaN if an input is, or if the formula has no result."""

    def value(part: ast.expr) -> float:
        match part:
            case ast.Name(id=name):
                return values[name]
            case ast.Constant(value=int(number) | float(number)):
                return number
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -value(operand)
            case ast.BinOp(left=left, op=op, right=right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return FUNCTIONS[name](*map(value, arguments))
        raise SyntaxError(formula)

    try:
        return math.nan if any(map(math.isnan, values.values())) else float(value(_parsed(formula)))
    except (ArithmeticError, ValueError):
        return math.nan
