"""The PD functions of all industries and leverage groups (Bank of Japan 2019, §3B)."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.errors import ModelError
from creditstress.firms.bins import Bins, gather, neglog
from creditstress.firms.kicr import Kicr, Root, scale_kicr
from creditstress.firms.pd_function import MIN_BINS, PdFit, PdFunction, fit_pd_function
from creditstress.firms.statements import default_flags, is_estimable, sample_account
from creditstress.firms.validation import cross_validate, firm_folds, judge, stack_verdicts
from creditstress.settings.firms import FirmSample, KicrSettings
from creditstress.tables.firms import ALL_INDUSTRIES

NEEDS = ("roa", "leverage", "interest_cover", "interest_burden", "current_ratio")
_GROUPS = ("low", "high")


@dataclass(frozen=True)
class KicrModel:
    """`functions` is keyed by industry and leverage group. A new industry takes the pooled ones."""

    kicr: Kicr
    leverage_median: float
    functions: dict[tuple[str, str], PdFunction]

    @classmethod
    def from_table(cls, functions: pd.DataFrame, min_burden: float, root: Root) -> "KicrModel":
        """The model that `firm_pd_functions` stores."""
        rows = functions.to_dict("records")
        return cls(
            Kicr(rows[0]["cover_sd"], rows[0]["product_sd"], min_burden, root),
            rows[0]["leverage_median"],
            {
                (row["segment"], row["leverage_group"]): PdFunction(
                    *(row[field.name] for field in fields(PdFunction))
                )
                for row in rows
            },
        )

    def kicr_of(self, firms: pd.DataFrame) -> FloatArray:
        return self.kicr(firms.roa.to_numpy(), firms.interest_burden.to_numpy())

    def annual_pd_since(self, firms: pd.DataFrame, filed_leverage: pd.Series) -> FloatArray:
        """The PDs of firms whose debt has changed since their statements.

        The groups' functions cross, so a firm that passes the median takes the new group's PD only
        if that is a move the right way: up with more debt, and down with less.
        """
        now = self.annual_pd(firms)
        high = firms.leverage.to_numpy() > self.leverage_median
        crossed = high != (filed_leverage.to_numpy() > self.leverage_median)
        if crossed.any():
            both = now[crossed], self.annual_pd(firms.assign(leverage=filed_leverage)[crossed])
            now[crossed] = np.where(high[crossed], np.maximum(*both), np.minimum(*both))
        return now

    def annual_pd(self, firms: pd.DataFrame) -> FloatArray:
        f, log_liquidity = neglog(self.kicr_of(firms)), np.log(firms.current_ratio.to_numpy())
        result = np.empty(len(firms))
        for (industry, group), rows in _members(firms, self.leverage_median):
            function = (
                self.functions.get((industry, group)) or self.functions[ALL_INDUSTRIES, group]
            )
            result[rows] = function.annual_pd(f[rows], log_liquidity[rows])
        return result


@dataclass(frozen=True)
class _Group:
    """`fit` is the group's own or a borrowed one, as `fitted_on` says."""

    bins: Bins | None
    fit: PdFit
    fitted_on: str


