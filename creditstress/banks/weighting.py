"""What the rating grades ask of capital along a scenario (§4.1.4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.irb import grade_pds, grade_weights
from creditstress.banks.loans import HOLDING, LoanPaths, for_holdings
from creditstress.banks.opening import Opening, sum_by
from creditstress.banks.regulation import in_force
from creditstress.banks.scenario import Scenario
from creditstress.settings.banks import BanksSettings

# Basel II's weights for unrated firms, residential mortgages and other retail loans.
STANDARDIZED_WEIGHTS = {"corporate": 1.0, "mortgage": 0.35, "revolving": 0.75, "other_retail": 0.75}


@dataclass(frozen=True)
class CreditRisk:
    """(opening and each quarter, banks). `expected_loss` is Basel's, on the IRB grades.

    `irb_share` is those grades' share of all graded exposure.
    """

    rwa: FloatArray
    standardized_rwa: FloatArray
    expected_loss: FloatArray
    irb_share: FloatArray

    def shortfall(self, allowances: FloatArray) -> FloatArray:
        return np.maximum(self.expected_loss - self.irb_share * allowances, 0)


def _exposures(opening: Opening, loans: LoanPaths) -> FloatArray:
    """Each grade's exposure follows its portfolio's."""
    positions, holdings = pd.MultiIndex.from_frame(opening.portfolios[HOLDING]).factorize()
    exposure = sum_by(positions, loans.exposure, len(holdings))
    size = np.divide(exposure, exposure[0], np.ones_like(exposure), where=exposure[0] > 0)
    of_grade = holdings.get_indexer(pd.MultiIndex.from_frame(opening.grades[HOLDING]))
    return size[:, of_grade] * opening.grades["exposure"].to_numpy()


def _standardized_weights(grades: pd.DataFrame, settings: BanksSettings) -> FloatArray:
    stated = {name: own.standardized_weight for name, own in settings.portfolios.items()}
    weights = grades["risk_weight"].fillna(grades["portfolio"].map(stated).astype(float))
    return weights.fillna(grades["irb_class"].map(STANDARDIZED_WEIGHTS)).to_numpy(float)


def credit_risk(
    scenario: Scenario,
    opening: Opening,
    loans: LoanPaths,
    default_rates: pd.DataFrame,
    settings: BanksSettings,
) -> CreditRisk:
    """RWA that the grades do not explain are held.

    Where the grades overstate the reported figure, they are scaled down to it instead.
    """
    grades, exposures = opening.grades, _exposures(opening, loans)
    holders = opening.sheets.index.get_indexer(grades["bank"])

    def total(per_unit: FloatArray | float) -> FloatArray:
        return sum_by(holders, per_unit * exposures, len(opening.sheets))

    multiples = [1.0, *for_holdings(default_rates, grades)["rating_multiple"]]
    rules = [in_force(settings.capital_rules, quarter) for quarter in scenario.dates]
    weights, pds = (
        np.array([of(grades, *state) for state in zip(multiples, rules, strict=True)])
        for of in (grade_weights, grade_pds)
    )
    reported, ungraded = opening.sheets["credit_rwa"].to_numpy(), opening.ungraded_rwa
    held, scale = np.maximum(ungraded, 0), reported / (reported - np.minimum(ungraded, 0))
    modelled, graded = grades["risk_weight"].isna().to_numpy(), total(1.0)
    return CreditRisk(
        rwa=scale * total(weights) + held,
        standardized_rwa=total(_standardized_weights(grades, settings)) + held,
        expected_loss=total(np.where(modelled, pds * grades["lgd"].to_numpy(), 0)),
        irb_share=np.divide(total(1.0 * modelled), graded, np.zeros_like(graded), where=graded > 0),
    )
