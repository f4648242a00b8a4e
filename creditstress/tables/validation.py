"""Backtests, challenger models and reverse stress tests."""

from creditstress.tables.columns import (
    PD,
    POISSON_LAMBDA,
    QUARTER,
    SCENARIO,
    SEGMENT,
    TERM,
    amount,
    probability,
)
from creditstress.tables.schema import Chart, Column, Table

MODEL = Column("model", "text", "The model's name.")
SCHEME = Column(
    "scheme", "text", "`real_time` knows only the data up to the origin; `full_sample` knows all."
)
ORIGIN = Column("origin", "quarter", "The last quarter known to the forecast.")
HORIZON = Column("horizon", "integer", "Quarters after the origin.", low=1)
ACTUAL = probability("actual", "The PD in pd_history.")
BAND = (
    probability("lower_80", "Lower end of the 80% band, where there is one.").or_null(),
    probability("upper_80", "Its upper end.").or_null(),
)
PEAK_QUARTER = Column("peak_quarter", "quarter", "When the actual PD peaked.")
_RACE = (SEGMENT, POISSON_LAMBDA, MODEL, SCHEME)
_RACE_KEY = tuple(column.name for column in _RACE)
_SCORES = (
    Column("forecasts", "integer", "Forecasts scored.", low=1),
    Column("rmse", "number", "Root mean squared error.", "quarterly fraction", low=0),
    Column("relative_rmse", "number", "÷ that of `arx` on the same outcomes.", nullable=True),
    Column("bias", "number", "Mean of forecast − actual.", "quarterly fraction"),
    Column(
        "pinball_loss",
        "number",
        "Mean over the band's ends and the forecast, as quantiles 0.1, 0.9 and 0.5.",
        "quarterly fraction",
        low=0,
        nullable=True,
    ),
    Column("coverage", "number", "Share inside the 80% band.", low=0, high=1, nullable=True),
    Column("dm_statistic", "number", "Diebold-Mariano; negative beats `arx`.", nullable=True),
    Column("dm_p_value", "number", "Two-sided, for equal accuracy.", low=0, high=1, nullable=True),
)

BACKTEST_TERMS = Table(
    "backtest_terms",
    "The ARX's terms as selected at past origins. Each list holds until the next.",
    (ORIGIN, SEGMENT, Column("position", "integer", "Order in the model.", low=1), TERM),
    key=("origin", "segment", "position"),
)
BACKTEST_FORECASTS = Table(
    "backtest_forecasts",
    "Forecasts from each past origin along the actual macro path, before reconciliation.",
    (*_RACE, ORIGIN, QUARTER, HORIZON, PD, ACTUAL, *BAND),
    key=(*_RACE_KEY, "origin", "horizon"),
)
BACKTEST_SCORES = Table(
    "backtest_scores",
    "Forecast accuracy by horizon (Technical Report 122, Tables 5 and 8).",
    (*_RACE, HORIZON, *_SCORES),
    key=(*_RACE_KEY, "horizon"),
    chart=Chart("horizon", "rmse", ("model",), (("segment", "corporate"), ("scheme", "real_time"))),
)
BACKTEST_SUMMARY = Table(
    "backtest_summary",
    "Forecast accuracy over all horizons together.",
    (*_RACE, *_SCORES),
    _RACE_KEY,
)
BACKTEST_REPLAYS = Table(
    "backtest_replays",
    "The paper's models run on macro data alone, to the sample's end (Figures 4 and 7) or through "
    "a past peak (Figure 6).",
    (
        *_RACE,
        Column("episode", "text", "`whole_sample`, or the quarter of the peak."),
        ORIGIN,
        QUARTER,
        PD,
        ACTUAL,
        *BAND,
    ),
    key=(*_RACE_KEY, "episode", "quarter"),
)
BACKTEST_PEAKS = Table(
    "backtest_peaks",
    "Which quantile path would have reproduced each past peak (§3.5).",
    (
        SEGMENT,
        POISSON_LAMBDA,
        SCHEME,
        PEAK_QUARTER,
        ORIGIN,
        probability("peak_pd", "The actual peak."),
        probability("arx_peak", "The highest PD of the ARX's replay."),
        probability("arx_upper_peak", "The highest point of its 80% band."),
        probability("quantile_path_peak", "The highest PD of `quantile_path`."),
        Column("nearest_model", "text", "Of `q10` … `q90`, the one that peaks nearest to it."),
        Column("reaching_model", "text", "The lowest that reaches it, if any.", nullable=True),
    ),
    key=("segment", "poisson_lambda", "scheme", "peak_quarter"),
)
BACKTEST_DRIFT = Table(
    "backtest_drift",
    "Chow's predictive test that the ARX still fits the latest two years.",
    (
        SEGMENT,
        POISSON_LAMBDA,
        Column("first_quarter", "quarter", "The first quarter tested."),
        Column("last_quarter", "quarter", "The last."),
        Column("bias", "number", "Mean one-step forecast − actual there.", "quarterly fraction"),
        Column("statistic", "number", "F; near 1 without drift.", low=0),
        Column("p_value", "number", "Small when the model has drifted.", low=0, high=1),
    ),
    key=("segment", "poisson_lambda"),
)
CHALLENGER_PARAMETERS = Table(
    "challenger_parameters",
    "Everything that a fitted challenger needs in order to project, a number per row.",
    (
        MODEL,
        POISSON_LAMBDA,
        Column("segment", "text", "The segment, or `(shared)` for what all share."),
        Column("parameter", "text", "The model's own name for a number, vector or matrix."),
        Column("shape", "text", "Its dimensions, such as `12x3`, or `scalar`."),
        Column("value", "number", "Its entries, row by row; null if it has none.", nullable=True),
    ),
)
CHALLENGER_PROBLEMS = Table(
    "challenger_problems",
    "Where a model could not be fitted, projected or backtested, and why.",
    (
        Column("stage", "text", "`fit`, `projection` or a backtest's scheme."),
        MODEL,
        POISSON_LAMBDA,
        Column("problem", "text", "What went wrong."),
    ),
)
LOSS_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
CHALLENGER_LOSS_BANDS = Table(
    "challenger_loss_bands",
    "Percentiles of a scenario's expected loss on all loans, from draws that are joint across "
    "segments. They show the uncertainty of the PDs, given the scenario.",
    (
        SCENARIO,
        POISSON_LAMBDA,
        MODEL,
        Column("percentile", "integer", "Of the draws.", low=1, high=99),
        amount("cumulative_loss", "Expected loss on all industries and products."),
    ),
    key=("scenario", "poisson_lambda", "model", "percentile"),
)
REVERSE_STRESS = Table(
    "reverse_stress",
    "The multiple of a scenario's deviation from a baseline at which a target is first reached.",
    (
        Column("test", "integer", "Its place among the [[reverse_stress]] entries.", low=1),
        SCENARIO,
        Column("baseline", "text", "The scenario that a multiple of 0 gives."),
        POISSON_LAMBDA,
        MODEL,
        Column("measure", "text", "`peak_pd`, `cumulative_loss` or `cet1_ratio`."),
        Column("segment", "text", "The segment measured; null for all loans.", nullable=True),
        Column("target", "number", "A quarterly PD, an amount, or a ratio to fall to.", low=0),
        Column("at_baseline", "number", "The measure at a multiple of 0."),
        Column("at_scenario", "number", "The measure at a multiple of 1."),
        Column("multiple", "number", "Null if none up to the limit does.", low=0, nullable=True),
        Column("reached", "number", "The measure at that multiple, or else at the limit."),
    ),
    key=("test",),
)