def _members(firms: pd.DataFrame, median: float) -> Iterator[tuple[tuple[str, str], IntArray]]:
    """Each group's rows. A fold keeps the whole sample's industries, as its categories."""
    industry = firms.industry.astype("category").cat
    industries = industry.categories
    cell = 2 * industry.codes.to_numpy(np.int32) + (firms.leverage.to_numpy() > median)
    for number in range(2 * len(industries)):
        yield (industries[number // 2], _GROUPS[number % 2]), np.flatnonzero(cell == number)


def _fit(
    firms: pd.DataFrame,
    sample: FirmSample,
    settings: KicrSettings,
    root: Root,
    for_any_industry: bool,
) -> tuple[KicrModel, dict[tuple[str, str], _Group]]:
    """Fit each group. A thin one borrows from its leverage group, and that from all firms."""
    roa, burden = firms.roa.to_numpy(), firms.interest_burden.to_numpy()
    ratio = scale_kicr(roa, burden, sample.min_interest_burden, sample.winsorize, root)
    kicr, log_liquidity = ratio(roa, burden), np.log(firms.current_ratio.to_numpy())
    defaulted = default_flags(firms)
    median = float(firms.leverage.median())

    def attempt(rows: IntArray | BoolArray | slice) -> tuple[Bins | None, PdFit | None]:
        if not len(outcomes := defaulted[rows]):
            return None, None
        bins = gather(kicr[rows], log_liquidity[rows], outcomes, settings.bin_defaults)
        return bins, fit_pd_function(bins, settings)

    groups: dict[tuple[str, str], _Group] = {}
    high = firms.leverage.to_numpy() > median

    def pooled(name: str) -> _Group:
        if (ALL_INDUSTRIES, name) not in groups:
            bins, fit = attempt(slice(None) if name == "all" else high == (name == "high"))
            if fit is None and name == "all":
                raise ModelError(_too_thin(defaulted, settings))
            source = "own" if fit else "all"
            groups[ALL_INDUSTRIES, name] = _Group(bins, fit or pooled("all").fit, source)
        return groups[ALL_INDUSTRIES, name]

    for (industry, name), rows in _members(firms, median):
        bins, fit = attempt(rows)
        source = "own" if fit else "leverage_group" if pooled(name).fitted_on == "own" else "all"
        groups[industry, name] = _Group(bins, fit or pooled(name).fit, source)
    for name in _GROUPS if for_any_industry else ():
        pooled(name)
    functions = {key: group.fit.function for key, group in groups.items()}
    return KicrModel(ratio, median, functions), groups


def _too_thin(defaulted: BoolArray, settings: KicrSettings) -> str:
    return (
        f"landing/firms: the PD function needs {MIN_BINS} bins of {settings.bin_defaults} defaults "
        f"with different KICRs and default rates below the ceiling, and {len(defaulted):,} "
        f"statements with {defaulted.sum():,} defaults do not give them. Add statements, or change "
        "bin_defaults or ceiling under [firms.kicr]. If one ratio divides the defaults from the "
        "survivors perfectly, check that it was measured before the default."
    )


def _function_table(model: KicrModel, groups: dict[tuple[str, str], _Group]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "segment": segment,
            "leverage_group": name,
            "fitted_on": group.fitted_on,
            **vars(group.fit.function),
            **{f"{term}_std_error": error for term, error in group.fit.std_errors.items()},
            "kink_p_value": group.fit.kink_p_value,
            "adjusted_r2": group.fit.adjusted_r2,
            "bins": group.fit.used.sum(),
            "statements": group.bins.statements.sum() if group.bins else 0,
            "defaults": group.bins.defaults.sum() if group.bins else 0,
            "leverage_median": model.leverage_median,
            "cover_sd": model.kicr.cover_sd,
            "product_sd": model.kicr.product_sd,
        }
        for (segment, name), group in groups.items()
        if name in _GROUPS
    )


def _bin_table(groups: dict[tuple[str, str], _Group]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "segment": segment,
                "leverage_group": name,
                "bin": np.arange(len(bins.kicr)),
                "kicr": bins.kicr,
                "log_current_ratio": bins.log_liquidity,
                "statements": bins.statements,
                "defaults": bins.defaults,
                "default_rate": bins.default_rate,
                "fitted_annual_pd": bins.mean(
                    group.fit.function.annual_pd(bins.cell_f, bins.cell_log_liquidity)
                ),
                "used": group.fit.used,
            }
        )
        for (segment, name), group in groups.items()
        if (bins := group.bins) and group.fitted_on == "own"
    )


def _regressors(statements: pd.DataFrame, chosen: BoolArray) -> pd.DataFrame:
    columns = statements[["defaulted", *NEEDS]].drop(columns="interest_cover")
    industry = statements.industry.astype("category")[chosen].cat.remove_unused_categories()
    return columns[chosen].assign(industry=industry.array)


def estimate_kicr(
    statements: pd.DataFrame, sample: FirmSample, settings: KicrSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables `firm_pd_functions`, `firm_pd_bins` and `firm_sample`."""
    firms = _regressors(statements, is_estimable(statements, NEEDS))
    model, groups = _fit(firms, sample, settings, settings.root, for_any_industry=True)
    account = sample_account(statements, NEEDS).assign(model="kicr")
    return _function_table(model, groups), _bin_table(groups), account


def validate_kicr(
    statements: pd.DataFrame, sample: FirmSample, settings: KicrSettings, folds: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cross-validate the model, and the same model on the plain ratio. Each fold redoes it all."""
    fold, usable = firm_folds(statements, folds, seed), is_estimable(statements, NEEDS)
    chosen = usable & (fold >= 0)
    firms, fold = _regressors(statements, chosen), fold[chosen]
    defaulted = default_flags(firms)

    def predict(held_out: BoolArray, root: Root) -> FloatArray:
        model = _fit(firms[~held_out], sample, settings, root, for_any_industry=False)[0]
        tested = firms[held_out]
        return np.column_stack([model.annual_pd(tested), -model.kicr_of(tested)])

    verdicts = []
    roots: dict[str, Root] = {"kicr": settings.root, "icr": "plain"}
    for name, root in roots.items():
        scores = cross_validate(partial(predict, root=root), fold)
        if scores is not None:
            verdicts.append(judge(name, scores[:, 0], defaulted))
            verdicts.append(judge(f"{name}_alone", scores[:, 1], defaulted, is_probability=False))
    return stack_verdicts(verdicts, int(usable.sum()))
