"""The multiple of a scenario at which the short form's combined CET1 ratio falls to a target."""

from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from creditstress.challengers.known import takes
from creditstress.errors import SettingsError
from creditstress.losses.projection import LossModel
from creditstress.settings.short_form import ShortFormSettings
from creditstress.settings.validation import ReverseStress
from creditstress.short_form.accounts import project_accounts, system_capital
from creditstress.short_form.losses import LossSource
from creditstress.validation.scaled import Fits, ScaledProjector
from creditstress.validation.search import first_multiple, scaled_scenario


@dataclass(frozen=True)
class _Search:
    summaries: pd.DataFrame
    settings: ShortFormSettings
    projector: ScaledProjector
    source: LossSource

    def lowest_ratio(self, test: ReverseStress, model: str, multiple: float) -> float:
        """The combined CET1 ratio's lowest point after the opening."""
        scaled = (test.scenario, test.baseline, multiple)
        changes = scaled_scenario(self.projector.fits["loss_scenarios"], *scaled)
        losses = self.source.along(self.projector(model, *scaled).expected_losses, changes)
        weights = {test.baseline: 1 - multiple, test.scenario: multiple}
        capital = project_accounts(self.summaries, losses, changes, self.settings, weights)
        ratios = system_capital(capital, self.settings)["cet1_ratio"]
        if ratios.isna().any():
            raise SettingsError(
                "creditstress.toml: a reverse stress test on cet1_ratio needs the cet1 of every "
                f"bank for {losses.opening}. Add it to landing/bank_summaries, or remove the test."
            )
        return float(ratios.iloc[1:].min())

    def row(self, test: ReverseStress, target: float) -> dict[str, object]:
        model = test.model or self.projector.headline
        found = first_multiple(lambda m: -self.lowest_ratio(test, model, m), -target, test.limit)
        return {
            "scenario": test.scenario,
            "baseline": test.baseline,
            "model": model,
            "measure": "cet1_ratio",
            "segment": None,
            "target": target,
            "at_baseline": -found.at_baseline,
            "at_scenario": -found.at_scenario,
            "multiple": found.multiple,
            "reached": -found.reached,
        }


@takes(Fits)
def reverse_capital(
    tests: tuple[ReverseStress, ...],
    summaries: pd.DataFrame,
    settings: ShortFormSettings,
    **fits: Unpack[Fits],
) -> pd.DataFrame:
    """The rows of `reverse_stress` for those of `tests` whose target is a CET1 ratio."""
    books, pds, poisson_lambda = fits["loss_books"], fits["pd_history"], fits["poisson_lambda"]
    history = (books, fits["loss_roles"], fits["macro_series"], pds)
    fit = (fits["loss_effects"], fits["loss_covariances"])
    model = LossModel.of(*history, *fit, fits["losses"], poisson_lambda, seed=0)
    source = LossSource(model, books, pds, fits["projection"].starting_pds)
    search = _Search(summaries, settings, ScaledProjector(**fits), source)
    return pd.DataFrame(
        search.row(test, test.cet1_ratio) | {"test": number, "poisson_lambda": poisson_lambda}
        for number, test in enumerate(tests, start=1)
        if test.cet1_ratio is not None
    )
