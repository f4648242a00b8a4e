"""Warnings about the companion papers' models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress.cdm.fit import largest_root
from creditstress.cdm.terms import split_term
from creditstress.literature.distributions import GAP
from creditstress.literature.panel import IMPAIRED, TOTAL
from creditstress.literature.polynomial import FLOOR_SHARE, inside
from creditstress.rules import Rule
from creditstress.settings.cdm import Window
from creditstress.settings.literature import LocalProjectionSettings, PolynomialLogitSettings


def _floored(rates: pd.DataFrame, sample: Window) -> pd.DataFrame:
    rows = rates[inside(rates["quarter"].tolist(), sample)]
    low = rows["rate"] < FLOOR_SHARE * rows.groupby("segment")["rate"].transform("mean")
    return low.groupby(rows["segment"]).sum().reset_index(name="value")


def _floored_pds(
    default_rates: pd.DataFrame,
    options: PolynomialLogitSettings | LocalProjectionSettings,
    sample: Window,
) -> pd.DataFrame:
    chosen = default_rates[default_rates["segment"].isin(options.segments)]
    return _floored(chosen.assign(rate=chosen["pd"]), sample)


def _rates_found(analysed_pds: pd.DataFrame, analysis: str) -> pd.DataFrame:
    return pd.DataFrame({"analysis": [analysis], "value": len(analysed_pds)})


def _floored_ratios(segment_loans: pd.DataFrame, sample: Window) -> pd.DataFrame:
    rows = segment_loans[segment_loans["kind"] != "aggregate"]
    return _floored(rows.assign(rate=rows["impaired_loans"] / rows["total_loans"]), sample)


def _quarters_outside(cubic_ranges: pd.DataFrame) -> pd.DataFrame:
    return cubic_ranges.assign(value=cubic_ranges["quarters_outside"])


def _roots(ecm_coefficients: pd.DataFrame) -> pd.DataFrame:
    """The short-run equation, written as an autoregression of the level."""
    found, short_run = [], ecm_coefficients[ecm_coefficients["equation"] == "short_run"]
    for (segment, explains), rows in short_run.groupby(["segment", "explains"]):
        estimates = dict(zip(rows["term"], rows["estimate"], strict=True))
        own = [estimates[term] for term in sorted(estimates) if split_term(term)[0] == explains]
        weights = np.diff([-1 - estimates[GAP], *own, 0])
        found.append((segment, explains, largest_root(weights)))
    return pd.DataFrame(found, columns=["segment", "explains", "value"])


def _wrong_signs(ecm_coefficients: pd.DataFrame, signs: Mapping[str, str | None]) -> pd.DataFrame:
    """By driver, the segments whose impaired ratio it moves the wrong way in the long run.

    A driver of total loans also acts through those, on both sides of the ratio.
    """
    long_run = ecm_coefficients[ecm_coefficients["equation"] == "long_run"]
    wrong: dict[str, list[str]] = {}
    for segment, rows in long_run.groupby("segment"):
        impaired, total = (
            rows[rows["explains"] == name].set_index("term")["estimate"]
            for name in (IMPAIRED, TOTAL)
        )
        for driver in filter(signs.get, impaired.index):
            effect = impaired[driver] + (impaired[TOTAL] - 1) * total.get(driver, 0.0)
            is_wrong = effect < 0 if signs[driver] == "+" else effect > 0
            wrong.setdefault(driver, []).extend([str(segment)] * bool(is_wrong))
    found = [(driver, ", ".join(names), len(names)) for driver, names in wrong.items()]
    return pd.DataFrame(found, columns=["driver", "segments", "value"])


def _draws_kept(ecm_distributions: pd.DataFrame) -> pd.DataFrame:
    judged = ecm_distributions[ecm_distributions["judged"]]
    return judged.groupby("scenario")["draws"].min().reset_index(name="value")


_FLOORED = (
    'In {value:.0f} quarter(s) the rate of "{segment}" is under a hundredth of its mean, and was '
    "raised to that before its logarithm was taken. Such quarters weigh heavily in the fit."
)
HAS_DEFAULT_RATES = Rule(
    "analysis_has_default_rates",
    "Each companion paper's analysis has default rates to explain.",
    _rates_found,
    "[{analysis}] is left out, because it has no default rates. Add the table [bankruptcy_proxy] "
    "with files under landing/bankruptcies, or use the filtered PDs of loan returns.",
    low=1,
)
PDS_ABOVE_FLOOR = Rule(
    "pds_above_floor", "No PD is too near zero for its log-odds.", _floored_pds, _FLOORED, high=0
)
RATIOS_ABOVE_FLOOR = Rule(
    "impaired_ratios_above_floor",
    "No impaired ratio is too near zero for its logarithm.",
    _floored_ratios,
    _FLOORED,
    high=0,
)
CUBICS_WITHIN_RANGE = Rule(
    "cubics_within_range",
    "Scenarios keep the cubic models' variables within the estimation range.",
    _quarters_outside,
    '"{scenario}" takes {variable} to {farthest:.4g}, beyond the {sample_low:.4g} to '
    "{sample_high:.4g} that {model} was fitted on. A cubic explodes outside its data: do not rely "
    "on that model in this scenario.",
    high=0,
)
ERRORS_ARE_CORRECTED = Rule(
    "errors_are_corrected",
    "Each error-correction equation returns to its long-run relationship.",
    _roots,
    'The {explains} of "{segment}" move away from their long-run level (root {value:.3f}), so '
    "their paths drift. Try other drivers under [panel_ecm].",
    high=1,
)
ECM_SIGNS = Rule(
    "ecm_has_expected_signs",
    "In the long run, each driver of impaired loans moves their ratio the way that is expected.",
    _wrong_signs,
    "In the error-correction model, {driver} has the wrong long-run sign for {segments}, so a "
    "stress can help there. See ecm_coefficients, and review panel_ecm.impaired_drivers.",
    high=0,
)
ENOUGH_DRAWS_KEPT = Rule(
    "enough_draws_kept",
    "Judgement leaves enough draws for percentiles.",
    _draws_kept,
    'Judgement keeps {value:.0f} draws under "{scenario}", so its percentiles are rough. Raise '
    "panel_ecm.draws.",
    low=100,
)
