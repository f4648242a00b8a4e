"""Another loss given default, applied to the results of models that stay as they were fitted.

Where write-offs set a model's level, its LGD setting only splits a loss into PD and LGD. So a
change is applied as a factor on each LGD and loss, and PDs stay.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assets.step import Step
from creditstress.cdm.losses import lgd_of
from creditstress.cdm.segments import CORPORATE
from creditstress.names import name_key
from creditstress.settings.banks import BanksSettings, PortfolioSettings
from creditstress.settings.cdm import LossSettings
from creditstress.settings.root import Settings
from creditstress.tables.banks import BANK_DEFAULT_RATES

_PATH = ["scenario", "poisson_lambda", "model"]


@dataclass(frozen=True)
class LgdChange:
    """`losses` stands in for the release's, and then every LGD is multiplied by `multiple`.

    `loans` has each segment's latest loans.
    """

    settings: Settings
    loans: pd.Series
    industries: Collection[str]
    losses: LossSettings
    multiple: float = 1.0

    def _pair(self, segment: str) -> tuple[float, float]:
        """The LGD as it was set, and as it is now. That of all industries is their mean."""
        if segment == CORPORATE and self.industries:
            pairs = [self._pair(name) for name in self.industries]
            old, new = np.average(pairs, axis=0, weights=self.loans[list(self.industries)])
            return old, new
        kind = "industry" if segment in self.industries else "product"
        old, new = (lgd_of(one, segment, kind) for one in (self.settings.losses, self.losses))
        return old, new * self.multiple

    def _changed(self, lgds: pd.Series, segments: pd.Series) -> pd.Series:
        pairs = {name: self._pair(name) for name in segments.unique()}
        old, new = (segments.map({n: pair[i] for n, pair in pairs.items()}) for i in (0, 1))
        # No factor leads away from an LGD of zero.
        return (
            (lgds / old * new)
            .where(old > 0, (lgds * self.multiple).where(new == 0, new))
            .clip(0, 1)
        )

    def _segment_of(self, portfolio: str) -> str:
        assert self.settings.banks
        name = self.settings.banks.portfolio(portfolio).segment or portfolio
        return next((own for own in self.loans.index if name_key(own) == name_key(name)), name)

    def _portfolio(self, banks: BanksSettings, name: str) -> PortfolioSettings:
        own, (old, new) = banks.portfolio(name), self._pair(self._segment_of(name))
        if not old:
            return own.model_copy(update={"loss_rate": min(new, 1)}) if new else own
        changes = {"house_price_sensitivity": own.house_price_sensitivity * new / old}
        if own.loss_rate is not None:
            changes["loss_rate"] = min(own.loss_rate * new / old, 1)
        return own.model_copy(update=changes)

    def before(self, step: Step, values: dict[str, Any]) -> dict[str, Any]:
        """A step's inputs. The banks' loss rates change, and with them their allowances.

        The LGDs behind their risk weights are read by another step, and stay.
        """
        if BANK_DEFAULT_RATES not in step.outputs:
            return values
        banks, grades = values["settings"], values["grades"]
        names = values["portfolios"]["portfolio"].unique()
        segments = {name: self._segment_of(name) for name in grades["portfolio"].unique()}
        lgds = self._changed(grades["lgd"], grades["portfolio"].map(segments))
        portfolios = banks.portfolios | {name: self._portfolio(banks, name) for name in names}
        return values | {
            "grades": grades.assign(lgd=lgds.where(grades["lgd"].notna())),
            "settings": banks.model_copy(update={"portfolios": portfolios}),
        }

    def after(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """A step's tables, by name, with the change made."""
        if not len(rows := tables.get("expected_losses", pd.DataFrame())):
            return tables
        rows = rows.assign(lgd=self._changed(rows["lgd"], rows["segment"]))
        rows["loss"] = rows["pd"] * rows["exposure"] * rows["lgd"]
        corporate = rows["loss"].where(rows["segment"].isin(self.industries), 0.0)
        sums = rows.assign(corporate_loss=corporate, cumulative_loss=rows["loss"]).groupby(_PATH)
        summary = tables["scenario_summary"].set_index(_PATH)
        summary = summary.assign(**sums[["corporate_loss", "cumulative_loss"]].sum()).reset_index()
        return tables | {"expected_losses": rows, "scenario_summary": summary}
