"""What one step did in one run. A manifest is mostly a list of these."""

from dataclasses import dataclass, field, replace
from typing import Self

from creditstress.audit.seals import Document
from creditstress.settings.intake import Waiver
from quality.verdicts import Finding, Verdict, waive


def verdict_entry(verdict: Verdict) -> Document:
    return vars(verdict) | {"findings": [dict(vars(found)) for found in verdict.findings]}


def verdict_from(entry: Document) -> Verdict:
    return replace(Verdict(**entry), findings=[Finding(**found) for found in entry["findings"]])


@dataclass(frozen=True)
class Record:
    """`inputs` gives each asset's content hash, and `outputs` its `table`, `hash` and `rows`.

    A step that failed has no outputs, and says why in `error` or in a blocking verdict.
    """

    step: str
    key: str
    recipe: Document
    inputs: dict[str, str]
    outputs: dict[str, Document] = field(default_factory=dict)
    verdicts: list[Verdict] = field(default_factory=list)
    error: str | None = None
    computed: bool = False
    seconds: float = 0.0

    @property
    def refusals(self) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.refuses]

    @property
    def succeeded(self) -> bool:
        return not self.error and not self.refusals

    @property
    def hashes(self) -> dict[str, str]:
        return {asset: made["hash"] for asset, made in self.outputs.items()}

    def with_waivers(self, waivers: tuple[Waiver, ...]) -> Self:
        return replace(self, verdicts=[waive(verdict, waivers) for verdict in self.verdicts])

    def to_json(self) -> Document:
        return vars(self) | {"verdicts": [verdict_entry(verdict) for verdict in self.verdicts]}

    @classmethod
    def from_json(cls, entry: Document) -> Self:
        return replace(cls(**entry), verdicts=[verdict_from(v) for v in entry["verdicts"]])
