"""What is checked about the firms' statements, models and results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress.firms.drivers import scenario_drivers
from creditstress.firms.macro import year_quarters
from creditstress.firms.probit_stress import macro_paths
from creditstress.firms.probit_terms import DEGREES, power_name
from creditstress.firms.statements import NOT_SAMPLED, USED, default_flags
from creditstress.rules import Rule
from creditstress.settings.firms import FirmSample, FirmStress, ProbitSettings, SatelliteSettings
from creditstress.tables.firms import ALL_INDUSTRIES

# The median of each ratio's size stays below this as a fraction, and not in per cent.
_LARGEST_MEDIAN = {
    "roa": 0.75,
    "leverage": 5.0,
    "borrowing_rate": 0.5,
    "current_ratio": 25.0,
    "profit_margin": 0.9,
}
# A firm term's expected sign, and the span over which it is judged.
_FIRM_SIGNS: dict[str, tuple[str, float, float]] = {
    "interest_cover": ("-", 0, 3),
    "current_ratio": ("-", 0, 1),
    "leverage": ("+", 0, 1),
    "margin_negative": ("+", 0, 1),
}
_TELLING_YEAR = 30  # statements; the median of fewer can be anything


def _units(rows: pd.DataFrame) -> pd.DataFrame:
    """By file and year, so that one filing in per cent cannot hide among the others."""
    filing = rows.groupby(["file", "year"], sort=False).ngroup()
    first = rows.loc[~filing.duplicated(), ["file", "year"]].set_axis(filing.drop_duplicates())
    found = []
    for name, largest in _LARGEST_MEDIAN.items():
        sizes = rows[name].abs().groupby(filing)
        telling = sizes.count() >= max(min(_TELLING_YEAR, sizes.count().max()), 1)
        median = sizes.median()[telling]
        found.append(first.assign(column=name, median=median, value=median / largest).dropna())
    return pd.concat(found, ignore_index=True)


def _reserved_industry(rows: pd.DataFrame) -> pd.DataFrame:
    return (
        rows.loc[rows.industry == ALL_INDUSTRIES, ["file", "sheet", "row"]].head(1).assign(value=1)
    )


RATIOS_ARE_FRACTIONS = Rule(
    "firm_ratios_are_fractions",
    "Ratios are fractions, not per cent.",
    _units,
    "The median size of {column} in {year} is {median:g}, which looks like per cent. Write ratios "
    "as fractions: 0.05 for 5%.",
    high=1,
    blocking=True,
)
INDUSTRY_IS_NOT_THE_TOTAL = Rule(
    "firm_industry_is_not_corporate",
    f"No industry is called `{ALL_INDUSTRIES}`.",
    _reserved_industry,
    f'"{ALL_INDUSTRIES}" names all industries together. Call this industry something else.',
    high=0,
    blocking=True,
)


def _years(firm_statements: pd.DataFrame) -> pd.DataFrame:
    flags = {"known": firm_statements.defaulted.notna(), "defaults": default_flags(firm_statements)}
    by_year = pd.DataFrame(flags).groupby(firm_statements.year)
    return by_year.sum().assign(statements=by_year.size()).reset_index()


def _partly_known_years(firm_statements: pd.DataFrame) -> pd.DataFrame:
    years = _years(firm_statements).query("known > 0")
    return years.assign(value=1 - years.known / years.statements)


def _years_without_defaults(firm_statements: pd.DataFrame) -> pd.DataFrame:
    years = _years(firm_statements)
    expected = years.known * years.defaults.sum() / max(years.known.sum(), 1)
    return years.assign(value=expected.where(years.defaults == 0, 0.0))


def _portfolio_size(firm_statements: pd.DataFrame) -> pd.DataFrame:
    sizes = firm_statements.year.value_counts().sort_index()
    latest = pd.DataFrame({"statements": sizes, "value": sizes / sizes.shift()})
    return latest.tail(1).dropna().reset_index()


STATEMENT_RULES = (
    Rule(
        "firm_outcomes_are_complete",
        "A year's default flags are given for nine statements in ten, or for none.",
        _partly_known_years,
        "{value:.0%} of the statements of {year} have no default flag and are not estimated on. If "
        "an empty cell means no default, write 0.",
        high=0.1,
    ),
    Rule(
        "firm_years_have_defaults",
        "No year lacks defaults when ten or more would be usual.",
        _years_without_defaults,
        "No statement of {year} is followed by a default, where {value:.0f} would be usual. If the "
        "next year is not over, leave `defaulted` empty.",
        high=10,
    ),
    Rule(
        "firm_latest_year_is_filed",
        "The latest year has at least half as many statements as the one before.",
        _portfolio_size,
        "{year} has only {statements:,.0f} statements, {value:.0%} of the year before. If more are "
        "to come, stress an earlier year with firms.stress.portfolio_year.",
        low=0.5,
    ),
)


def _faulty(firm_sample: pd.DataFrame) -> pd.Series:
    return firm_sample.status.str.match("missing_|impossible_")


def _usable(firm_sample: pd.DataFrame) -> pd.DataFrame:
    return firm_sample[firm_sample.status.isin([USED, NOT_SAMPLED])]


def _dropped_share(firm_sample: pd.DataFrame) -> pd.DataFrame:
    dropped, usable = firm_sample.statements[_faulty(firm_sample)].sum(), _usable(firm_sample)
    return usable[:1].assign(dropped=dropped, value=dropped / (dropped + usable.statements.sum()))


FEW_ARE_DROPPED = Rule(
    "firm_statements_are_complete",
    "A model drops at most 5% of its statements for missing or impossible values.",
    _dropped_share,
    "The {model} model drops {dropped:,} statements ({value:.0%}) for missing or impossible "
    "values. firm_sample gives the reasons.",
    high=0.05,
)


def _dropped_defaults(firm_sample: pd.DataFrame) -> pd.DataFrame:
    """How many standard deviations each faulty group's defaults lie from the used ones' rate."""
    statements, defaults = _usable(firm_sample)[["statements", "defaults"]].sum()
    rate = defaults / statements
    faulty = _faulty(firm_sample) & (firm_sample.known_outcomes > 0)
    dropped = firm_sample[faulty].assign(used_rate=rate)
    expected = dropped.known_outcomes * rate
    deviation = (dropped.defaults - expected) / np.sqrt(expected * (1 - rate))
    material = (dropped.defaults - expected).abs() > 0.02 * defaults
    return dropped.assign(value=deviation.abs().where(material, 0.0))


DROPPED_ARE_ALIKE = Rule(
    "firm_dropped_statements_are_alike",
    "Statements dropped for missing or impossible values default about as often as the others.",
    _dropped_defaults,
    "The {model} model drops {statements:,} statements ({status}), of which {default_rate:.1%} "
    "default, against {used_rate:.1%} of those it uses. Its PDs hold for complete statements only. "
    "See firm_sample, and complete what you can.",
    high=3,
)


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
