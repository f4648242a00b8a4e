"""The checks on scenario generation's feed, chains, equations and scenarios."""

import numpy as np
import pandas as pd

from creditstress.rules import Rule
from creditstress.scenarios import months
from creditstress.scenarios.estimation import high_range_of
from creditstress.settings.scenarios import VarModel


def _well_written_months(rows: pd.DataFrame) -> pd.DataFrame:
    firsts = rows.dropna(subset="month").drop_duplicates(["file", "month"])
    return firsts.assign(value=firsts.month.str.fullmatch(months.PATTERN).astype(float))


def _sampled(ramm_parameters: pd.DataFrame) -> pd.DataFrame:
    """Roots and shares are functions of these, and so need no check of their own."""
    return ramm_parameters[~ramm_parameters.parameter.isin(["root", "high_share"])]


def _worst_r_hat(ramm_parameters: pd.DataFrame) -> pd.DataFrame:
    rows = _sampled(ramm_parameters)
    return rows.loc[rows.groupby("block").r_hat.idxmax()].rename(columns={"r_hat": "value"})


def _fewest_effective_draws(ramm_parameters: pd.DataFrame) -> pd.DataFrame:
    rows = _sampled(ramm_parameters).rename(columns={"effective_draws": "value"})
    return rows.loc[rows.groupby("block").value.idxmin()]


def _median_roots(ramm_parameters: pd.DataFrame) -> pd.DataFrame:
    return ramm_parameters[ramm_parameters.parameter == "root"].rename(columns={"median": "value"})


def _months_from_limit(
    ramm_parameters: pd.DataFrame, ramm_regimes: pd.DataFrame, model: VarModel
) -> pd.DataFrame:
    estimated = [block for block, economy in model.economies.items() if economy.threshold is None]
    rows = ramm_parameters[
        (ramm_parameters.parameter == "high_share") & ramm_parameters.block.isin(estimated)
    ]
    sample = int(ramm_regimes.estimated_on[ramm_regimes.block == "domestic"].sum())
    (fewest, most), high = high_range_of(sample, model), (rows["median"] * sample).round()
    return rows.assign(high=high, value=np.minimum(high - fewest, most - high))


def _linked(ramm_equations: pd.DataFrame) -> pd.DataFrame:
    return ramm_equations.dropna(subset="slope")


def _slopes(ramm_equations: pd.DataFrame) -> pd.DataFrame:
    return _linked(ramm_equations).rename(columns={"slope": "value"})


def _agreements(ramm_equations: pd.DataFrame) -> pd.DataFrame:
    return _linked(ramm_equations).rename(columns={"r_squared": "value"})


def _left_out(ramm_equations: pd.DataFrame) -> pd.DataFrame:
    return ramm_equations.assign(value=(ramm_equations.source == "none").astype(float))


def _own_lag_sums(ramm_satellite_terms: pd.DataFrame) -> pd.DataFrame:
    terms = ramm_satellite_terms
    own = terms[terms.term.str.replace(r"@\d+$", "", regex=True) == terms.series]
    return own.groupby("series", as_index=False).agg(value=("estimate", "sum"))


def _lowest_of_positive_series(
    generated_scenarios: pd.DataFrame, macro: pd.DataFrame
) -> pd.DataFrame:
    lowest = macro.groupby("series").value.min()
    rows = generated_scenarios[generated_scenarios.series.map(lowest) >= 0]
    return rows.loc[rows.groupby(["scenario", "series"]).value.idxmin()]


def _share_of_measures(
    ramm_severity: pd.DataFrame, ramm_outlook: pd.DataFrame, scenario_series: pd.DataFrame
) -> pd.DataFrame:
    judged = ramm_severity.dropna(subset="worst_move").scenario.value_counts()
    counts = judged.reindex(sorted(set(scenario_series.scenario)), fill_value=0)
    return (counts / ramm_outlook.series.nunique()).rename("value").reset_index()


FEED_RULES = (
    Rule(
        "months_are_well_written",
        "Every month is written as YYYY-MM.",
        _well_written_months,
        '"{month}" is not a month. Write it as 2019-12.',
        low=1,
        blocking=True,
    ),
)
ESTIMATION_RULES = (
    Rule(
        "chains_agree",
        "Every parameter's split R-hat is at most 1.05.",
        _worst_r_hat,
        "The {block} block's chains have not converged: R-hat is {value:.3f} for the {parameter} "
        "of {equation} ({term}). Raise ramm.sampler.draws.",
        high=1.05,
        blocking=True,
    ),
    Rule(
        "enough_effective_draws",
        "Every parameter has at least 400 effective draws.",
        _fewest_effective_draws,
        "The {block} block's {parameter} of {equation} ({term}) rests on {value:.0f} effective "
        "draws. Raise ramm.sampler.draws.",
        low=400,
    ),
    Rule(
        "regimes_are_stable",
        "Each regime's largest root has a posterior median of at most 1.01.",
        _median_roots,
        "The {block} block's regime `{regime}` is explosive, with a root of {value:.3f} a month, "
        "so scenarios rest on the few draws that are stable. "
        "Take series that trend in growth, lower ramm.prior.tightness, or exclude outliers.",
        high=1.01,
    ),
    Rule(
        "threshold_is_inside_its_range",
        "The data set each threshold, and not the limits of its prior.",
        _months_from_limit,
        "The {block} threshold gives {high:.0f} months of high stress, which is the limit of "
        "ramm.prior.high_share or min_months. Widen it, or fix the threshold by judgement.",
        low=1,
    ),
)
EQUATION_RULES = (
    Rule(
        "monthly_and_quarterly_units_agree",
        "A macro series moves about one for one with the VAR's variable of the same name.",
        _slopes,
        '"{series}" in landing/macro moves by {value:.3g} when the monthly variable of that name '
        "moves by 1. Put both in one unit, or rename the variable so that the macro series gets "
        "a satellite equation.",
        low=0.5,
        high=2,
        blocking=True,
    ),
    Rule(
        "monthly_and_quarterly_series_agree",
        "The VAR's variable explains at least 70% of a year's changes in the macro series.",
        _agreements,
        'The monthly variable "{series}" explains only {value:.0%} of the changes in the macro '
        "series that follows it. Check that they are the same series, or rename the variable.",
        low=0.7,
    ),
    Rule(
        "every_series_is_carried",
        "Generated scenarios hold every macro series.",
        _left_out,
        'Generated scenarios leave out "{series}": {problem}. Complete it if a model needs it.',
        high=0,
    ),
    Rule(
        "satellites_are_stable",
        "A satellite's own lags add up to no more than 1.01.",
        _own_lag_sums,
        'The satellite for "{series}" is explosive: its own lags add up to {value:.3f}. Give it '
        "another transform or other terms under [ramm.satellites].",
        low=-1.01,
        high=1.01,
    ),
)
SCENARIO_RULES = (
    Rule(
        "positive_series_stay_positive",
        "A series that has never been negative does not become so in a generated scenario.",
        _lowest_of_positive_series,
        'In the scenario "{scenario}", "{series}" falls to {value:.3g} in {quarter}, though it has '
        "never been negative. If it cannot be, give it a floor under [ramm].",
        low=0,
    ),
)
SEVERITY_RULES = (
    Rule(
        "scenarios_are_ranked_alike",
        "Every scenario has each series by which severity is judged.",
        _share_of_measures,
        'The scenario "{scenario}" is ranked on only {value:.0%} of the series in [ramm.severity]. '
        "Add the others, in each of its quarters and in the quarter before.",
        low=1,
    ),
)
