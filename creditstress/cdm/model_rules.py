"""The checks on specifications, fits and projections."""

from collections.abc import Mapping

import pandas as pd

from creditstress import quarters
from creditstress.cdm.fit import largest_root, own_lag_weights
from creditstress.cdm.reconciliation import origins, overlay_rows
from creditstress.cdm.segments import CORPORATE
from creditstress.rules import Rule, added, stacked
from creditstress.settings.cdm import LossSettings, Overlay, Window

_BELOW_ONE = 1 - 1e-9


def _rank_losses(model_terms: pd.DataFrame) -> pd.DataFrame:
    return model_terms.assign(value=(model_terms["source"] == "lost_rank").astype(int))


FULL_RANK = Rule(
    "full_rank",
    "No term is an exact combination of others.",
    _rank_losses,
    'model of "{segment}", term {term}. {reason}',
    high=0,
)


def _roots(coefficients: pd.DataFrame) -> pd.DataFrame:
    """Each segment's largest root among the models that are projected, and which explode."""
    own = coefficients[coefficients["term"].str.startswith("pd@")]
    own = own[~own["quantile"].isin([0.05, 0.95])]
    names = [f"q{q * 100:.0f}" if q > 0 else "arx" for q in own["quantile"]]
    rows = []
    for (segment, poisson_lambda), models in own.assign(model=names).groupby(
        ["segment", "poisson_lambda"]
    ):
        roots = {
            model: largest_root(own_lag_weights(terms["term"], terms["estimate"]))
            for model, terms in models.groupby("model")
        }
        explosive = ", ".join(model for model, root in roots.items() if root > _BELOW_ONE)
        rows.append((segment, poisson_lambda, explosive, max(roots.values())))
    return pd.DataFrame(rows, columns=["segment", "poisson_lambda", "models", "value"])


def _sample_shortfall(fit_diagnostics: pd.DataFrame, sample: Window) -> pd.DataFrame:
    lost = [
        len(quarters.span(sample.start or row.first_quarter, sample.end or row.last_quarter))
        - row.observations
        for row in fit_diagnostics.itertuples()
    ]
    return fit_diagnostics.assign(value=lost)


FIT_RULES = (
    Rule(
        "no_explosive_roots",
        "Every model returns to its mean after a shock.",
        _roots,
        "{segment} at λ = {poisson_lambda:g} has an explosive root (up to {value:.3f}) in "
        "{models}. Those paths grow without a shock.",
        high=_BELOW_ONE,
    ),
    Rule(
        "whole_sample_used",
        "Every quarter of [sample] has the data to enter each model.",
        _sample_shortfall,
        "{segment} is estimated on {observations} quarters, {first_quarter} to {last_quarter}; "
        "{value} more in [sample] lack a PD or a predictor.",
        high=0,
    ),
)


def _bounds(projections: pd.DataFrame) -> pd.DataFrame:
    by = ["scenario", "poisson_lambda"]
    bound = projections[projections["bounded"]].groupby(by)
    named = bound[["segment", "model"]].agg(lambda names: ", ".join(sorted(set(names))))
    return projections.groupby(by).agg(value=("bounded", "sum")).join(named).reset_index()


def _crossings(projections: pd.DataFrame, segment_loans: pd.DataFrame) -> pd.DataFrame:
    own = segment_loans.loc[segment_loans["kind"] != "industry", "segment"].unique()
    tails = projections[projections["segment"].isin(own)]
    tails = tails[tails["model"].str.fullmatch(r"q\d0")]
    by = ["scenario", "segment", "poisson_lambda"]
    paths = tails.pivot(index=[*by, "quarter"], columns="model", values="pd_unadjusted")
    if paths.empty:
        return tails
    crossed = (paths.diff(axis=1) < -1e-12).any(axis=1).groupby(by).any()
    return crossed.groupby(by[1:]).agg(value="sum", scenarios="size").reset_index()


def _all_crossings(measures: list[pd.DataFrame]) -> pd.DataFrame:
    rows = stacked(measures)
    return rows.groupby(["segment", "poisson_lambda"], as_index=False).sum() if len(rows) else rows


