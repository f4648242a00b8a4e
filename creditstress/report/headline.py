"""The choices that a release's summaries rest on, and the names that it gives its terms."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from creditstress import quarters
from creditstress.audit.manifests import outputs
from creditstress.cdm.segments import CORPORATE
from creditstress.comparison.walk import headline_model
from creditstress.losses.model import RECOMMENDED
from creditstress.names import name_key
from creditstress.release import Release, identifier
from creditstress.report.formats import display

AGGREGATE = CORPORATE
# Every scenario is in the first table and in the exports; charts for more would bury the reader.
MOST_SCENARIOS = 10
_TRANSFORMED = {"growth": " growth", "difference": " change", "drop": " drop"}

T = TypeVar("T")


@dataclass(frozen=True)
class Headline:
    poisson_lambda: float
    model: str
    amount_unit: str


def headline(release: Release) -> Headline:
    settings = release.manifest["settings"]
    return Headline(
        settings["filter"]["headline"],
        headline_model(release),
        settings["project"]["amount_unit"],
    )


def once_per_release(function: Callable[[Release], T]) -> Callable[[Release], T]:
    """Remember an answer that many sections ask for, for as long as the release is in use."""
    answers: WeakKeyDictionary[Release, T] = WeakKeyDictionary()

    @wraps(function)
    def remembered(release: Release) -> T:
        if release not in answers:
            answers[release] = function(release)
        return answers[release]

    return remembered


@once_per_release
def _filled_tables(release: Release) -> set[str]:
    made = outputs(release.manifest).values()
    own = set(release.tables) - {asset["table"] for asset in made}
    return {asset["table"] for asset in made if asset["rows"]} | {
        name for name in own if len(release.sql(f"SELECT 1 FROM {identifier(name)} LIMIT 1"))
    }


def has_rows(release: Release, name: str) -> bool:
    return name in _filled_tables(release)


def rows_of(release: Release, name: str) -> pd.DataFrame | None:
    """The table, or None when the release lacks it or it has no rows."""
    return release.table(name) if has_rows(release, name) else None


def headline_rows(release: Release, name: str) -> pd.DataFrame:
    """The table's rows at the headline λ and model."""
    chosen = headline(release)
    query = f'SELECT * FROM "{name}" WHERE poisson_lambda = ? AND model = ?'
    return release.sql(query, [chosen.poisson_lambda, chosen.model])


@once_per_release
def worst_first(release: Release) -> list[str]:
    """By peak corporate PD, or under the loss model by loss rate."""
    if "scenario_summary" not in release.tables:
        return []
    summary = headline_rows(release, "scenario_summary")
    by_loss = headline(release).model == RECOMMENDED
    severity = summary["cumulative_loss"] / summary["exposure"] if by_loss else summary["peak_pd"]
    return summary["scenario"][severity.sort_values(ascending=False, kind="stable").index].tolist()


def pinned_scenario(release: Release) -> str | None:
    """The scenario that `projection.headline_scenario` names, if the release has it."""
    wanted = name_key(release.manifest["settings"]["projection"].get("headline_scenario") or "")
    return next((name for name in worst_first(release) if name_key(name) == wanted), None)


def scenarios_by_severity(release: Release) -> list[str]:
    """The pinned scenario if there is one, then the others from the worst."""
    pinned = pinned_scenario(release)
    return sorted(worst_first(release), key=lambda name: name != pinned)


def headline_scenario(release: Release) -> str | None:
    """The pinned scenario, or else the most severe."""
    return next(iter(scenarios_by_severity(release)), None)


def charted_scenarios(release: Release) -> list[str]:
    """The scenarios that get charts: the headline, the most severe, and the mildest."""
    ranked = scenarios_by_severity(release)
    return ranked[:-1][: MOST_SCENARIOS - 1] + ranked[-1:]


def charted_rows(release: Release, name: str, models: Sequence[str] = ()) -> pd.DataFrame:
    """The table's rows for the scenarios that get charts, and if given for `models` alone."""
    left_out = scenarios_by_severity(release)[MOST_SCENARIOS - 1 : -1]
    query = f'SELECT * FROM "{name}" WHERE scenario NOT IN (SELECT unnest(?::TEXT[]))'
    if models:
        return release.sql(f"{query} AND list_contains(?, model)", [left_out, list(models)])
    return release.sql(query, [left_out])


def main_models(release: Release) -> list[str]:
    """The headline model, the loss model and the paper's two."""
    return list(dict.fromkeys([headline(release).model, RECOMMENDED, "arx", "quantile_path"]))


@once_per_release
def main_segment(release: Release) -> str:
    """`corporate`; in a project without industries, the product that its summaries follow."""
    if has_rows(release, "scenario_summary"):
        return release.sql("SELECT min(peak_segment) FROM scenario_summary").iat[0, 0]
    if not has_rows(release, "segment_loans"):
        return AGGREGATE
    order = "kind = 'aggregate' DESC, quarter DESC, total_loans DESC, segment"
    return release.sql(f"SELECT segment FROM segment_loans ORDER BY {order} LIMIT 1").iat[0, 0]


def latest_returns(release: Release) -> str | None:
    if not has_rows(release, "segment_loans"):
        return None
    return release.sql("SELECT max(quarter) FROM segment_loans").iat[0, 0]


def subject(release: Release) -> str:
    """The main segment as it reads before "PD" or "model"."""
    return display(main_segment(release)).lower()


@once_per_release
def main_history(release: Release) -> pd.Series:
    """The main segment's PD by quarter, at the headline λ."""
    query = "SELECT quarter, pd FROM pd_history WHERE segment = ? AND poisson_lambda = ? ORDER BY 1"
    rows = release.sql(query, [main_segment(release), headline(release).poisson_lambda])
    return rows.set_index("quarter")["pd"]


def when_highest(past: pd.Series) -> str:
    """The quarter of a history's peak. At the record's start, the true peak may lie before it."""
    peak = past.idxmax()
    return f"{peak}, the first quarter on record" if peak == past.first_valid_index() else str(peak)


def starting_point(
    release: Release, segment: str, first_quarter: str, history: Mapping[str, float]
) -> tuple[str, float]:
    """The quarter and the PD from which a path sets out, so that its line joins the history."""
    origin = quarters.shift(first_quarter, -1)
    given = release.manifest["settings"]["projection"]["starting_pds"].get(segment, {})
    return origin, given.get(origin, history.get(origin, math.nan))


def term_name(release: Release, term: str) -> str:
    """`real_gdp@1` as `Real GDP (t−1)`, with the label that the settings give the variable."""
    name, _, lag = term.partition("@")
    variables = release.manifest["settings"]["variables"]
    if name in variables:
        suffix = _TRANSFORMED.get(variables[name]["transform"], "")
        label = variables[name]["label"] or display(name).removesuffix(suffix) + suffix
    elif name == "pd":
        label = "Own PD"
    else:
        label = display(name.removesuffix("_pd")) + " PD" * name.endswith("_pd")
    return f"{label} (t−{lag})" if lag.strip("0") else label
