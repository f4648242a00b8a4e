"""The distribution of capital with and without second-round effects (Figures 17 to 19)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.scenario import each_scenario, require_known
from creditstress.banks.second_round import Outcome, Position, propagate
from creditstress.banks.waterfall import solvency_steps, waterfall_rows, with_total
from creditstress.banks.window import assemble, credit_surprises, worst_window
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import (
    ALL_BANKS,
    CAPITAL_DISTRIBUTION,
    CAPITAL_DRAWS,
    CAPITAL_RISK,
    CAPITAL_WATERFALL,
)

PERCENTILES = np.array([0.1, 0.5, *range(1, 100), 99.5, 99.9])


@dataclass(frozen=True)
class Ratios:
    """(draws, each bank and then all)."""

    cet1: FloatArray
    leverage: FloatArray


def _ratios(final: Position, changes: list[FloatArray], repaid: FloatArray | float) -> Ratios:
    change = np.sum(changes, axis=0)
    # A bank that has lost or sold everything keeps a sliver of exposure, so that its ratio exists.
    exposure = np.maximum(final.leverage_exposure + change - repaid, 0.01 * final.leverage_exposure)
    return Ratios(
        with_total(final.cet1 + change) / with_total(final.rwa),
        with_total(final.tier1 + change) / with_total(exposure),
    )


def _percentiles(ratios: dict[str, Ratios], names: list[str]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "bank": names * len(PERCENTILES),
                "effects": effects,
                "percentile": np.repeat(PERCENTILES, len(names)),
                "cet1_ratio": np.percentile(own.cet1, PERCENTILES, axis=0).ravel(),
                "leverage_ratio": np.percentile(own.leverage, PERCENTILES, axis=0).ravel(),
            }
        )
        for effects, own in ratios.items()
    )


def _risks(
    final: Position, outcome: Outcome, cet1: FloatArray, losses: FloatArray, names: list[str]
) -> pd.DataFrame:
    events = {
        "fire_sale": outcome.fire_sale,
        "run": outcome.run,
        "interbank_default": outcome.interbank_default,
    }
    return pd.DataFrame(
        {
            "bank": names,
            "mean_credit_loss": losses.mean(axis=0),
            "mean_cet1_ratio": cet1.mean(axis=0),
            "below_buffer": (cet1 <= final.rules.cet1_buffer_top).mean(axis=0),
            "below_minimum": (cet1 < final.rules.cet1_minimum).mean(axis=0),
            **{
                name: (with_total(hit.astype(float)) > 0).mean(axis=0)
                for name, hit in events.items()
            },
        }
    )


def _mean_steps(
    final: Position, outcome: Outcome, ratios: dict[str, Ratios]
) -> dict[str, FloatArray]:
    """The credit surprise has no step, since its mean is zero."""

    def means(changes: dict[str, FloatArray]) -> dict[str, FloatArray]:
        return {
            name: with_total(change.mean(axis=0)) / with_total(final.rwa)
            for name, change in changes.items()
            if name != "credit_surprise"
        }

    return {
        **means(outcome.first_round),
        "first_round": ratios["first_round"].cet1.mean(axis=0),
        **means(outcome.second_round),
        "final": ratios["all"].cet1.mean(axis=0),
    }


def simulate_capital(
    capital: pd.DataFrame,
    credit_losses: pd.DataFrame,
    default_rates: pd.DataFrame,
    balance_sheets: pd.DataFrame,
    securities: pd.DataFrame,
    interbank: pd.DataFrame,
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    settings: BanksSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`capital_waterfall`, `capital_distribution`, `capital_risk` and `capital_draws`."""
    own = settings.second_round
    known = sorted(scenarios["scenario"].unique())
    require_known(own.illiquidity, known, "banks.second_round.illiquidity", "scenario")
    waterfalls, percentiles, risks, draws = [], [], [], []
    for scenario in each_scenario(macro, scenarios, settings):
        path = scenario.rows(capital)
        banks = list(path["bank"].unique())
        window, system = assemble(scenario, path, balance_sheets, securities, interbank, settings)
        surprises = credit_surprises(
            window, banks, scenario.rows(credit_losses), scenario.rows(default_rates), own, seed
        )
        outcome = propagate(system, surprises, own)

        first, second = [*outcome.first_round.values()], [*outcome.second_round.values()]
        ratios = {
            "first_round": _ratios(system.final, first, 0.0),
            "all": _ratios(system.final, first + second, outcome.repaid),
        }
        covered = path[path["quarter"] <= window.last]
        expected = covered.groupby("bank")["impaired_provisions"].sum().to_numpy()
        losses = with_total(np.maximum(expected + surprises.sum(axis=0), 0))
        labels, names = {"scenario": scenario.name, "quarter": window.last}, [*banks, ALL_BANKS]
        steps = solvency_steps(covered) | _mean_steps(system.final, outcome, ratios)
        waterfalls.append(waterfall_rows(steps, banks).assign(**labels))
        percentiles.append(_percentiles(ratios, names).assign(**labels))
        risks.append(
            _risks(system.final, outcome, ratios["all"].cet1, losses, names).assign(**labels)
        )
        draws.append(_system_draws(ratios, losses).assign(**labels))
    return (
        CAPITAL_WATERFALL.stack(waterfalls),
        CAPITAL_DISTRIBUTION.stack(percentiles),
        CAPITAL_RISK.stack(risks),
        CAPITAL_DRAWS.stack(draws),
    )


def _system_draws(ratios: dict[str, Ratios], losses: FloatArray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "draw": np.arange(1, len(losses) + 1),
            "credit_loss": losses[:, -1],
            "cet1_ratio_first_round": ratios["first_round"].cet1[:, -1],
            "cet1_ratio": ratios["all"].cet1[:, -1],
        }
    )


def solvency_waterfall(
    capital: pd.DataFrame, macro: pd.DataFrame, scenarios: pd.DataFrame, settings: BanksSettings
) -> pd.DataFrame:
    """`capital_waterfall` when the second round is switched off."""
    frames = []
    for scenario in each_scenario(macro, scenarios, settings):
        path = scenario.rows(capital)
        last = worst_window(scenario, path, 0.0, settings.second_round.quarters).last
        steps = solvency_steps(path[path["quarter"] <= last])
        rows = waterfall_rows(steps, list(path["bank"].unique()))
        frames.append(rows.assign(scenario=scenario.name, quarter=last))
    return CAPITAL_WATERFALL.stack(frames)
