"""The household survey, and what the Household Risk Assessment Model makes of it."""

from dataclasses import replace

from creditstress.tables.columns import QUARTER, SCENARIO, probability
from creditstress.tables.schema import Chart, Column, Table


def _money(name: str, description: str) -> Column:
    return Column(name, "number", description, "the survey's currency", low=0)


def _share(name: str, description: str) -> Column:
    return Column(name, "number", description, "fraction", low=0, high=1)


def _optional(column: Column) -> Column:
    return replace(column, optional=True)


_DEBT = Column("segment", "text", "`residential_mortgages` or `consumer_loans`.")

HOUSEHOLDS = Table(
    "households",
    "Weighted survey records: each household as it stands before the scenarios.",
    (
        Column("household_id", "text", "The record; each imputation needs its own."),
        Column("weight", "number", "The households that the record stands for.", low=0),
        Column("age", "number", "The main earner's age.", "years", low=14, high=120),
        Column("labour_status", "text", "The main earner's: employed, unemployed or inactive."),
        _money("labour_income", "Yearly gross earnings that a layoff ends, or has ended."),
        _money("other_income", "All other yearly gross income, but for unemployment benefits."),
        _money("rent", "Yearly rent."),
        _money("financial_assets", "Savings that can be drawn on."),
        _money("house_value", "The value of the home; 0 for a tenant."),
        _money("mortgage", "Debt secured on the home, drawn home equity lines included."),
        _money("consumer_debt", "Other debt."),
        _money("undrawn_heloc", "The unused part of home equity lines."),
        _money("undrawn_credit", "The unused part of other lines of credit."),
        _optional(_share("mortgage_rate", "The yearly rate; by default the market's.")),
        _optional(
            Column(
                "mortgage_term",
                "number",
                "The time for which the rate is fixed: 0 if variable, and by default 5.",
                "years",
                low=0,
                high=50,
            )
        ),
        _optional(
            Column(
                "amortization",
                "number",
                "The time left to repay; by default that of a new mortgage.",
                "years",
                low=0,
                high=100,
            )
        ),
        _optional(_share("consumer_rate", "The yearly rate; by default from the settings.")),
        _optional(_money("consumer_payment", "Yearly, with interest; by default likewise.")),
        Column("region", "text", "For layoff risk and entry-level house prices.", optional=True),
        Column("education", "text", "For layoff risk.", optional=True),
        Column("sector", "text", "For layoff risk.", optional=True),
        Column("late", "flag", "It reports arrears in the past year; a yardstick.", optional=True),
    ),
    key=("household_id",),
    large=True,
)
_ARREARS_RATE = _share("arrears_rate", "Balances in arrears over all balances.")
_ENTRIES = "Balances that enter arrears over those that began the quarter out of it."

SIMULATED_ARREARS = Table(
    "household_simulated_arrears",
    "Arrears before any scaling to observed rates. The quarter before each scenario holds the "
    "mean of the last four settling quarters.",
    (
        SCENARIO,
        _DEBT,
        QUARTER,
        _ARREARS_RATE,
        probability("pd", _ENTRIES),
        _share("borrowers_in_arrears", "Borrowers in arrears over all borrowers."),
        Column("cases", "number", "Simulated households in arrears, unweighted.", low=0),
    ),
    key=("scenario", "segment", "quarter"),
)
HOUSEHOLD_ARREARS = Table(
    "household_arrears",
    "Household loans in arrears along each scenario, from the quarter before it "
    "(Technical Report 113, §3.1).",
    (
        SCENARIO,
        _DEBT,
        QUARTER,
        _ARREARS_RATE,
        probability("pd", "The default rate: by default, arrears less ¾ of the quarter before's."),
        Column("scale", "number", "The factor on all that matches observed arrears, or 1.", low=0),
        probability("entry_rate", _ENTRIES),
        Column(
            "floored", "flag", "Arrears fell by more than a quarter, so the PD was raised to 0."
        ),
    ),
    key=("scenario", "segment", "quarter"),
    chart=Chart("quarter", "arrears_rate", ("scenario", "segment")),
)
HOUSEHOLD_VULNERABILITY = Table(
    "household_vulnerability",
    "Highly indebted and late households along each scenario, from the quarter before it.",
    (
        SCENARIO,
        QUARTER,
        _share("high_debt_to_income", "Indebted households at or above that threshold."),
        _share("debt_of_high_debt_to_income", "Their share of all debt."),
        _share("high_debt_service", "Indebted households at or above that threshold."),
        _share("debt_of_high_debt_service", "Their share of all debt."),
        _share("negative_equity", "Mortgage holders who owe more than their house is worth."),
        _share("late_in_past_year", "All households: those in arrears in the last four quarters."),
        _share("late_in_survey", "The survey's own figure, among those who answer.").or_null(),
        _share("first_time_buyers", "All households: those who buy a first home this quarter."),
        _share("forced_sales", "All households: those who sell to avoid arrears this quarter."),
    ),
    key=("scenario", "quarter"),
    chart=Chart("quarter", "high_debt_service", ("scenario",)),
)
HOUSEHOLD_AGGREGATES = Table(
    "household_aggregates",
    "The simulated households' totals beside the scenario's.",
    (
        SCENARIO,
        Column(
            "aggregate",
            "text",
            "`unemployment_rate` (a fraction), `income`, `mortgage_credit`, `consumer_credit` and "
            "`house_prices` (1 before the scenario), or `budget_gap`: the largest error in any "
            "household's budget, relative to its balance sheet and flows.",
        ),
        QUARTER,
        Column("target", "number", "What the scenario asks for."),
        Column("simulated", "number", "What the households add up to."),
    ),
    key=("scenario", "aggregate", "quarter"),
)
HOUSEHOLD_CONDITIONS = Table(
    "household_conditions",
    "Each scenario as households meet it, from the quarter before it.",
    (
        SCENARIO,
        QUARTER,
        _share("unemployment_rate", "The unemployed share of the labour force."),
        Column("unemployment_weeks", "number", "A spell's expected length.", low=0, nullable=True),
        Column("mortgage_rate", "number", "On a new five-year mortgage.", "yearly fraction"),
        Column("short_rate", "number", "The short rate.", "yearly fraction"),
        *(
            Column(name, "number", "An index: 1 in the quarter before the scenario.", low=0)
            for name in ("income", "mortgage_credit", "consumer_credit", "house_prices")
        ),
        Column("share_prices", "number", "The same, if a series is named.", low=0, nullable=True),
    ),
    key=("scenario", "quarter"),
)
