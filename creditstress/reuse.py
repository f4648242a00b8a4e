"""Work that no scenario changes, done once for all the scenarios of a step or a what-if."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import pandas as pd

Kept = dict[Callable[..., Any], tuple[Any, Any]]
Function = TypeVar("Function", bound=Callable[..., Any])

_kept: ContextVar[Kept | None] = ContextVar("kept", default=None)


def same(one: Any, other: Any) -> bool:
    """Equality in which frames compare whole, and a missing value equals a missing value."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if isinstance(one, pd.DataFrame):
        return bool(one.equals(other))
    if is_dataclass(one):
        return all(same(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if type(one) is tuple:
        return len(one) == len(other) and all(map(same, one, other))
    return bool(one == other or (one != one and other != other))


@contextmanager
def reusing(kept: Kept | None = None) -> Iterator[None]:
    """Keep the last result of each `reusable` function: in `kept`, or until the block ends."""
    token = _kept.set({} if kept is None else kept)
    try:
        yield
    finally:
        _kept.reset(token)


def reusable(function: Function) -> Function:
    """For a pure function of positional arguments. Neither they nor its result may be altered."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if (kept := _kept.get()) is None:
            return function(*arguments)
        if function not in kept or not same(kept[function][0], arguments):
            kept.pop(function, None)
            kept[function] = arguments, function(*arguments)
        return kept[function][1]

    return cast(Function, call)
