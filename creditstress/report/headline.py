"""The choices that a release's summaries rest on, and the names that it gives its terms."""

from dataclasses import dataclass

import pandas as pd

from creditstress.release import Release
from creditstress.report.formats import display

AGGREGATE = "corporate"
# Every scenario is in the first table and in the exports; charts for more would bury the reader.
MOST_SCENARIOS = 10


@dataclass(frozen=True)
class Headline:
    poisson_lambda: float
    model: str
    amount_unit: str


def headline(release: Release) -> Headline:
    settings = release.manifest["settings"]
    return Headline(
        settings["filter"]["headline"],
        settings["projection"]["headline_model"],
        settings["project"]["amount_unit"],
    )


def has_rows(release: Release, name: str) -> bool:
    return name in release.tables and len(release.sql(f'SELECT 1 FROM "{name}" LIMIT 1')) > 0


def rows_of(release: Release, name: str) -> pd.DataFrame | None:
    """The table, or None when the release lacks it or it has no rows."""
    return release.table(name) if has_rows(release, name) else None


def headline_rows(release: Release, name: str) -> pd.DataFrame:
    """The table's rows at the headline λ and model."""
    rows, chosen = release.table(name), headline(release)
    return rows[(rows["poisson_lambda"] == chosen.poisson_lambda) & (rows["model"] == chosen.model)]


def scenarios_by_severity(release: Release) -> list[str]:
    """The scenarios, from the highest peak corporate PD to the lowest."""
    if "scenario_summary" not in release.tables:
        return []
    summary = headline_rows(release, "scenario_summary")
    return summary.sort_values("peak_pd", ascending=False, kind="stable")["scenario"].tolist()


def charted_rows(release: Release, name: str) -> pd.DataFrame:
    """The table's rows for the scenarios that get charts: the most severe, and the mildest."""
    rows, ranked = release.table(name), scenarios_by_severity(release)
    left_out = ranked[MOST_SCENARIOS - 1 : -1]
    return rows[~rows["scenario"].isin(left_out)] if left_out else rows


def main_models(release: Release) -> list[str]:
    """The headline model and the paper's two."""
    return list(dict.fromkeys([headline(release).model, "arx", "quantile_path"]))


def corporate_history(release: Release) -> pd.Series:
    """The corporate PD by quarter, at the headline λ."""
    rows = release.table("pd_history")
    chosen = rows["poisson_lambda"] == headline(release).poisson_lambda
    return rows[chosen & (rows["segment"] == AGGREGATE)].set_index("quarter")["pd"]


def term_name(release: Release, term: str) -> str:
    """`real_gdp@1` as `Real GDP (t−1)`, with the label that the settings give the variable."""
    name, _, lag = term.partition("@")
    variables = release.manifest["settings"]["variables"]
    if name in variables:
        label = variables[name].get("label") or display(name)
    elif name == "pd":
        label = "Own PD"
    else:
        label = display(name.removesuffix("_pd")) + " PD" * name.endswith("_pd")
    return f"{label} (t−{lag})" if lag.strip("0") else label
