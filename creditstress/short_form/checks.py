"""The rules of landing/bank_summaries, and the warnings on what the short form makes of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress.banks.cautions import SCENARIO_PASSES_THE_PEAK, closing_rises
from creditstress.banks.checks import NAME_IS_FREE
from creditstress.rules import Rule
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.opening import CAPITAL, whole_years


def _sizes(rows: pd.DataFrame) -> pd.DataFrame:
    stocks = pd.concat(rows.assign(name=name, amount=rows[name]) for name in ("loans", *CAPITAL))
    known = stocks[(stocks["amount"].abs() > 0) & (stocks["rwa"] > 0)]
    return known.assign(value=known["amount"].abs() / known["rwa"])


def _capital_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """A failing bank's capital may pass through zero, so a file is judged by the bank's median."""
    sizes = _sizes(rows).query("name != 'loans'")
    typical = sizes.groupby(["bank", "name", "file"])["value"].transform("median")
    return sizes.assign(value=typical).drop_duplicates(["bank", "name", "file"], keep="last")


def _loan_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    return _sizes(rows).query("name == 'loans'")


def _cet1_shares(rows: pd.DataFrame) -> pd.DataFrame:
    both = rows.dropna(subset=list(CAPITAL))
    return both.assign(value=(both["cet1"] > both["tier1"]).astype(int))


def _steps(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for name in ("rwa", "loans"):
        known = rows[rows[name] > 0].sort_values("quarter")
        ratio = known[name] / known.groupby("bank")[name].shift()
        found.append(known.assign(name=name, ratio=ratio, value=np.maximum(ratio, 1 / ratio)))
    return pd.concat(found).dropna(subset="value")


def _income_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows[rows["rwa"] > 0].dropna(subset="pre_provision_income")
    size = 4 * known["pre_provision_income"].abs() / known["rwa"]
    return size.groupby([known["bank"], known["file"]]).median().rename("value").reset_index()


def _accumulating_years(rows: pd.DataFrame) -> pd.DataFrame:
    """By bank and flow, the share of years that rise each quarter and more than double."""
    flows = rows.dropna(subset=["quarter", "bank"]).melt(
        ["bank", "quarter"], ["pre_provision_income", "dividends"], var_name="name"
    )
    dated = flows.assign(year=flows["quarter"].str[:4], part=flows["quarter"].str[5:])
    years = dated.groupby(["bank", "name", "year", "part"])["value"].first().unstack()
    years = years.reindex(columns=list("1234")).dropna()
    rises = (years.diff(axis=1).iloc[:, 1:] > 0).all(axis=1) & (years["1"] > 0)
    rises &= years["4"] > 2.5 * years["1"]
    return rises.astype(float).groupby(["bank", "name"]).mean().rename("value").reset_index()


FEED_RULES = (
    NAME_IS_FREE,
    Rule(
        "capital_fits_rwa",
        "Capital is an amount in the unit of risk-weighted assets.",
        _capital_sizes,
        "the {name} of {bank} is typically {value:.3g} times its rwa. Give it as an amount, not a "
        "ratio, in the same unit.",
        low=0.005,
        high=3,
        blocking=True,
    ),
    Rule(
        "loans_fit_rwa",
        "Loans are in the unit of risk-weighted assets.",
        _loan_sizes,
        "{bank}, {quarter}: loans are {value:.3g} times rwa. Give both in the same unit.",
        low=0.01,
        high=20,
        blocking=True,
    ),
    Rule(
        "cet1_within_tier1",
        "CET1 capital is a part of tier 1.",
        _cet1_shares,
        "{bank}, {quarter}: cet1 ({cet1:,.12g}) exceeds tier1 ({tier1:,.12g}), which it is a part "
        "of. Check whether the two were swapped.",
        high=0,
        blocking=True,
    ),
    Rule(
        "summaries_keep_their_unit",
        "Loans and risk-weighted assets do not move fifty-fold from one filing to the next.",
        _steps,
        "{bank}, {quarter}: {name} is {ratio:.3g} times its last value. Give every quarter in one "
        "unit, or declare the file's under [[sources]].",
        high=50,
        blocking=True,
    ),
    Rule(
        "income_fits_rwa",
        "A year's pre-provision income is typically 0.1% to 12% of risk-weighted assets.",
        _income_sizes,
        "the pre_provision_income of {bank} is typically {value:.3%} of its rwa a year. Check that "
        "it is one quarter's, after expenses, and in the same unit.",
        low=0.001,
        high=0.12,
    ),
    Rule(
        "flows_are_of_one_quarter",
        "Income and dividends do not rise through each year, as year-to-date figures do.",
        _accumulating_years,
        "in landing/bank_summaries, the {name} of {bank} rises through {value:.0%} of its years. "
        "If it is year to date, give each quarter's own: it is being counted up to four times.",
        high=0.6,
    ),
)


def _openings(short_form_capital: pd.DataFrame) -> pd.DataFrame:
    """Each bank at each opening quarter, once for all the scenarios that start there."""
    first = short_form_capital[short_form_capital["net_income"].isna()]
    return first.drop_duplicates(["bank", "quarter"])


def _loan_multiples(short_form_capital: pd.DataFrame) -> pd.DataFrame:
    first = _openings(short_form_capital)
    return first.assign(value=first["loans"] / first["modelled_loans"])


def _left_out(short_form_capital: pd.DataFrame, loss_books: pd.DataFrame) -> pd.DataFrame:
    first = _openings(short_form_capital)[["bank", "quarter"]]
    books = loss_books[loss_books["quarter"].isin(first["quarter"].unique())]
    lenders = books.loc[books["total_loans"] > 0, ["bank", "quarter"]].drop_duplicates()
    return lenders.merge(first.assign(value=0), how="left").fillna({"value": 1})


def _quarters_of_income(short_form_capital: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    first = _openings(short_form_capital)[["bank", "quarter"]]
    counts = [
        (bank, opening, count)
        for opening in first["quarter"].unique()
        for bank, count in whole_years(summaries, opening, 1)["bank"].value_counts().items()
    ]
    return first.merge(pd.DataFrame(counts, columns=[*first, "value"]).astype({"value": int}))


def _unfinished_rises(short_form_system_capital: pd.DataFrame) -> pd.DataFrame:
    return closing_rises(short_form_system_capital, "write_offs")


def _missing_drivers(
    short_form_system_capital: pd.DataFrame,
    loss_scenarios: pd.DataFrame,
    settings: ShortFormSettings,
) -> pd.DataFrame:
    read = loss_scenarios["variable"].isin([name for name, effect in settings.income if effect])
    run = loss_scenarios["scenario"].isin(short_form_system_capital["scenario"].unique())
    rows = loss_scenarios[read & run]
    return rows["value"].isna().groupby([rows["scenario"], rows["variable"]]).sum().reset_index()


RESULT_RULES = (
    Rule(
        "summaries_share_the_returns_unit",
        "Loans are in the same unit in landing/bank_summaries as in the returns or write-offs.",
        _loan_multiples,
        "{bank}, {quarter}: landing/bank_summaries has loans of {loans:,.12g}, against "
        "{modelled_loans:,.12g} in the returns or write-offs. Give both in the project's unit.",
        low=0.02,
        high=50,
        blocking=True,
    ),
    Rule(
        "loans_are_modelled",
        "The loans behind expected_losses are within a quarter of all the bank's loans.",
        _loan_multiples,
        "{bank}, {quarter}: its loans are {value:.2f} times those in the returns or write-offs, "
        "and its losses are scaled by that. Add any missing segment, or check `loans` in "
        "landing/bank_summaries.",
        low=0.75,
        high=1 / 0.75,
    ),
    Rule(
        "every_lender_has_a_summary",
        "Every bank with loans has a row of landing/bank_summaries where a scenario opens.",
        _left_out,
        "{bank} has loans in {quarter} but no row in landing/bank_summaries, so it is in no "
        "capital figure. Add the row, or check the spelling.",
        high=0,
    ),
    Rule(
        "a_year_of_income",
        "Each bank has filed all four quarters of the year to the opening.",
        _quarters_of_income,
        "{bank} has {value} of the four quarters to {quarter} in landing/bank_summaries, so its "
        "normal income and dividends may be those of one season. Add the others.",
        low=4,
    ),
    Rule(
        "income_has_its_drivers",
        "Every scenario gives the series that pre-provision income responds to.",
        _missing_drivers,
        'The scenario "{scenario}" lacks {variable} in {value} quarters, in which income does not '
        "respond to it. Add the series and name it under [roles], or set its effect to 0 under "
        "[short_form.income].",
        high=0,
    ),
    replace(SCENARIO_PASSES_THE_PEAK, measure=_unfinished_rises),
)
