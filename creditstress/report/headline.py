"""The choices that a release's summaries rest on, and the names that it gives its terms."""

import math
import re
from collections import Counter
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
from creditstress.release import Release, identifier, literal
from creditstress.report.formats import display
from creditstress.report.lows import FORMS, lowest_ratios

AGGREGATE = CORPORATE
# Charts for more scenarios would bury the reader.
MOST_SCENARIOS = 10
# Past this, tables give a distribution in place of a row for each, and fewer still get charts.
MANY_SCENARIOS = 25
_MOST_NAMED, _MOST_OF_THE_WORST = 4, 3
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


def scenario_rows(release: Release, name: str, scenario: str) -> pd.DataFrame:
    """The table's rows for one scenario. Empty if the release lacks the table."""
    if not has_rows(release, name):
        return pd.DataFrame()
    return release.sql(f"SELECT * FROM {identifier(name)} WHERE scenario = ?", [scenario])


def headline_rows(release: Release, name: str) -> pd.DataFrame:
    """The table's rows at the headline λ and model."""
    chosen = headline(release)
    query = f'SELECT * FROM "{name}" WHERE poisson_lambda = ? AND model = ?'
    return release.sql(query, [chosen.poisson_lambda, chosen.model])


@once_per_release
def headline_summary(release: Release) -> pd.DataFrame:
    """A row per scenario, the worst first: by peak PD, or under the loss model by loss rate."""
    if "scenario_summary" not in release.tables:
        return pd.DataFrame(columns=["quarters", "peak_pd", "exposure", "cumulative_loss"])
    summary = headline_rows(release, "scenario_summary").set_index("scenario")
    by_loss = headline(release).model == RECOMMENDED
    severity = summary["cumulative_loss"] / summary["exposure"] if by_loss else summary["peak_pd"]
    return summary.loc[severity.sort_values(ascending=False, kind="stable").index]


capital_lows = once_per_release(lowest_ratios)


def worst_first(release: Release) -> list[str]:
    return headline_summary(release).index.tolist()


@once_per_release
def pinned_scenario(release: Release) -> str | None:
    """The scenario that `projection.headline_scenario` names, if the release has it."""
    if not (wanted := release.manifest["settings"]["projection"].get("headline_scenario")):
        return None
    key, names = name_key(wanted), [*worst_first(release), *capital_lows(release).index]
    return next((name for name in names if name_key(name) == key), None)


def scenarios_by_severity(release: Release) -> list[str]:
    """The pinned scenario if there is one, then the others from the worst."""
    pinned = pinned_scenario(release)
    return sorted(worst_first(release), key=lambda name: name != pinned)


def headline_scenario(release: Release) -> str | None:
    """The pinned scenario, or else the most severe."""
    return next(iter(scenarios_by_severity(release)), None)


@once_per_release
def every_scenario(release: Release) -> list[str]:
    """As `scenarios_by_severity`, with those that have capital but no losses, by their fall."""
    names = dict.fromkeys([*worst_first(release), *capital_lows(release).index.tolist()])
    pinned = pinned_scenario(release)
    return sorted(names, key=lambda name: name != pinned)


def has_many_scenarios(release: Release) -> bool:
    return len(every_scenario(release)) > MANY_SCENARIOS


@once_per_release
def _by_interest(release: Release) -> list[str]:
    """The headline, the mildest, the worst, the hardest on capital, the named, the next worst."""
    every = every_scenario(release)
    stems = [re.sub(r"\d+", "#", name) for name in every]
    alike = Counter(stems)
    named = [name for name, stem in zip(every, stems, strict=True) if alike[stem] <= MOST_SCENARIOS]
    first = [*every[:1], *every[-1:], *worst_first(release)[:1], *capital_lows(release).index[:1]]
    if has_many_scenarios(release):
        return list(dict.fromkeys([*first, *named[:_MOST_NAMED], *every[:_MOST_OF_THE_WORST]]))
    return list(dict.fromkeys([*first, *named, *every]))


def detailed_scenarios(release: Release, most: int | None = None) -> list[str]:
    """Those that get detail, in the order of `every_scenario`."""
    chosen = set(_by_interest(release)[: most or MOST_SCENARIOS])
    return [name for name in every_scenario(release) if name in chosen]


def listed_scenarios(release: Release) -> list[str]:
    """Those that get a row of a table."""
    return detailed_scenarios(release) if has_many_scenarios(release) else every_scenario(release)


def charted_scenarios(release: Release) -> list[str]:
    """Those that get detail and have losses."""
    projected = headline_summary(release).index
    return [name for name in detailed_scenarios(release) if name in projected]


def among(scenarios: Sequence[str]) -> str:
    """A condition in SQL. Given constants, the database skips the other scenarios' blocks."""
    return f"scenario IN ({', '.join(map(literal, scenarios)) or 'NULL'})"


def charted_rows(release: Release, name: str, models: Sequence[str] = ()) -> pd.DataFrame:
    """The table's rows for the scenarios that get charts, and if given for `models` alone.

    A block's own scenarios, which reach neither losses nor capital, are always kept.
    """
    conditions, kept = ["true"], detailed_scenarios(release)
    if len(kept) < len(every_scenario(release)):
        conditions.append(among([*kept, *_own_scenarios(release, name)]))
    if models:
        conditions.append(f"model IN ({', '.join(map(literal, models))})")
    return release.sql(f"SELECT * FROM {identifier(name)} WHERE {' AND '.join(conditions)}")


def _own_scenarios(release: Release, name: str) -> list[str]:
    table = identifier(name)
    if "poisson_lambda" in release.sql(f"SELECT * FROM {table} LIMIT 0"):
        return []  # the longest tables, from which the summary is made
    ranked = [n for n in ("scenario_summary", *(form[0] for form in FORMS)) if n in release.tables]
    query = " EXCEPT ".join(f"SELECT DISTINCT scenario FROM {n}" for n in (table, *ranked))
    return release.sql(query)["scenario"].tolist()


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
