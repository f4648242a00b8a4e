"""What the loss model says when it lacks something, or cannot be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress.cdm.model_rules import OVERLAYS_APPLY
from creditstress.losses.history import joined
from creditstress.losses.model import RECOMMENDED
from creditstress.losses.roles import named
from creditstress.rules import Rule, added, first, stacked
from creditstress.settings.cdm import Overlay

FEWEST_QUARTERS = 20
_MAIN_ROLES = ("output_growth", "unemployment", "house_prices")
_LEVEL_OF = {"output_growth": "output", "real_house_prices": "house_prices"}
_MAIN_LEVELS = ("output", "unemployment", "house_prices", "commercial_property_prices")


def _listed(names: pd.Series | list[str]) -> pd.DataFrame:
    return pd.DataFrame({"names": [", ".join(names)], "value": [len(names)]})


def _without_loans(bank_loans: pd.DataFrame, write_offs: pd.DataFrame) -> pd.DataFrame:
    """A quarter whose returns are still to come, or that precedes them, is not counted."""
    rows = joined(bank_loans, write_offs)
    span = bank_loans.groupby("segment")["quarter"].agg(["min", "max"]).reindex(rows["segment"])
    first, last = (span[end].set_axis(rows.index).fillna(rows["quarter"]) for end in span)
    lost = rows["total_loans"].isna() & rows["quarter"].between(first, last)
    found = rows.assign(lost=lost & (rows["net_write_offs"] != 0)).sort_values(
        "lost", kind="stable"
    )
    return found.groupby(["bank", "segment"], as_index=False).agg(
        value=("lost", "sum"), quarter=("quarter", "last")
    )


def _loans_apart(bank_loans: pd.DataFrame, write_offs: pd.DataFrame) -> pd.DataFrame:
    both = bank_loans.merge(write_offs, on=["bank", "segment", "quarter"], suffixes=("", "_beside"))
    both = both[(both["total_loans"] > 0) & both["total_loans_beside"].notna()]
    apart = both.assign(value=(both["total_loans_beside"] / both["total_loans"] - 1).abs())
    return apart.nlargest(1, "value")


def _missing(loss_roles: pd.DataFrame, setting: str) -> pd.Series:
    return loss_roles.query("setting == @setting and source == 'missing'")["name"]


def _missing_roles(loss_roles: pd.DataFrame) -> pd.DataFrame:
    missing = _missing(loss_roles, "roles")
    return _listed(missing[missing.isin(_MAIN_ROLES)])


def _unknown_kinds(loss_roles: pd.DataFrame) -> pd.DataFrame:
    return _listed(_missing(loss_roles, "segment_kinds"))


def _growth_spread(loss_roles: pd.DataFrame, macro_series: pd.DataFrame) -> pd.DataFrame:
    name = named(loss_roles, "roles").get("output_growth")
    values = macro_series.loc[macro_series["series"] == name, "value"]
    return pd.DataFrame(
        [(name, values.abs().mean())] * (len(values) > 0), columns=["name", "value"]
    )


def _short_histories(loss_books: pd.DataFrame) -> pd.DataFrame:
    lengths = loss_books.groupby("segment")["quarter"].nunique()
    return _listed(list(lengths.index[lengths < FEWEST_QUARTERS]))


def _beyond_the_paper(loss_books: pd.DataFrame, headline: str) -> pd.DataFrame:
    filed = loss_books.groupby("segment")["impaired_loans"].count()
    return _listed(list(filed.index[filed == 0]) if headline != RECOMMENDED and filed.any() else [])


HISTORY_RULES = (
    Rule(
        "write_offs_have_loans",
        "Every write-off belongs to loans, in a return or in its own row.",
        _without_loans,
        'landing/write_offs has {value} quarters of "{segment}" at {bank}, up to {quarter}, '
        "for which no return gives loans. Spell the bank and segment as the returns do, or add a "
        "column total_loans.",
        high=0,
        blocking=True,
    ),
    Rule(
        "write_offs_match_returns",
        "Loans given beside write-offs are within 10% of the return's.",
        _loans_apart,
        'landing/write_offs gives {bank} {total_loans_beside:,.10g} of "{segment}" in {quarter}, '
        "and its return {total_loans:,.10g}, which is used. See that both cover the same "
        "loans, in the same unit.",
        high=0.1,
    ),
    Rule(
        "loss_roles_found",
        "The loss model has a series for output, unemployment and house prices.",
        _missing_roles,
        "The loss model `recommended` has no series for {names}. They move as they did with "
        "the others in other countries; with none of the three, a scenario hardly moves it. Name "
        "the series under [roles].",
        high=0,
    ),
    Rule(
        "segment_kinds_found",
        "The loss model knows what kind of loan each segment is.",
        _unknown_kinds,
        "The loss model `recommended` cannot tell what kind of loan these are: {names}. It treats "
        "them as a whole banking system's loans. List them under [segment_kinds].",
        high=0,
    ),
    Rule(
        "output_growth_in_per_cent",
        "The series for output growth looks like an annualised rate in per cent.",
        _growth_spread,
        'The loss model reads "{name}" as annualised growth in per cent, and its mean size is '
        "{value:.3g}. If it is a fraction or a quarterly rate, convert it under [derived]; "
        "if a level, give it as output under [roles].",
        low=1,
        high=25,
    ),
    Rule(
        "enough_loss_history",
        f"Each segment has {FEWEST_QUARTERS} quarters of history for the loss model.",
        _short_histories,
        f"These segments have under {FEWEST_QUARTERS} quarters of history, so the level of their "
        "losses under `recommended` is uncertain: {names}. Add earlier quarters.",
        high=0,
    ),
    Rule(
        "headline_covers_all_loans",
        "The headline model projects every segment.",
        _beyond_the_paper,
        "The headline losses leave out {names}, which no return covers. Only the loss model reads "
        'write-offs alone: set headline_model = "recommended" under [projection].',
        high=0,
    ),
)


def _left_out(loss_scenarios: pd.DataFrame, loss_roles: pd.DataFrame) -> pd.DataFrame:
    known = {_LEVEL_OF.get(role, role) for role in named(loss_roles, "roles")} & {*_MAIN_LEVELS}
    gaps = loss_scenarios[loss_scenarios["variable"].isin(known) & loss_scenarios["value"].isna()]
    levels = gaps.groupby("scenario")["variable"].agg(lambda names: ", ".join(names.unique()))
    return _all_left_out([levels.reset_index().assign(value=1)])


def _all_left_out(measures: list[pd.DataFrame]) -> pd.DataFrame:
    alike = stacked(measures).groupby("variable", as_index=False)
    found = alike.agg(scenario=("scenario", "first"), value=("value", "sum"))
    return found.assign(others=np.where(found["value"] > 1, ", and others too", ""))


def _segments_left_out(
    loss_scenarios: pd.DataFrame, loss_books: pd.DataFrame, projections: pd.DataFrame
) -> pd.DataFrame:
    """Those that have loans earlier than a scenario's origin, but no row for it."""
    last = loss_books.sort_values("quarter").groupby("segment").tail(1)
    open_books = last.loc[last["total_loans"] > 0, ["segment", "quarter"]]
    starts = loss_scenarios.groupby("scenario", as_index=False)["quarter"].min()
    wanted = starts.merge(open_books, how="cross", suffixes=("", "_last"))
    wanted = wanted[wanted["quarter_last"] < wanted["quarter"]]
    made = pd.MultiIndex.from_frame(projections[["scenario", "segment"]].drop_duplicates())
    done = pd.MultiIndex.from_frame(wanted[["scenario", "segment"]]).isin(made)
    return _once_a_segment([wanted[~done].assign(value=1)])


