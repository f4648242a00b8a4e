"""Every scenario through the short form, with the bridge from the headline loss."""

import pandas as pd

from creditstress.errors import SettingsError, suggestion
from creditstress.losses.model import RECOMMENDED
from creditstress.losses.projection import LossModel
from creditstress.settings.cdm import LossSettings
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.accounts import project_accounts, system_capital
from creditstress.short_form.losses import Losses, LossSource
from creditstress.short_form.opening import open_banks
from creditstress.tables.banks import LOSS_BRIDGE
from creditstress.tables.short_form import SHORT_FORM_CAPITAL, SHORT_FORM_SYSTEM_CAPITAL

TABLES = (SHORT_FORM_CAPITAL, SHORT_FORM_SYSTEM_CAPITAL, LOSS_BRIDGE)


def _bridge(losses: Losses, capital: pd.DataFrame) -> pd.DataFrame:
    by_bank = losses.path.sum(axis=1).groupby("bank").sum()
    covered = by_bank[capital["bank"].unique()].sum()
    steps = {
        "headline_loss": by_bank.sum(),
        "banks_left_out": covered - by_bank.sum(),
        "other_loans": capital["write_offs"].sum() - covered,
    }
    return pd.DataFrame(
        {"scenario": losses.scenario, "step": list(steps), "amount": list(steps.values())}
    )


def project_capital(
    summaries: pd.DataFrame,
    expected_losses: pd.DataFrame,
    loss_scenarios: pd.DataFrame,
    loss_books: pd.DataFrame,
    loss_roles: pd.DataFrame,
    macro_series: pd.DataFrame,
    pd_history: pd.DataFrame,
    loss_effects: pd.DataFrame,
    loss_covariances: pd.DataFrame,
    settings: ShortFormSettings,
    losses: LossSettings,
    headline: str,
    starting_pds: dict[str, dict[str, float]],
    poisson_lambda: float,
) -> tuple[pd.DataFrame, ...]:
    """The frames of `TABLES`. Without returns there are no PDs, and only the loss model runs."""
    if loss_books.empty:
        raise SettingsError(
            "creditstress.toml: [short_form] takes its losses from loan returns or write-offs, and "
            "the project has neither. Add landing/write_offs, with total_loans."
        )
    model = headline if len(pd_history) else RECOMMENDED
    at_lambda = expected_losses["poisson_lambda"] == poisson_lambda
    rows = expected_losses[at_lambda & (expected_losses["model"] == model)]
    known = rows["scenario"].unique().tolist()
    for name in sorted(settings.named_scenarios - set(known)):
        raise SettingsError(
            f'creditstress.toml: [short_form] names the scenario "{name}", for which there are no '
            f"expected losses.{suggestion(name, known)}"
        )
    history = (loss_books, loss_roles, macro_series, pd_history, loss_effects, loss_covariances)
    fitted = LossModel.of(*history, losses, poisson_lambda, seed=0)
    source, capital, bridges = LossSource(fitted, loss_books, pd_history, starting_pds), [], []
    paths = loss_scenarios.groupby("scenario")
    openings: dict[str, pd.DataFrame] = {}
    for name, own in rows[rows["scenario"].isin(settings.scenarios or known)].groupby("scenario"):
        changes = paths.get_group(name)
        along = source.along(own, changes)
        if along.opening not in openings:
            openings[along.opening] = open_banks(summaries, along.scenario, along.opening)
        opened = openings[along.opening]
        capital.append(project_accounts(summaries, along, changes, settings, opened=opened))
        bridges.append(_bridge(along, capital[-1]))
    banks = SHORT_FORM_CAPITAL.stack(capital)
    system = SHORT_FORM_SYSTEM_CAPITAL.conform(system_capital(banks, settings))
    return banks, system, LOSS_BRIDGE.stack(bridges)
