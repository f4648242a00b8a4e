"""What is checked about the firms' models and their results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress.firms.drivers import scenario_drivers
from creditstress.firms.macro import year_quarters
from creditstress.firms.probit_stress import macro_paths
from creditstress.firms.probit_terms import DEGREES, power_name
from creditstress.rules import Rule
from creditstress.settings.firms import FirmSample, FirmStress, ProbitSettings, SatelliteSettings
from creditstress.tables.firms import ALL_INDUSTRIES

# A firm term's expected sign, and the span over which it is judged.
_FIRM_SIGNS: dict[str, tuple[str, float, float]] = {
    "interest_cover": ("-", 0, 3),
    "current_ratio": ("-", 0, 1),
    "leverage": ("+", 0, 1),
    "margin_negative": ("+", 0, 1),
}


def _rising_functions(firm_pd_functions: pd.DataFrame) -> pd.DataFrame:
    own = firm_pd_functions[firm_pd_functions.fitted_on == "own"]
    return own.assign(value=own.delta)


PD_FALLS_WITH_COVER = Rule(
    "firm_pd_falls_with_cover",
    "Each PD function falls as the KICR rises.",
    _rising_functions,
    "The PD of {leverage_group}-leverage firms in {segment} rises with the KICR (slope "
    "{value:.2f}), so a stress can lower it. See firm_pd_bins; a higher firms.kicr.bin_defaults "
    "pools thin groups.",
    high=0,
)


def _liquidity_slopes(firm_pd_functions: pd.DataFrame) -> pd.DataFrame:
    own = firm_pd_functions[firm_pd_functions.fitted_on == "own"]
    return own.assign(value=own.rho)


PD_FALLS_WITH_LIQUIDITY = Rule(
    "firm_pd_falls_with_liquidity",
    "No PD function rises with the current ratio.",
    _liquidity_slopes,
    "The PD of {leverage_group}-leverage firms in {segment} rises with their current ratio (slope "
    "{value:.2f}). Check that column; a lower firms.kicr.significance leaves a weak term out.",
    high=0,
)


def _probit_signs(
    coefficients: pd.DataFrame, variables: pd.DataFrame, signs: Mapping[str, str | None]
) -> pd.DataFrame:
    """The one-quarter index's change over a span of each variable, positive if it is as expected.

    A macro variable spans its range. The others span values at which defaults are decided.
    """
    spans = dict(_FIRM_SIGNS)
    for row in variables.query("kind == 'macro'").to_dict("records"):
        if sign := signs.get(row["variable"]):
            spans[f"macro:{row['variable']}"] = (sign, row["low"], row["high"])
    found = []
    for model, rows in coefficients.query("horizon == 1").groupby("model"):
        estimates = rows.set_index("term").estimate.dropna()
        for term, (sign, low, high) in spans.items():
            if term in estimates:
                change = sum(
                    estimates.get(power_name(term, power), 0) * (high**power - low**power)
                    for power in (1, 2, 3)
                )
                effect = ("lowers", change) if sign == "+" else ("raises", -change)
                found.append((model, term.removeprefix("macro:"), *effect))
    return pd.DataFrame(found, columns=["model", "variable", "effect", "value"])


PROBIT_SIGNS = Rule(
    "firm_probit_has_expected_signs",
    "In the one-quarter probit models, each variable moves the PD the way that is expected.",
    _probit_signs,
    "In {model}, a rise in {variable} {effect} the PD, which is the wrong sign, so a stress can "
    "help. See firm_probit_coefficients, and review the variables under [firms.probit].",
    low=0,
)


def _drift_terms(firm_probit_drift: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"value": [len(firm_probit_drift)]})


STATEMENTS_MOVE = Rule(
    "firm_statements_move",
    "The panel shows how the economy moves the statements that the probit models read.",
    _drift_terms,
    "landing/firms follows the same firms through too few consecutive years, so the probit models "
    "keep the statements as filed and understate a long recession. Add years, or keep each firm's "
    "identifier from year to year.",
    low=1,
)


def _largest_values(macro_series: pd.DataFrame, settings: SatelliteSettings) -> pd.DataFrame:
    names = [settings.output_gap, settings.short_yield, settings.long_yield]
    names += [*settings.borrowing_rates.values(), *filter(None, [settings.credit_spread])]
    rows = macro_series[macro_series.series.isin(names)]
    return rows["value"].abs().groupby(rows.series).max().reset_index()


MACRO_IS_IN_PER_CENT = Rule(
    "firm_macro_is_in_per_cent",
    "The output gap and interest rates of the satellite models are in per cent.",
    _largest_values,
    '"{series}" never exceeds {value:g}, which looks like a fraction. The firms\' stresses take it '
    "as per cent, and would be wrong by a factor of 100.",
    low=0.2,
)


def _satellite_signs(firm_satellites: pd.DataFrame) -> pd.DataFrame:
    """A term counts together with its lag."""
    rows = firm_satellites[~firm_satellites.term.isin(["intercept", "price_factor"])]
    rows = rows.assign(term=rows.term.str.removesuffix("_lag"), value=rows.estimate)
    return rows.groupby(["equation", "industry", "term"], as_index=False)[["value"]].sum()


SATELLITE_SIGNS = Rule(
    "firm_satellites_have_expected_signs",
    "ROA rises with the output gap, and borrowing rates with yields and spreads.",
    _satellite_signs,
    "In {industry}, {term} has the wrong sign in {equation} ({value:.2f}), so a stress helps its "
    "firms. Check the series under [firms.satellites], or take the published coefficients.",
    low=0,
)


def _held_out_auc(scores: list[str], firm_validation: pd.DataFrame) -> pd.DataFrame:
    auc = firm_validation.set_index("score").auc.reindex(scores).rename_axis("score")
    found = auc.map(lambda value: "not known" if np.isnan(value) else f"{value:.2f}")
    return pd.DataFrame({"value": auc, "found": found}).reset_index()


def _kicr_auc(firm_validation: pd.DataFrame) -> pd.DataFrame:
    return _held_out_auc(["kicr"], firm_validation)


def _probit_auc(firm_validation: pd.DataFrame) -> pd.DataFrame:
    return _held_out_auc(list(DEGREES), firm_validation)


KICR_DISCRIMINATES, PROBIT_DISCRIMINATES = (
    Rule(
        "firm_models_discriminate",
        "Each model can be cross-validated, and has an AUC of 0.6 or more on held-out firms.",
        measure,
        "The AUC of {score} on held-out firms is {found}. There may be too few defaults for the "
        "folds, or the flag may not refer to the year after the statement.",
        low=0.6,
    )
    for measure in (_kicr_auc, _probit_auc)
)


def _unscored(firm_summary: pd.DataFrame) -> pd.DataFrame:
    rows = firm_summary[
        (firm_summary.segment == ALL_INDUSTRIES) & (firm_summary.scenario_year == 1)
    ]
    rows = rows.drop_duplicates("model")
    by_exposure = rows.unscored_exposure / (rows.unscored_exposure + rows.exposure)
    by_count = rows.unscored_firms / (rows.unscored_firms + rows.firms)
    return rows.assign(value=by_exposure.fillna(by_count))


def _unknown_exposures(firm_projections: pd.DataFrame) -> pd.DataFrame:
    unknown = firm_projections.expected_loss.isna()
    return pd.DataFrame({"value": [unknown.mean() if unknown.any() and not unknown.all() else 0.0]})


PORTFOLIO_RULES = (
    Rule(
        "firm_portfolio_is_scored",
        "Firms without a PD are at most 5% of the portfolio: by exposure, or else by number.",
        _unscored,
        "{unscored_firms:,} firms, {value:.0%} of the portfolio, have no PD in {model} and add "
        "nothing to its means and losses. firm_statements shows what they lack.",
        high=0.05,
    ),
    Rule(
        "firm_exposures_are_complete",
        "Exposure is given for every firm of the portfolio, or for none.",
        _unknown_exposures,
        "{value:.1%} of the portfolio's firms have no exposure, and add nothing to weighted PDs "
        "and losses. Give it, or write 0.",
        high=0,
    ),
)


def _problem_rows(problems: dict[str, str], model: str) -> pd.DataFrame:
    rows = pd.DataFrame(list(problems.items()), columns=["scenario", "problem"])
    return rows.assign(model=model, value=1.0)


def _kicr_gaps(
    statements: pd.DataFrame,
    macro_series: pd.DataFrame,
    scenario_series: pd.DataFrame,
    satellites: SatelliteSettings,
    sample: FirmSample,
    stress: FirmStress,
) -> pd.DataFrame:
    year = stress.portfolio_year or int(statements.year.max())
    found = scenario_drivers(macro_series, scenario_series, satellites, year, sample.year_ends)
    return _problem_rows(found[1], "kicr")


def _probit_gaps(
    statements: pd.DataFrame,
    macro_series: pd.DataFrame,
    scenario_series: pd.DataFrame,
    drift: pd.DataFrame,
    settings: ProbitSettings,
    stress: FirmStress,
    year_ends: int,
) -> pd.DataFrame:
    year = stress.portfolio_year or int(statements.year.max())
    filed = year_quarters(year, year_ends) if len(drift) else []
    return _problem_rows(macro_paths(macro_series, scenario_series, settings, filed)[1], "probit")


KICR_COVERS_SCENARIOS, PROBIT_COVERS_SCENARIOS = (
    Rule(
        "firm_scenarios_are_projected",
        "Every scenario has the series that the firms' model needs.",
        measure,
        'The firms\' {model} model leaves out the scenario "{scenario}": {problem}. Add the '
        "value to the scenario or to landing/macro.",
        high=0,
    )
    for measure in (_kicr_gaps, _probit_gaps)
)


def _extrapolated(firm_summary: pd.DataFrame) -> pd.DataFrame:
    rows = firm_summary[
        (firm_summary.segment == ALL_INDUSTRIES) & (firm_summary.model == "probit_cubic")
    ]
    return rows.groupby("scenario").extrapolated.sum().rename("value").reset_index()


STAYS_IN_RANGE = Rule(
    "firm_probit_stays_in_range",
    "Scenarios stay within the macro values on which the probit models were estimated.",
    _extrapolated,
    'In {value:.0f} of its years, "{scenario}" leaves the range in firm_probit_variables. Cubic '
    "terms explode there: read probit_cubic beside probit_linear.",
    high=0,
)
