"""From the headline loss to the credit losses behind capital, one difference at a time."""

import pandas as pd

from creditstress import quarters
from creditstress.names import name_key
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import LOSS_BRIDGE

_PLACE = ["bank_key", "segment_key", "quarter"]
_LOAN = ["bank", "portfolio", "region"]


def _keyed(rows: pd.DataFrame, segments: pd.Series) -> pd.DataFrame:
    return rows.assign(bank_key=rows["bank"].map(name_key), segment_key=segments.map(name_key))


def _segments(names: pd.Series, known: set[str], settings: BanksSettings) -> pd.Series:
    """A portfolio stands for the segment of its own name, or else the one whose rates it takes."""
    own = {n: n if name_key(n) in known else settings.portfolio(n).segment or n for n in set(names)}
    return names.map(own)


def _steps(
    headline: pd.DataFrame,
    losses: pd.DataFrame,
    rates: pd.DataFrame,
    portfolios: pd.DataFrame,
    settings: BanksSettings,
) -> dict[str, float]:
    """Each step's running total."""
    headline = _keyed(headline, headline["segment"])
    opening = portfolios[portfolios["quarter"] == quarters.shift(losses["quarter"].min(), -1)]
    loans = (
        losses.sort_values("quarter")
        .merge(opening[[*_LOAN, "drawn"]].rename(columns={"drawn": "opening"}), on=_LOAN)
        .merge(rates.rename(columns={"pd": "own_pd"}))
    )
    loans["lent"] = loans.groupby(_LOAN)["drawn"].shift().fillna(loans["opening"])
    loans = _keyed(loans, _segments(loans["portfolio"], set(headline["segment_key"]), settings))
    both = loans.merge(headline[[*_PLACE, "pd", "lgd"]], on=_PLACE, suffixes=("", "_headline"))
    return {
        "headline_loss": headline["loss"].sum(),
        "horizon": headline.loc[headline["quarter"].isin(losses["quarter"].unique()), "loss"].sum(),
        "loans_left_out": headline.merge(both[_PLACE].drop_duplicates())["loss"].sum(),
        "opening_loans": (both["opening"] * both["pd_headline"] * both["lgd"]).sum(),
        "default_rates": (both["opening"] * both["own_pd"] * both["lgd"]).sum(),
        "regions": (both["opening"] * both["pd"] * both["lgd"]).sum(),
        "loss_rates": (both["opening"] * both["pd"] * both["loss_rate"]).sum(),
        "loan_growth": (both["lent"] * both["pd"] * both["loss_rate"]).sum(),
        "undrawn_lines": both["loss"].sum(),
        "other_portfolios": losses["loss"].sum(),
    }


def bridge_losses(
    expected_losses: pd.DataFrame,
    credit_losses: pd.DataFrame,
    default_rates: pd.DataFrame,
    portfolios: pd.DataFrame,
    settings: BanksSettings,
    model: str,
    poisson_lambda: float,
) -> pd.DataFrame:
    """`loss_bridge`, for the scenarios that have a loss under the headline `model` and λ."""
    chosen = (expected_losses["model"] == model) & (
        expected_losses["poisson_lambda"] == poisson_lambda
    )
    headlines = dict(list(expected_losses[chosen].groupby("scenario")))
    rates = default_rates[["scenario", "bank", "portfolio", "quarter", "pd", "loss_rate"]]
    places, frames = rates.groupby("scenario").indices, []
    for name, losses in credit_losses.groupby("scenario"):
        if name in headlines:
            own = rates.take(places[name])
            totals = pd.Series(_steps(headlines[name], losses, own, portfolios, settings))
            amounts = totals - totals.shift(fill_value=0)
            frames.append(pd.DataFrame({"scenario": name, "step": totals.index, "amount": amounts}))
    return LOSS_BRIDGE.stack(frames)
