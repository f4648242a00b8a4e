"""Each bank's income and capital along one scenario, on a constant balance sheet."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.regulation import in_force
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.names import name_key
from creditstress.scenario_arrays import by_quarter
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.losses import Losses
from creditstress.short_form.opening import CAPITAL, open_banks
from creditstress.tables.short_form import FLOWS, STOCKS

ADDITIONAL_TIER1 = 0.015  # Basel III asks 6% of tier 1, and 4.5% of CET1


def thresholds(settings: ShortFormSettings, quarter: str) -> dict[str, float]:
    rules = in_force(settings.capital_rules, quarter)
    return {
        "cet1_minimum": rules.cet1_minimum,
        "cet1_buffer": rules.cet1_buffer_top,
        "tier1_minimum": rules.cet1_minimum + ADDITIONAL_TIER1,
        "tier1_buffer": rules.cet1_buffer_top + ADDITIONAL_TIER1,
    }


def income_shift(
    changes: pd.DataFrame, ahead: list[str], settings: ShortFormSettings
) -> FloatArray:
    """What the economy adds to each quarter's pre-provision income, per unit of RWA."""
    effects = dict(settings.income)
    moved = by_quarter(changes, "variable")
    known = moved.reindex(index=ahead, columns=list(effects)).fillna(0)
    return known.to_numpy() @ np.array(list(effects.values())) / 100 / 4


def _shocks(
    weights: Mapping[str, float], banks: pd.Index, settings: ShortFormSettings
) -> FloatArray:
    """(2, banks): other losses and the growth of RWA."""
    total, keys = np.zeros((2, len(banks))), banks.map(name_key)
    for shock in (shock for shock in settings.shocks if shock.scenario in weights):
        struck = np.full(len(banks), True) if shock.bank is None else keys == name_key(shock.bank)
        if not struck.any():
            raise SettingsError(
                f'creditstress.toml: short_form.shocks names "{shock.bank}", which has no row of '
                f'landing/bank_summaries where "{shock.scenario}" opens.'
                f"{suggestion(shock.bank or '', banks)}"
            )
        total += weights[shock.scenario] * np.outer([shock.other_losses, shock.rwa_growth], struck)
    return total.clip(np.array([[0], [-0.9]]))  # a large multiple must leave some RWA


def _by_bank(losses: Losses, rows: pd.DataFrame, banks: pd.Index) -> pd.DataFrame:
    sums = rows.groupby("bank").sum()
    for bank in banks.difference(sums.index):
        raise InputError(
            f"landing/bank_summaries has {bank} in {losses.opening}, but the returns and "
            "write-offs have no loans of it then, so it would lose nothing. Check the spelling, "
            "add its loans, or take it out."
        )
    return sums.loc[banks]


def _taxed(pre_tax: FloatArray, rate: float) -> dict[str, FloatArray]:
    """A loss earns no refund. It leaves a tax asset, which later profits use up."""
    earned = np.cumsum(pre_tax, axis=0)
    carried = np.maximum.accumulate(np.maximum(earned, 0), axis=0) - earned
    return {
        "pre_tax_income": pre_tax,
        "taxes": rate * pre_tax,
        "net_income": (1 - rate) * pre_tax,
        "deferred_tax_assets": np.vstack([np.zeros_like(carried[0]), rate * carried]),
    }


def _dividends(planned: FloatArray, spare: FloatArray) -> FloatArray:
    """`spare` is the capital above the buffer in each quarter, had nothing been paid out."""
    paid = np.zeros_like(spare)
    for t, room in enumerate(spare):
        paid[t] = np.clip(room - paid[:t].sum(axis=0), 0, planned)
    return paid


def project_accounts(
    summaries: pd.DataFrame,
    losses: Losses,
    changes: pd.DataFrame,
    settings: ShortFormSettings,
    weights: Mapping[str, float] | None = None,
    opened: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """One scenario's rows of `short_form_capital`. `changes` are its rows of `loss_scenarios`.

    A blend of scenarios has the `weights` of their shocks. `opened` saves calling `open_banks`
    again. Stocks are (opening and each quarter, banks), and flows (quarters, banks).
    """
    if opened is None:
        opened = open_banks(summaries, losses.scenario, losses.opening)
    ahead = list(losses.path)
    banks, start = opened.index, {name: opened[name].to_numpy() for name in opened}
    books = _by_bank(losses, losses.books, banks)
    scale = start["loans"] / books["loans"].to_numpy()
    write_offs = scale * _by_bank(losses, losses.path, banks).to_numpy().T
    allowances = scale * _by_bank(losses, losses.allowances(settings.allowance), banks).to_numpy().T
    provisions = write_offs + np.diff(allowances, axis=0)

    hit, growth = _shocks(weights or {losses.scenario: 1}, banks, settings)
    other = np.outer(np.arange(len(ahead)) == 0, hit * start["rwa"])
    rwa = start["rwa"] * (1 + growth) ** (np.arange(len(ahead) + 1)[:, None] / 4)
    income = start["income"] + np.outer(income_shift(changes, ahead, settings), start["rwa"])
    taxed = _taxed(income - provisions - other, settings.tax_rate)
    kept = np.cumsum(taxed["net_income"], axis=0) - taxed["deferred_tax_assets"][1:]

    normal = np.maximum(start["income"] - scale * books["at_opening"].to_numpy(), 0)
    assumed = settings.payout_ratio * (1 - settings.tax_rate) * normal
    planned = np.where(np.isnan(start["dividends"]), assumed, start["dividends"])
    rules = pd.DataFrame([thresholds(settings, quarter) for quarter in ahead])
    above = [start[name] - rules[[f"{name}_buffer"]].to_numpy() * rwa[1:] for name in CAPITAL]
    dividends = _dividends(planned, np.fmin(*above) + kept)
    moved = np.vstack([np.zeros(len(banks)), kept - np.cumsum(dividends, axis=0)])

    made = taxed | {name: start[name] + moved for name in CAPITAL}
    made |= {"rwa": rwa, "loans": start["loans"], "modelled_loans": books["loans"].to_numpy()}
    made |= {"pre_provision_income": income, "write_offs": write_offs, "allowances": allowances}
    made |= {"provisions": provisions, "other_losses": other, "dividends": dividends}
    no_flow = np.full(len(banks), np.nan)
    return with_ratios(
        pd.DataFrame(
            {
                "scenario": losses.scenario,
                "bank": np.tile(banks, len(rwa)),
                "quarter": np.repeat([losses.opening, *ahead], len(banks)),
                "payout_limited": np.append(np.full(len(banks), False), dividends < planned),
                **{c.name: np.broadcast_to(made[c.name], rwa.shape).ravel() for c in STOCKS},
                **{c.name: np.append(no_flow, made[c.name]) for c in FLOWS},
            }
        )
    )


def with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{f"{name}_ratio": rows[name] / rows["rwa"] for name in CAPITAL})


def system_capital(capital: pd.DataFrame, settings: ShortFormSettings) -> pd.DataFrame:
    """`short_form_system_capital`."""
    amounts = capital.groupby(["scenario", "quarter"])[[c.name for c in (*STOCKS, *FLOWS)]]
    total = amounts.sum().where(amounts.count().eq(amounts.size(), axis=0)).reset_index()
    rules = pd.DataFrame([thresholds(settings, quarter) for quarter in total["quarter"]])
    return with_ratios(total.join(rules))
