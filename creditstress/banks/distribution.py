"""The distribution of capital with and without second-round effects (Figures 17 to 19)."""

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.draws import EVENTS, SECOND_ROUND, Draws, simulate
from creditstress.banks.loss_draws import draw_losses
from creditstress.banks.scenario import each_scenario, require_known
from creditstress.banks.waterfall import solvency_steps, waterfall_rows, with_total
from creditstress.banks.window import Path, assemble, window_length
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import (
    ALL_BANKS,
    CAPITAL_DISTRIBUTION,
    CAPITAL_DRAWS,
    CAPITAL_RISK,
    CAPITAL_WATERFALL,
)

PERCENTILES = np.array([0.1, 0.5, *range(1, 100), 99.5, 99.9])
_CHANCES = ("below_buffer", "below_minimum", "ever_below_buffer", "ever_below_minimum", *EVENTS)


def _percentiles(draws: Draws, names: list[str]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "bank": names * len(PERCENTILES),
                "effects": effects,
                "percentile": np.repeat(PERCENTILES, len(names)),
                **{
                    ratio: np.percentile(draws[ratio + suffix], PERCENTILES, axis=0).ravel()
                    for ratio in ("cet1_ratio", "leverage_ratio")
                },
            }
        )
        for effects, suffix in {"first_round": "_first_round", "all": ""}.items()
    )


def _risks(path: Path, draws: Draws, names: list[str]) -> pd.DataFrame:
    expected = with_total(path.accounts["cet1"]) / with_total(path.accounts["rwa"])
    cost = draws["lowest_first_round"] - draws["lowest_cet1_ratio"]
    return pd.DataFrame(
        {
            "bank": names,
            "mean_credit_loss": draws["credit_loss"].mean(axis=0),
            "mean_cet1_ratio": draws["cet1_ratio"].mean(axis=0),
            "lowest_cet1_ratio": expected.min(axis=0) - cost.mean(axis=0),
            **{name: draws[name].mean(axis=0) for name in _CHANCES},
        }
    )


def _mean_steps(draws: Draws, final_rwa: FloatArray) -> dict[str, FloatArray]:
    """The credit surprise has no step, since its mean is zero."""
    rwa = with_total(final_rwa)
    return {
        "dividends_withheld": draws["dividends_withheld"].mean(axis=0) / rwa,
        "first_round": draws["cet1_ratio_first_round"].mean(axis=0),
        **{name: draws[name].mean(axis=0) / rwa for name in SECOND_ROUND},
        "final": draws["cet1_ratio"].mean(axis=0),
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
    waterfalls, percentiles, risks, systems = [], [], [], []
    for scenario in each_scenario(macro, scenarios, settings):
        rows = scenario.rows(capital)
        banks, length = sorted(rows["bank"].unique()), window_length(rows, own.quarters)
        path = assemble(scenario, rows, balance_sheets, securities, interbank, settings)
        credit = scenario.rows(credit_losses), scenario.rows(default_rates)
        draws = simulate(
            path, draw_losses(scenario.quarters, banks, *credit, own, seed), length, own
        )

        last, names = scenario.dates[length], [*banks, ALL_BANKS]
        labels = {"scenario": scenario.name, "quarter": last}
        steps = solvency_steps(rows[rows["quarter"] <= last])
        steps |= _mean_steps(draws, path.accounts["rwa"][length])
        waterfalls.append(waterfall_rows(steps, banks).assign(**labels))
        percentiles.append(_percentiles(draws, names).assign(**labels))
        risks.append(_risks(path, draws, names).assign(**labels))
        system = pd.DataFrame({name: values[:, -1] for name, values in draws.items()})
        systems.append(system.assign(draw=np.arange(1, own.draws + 1), **labels))
    return (
        CAPITAL_WATERFALL.stack(waterfalls),
        CAPITAL_DISTRIBUTION.stack(percentiles),
        CAPITAL_RISK.stack(risks),
        CAPITAL_DRAWS.stack(systems),
    )


def solvency_waterfall(
    capital: pd.DataFrame, macro: pd.DataFrame, scenarios: pd.DataFrame, settings: BanksSettings
) -> pd.DataFrame:
    """`capital_waterfall` when the second round is switched off."""
    frames = []
    for scenario in each_scenario(macro, scenarios, settings):
        path = scenario.rows(capital)
        last = scenario.dates[window_length(path, settings.second_round.quarters)]
        steps = solvency_steps(path[path["quarter"] <= last])
        del steps["market_losses"]
        rows = waterfall_rows(steps, list(path["bank"].unique()))
        frames.append(rows.assign(scenario=scenario.name, quarter=last))
    return CAPITAL_WATERFALL.stack(frames)
