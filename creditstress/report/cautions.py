"""What the reader of a release should distrust, in a few words each."""

from collections.abc import Iterator

import pandas as pd

from creditstress import quarters
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.report.formats import counted, listed, percent, quoted
from creditstress.report.headline import (
    has_rows,
    headline,
    main_history,
    main_segment,
    once_per_release,
    rows_of,
    subject,
    term_name,
)
from creditstress.report.judgement import effective_judgements

Caution = tuple[str, str]

_JUDGED = {
    "models": "model specification",
    "overlays": "overlay",
    "corrections": "data correction",
    "breaks": "break adjustment",
    "waivers": "waiver",
}
_STALE_QUARTERS = 8
_EXTRAPOLATION = "inside_estimation_range"
# What a failed check means, from the most to the least pressing. Others go by their own name.
_MEANINGS = {
    "all_files_read": "files that were not read",
    "headline_covers_all_loans": "loans that the headline leaves out",
    "losses_cover_every_segment": "loans that the loss model leaves out",
    "loss_roles_found": "series that the loss model lacks",
    "names_match": "names in the settings that match nothing",
    "quarter_complete": "an incomplete latest quarter",
    "feeds_in_step": "feeds that lag the returns",
    "returns_on_time": "overdue returns",
    "no_level_jumps": "jumps in the returns",
    "exits_explained": "banks that stopped filing",
    "same_banks_throughout": "banks that enter or leave the totals",
    "starts_from_latest_quarter": "scenarios that start before the latest returns",
    "scenarios_as_written": "scenarios moved on to the latest quarter",
    "industries_near_aggregate": "industries scaled far to meet the aggregate",
    "corporate_anchor_covers_the_book": "a PD level that rests on part of the loans",
    "beats_ar2": "some past forecasts worse than a simple benchmark's",
    "beats_no_change": "some past forecasts worse than assuming no change",
    "scenarios_give_loss_roles": "scenarios without a series that the loss model reads",
    "segment_kinds_found": "loans of no known kind",
    "no_drift": "a worse fit in recent quarters",
    "bands_hold": "some uncertainty bands that proved too narrow",
    "anchors_not_thin": "PD levels that rest on few observations",
    "no_explosive_roots": "some models that never settle after a shock",
    "whole_sample_used": "quarters lost from the sample",
    "start_iteration_converged": "a filter that fell back on its simpler start",
    "excess_is_small": "falls in impaired loans that the filter cannot explain",
    "no_bound_binds": "PDs held at 0 or 100%",
    "no_challenger_bound_binds": "challengers' PDs held at 0 or 100%",
    "quantiles_do_not_cross": "percentile paths that cross",
    "cubics_within_range": "cubic models taken beyond their data",
    "firm_probit_stays_in_range": "firm models taken beyond their data",
    "firm_probit_has_expected_signs": "firm models with an unexpected sign",
    "bank_cells_usable": "single banks' books without a PD",
    _EXTRAPOLATION: "scenarios beyond the models' experience",
}


def meaning(check: str) -> str:
    return _MEANINGS.get(check) or f"the check “{check.replace('_', ' ')}”"


def cautions(release: Release) -> list[Caution]:
    return [
        *_data(release),
        *_extrapolation(release),
        *_headline_path(release),
        *unexpected_signs(release),
        *_old_sample(release),
        *_warnings(release),
        *_judgement(release),
    ]


def _data(release: Release) -> Iterator[Caution]:
    if release.synthetic:
        yield "Synthetic data.", "No figure describes a real bank or economy."
    if note := release.manifest["settings"]["project"]["proxy_note"]:
        yield "Proxy data.", note


@once_per_release
def beyond_range(release: Release) -> pd.DataFrame:
    """The rows of `scenario_coverage` in which a scenario leaves what the models have seen."""
    if not has_rows(release, "scenario_coverage"):
        return pd.DataFrame(columns=["scenario", "variable"])
    return release.sql(
        "SELECT scenario, variable, low, high, sample_low, sample_high FROM (SELECT *, "
        "greatest(sample_low - low, high - sample_high) AS excess FROM scenario_coverage) "
        "WHERE excess > 1e-9 ORDER BY excess / (sample_high - sample_low) DESC, scenario, variable"
    )


