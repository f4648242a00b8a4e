"""How a step of the graph is declared. Each table that a step makes is a Dagster asset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from operator import attrgetter
from typing import Any, Self

from creditstress.rules import Rule
from creditstress.settings.root import Settings
from creditstress.tables.schema import Table


class Group(StrEnum):
    """Where the Dagster UI draws a step, and nothing more. No step reads from a later group."""

    LANDING = "landing"
    INPUTS = "checked_inputs"
    SCENARIOS = "scenarios"
    MODELS = "fitted_models"
    PROJECTIONS = "projections"
    BANKS = "bank_capital"
    VALIDATION = "validation"
    RELEASE = "release"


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


ANY_RETURNS = "prepared/segment_loans"  # empty in a project that has write-offs alone
LOAN_RETURNS = "prepared/modelled_segments"  # and when they are too short for the paper's models

Input = str | tuple[str, ...] | Every | Files | EachFile

_WHOLE: Any = object()


@dataclass(frozen=True)
class Setting:
    """As an argument: the value of a key of creditstress.toml, or else the given `part` of it."""

    key: str
    part: Any = _WHOLE

    @property
    def keys(self) -> tuple[str, ...]:
        return (self.key,)

    def value(self, settings: Settings) -> Any:
        return attrgetter(self.key)(settings) if self.part is _WHOLE else self.part


class Derived:
    """As an argument: a value that has been worked out from the settings with these `keys`."""

    def __init__(self, value: Any, *keys: str) -> None:
        self._value, self.keys = value, keys

    def value(self, settings: Settings) -> Any:
        return self._value


SEED = Setting("project.seed")


@dataclass(frozen=True)
class Step:
    """A library function, what it reads and what it makes.

    `inputs` and `arguments` are passed by keyword, to `function` and to each rule's measure as
    far as their signatures ask for them. An input is an asset key (`checked/a2`), several keys
    whose tables are stacked, or one of the classes above. An argument is a `Setting`, a
    `Derived` value, or a constant. Pass no more than the step reads, since any change to an
    argument recomputes it.

    `function` must be a module-level function that depends on nothing else. It returns one frame
    per output, in order. The outputs' asset keys are `<folder>/<table name>`, and assets that hold
    the same table are stacked into one table of the release. `names` gives an asset another name
    than its table's.

    A step that checks a `feed` returns one more frame: the rows that count, with their places.
    The feed's suite runs on them, and rules receive them as `rows`.

    A `batched` step is given many scenarios a batch at a time. A scenario's results must read only
    its own rows; each input with scenarios is one asset; those and the outputs are keyed on
    `scenario` first; and each rule says how its measures are `pooled`.

    With `suite`, Great Expectations judges the step's rules and its tables' declarations. Without,
    the same comparisons are made directly, which suits checks on a model's own results.

    While the asset `only_with` has no rows the step stands idle: its tables are empty, and its
    checks pass with nothing examined.
    """

    name: str
    folder: str
    group: Group
    function: Callable[..., Any]
    outputs: tuple[Table, ...]
    inputs: Mapping[str, Input] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    feed: Table | None = None
    by_scenario: ByScenario | None = None
    batched: bool = False
    suite: bool = False
    only_with: str | None = None
    settings: Mapping[str, Setting | Derived] = field(default_factory=dict)  # set by `bound`

    def bound(self, settings: Settings) -> Self:
        """The step as the graph holds it: `arguments` are values, and `settings` their origins."""
        read = {n: a for n, a in self.arguments.items() if isinstance(a, Setting | Derived)}
        values = {name: argument.value(settings) for name, argument in read.items()}
        inputs = {**self.inputs, **({"only_with": self.only_with} if self.only_with else {})}
        return replace(self, inputs=inputs, arguments={**self.arguments, **values}, settings=read)

    @property
    def setting_names(self) -> dict[str, str]:
        """Each argument's key in creditstress.toml. A derived or fixed one keeps its own name."""
        keys = {name: a.key for name, a in self.settings.items() if isinstance(a, Setting)}
        return {name: keys.get(name, name) for name in self.arguments}

    @property
    def assets(self) -> dict[str, Table]:
        return {f"{self.folder}/{self.names.get(t.name, t.name)}": t for t in self.outputs}

    @property
    def main_asset(self) -> str:
        """The asset that carries the step's rules."""
        return next(iter(self.assets))


@dataclass(frozen=True)
class InputStep(Step):
    """A step that reads, checks or prepares inputs. `creditstress check` runs these alone."""

    suite: bool = field(default=True, init=False)


def branch(poisson_lambda: float) -> str:
    """The folder of one λ's assets: `lambda_3`, `lambda_2_5`."""
    return f"lambda_{poisson_lambda:g}".replace(".", "_")
