"""Scenarios in levels through a release's fitted models, to losses and capital."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from assets.step import InputStep, Step, branch
from assets.what_if import scope
from assets.what_if.lgd import LgdChange
from assets.what_if.published import Published, graph_of
from assets.what_if.reach import beyond_the_record
from assets.what_if.scenarios import FILED, SERIES, Scenario
from assets.what_if.walk import Recent, Walk
from creditstress.cdm.projection import MODELS
from creditstress.errors import CreditStressError, SettingsError
from creditstress.losses.model import RECOMMENDED
from creditstress.reuse import Kept
from creditstress.settings.cdm import LossSettings
from creditstress.tables.feeds import SCENARIOS, raw
from quality.verdicts import Finding, Verdict

LOSS_TABLES = ("projections", "expected_losses", "scenario_summary")
_COVERAGE = "projection/scenario_coverage"
_CHECKED_FIRST = ("prepared/scenario_spans", _COVERAGE)
_MOST_OF_A_KIND = 3


@dataclass(frozen=True)
class Outcome:
    """One scenario's rows of the release's tables. The capital tables may have none.

    `findings` are what a refresh's checks would warn of.
    """

    scenario: str
    model: str
    poisson_lambda: float
    projections: pd.DataFrame
    expected_losses: pd.DataFrame
    scenario_summary: pd.DataFrame
    bank_capital: pd.DataFrame = field(default_factory=pd.DataFrame)
    system_capital: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def headline(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[(rows["model"] == self.model) & (rows["poisson_lambda"] == self.poisson_lambda)]

    @cached_property
    def summary(self) -> pd.Series:
        return self.headline(self.scenario_summary).iloc[0]

    def lowest(self, ratio: str) -> tuple[str, float] | None:
        """The quarter and value of the banks' combined ratio at its lowest, after the opening."""
        if ratio not in self.system_capital:
            return None
        path = self.system_capital.set_index("quarter")[ratio].iloc[1:].dropna()
        return (path.idxmin(), float(path.min())) if len(path) else None

    @property
    def ratio(self) -> str:
        """The capital ratio to show. Filings from before Basel III have tier 1 capital alone."""
        no_cet1 = self.lowest("tier1_ratio") and not self.lowest("cet1_ratio")
        return "tier1_ratio" if no_cet1 else "cet1_ratio"

    @property
    def figures(self) -> dict[str, float | None]:
        lowest = self.lowest("cet1_ratio")
        return {
            "peak_pd": float(self.summary["peak_pd"]),
            "cumulative_loss": float(self.summary["cumulative_loss"]),
            "lowest_cet1_ratio": lowest[1] if lowest else None,
        }


