"""Risk weights of the Basel internal-ratings-based approach."""

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.regulation import Requirements

CONFIDENCE = 0.999
DEFAULT_MATURITY = 2.5
# Near these PDs the weights peak. They then fall to zero, since Basel leaves expected loss out.
PEAK_PDS = {"corporate": 0.3, "mortgage": 0.3, "revolving": 0.4, "other_retail": 0.4}


def _blend(pd_1y: FloatArray, decay: float, risky: float, safe: float) -> FloatArray:
    weight = np.expm1(-decay * pd_1y) / np.expm1(-decay)
    return risky * weight + safe * (1 - weight)


def asset_correlation(irb_class: np.ndarray, pd_1y: FloatArray, sales: FloatArray) -> FloatArray:
    """R. `sales`, in EUR millions, is NaN for a borrower that is not an SME."""
    size = np.clip(np.nan_to_num(sales, nan=50), 5, 50)
    formulas: dict[str, FloatArray | float] = {
        "corporate": _blend(pd_1y, 50, 0.12, 0.24) - 0.04 * (1 - (size - 5) / 45),
        "mortgage": 0.15,
        "revolving": 0.04,
        "other_retail": _blend(pd_1y, 35, 0.03, 0.16),
    }
    return np.select([irb_class == name for name in formulas], list(formulas.values()), np.nan)


def maturity_adjustment(pd_1y: FloatArray, maturity: FloatArray) -> FloatArray:
    """MA of a corporate exposure, its maturity held to Basel's range of one to five years."""
    years = np.clip(np.nan_to_num(maturity, nan=DEFAULT_MATURITY), 1, 5)
    slope = (0.11852 - 0.05478 * np.log(pd_1y)) ** 2
    return (1 + (years - 2.5) * slope) / (1 - 1.5 * slope)


def risk_weight(
    irb_class: np.ndarray,
    pd_1y: FloatArray,
    lgd: FloatArray,
    maturity: FloatArray,
    sales: FloatArray,
) -> FloatArray:
    """12.5 × LGD × [N((G(PD) + √R G(0.999)) ÷ √(1 − R)) − PD] × MA, as a fraction."""
    from scipy.special import ndtr, ndtri

    correlation = asset_correlation(irb_class, pd_1y, sales)
    stressed = ndtr(
        (ndtri(pd_1y) + np.sqrt(correlation) * ndtri(CONFIDENCE)) / np.sqrt(1 - correlation)
    )
    adjustment = np.where(irb_class == "corporate", maturity_adjustment(pd_1y, maturity), 1)
    return 12.5 * lgd * (stressed - pd_1y) * adjustment


def grade_pds(
    grades: pd.DataFrame, multiple: FloatArray | float, rules: Requirements
) -> FloatArray:
    """Each grade's PD once it has moved by `multiple`; NaN for a standardized grade.

    A grade in default stays there. No PD is raised past the peak of its weight, where more stress
    would release capital.
    """
    reported = grades["pd_1y"].to_numpy()
    highest = np.maximum(reported, grades["irb_class"].map(PEAK_PDS).to_numpy(float))
    return np.where(reported == 1, 1, np.clip(reported * multiple, rules.pd_floor, highest))


def grade_weights(
    grades: pd.DataFrame, multiple: FloatArray | float, rules: Requirements
) -> FloatArray:
    """Each grade's weight once its PD has moved by `multiple`. A standardized one stays."""
    modelled = risk_weight(
        grades["irb_class"].to_numpy(),
        grade_pds(grades, multiple, rules),
        grades["lgd"].to_numpy(),
        grades["maturity"].to_numpy(),
        grades["sales"].to_numpy(),
    )
    fixed = grades["risk_weight"].to_numpy()
    return np.where(np.isnan(fixed), rules.irb_scaling * modelled, fixed)
