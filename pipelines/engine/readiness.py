"""What a refresh would lack: each feed against the quarter needed, and the banks' other inputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from assets.graph import Graph
from assets.step import Step
from creditstress import quarters
from creditstress.banks.readiness import lacking_inputs
from creditstress.errors import CreditStressError
from creditstress.intake.coverage import Reach, is_history, reach
from creditstress.scenarios.quarterly import origin_of
from creditstress.settings.reading import deviation_order
from creditstress.settings.root import Settings
from resources.store import Store


@dataclass(frozen=True)
class Made:
    """The tables that the steps so far have made, by asset."""

    store: Store
    hashes: Mapping[str, str]

    def get(self, asset: str) -> pd.DataFrame | None:
        return self.store.get(self.hashes[asset]) if asset in self.hashes else None


def _generated_origins(settings: Settings, made: Made) -> tuple[list[str], dict[str, str]]:
    """The quarter from which [ramm] simulates, and the same by generated scenario."""
    macro, loans = made.get("checked/macro"), made.get("prepared/segment_loans")
    if settings.ramm is None or macro is None or loans is None or macro.empty:
        return [], {}
    try:
        origin = origin_of(macro, loans, settings.ramm.after)
    except CreditStressError:  # the step that needs it says why
        return [], {}
    partial = made.get("checked/ramm_partial_scenarios")
    names = [*settings.ramm.scenarios, *(() if partial is None else partial["scenario"].unique())]
    return [origin], dict.fromkeys(names, origin)


def _filed_origins(settings: Settings, made: Made) -> dict[str, str]:
    filed = made.get("prepared/rolled_scenarios" if settings.roll_forward else "checked/scenarios")
    if filed is None:
        return {}
    firsts = filed.groupby("scenario")["quarter"].min()
    return {name: quarters.shift(first, -1) for name, first in firsts.items()}


def feed_reaches(graph: Graph, settings: Settings, made: Made) -> list[Reach]:
    """Every feed of history that passed its checks. Its step says who it is `needed_by`."""
    simulated_from, generated = _generated_origins(settings, made)
    origins = _filed_origins(settings, made) | generated
    for name in deviation_order(settings.deviations):
        if name in origins:
            origins[name] = origins.get(settings.deviations[name].baseline, origins[name])
    run_by_banks = (settings.banks and settings.banks.scenarios) or origins
    needs = {
        "projections": list(origins.values()) if settings.project.corporate_model else [],
        "banks": [origin for name, origin in origins.items() if name in run_by_banks],
        "ramm": simulated_from,
    }
    status = made.get("prepared/feed_status")

    def needed(step: Step, feed: str) -> list[str]:
        by = step.arguments["needed_by"]
        spared = by == "projections" and status is not None and feed not in set(status["feed"])
        return [] if spared else needs.get(by, [])

    return [
        reach(step.feed, rows, needed(step, step.feed.name))
        for step in sorted(graph.steps, key=lambda step: step.name)
        if step.feed and is_history(step.feed) and (rows := made.get(step.main_asset)) is not None
    ]


def shortfall(reaches: list[Reach]) -> list[str]:
    """One line for each period that feeds lack."""
    lacking: dict[str, list[str]] = {}
    for one in reaches:
        for period in one.lacking:
            lacking.setdefault(period, []).append(f"landing/{one.feed}")
    return [
        f"A scenario starts from {period}, which is not complete in {', '.join(feeds)}. Add it."
        for period, feeds in sorted(lacking.items())
    ]


def lacks_a_candidate(made: Made, pd_history: str) -> bool:
    """Whether any predictor or PD is missing along a scenario, or in the year before it."""
    past, ahead = made.get("prepared/predictors"), made.get("prepared/scenario_predictors")
    spans, pds = made.get("prepared/scenario_spans"), made.get(pd_history)
    if past is None or ahead is None or spans is None or pds is None:
        return False
    leading = {quarters.shift(origin, -back) for origin in spans["origin"] for back in range(4)}
    lengths = spans["last_quarter"].map(quarters.ordinal) - spans["origin"].map(quarters.ordinal)
    return len(ahead) < lengths.sum() * past["variable"].nunique() or any(
        rows["quarter"].isin(leading).sum() < len(leading) * rows[name].nunique()
        for rows, name in ((past, "variable"), (pds, "segment"))
    )


def lacking_in_banks(graph: Graph, settings: Settings, made: Made) -> list[str]:
    """Nothing, until every table that the banks read has been made."""
    assets = {
        a.removeprefix("checked/bank_"): a
        for a in graph.tables
        if a.startswith("checked/bank_") and not a.endswith(("_changes", "_interbank"))
    }
    assets |= {
        "macro": "prepared/macro_series",
        "scenarios": "prepared/scenario_series",
        "segment_loans": "prepared/segment_loans",
    }
    if settings.banks is None or not all(asset in made.hashes for asset in assets.values()):
        return []
    tables = {name: made.get(asset) for name, asset in assets.items()}
    return lacking_inputs(settings=settings.banks, **tables)
