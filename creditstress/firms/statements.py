"""From financial statements to ratios, and which statements a model may use."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.names import name_key
from creditstress.settings.firms import FirmSample

USED = "used"
NOT_SAMPLED = "not_sampled"  # usable, but others stand in for it by their weights
# These statements are kept out of the estimation, but can be stressed.
NOT_ESTIMATED = ("outcome_not_known", "outside_window")
CURRENT_RATIO_RANGE = (0.01, 100.0)

_MADE_FROM = {
    "roa": "operating_profit and total_assets",
    "leverage": "debt and total_assets",
    "interest_burden": "interest_expense and total_assets, borrowing_rate, or interest_cover",
    "interest_cover": "operating_profit, interest_expense and total_assets",
    "current_ratio": "current_assets and current_liabilities",
    "profit_margin": "operating_profit and sales",
}
_NEVER_NEGATIVE = (
    "interest_expense",
    "debt",
    "current_assets",
    "current_liabilities",
    "leverage",
    "borrowing_rate",
    "current_ratio",
    "employees",
)


def prepare_statements(firms: pd.DataFrame, sample: FirmSample) -> pd.DataFrame:
    """Every row of the feed with its ratios and its status under the sample rules."""
    for setting in ("excluded_industries", "small_firm_industries"):
        usual = (*FirmSample.model_fields[setting].default, *firms.industry.dropna().unique())
        known = set(map(name_key, usual))
        named = [name for name in getattr(sample, setting) if name_key(name) not in known]
        require_industries(named, firms, f"firms.sample.{setting}")
    ratios = financial_ratios(firms, sample.min_interest_burden)
    kept = ["firm", "year", "industry", "defaulted", "exposure", "employees", "subsidiary"]
    failed = {
        "after_default": firms.year > _first_default_year(firms),
        "excluded_industry": _is_in(firms.industry, sample.excluded_industries),
        "small_firm": (firms.employees < sample.min_employees)
        & ~_is_in(firms.industry, sample.small_firm_industries),
        "impossible_value": _is_impossible(firms) | (ratios["interest_burden"] < 0),
        "outside_window": ~firms.year.between(sample.first_year or 0, sample.last_year or 9999),
        "outcome_not_known": firms.defaulted.isna(),
    }
    codes = np.select(list(failed.values()), range(1, len(failed) + 1), 0)
    return firms[kept].assign(status=pd.array([USED, *failed], dtype="str").take(codes), **ratios)


def _is_in(industries: pd.Series, listed: Iterable[str]) -> pd.Series:
    keys = set(map(name_key, listed))
    return industries.isin([x for x in industries.dropna().unique() if name_key(x) in keys])


def financial_ratios(firms: pd.DataFrame, min_interest_burden: float) -> dict[str, pd.Series]:
    """The ratios as given, else from the amounts. One that cannot be worked out is missing.

    The interest burden, borrowing rate × leverage, is held as interest ÷ assets so that it stays
    defined for a firm without debt.
    """
    assets = firms.total_assets.where(firms.total_assets > 0)
    roa = firms.roa.fillna(firms.operating_profit / assets)
    leverage = firms.leverage.fillna(firms.debt / assets)
    burden = (
        (firms.borrowing_rate * leverage)
        .fillna(firms.interest_expense / assets)
        .fillna(roa.where(roa != 0) / firms.interest_cover.where(firms.interest_cover != 0))
    )
    burden = burden.mask(burden.isna() & (leverage == 0), 0.0)
    current_ratio = firms.current_ratio.fillna(firms.current_assets / firms.current_liabilities)
    margin = firms.operating_profit / firms.sales.where(firms.sales > 0)
    return {
        "roa": roa,
        "leverage": leverage,
        "interest_burden": burden,
        "interest_cover": firms.interest_cover.fillna(roa / burden.clip(min_interest_burden)),
        "current_ratio": current_ratio.clip(*CURRENT_RATIO_RANGE),
        "profit_margin": firms.profit_margin.fillna(margin),
    }


def _first_default_year(firms: pd.DataFrame) -> pd.Series:
    return firms.year.where(default_flags(firms)).groupby(firms.firm, sort=False).transform("min")


def _is_impossible(firms: pd.DataFrame) -> pd.Series:
    impossible = firms.total_assets <= 0
    for name in _NEVER_NEGATIVE:
        impossible |= firms[name] < 0
    return impossible


def default_flags(statements: pd.DataFrame) -> BoolArray:
    """True where a default is known to have followed."""
    return statements.defaulted.to_numpy(dtype=bool, na_value=False)


def is_complete(statements: pd.DataFrame, needs: Sequence[str]) -> BoolArray:
    return statements[list(needs)].notna().to_numpy().all(axis=1)


def is_estimable(statements: pd.DataFrame, needs: Sequence[str]) -> BoolArray:
    """The statements on which a model that `needs` these columns is fitted."""
    for name in needs:
        if statements[name].isna().all():
            source = f", or {_MADE_FROM[name]}" if name in _MADE_FROM else ""
            column = "borrowing_rate" if name == "interest_burden" else name
            raise ModelError(f"landing/firms: no statement has {name}. Give {column}{source}.")
    chosen = (statements.status == USED).to_numpy() & is_complete(statements, needs)
    defaults = default_flags(statements)[chosen]
    if defaults.all() or not defaults.any():
        raise ModelError(
            f"landing/firms: {defaults.sum():,} of the {len(defaults):,} usable statements are "
            "followed by a default, and a model needs both outcomes. Write 1 or 0 in `defaulted` "
            "(an empty cell means not known), and check the rules under [firms.sample]."
        )
    return chosen


def is_scorable(statements: pd.DataFrame, needs: Sequence[str]) -> BoolArray:
    """The statements to which that model can give a PD."""
    passes = statements.status.isin([USED, *NOT_ESTIMATED]).to_numpy()
    return passes & is_complete(statements, needs)


def sample_account(statements: pd.DataFrame, needs: Sequence[str]) -> pd.DataFrame:
    """The statements and their default rate, by the first reason for which a model drops them."""
    codes, found = pd.factorize(statements.status)
    names = [*found, *(f"missing_{name}" for name in needs)]
    undecided = (statements.status == USED).to_numpy()
    for code, name in enumerate(needs, start=len(found)):
        missing = undecided & statements[name].isna().to_numpy()
        codes[missing] = code
        undecided = undecided & ~missing

    def count(chosen: BoolArray | slice) -> np.ndarray:
        return np.bincount(codes[chosen], minlength=len(names))

    account = pd.DataFrame(
        {
            "status": names,
            "statements": count(slice(None)),
            "known_outcomes": count(statements.defaulted.notna().to_numpy()),
            "defaults": count(default_flags(statements)),
        }
    )
    account["default_rate"] = account.defaults / account.known_outcomes
    return account[account.statements > 0]


def portfolio_of(statements: pd.DataFrame, year: int | None) -> pd.DataFrame:
    """The statements of `year`, by default the latest, less those of firms already in default."""
    years = statements.year.unique()
    if year is not None and year not in years:
        raise SettingsError(
            f"[firms.stress] names the year {year}, but landing/firms has no statement of it. "
            f"Choose a year from {years.min()} to {years.max()}."
        )
    rows = statements[statements.year == (year or years.max())]
    return rows[rows.status != "after_default"].reset_index(drop=True)


def require_industries(named: Iterable[str], statements: pd.DataFrame, setting: str) -> None:
    """Refuse a setting that names an industry which the feed lacks: it is probably misspelt."""
    known = set(statements.industry.unique())
    for name in sorted(set(named) - known):
        raise SettingsError(
            f'{setting} names "{name}", which is no industry of landing/firms.'
            f"{suggestion(name, known)}"
        )


def tail_bounds(values: FloatArray, share: float) -> tuple[float, float]:
    """The values beyond which lies `share` of each tail."""
    low, high = np.quantile(values, [share, 1 - share])
    return float(low), float(high)


def winsorized(values: FloatArray, share: float) -> FloatArray:
    return np.clip(values, *tail_bounds(values, share))
