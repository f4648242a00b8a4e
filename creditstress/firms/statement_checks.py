"""What is checked about the firms' statements, and the sample that is drawn from them."""

import numpy as np
import pandas as pd

from creditstress.firms.statements import NOT_SAMPLED, USED, default_flags
from creditstress.rules import Rule
from creditstress.tables.firms import ALL_INDUSTRIES

# The median of each ratio's size stays below this as a fraction, and not in per cent.
_LARGEST_MEDIAN = {
    "roa": 0.75,
    "leverage": 5.0,
    "borrowing_rate": 0.5,
    "current_ratio": 25.0,
    "profit_margin": 0.9,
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