def _extrapolation(release: Release) -> Iterator[Caution]:
    if len(rows := beyond_range(release)):
        whose = (
            "the paper's models have" if has_rows(release, "loss_effects") else "the models have"
        )
        variables = [term_name(release, name) for name in rows["variable"].unique()]
        scenarios = [quoted(name) for name in rows["scenario"].unique()]
        yield (
            "Extrapolation.",
            f"{listed(scenarios, 3)} {'take' if len(scenarios) > 1 else 'takes'} "
            f"{listed(variables, 3)} beyond anything that {whose} seen.",
        )


def _headline_path(release: Release) -> Iterator[Caution]:
    if not has_rows(release, "projections"):
        return
    chosen = headline(release)
    peaks = release.sql(
        "SELECT scenario, max(pd_before_overlay) AS before, max(pd) AS after, "
        "bool_or(bounded) AS held FROM projections "
        "WHERE poisson_lambda = ? AND model = ? AND segment = ? GROUP BY ALL ORDER BY ALL",
        [chosen.poisson_lambda, chosen.model, main_segment(release)],
    ).set_index("scenario")
    moved = peaks[peaks["after"] != peaks["before"]].nlargest(1, "after")[["before", "after"]]
    for scenario, before, after in moved.itertuples():
        yield (
            "An overlay",
            f"moves the peak PD of {quoted(scenario)} from {percent(before)} to {percent(after)}.",
        )
    held = peaks.index[peaks["held"]]
    if len(held):
        names = listed([quoted(name) for name in held], 3)
        yield "A bound binds.", f"The {subject(release)} PD was held at 0 or 100% in {names}."


def unexpected_signs(release: Release) -> Iterator[Caution]:
    """Variables whose total effect in the main ARX model goes against the sign stated for them."""
    model = headline(release).model
    if not has_rows(release, "coefficients") or model not in ("arx", RECOMMENDED):
        return
    rows = release.sql(
        "SELECT split_part(term, '@', 1) AS variable, estimate FROM coefficients "
        "WHERE model = 'arx' AND segment = ? AND poisson_lambda = ?",
        [main_segment(release), headline(release).poisson_lambda],
    )
    variables = release.manifest["settings"]["variables"]
    against = [
        term_name(release, name)
        for name, effect in rows.groupby("variable")["estimate"].sum().items()
        if name in variables and variables[name]["sign"] == ("-" if effect > 0 else "+")
    ]
    if against:
        whose = "The PD" if model == "arx" else "The paper's model"
        yield "Unexpected signs.", f"{whose} responds the wrong way to {listed(against, 3)}."


def _old_sample(release: Release) -> Iterator[Caution]:
    if (fits := rows_of(release, "fit_diagnostics")) is None:
        return
    last, latest = fits["last_quarter"].max(), main_history(release).index[-1]
    if quarters.shift(last, _STALE_QUARTERS) <= latest:
        yield (
            "An older sample.",
            f"The models learn from data up to {last}; returns run to {latest}.",
        )


def open_warnings(release: Release) -> pd.DataFrame:
    """The checks with a failure that no waiver accepts, the most pressing first."""
    checks = release.table("checks")
    ranks = {name: rank for rank, name in enumerate(_MEANINGS)}
    return checks[checks["failures"] > checks["waived"]].sort_values(
        "check_name", key=lambda names: names.map(ranks).fillna(len(ranks)), kind="stable"
    )


def _warnings(release: Release) -> Iterator[Caution]:
    names = open_warnings(release)["check_name"].unique().tolist()
    if not names:
        yield "No open warnings.", "Every check passed, or its warning was waived with a reason."
    elif others := [meaning(name) for name in names if name != _EXTRAPOLATION]:
        yield "Warnings:", f"{listed(others, 4)}."


def _judgement(release: Release) -> Iterator[Caution]:
    if (entries := effective_judgements(release)) is not None:
        counts = entries.groupby("kind").size()
        kinds = [counted(counts[kind], noun) for kind, noun in _JUDGED.items() if kind in counts]
        if others := counts.drop(list(_JUDGED), errors="ignore").sum():
            kinds.append(counted(others, "other decision" if kinds else "decision"))
        yield "Judgement:", f"{listed(kinds, 6)}."
