"""How a step of the graph is declared. Each table that a step makes is a Dagster asset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from creditstress.rules import Rule
from creditstress.tables.schema import Table


@dataclass(frozen=True)
class Every:
    """As an input: every asset that holds `table`, stacked. Empty when there is none."""

    table: Table


@dataclass(frozen=True)
class Files:
    """As an input: the files under `landing/<folder>`, a tuple of `LandedFile` sorted by name."""

    folder: str


@dataclass(frozen=True)
class EachFile:
    """As an input: one `LandedFile` at a time, each memoised alone. The results are stacked."""

    folder: str


@dataclass(frozen=True)
class ByScenario:
    """A step's promise that a scenario's results read only its own rows and the `shared` ones'.

    The function is then given the shared scenarios and those that changed, and the others' results
    are taken over. If it has a parameter `done`, that names the shared ones, which it need not
    compute. With `only_shared`, no other scenario is read at all.
    """

    shared: frozenset[str] = frozenset()
    only_shared: bool = False


Input = str | tuple[str, ...] | Every | Files | EachFile


@dataclass(frozen=True)
class Step:
    """A library function, what it reads and what it makes.

    `inputs` and `arguments` are passed by keyword, to `function` and to each rule's measure as
    far as their signatures ask for them. An input is an asset key (`checked/a2`), several keys
    whose tables are stacked, or one of the classes above. Arguments are settings sections, tables
    and plain values: pass no more than the step reads, since any change to them recomputes it.

    `function` must be a module-level function that depends on nothing else. It returns one frame
    per output, in order. The outputs' asset keys are `<folder>/<table name>`, and assets that hold
    the same table are stacked into one table of the release. `names` gives an asset another name
    than its table's.

    A step that checks a `feed` returns one more frame: the rows that count, with their places.
    The feed's suite runs on them, and rules receive them as `rows`.
    """

    name: str
    folder: str
    group: str
    function: Callable[..., Any]
    outputs: tuple[Table, ...]
    inputs: Mapping[str, Input] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    feed: Table | None = None
    by_scenario: ByScenario | None = None

    @property
    def assets(self) -> dict[str, Table]:
        return {f"{self.folder}/{self.names.get(t.name, t.name)}": t for t in self.outputs}

    @property
    def runs_suite(self) -> bool:
        """Whether Great Expectations judges its rules, as it does up to the fits.

        Later steps compare their values directly, so that any process can run them without the
        seconds that its import takes.
        """
        return bool(self.rules or self.feed) and not self.group.startswith(("s6", "s7"))

    @property
    def main_asset(self) -> str:
        """The asset that carries the step's rules."""
        return next(iter(self.assets))


def branch(poisson_lambda: float) -> str:
    """The folder of one λ's assets: `lambda_3`, `lambda_2_5`."""
    return f"lambda_{poisson_lambda:g}".replace(".", "_")