def _once_a_segment(measures: list[pd.DataFrame]) -> pd.DataFrame:
    return stacked(measures).drop_duplicates("segment")


def _bounded(projections: pd.DataFrame) -> pd.DataFrame:
    return projections.groupby("scenario", as_index=False).agg(value=("bounded", "sum"))


def _overlay_reach(
    projections: pd.DataFrame, overlays: tuple[Overlay, ...], loss_books: pd.DataFrame
) -> pd.DataFrame:
    """An overlay for all models is checked against the paper's, if there are returns."""
    alone = len(loss_books) and loss_books["impaired_loans"].isna().all()
    own = tuple(overlay for overlay in overlays if alone or overlay.model is not None)
    return OVERLAYS_APPLY.measure(projections=projections, overlays=own)


def _starting_pds(starting_pds: Mapping[str, object], headline: str) -> pd.DataFrame:
    return _listed(sorted(starting_pds) if headline == RECOMMENDED else [])


PROJECTION_RULES = (
    Rule(
        "scenarios_give_loss_roles",
        "Each scenario gives the output, unemployment and property prices that the history has.",
        _left_out,
        'Scenario "{scenario}" leaves out {variable} in some quarters{others}, or the history '
        "lacks it at the start. The loss model lets it move with the other series. Add it to set "
        "its path.",
        high=0,
        pooled=_all_left_out,
    ),
    Rule(
        "losses_cover_every_segment",
        "The loss model projects every segment that still has loans.",
        _segments_left_out,
        'The loss model leaves "{segment}" out of scenario "{scenario}", from {quarter}, '
        "because its loans end in {quarter_last}. Add the later quarters; if the book has closed, "
        "file it as 0.",
        high=0,
        pooled=_once_a_segment,
    ),
    Rule(
        "no_challenger_bound_binds",
        "No PD of the loss model had to be held at 0 or 1.",
        _bounded,
        'In scenario "{scenario}", {value} PDs of "recommended" are held at 0 or 1. The column '
        "`bounded` marks them.",
        high=0,
    ),
    Rule(
        OVERLAYS_APPLY.name,
        OVERLAYS_APPLY.description,
        _overlay_reach,
        OVERLAYS_APPLY.message,
        low=1,
        blocking=True,
        pooled=added,
    ),
    Rule(
        "starting_pds_reach_the_headline",
        "The headline model starts from any starting PDs that are set.",
        _starting_pds,
        "[projection.starting_pds] sets {names}, but the headline model `recommended` starts from "
        "observed impaired loans and write-offs, and ignores it. Use an overlay to move its PDs.",
        high=0,
        pooled=first,
    ),
)