def _of(rows: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return rows[rows["scenario"] == scenario].reset_index(drop=True) if len(rows) else rows


def published_outcome(published: Published, scenario: str) -> Outcome | None:
    """None unless the headline model ran on the scenario."""
    names = (*LOSS_TABLES, *published.capital_tables)
    tables = [_of(published.table(name), scenario) for name in names]
    outcome = Outcome(scenario, published.model, published.settings.filter.headline, *tables)
    return outcome if len(outcome.headline(outcome.scenario_summary)) else None


def lgd_change(
    published: Published, losses: LossSettings | None = None, multiple: float = 1.0
) -> LgdChange:
    books = published.table("bank_loans")
    industries = sorted(books.loc[books["kind"] == "industry", "segment"].unique())
    if published.has_rows("loss_books"):
        books = published.table("loss_books")
    loans = books.groupby(["segment", "quarter"])["total_loans"].sum().groupby("segment").last()
    settings = published.settings
    return LgdChange(settings, loans, industries, losses or settings.losses, multiple)


class Models:
    """A release's fitted models. Unless `in_full`, only the headline figures are worked out.

    That leaves out the bands around them, and the paper's models where nothing reads those.
    """

    def __init__(
        self, published: Published, in_full: bool = False, poisson_lambda: float | None = None
    ) -> None:
        settings = published.settings
        if not published.has_rows("coefficients") and not published.has_rows("loss_effects"):
            raise CreditStressError(
                f"Run {published.manifest['run_id']} has no fitted model of credit losses. "
                "Land loan returns or write-offs, and refresh."
            )
        self.published, self._in_full = published, in_full
        self._lambda = settings.filter.headline if poisson_lambda is None else poisson_lambda
        if self._lambda not in settings.filter.lambdas:
            raise SettingsError(f"The release was fitted at λ = {settings.filter.lambdas}.")
        self._at_headline = self._lambda == settings.filter.headline
        self._model = published.model if self._at_headline else "arx"
        self._recent: Recent = {}
        self._kept: Kept = {}

    def _walk(self, series: pd.DataFrame, judged_as: Mapping[str, str]) -> Walk:
        settings, headline = self.published.settings, self.published.settings.filter.headline
        lambdas = (headline, self._lambda)
        graph = graph_of(scope.narrowed(settings, self._model, lambdas, judged_as))
        read = scope.models_read(settings, self._model)
        unread = not self._in_full and read.isdisjoint(MODELS)
        folders = [f"{branch(headline)}/"] if unread or not self._at_headline else []
        folders += ["challengers/"] if read <= {*MODELS, RECOMMENDED} else []
        left_out = [
            key
            for key, table in graph.tables.items()
            if table.name in LOSS_TABLES and key.startswith(tuple(folders))
        ]
        arguments = {} if self._in_full else {"draws": 0}
        walk = Walk(self.published, graph, {SERIES: series}, arguments=arguments, left_out=left_out)
        walk.kept = self._kept
        return walk

    def losses(self, series: pd.DataFrame, judged_as: str) -> pd.DataFrame:
        """The headline summary of each scenario in `series`, unchecked."""
        walk = self._walk(series, dict.fromkeys(series["scenario"].unique(), judged_as))
        walk.checked = False
        rows = walk.table("scenario_summary")
        mine = (rows["model"] == self._model) & (rows["poisson_lambda"] == self._lambda)
        return rows[mine].set_index("scenario")

    def run(
        self, scenario: Scenario, lgd: LgdChange | None = None, checked: bool = True
    ) -> Outcome:
        """A frame that a refresh would refuse as an input is still projected, with a warning."""
        name, filed = scenario.name, scenario.filed
        walk = self._walk(scenario.series, {name: scenario.judged_as or name})
        walk.given[FILED] = raw(SCENARIOS).empty() if filed is None else filed
        walk.recent, walk.lgd = self._recent, lgd
        if filed is None:
            walk.forgives = _is_input
        walk.checked = checked
        for key in (key for key in _CHECKED_FIRST if checked and key in walk.graph.tables):
            walk.asset(key)
        tables = [_of(walk.table(table), name) for table in LOSS_TABLES]
        if not self._at_headline:
            tables = [rows[rows["poisson_lambda"] == self._lambda] for rows in tables]
        if not (tables[-1]["model"] == self._model).any():
            raise CreditStressError(
                f'The model "{self._model}" cannot project "{name}" from the quarter before '
                f"{scenario.series['quarter'].min()}. Start it right after a quarter with loans."
            )
        warnings = list(scenario.warnings)
        try:
            wanted = self.published.capital_tables if self._at_headline else ()
            tables += [_of(walk.table(table), name) for table in wanted]
        except CreditStressError as error:
            warnings.append(f"Capital could not be projected. {error}")
        if checked and RECOMMENDED in scope.models_read(self.published.settings, self._model):
            warnings += beyond_the_record(self.published, scenario.series)
        if (
            checked
            and _COVERAGE in walk.graph.tables
            and f"{branch(self._lambda)}/projections" not in walk.left_out
        ):
            warnings += _extrapolations(walk.asset(_COVERAGE))
        said: dict[str, list[str]] = {"warnings": warnings, "findings": []}
        for verdict in walk.verdicts:
            said["warnings" if verdict.blocking else "findings"] += self._about(name, verdict)
        return Outcome(name, self._model, self._lambda, *tables, **said)

    def _about(self, name: str, verdict: Verdict) -> list[str]:
        """The findings that concern this scenario, rather than the release."""
        if verdict.asset == _COVERAGE or verdict.check == "quantiles_do_not_cross":
            return []
        lines = [
            "A refresh would refuse this. " * verdict.blocking + _capitalised(found)
            for found in verdict.findings
            if f'"{name}"' in found.message or found.message not in self.published.findings
        ]
        if (more := len(lines) - _MOST_OF_A_KIND) > 0:
            return [*lines[: _MOST_OF_A_KIND - 1], f"{lines[_MOST_OF_A_KIND - 1]} ({more} more)"]
        return lines


def _capitalised(found: Finding) -> str:
    text = found.message
    return "Scenario " + text.removeprefix("scenario ") if text.startswith("scenario ") else text


def _is_input(step: Step) -> bool:
    return isinstance(step, InputStep)


def _extrapolations(coverage: pd.DataFrame) -> list[str]:
    beyond = (coverage["low"] < coverage["sample_low"]) | (
        coverage["high"] > coverage["sample_high"]
    )
    return [
        f"{row.variable} runs from {row.low:.3g} to {row.high:.3g}; the models saw "
        f"{row.sample_low:.3g} to {row.sample_high:.3g}, so they extrapolate."
        for row in coverage[beyond].itertuples()
    ]