def _reconciliation_gaps(projections: pd.DataFrame, segment_loans: pd.DataFrame) -> pd.DataFrame:
    """In a scenario's first quarter a gap comes from the levels, not from the dynamics."""
    industries = segment_loans.loc[segment_loans["kind"] == "industry", "segment"].unique()
    rows = projections[(projections["model"] == "arx") & projections["segment"].isin(industries)]
    rows = rows[rows["quarter"] == rows.groupby("scenario")["quarter"].transform("first")]
    rows = rows[rows["pd_unadjusted"] > 0]
    return _widest_gap([rows.assign(value=rows["pd_before_overlay"] / rows["pd_unadjusted"])])


def _widest_gap(measures: list[pd.DataFrame]) -> pd.DataFrame:
    rows = stacked(measures)
    return rows.loc[[(rows["value"] - 1).abs().idxmax()]] if len(rows) else rows


def _lgds_used(
    losses: LossSettings, bank_loans: pd.DataFrame, write_offs: pd.DataFrame
) -> pd.DataFrame:
    names = pd.Series(sorted(set(losses.lgd_by_segment) - {CORPORATE}), dtype="str")
    return pd.DataFrame(
        {
            "segment": names,
            "value": names.isin({*bank_loans["segment"], *write_offs["segment"]}).astype(int),
        }
    )


def _overlay_reach(projections: pd.DataFrame, overlays: tuple[Overlay, ...]) -> pd.DataFrame:
    rows = [(o.scenario, o.segment, o.reason, overlay_rows(projections, o).sum()) for o in overlays]
    return pd.DataFrame(rows, columns=["scenario", "segment", "reason", "value"])


def _starts_used(
    projections: pd.DataFrame, starting_pds: Mapping[str, Mapping[str, float]]
) -> pd.DataFrame:
    rows = [
        (
            segment,
            origins(projections[projections["segment"] == segment])["origin"]
            .isin(list(given))
            .sum(),
        )
        for segment, given in starting_pds.items()
    ]
    return pd.DataFrame(rows, columns=["segment", "value"])


PROJECTION_RULES = (
    Rule(
        "no_bound_binds",
        "No projected PD had to be held at 0 or 1.",
        _bounds,
        'in scenario "{scenario}" at λ = {poisson_lambda:g}, {value} PDs are held at 0 or 1 '
        "(models {model}; segments {segment}). The column `bounded` marks them.",
        high=0,
    ),
    Rule(
        "quantiles_do_not_cross",
        "A higher quantile's path stays above a lower one's.",
        _crossings,
        "at λ = {poisson_lambda:g}, quantile paths of {segment} cross in {value} of {scenarios} "
        "scenarios. They are stress dynamics, not probability bands.",
        high=0,
        pooled=_all_crossings,
    ),
    Rule(
        "industries_near_aggregate",
        "Reconciliation scales the industries' first quarter by no more than half as much again.",
        _reconciliation_gaps,
        "at λ = {poisson_lambda:g} the industries are scaled by {value:.2f} at the start of "
        '"{scenario}". See that their anchors agree with that of "corporate".',
        low=2 / 3,
        high=1.5,
        pooled=_widest_gap,
    ),
    Rule(
        "starting_pds_used",
        "Each segment's starting PDs are for a quarter that a scenario starts from.",
        _starts_used,
        "no scenario starts from the quarters under [projection.starting_pds.{segment}], so the "
        "filtered PDs are used. Update or remove them.",
        low=1,
        pooled=added,
    ),
)
OVERLAYS_APPLY = Rule(
    "overlays_apply",
    "Each overlay meets a projected PD.",
    _overlay_reach,
    'creditstress.toml: the overlay "{reason}" matches no projection of "{segment}" in scenario '
    '"{scenario}". Check its names and quarters, or remove it.',
    low=1,
    blocking=True,
    pooled=added,
)
LGDS_USED = Rule(
    "lgds_used",
    "Each LGD that is set for a segment meets loans of that name.",
    _lgds_used,
    '[losses.lgd_by_segment] sets "{segment}", which the returns do not have. If they call it '
    "something else, it is getting the general LGD.",
    low=1,
)
