"""The two papers' analyses on whichever default rates the project has."""

from collections.abc import Mapping

import pandas as pd

from creditstress.cdm.predictors import predictor_history
from creditstress.cdm.segments import CORPORATE
from creditstress.literature.logit import experiments
from creditstress.literature.polynomial import require_names
from creditstress.literature.responses import impulse_responses
from creditstress.settings.cdm import Variable, Window
from creditstress.settings.literature import LocalProjectionSettings, PolynomialLogitSettings
from creditstress.tables.literature import ANALYSED_PDS

Options = PolynomialLogitSettings | LocalProjectionSettings


def analysed_pds(
    analysis: str,
    options: Options,
    filtered: pd.DataFrame | None = None,
    proxy: pd.DataFrame | None = None,
    bankruptcies: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`analysed_pds`. Bankruptcy rates stand in for filtered PDs that the project does not have."""
    if options.default_rates == "filtered" and filtered is not None and len(filtered):
        rows, source = filtered, "filtered"
    elif proxy is not None and bankruptcies is not None and len(proxy):
        rows, source = _with_total(proxy, bankruptcies), "bankruptcies"
    else:
        return ANALYSED_PDS.empty()
    known = set(rows["segment"])
    require_names(options.segments, known, f"{analysis}.segments", "a segment with default rates")
    return ANALYSED_PDS.conform(rows.assign(analysis=analysis, source=source))


def _with_total(proxy: pd.DataFrame, bankruptcies: pd.DataFrame) -> pd.DataFrame:
    """Add `corporate`: the sectors' mean by establishments, in the quarters that all have."""
    if (proxy["segment"] == CORPORATE).any():
        return proxy
    place = ["segment", "quarter"]
    rows = proxy[[*place, "pd"]].merge(bankruptcies[[*place, "establishments"]])
    pds, sizes = (
        rows.pivot(index="quarter", columns="segment", values=name).dropna()
        for name in ("pd", "establishments")
    )
    total = ((pds * sizes).sum(axis=1) / sizes.sum(axis=1)).rename("pd").reset_index()
    return pd.concat([rows, total.assign(segment=CORPORATE)])


def _predictors(
    macro_series: pd.DataFrame, variables: Mapping[str, Variable], options: Options, table: str
) -> pd.DataFrame:
    require_names(options.variables, variables, f"{table}.variables", "under [variables]")
    return predictor_history(macro_series, {name: variables[name] for name in options.variables})


def logit_analysis(
    macro_series: pd.DataFrame,
    default_rates: pd.DataFrame,
    variables: Mapping[str, Variable],
    options: PolynomialLogitSettings,
    sample: Window,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    predictors = _predictors(macro_series, variables, options, "polynomial_logit")
    return experiments(predictors, default_rates, options, sample)


def projection_analysis(
    macro_series: pd.DataFrame,
    default_rates: pd.DataFrame,
    variables: Mapping[str, Variable],
    options: LocalProjectionSettings,
    sample: Window,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    predictors = _predictors(macro_series, variables, options, "local_projections")
    return impulse_responses(predictors, default_rates, options, sample, seed)