def _means(loss_scores: pd.DataFrame, headline: str, column: str) -> pd.Series:
    rows = loss_scores[(loss_scores["model"] == RECOMMENDED) & (headline == RECOMMENDED)]
    means = rows.groupby(["segment", "measure"])[column].mean()
    return means.set_axis([f"{segment} ({measure})" for segment, measure in means.index])


def _against_no_change(loss_scores: pd.DataFrame, headline: str) -> pd.DataFrame:
    errors = _means(loss_scores, headline, "relative_rmse")
    return _listed(list(errors.index[errors > 1]))


def _narrow_bands(loss_scores: pd.DataFrame, headline: str) -> pd.DataFrame:
    held = _means(loss_scores, headline, "coverage")
    return _listed(list(held.index[held < 0.7]))


BACKTEST_RULES = (
    Rule(
        "beats_no_change",
        "In real time, the loss model, as the headline, was no worse than assuming no change.",
        _against_no_change,
        "In real time, `recommended` had larger errors than assuming no change for {names}. "
        "Review [roles] and [segment_kinds], and see loss_scores.",
        high=0,
    ),
    Rule(
        "bands_hold",
        "In real time, the 80% bands of the loss model, as the headline, held 70% of outcomes.",
        _narrow_bands,
        "In real time, the 80% bands of `recommended` held under 70% of outcomes for {names}. Read "
        "those as too narrow, and see loss_scores.",
        high=0,
    ),
)
