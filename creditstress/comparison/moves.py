"""The published figures of two releases side by side, and what moved the lowest capital ratio."""

from collections.abc import Sequence

import pandas as pd

from creditstress.comparison.walk import MEASURES, headline_model, read
from creditstress.release import Release

_TABLES = ("bank_system_capital", "short_form_system_capital")
_PROVISIONS = ["provisions", "impaired_provisions", "performing_provisions"]


def _paths(release: Release, scenarios: Sequence[str] | None) -> dict[str, pd.DataFrame]:
    """By scenario, the banks' combined accounts from the opening quarter on."""
    for table in (table for table in _TABLES if table in release.tables):
        rows = read(release, table, scenarios).sort_values("quarter")
        return {str(name): path for name, path in rows.groupby("scenario")}
    return {}


def _kind(*paths: pd.DataFrame) -> str | None:
    """CET1, or tier 1 for banks that file no CET1."""
    return next((k for k in ("cet1", "tier1") if all(p[k].notna().all() for p in paths)), None)


def _to_the_low(path: pd.DataFrame, kind: str) -> pd.Series:
    """Parts that add up to the lowest ratio after the opening. Amounts are over opening RWA."""
    ratios = (path[kind] / path["rwa"]).to_numpy()
    at = 1 + int(ratios[1:].argmin())
    flows = path.iloc[1 : at + 1].select_dtypes("number").sum() / path["rwa"].iloc[0]
    provisions = flows.filter(_PROVISIONS).sum()
    parts = {
        "opening_ratio": ratios[0],
        "income": flows["net_income"] + flows["taxes"] + provisions,
        "provisions": -provisions,
        "taxes": -flows["taxes"],
        "payouts": -flows.filter(["dividends", "at1_coupons"]).sum(),
    }
    on_opening_rwa = path[kind].iloc[at] / path["rwa"].iloc[0]
    parts |= {"other": on_opening_rwa - sum(parts.values()), "rwa": ratios[at] - on_opening_rwa}
    return pd.Series(parts | {"low": ratios[at]})


def capital_moves(
    before: Release, after: Release, scenarios: Sequence[str] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """By scenario, the lowest ratio `before`, the change in each of its parts, and `after`."""
    old, new, rows = _paths(before, scenarios), _paths(after, scenarios), []
    for name in sorted(old.keys() & new.keys()):
        if kind := _kind(old[name], new[name]):
            first, last = _to_the_low(old[name], kind), _to_the_low(new[name], kind)
            moved = (last - first).where((last - first).abs() > 1e-14, 0.0).drop("low")
            parts = {"before": first["low"], **moved.to_dict(), "after": last["low"]}
            rows += [(name, f"lowest_{kind}_ratio", *part) for part in parts.items()]
    notes = []
    if bool(old) != bool(new):
        notes.append(f"Only the {'earlier' if old else 'later'} run has capital ratios.")
    return pd.DataFrame(rows, columns=["scenario", "measure", "part", "value"]), notes


def _headline(release: Release, scenarios: Sequence[str] | None) -> pd.DataFrame:
    if "scenario_summary" not in release.tables:
        return pd.DataFrame(columns=["scenario", "measure", "value"])
    rows = read(release, "scenario_summary", scenarios)
    at_lambda = rows["poisson_lambda"] == release.manifest["settings"]["filter"]["headline"]
    own = rows[at_lambda & (rows["model"] == headline_model(release))]
    return own.melt("scenario", list(MEASURES), "measure")


def headline_moves(
    before: Release, after: Release, capital: pd.DataFrame, scenarios: Sequence[str] | None = None
) -> pd.DataFrame:
    """By scenario and measure, `before` and `after`, each at its own run's headline model and λ."""
    key, ends = ["scenario", "measure"], []
    for end, release in (("before", before), ("after", after)):
        parts = (_headline(release, scenarios), capital[capital["part"] == end])
        rows = [row for part in parts for row in part[[*key, "value"]].itertuples(index=False)]
        ends.append(pd.DataFrame(rows, columns=[*key, end]))
    return ends[0].merge(ends[1], on=key).sort_values("scenario", kind="stable", ignore_index=True)
