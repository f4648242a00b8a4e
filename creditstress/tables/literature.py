"""The companion papers' experiments, impulse responses and distributions."""

from dataclasses import replace

from creditstress.tables.columns import PD, QUARTER, SCENARIO, SEGMENT, amount, probability
from creditstress.tables.history import VARIABLE
from creditstress.tables.schema import Chart, Column, Table

PERCENTILES = (5, 25, 50, 75, 95)

_MODEL = Column("model", "text", "The linear or the cubic model, named as a challenger.")
_SECTOR = replace(SEGMENT, description="A segment of the returns, or a sector of the statistics.")
_OUTSIDE = Column("outside_range", "flag", "A variable lies outside its range in the sample.")
_ESTIMATE = (
    Column("term", "text", "The regressor: `NAME@LAG`, with `^2` or `^3` for a power."),
    Column("estimate", "number", "The coefficient."),
    Column("std_error", "number", "Its standard error, allowing for serial correlation.", low=0),
)


def _ratio(name: str, description: str) -> Column:
    return Column(name, "number", description, "fraction", low=0, high=1)


BANKRUPTCIES = Table(
    "bankruptcies",
    "Business bankruptcies and establishments by sector (Misina and Tessier, Box 1).",
    (
        QUARTER,
        _SECTOR,
        Column("bankruptcies", "number", "Bankruptcies in the quarter.", low=0),
        Column("establishments", "number", "Establishments in the sector.", low=1),
        Column(
            "defaults_per_bankruptcy",
            "number",
            "Defaults ÷ bankruptcies among rated firms, in that year.",
            low=1,
            optional=True,
        ),
        replace(probability("observed_pd", "A default rate known from lenders."), optional=True),
    ),
    key=("quarter", "segment"),
)
BANKRUPTCY_PDS = Table(
    "bankruptcy_pds",
    "Default rates built from bankruptcies (Misina and Tessier, Box 1).",
    (
        _SECTOR,
        QUARTER,
        probability("bankruptcy_rate", "Bankruptcies ÷ establishments."),
        Column("defaults_per_bankruptcy", "number", "The first step's factor.", low=1),
        Column("scale", "number", "The second step's factor; 1 with no observed PD.", low=0),
        probability("pd", "The product of those three."),
        probability("observed_pd", "The default rate that set the scale.").or_null(),
    ),
    key=("segment", "quarter"),
    chart=Chart("quarter", "pd", ("segment",)),
)
ANALYSED_PDS = Table(
    "analysed_pds",
    "The default rates on which the logit experiments and the local projections are run.",
    (
        Column("analysis", "text", "`polynomial_logit` or `local_projections`."),
        Column("source", "text", "`filtered` from the loan returns, or `bankruptcies`."),
        _SECTOR,
        QUARTER,
        PD,
    ),
    key=("analysis", "segment", "quarter"),
)
LOGIT_COEFFICIENTS = Table(
    "logit_coefficients",
    "The regressions of the PD's log-odds behind Misina and Tessier's experiments.",
    (_SECTOR, _MODEL, *_ESTIMATE),
    key=("segment", "model", "term"),
)
LOGIT_EXPERIMENTS = Table(
    "logit_experiments",
    "PDs after a past recession, as it was and altered (Misina and Tessier, Charts 1 to 5).",
    (
        _SECTOR,
        _MODEL,
        Column("experiment", "text", "`recession` (as it was), `severity` or `initial_growth`."),
        Column("setting", "number", "The factor on growth, or the growth before the recession."),
        QUARTER,
        Column("growth", "number", "Output growth, projected from the recession's end."),
        PD,
        probability("actual", "The PD that followed the real recession.").or_null(),
        _OUTSIDE,
        Column("recession_start", "quarter", "The recession's first quarter."),
    ),
    key=("segment", "model", "experiment", "setting", "quarter"),
    chart=Chart("quarter", "pd", ("model", "experiment"), (("segment", "corporate"),)),
)

_IMPULSE = (
    _MODEL,
    Column("start", "text", "The starting conditions: `average`, or a name from the settings."),
    Column("shocked", "text", "The variable whose Cholesky shock it is."),
    Column("size", "number", "The shock.", "standard deviations"),
    Column("horizon", "integer", "Quarters after the shock.", low=0),
)
_IMPULSE_KEY = tuple(column.name for column in _IMPULSE)
MACRO_RESPONSES = Table(
    "lp_macro_responses",
    "The macro variables' responses to shocks (Drehmann, Patton and Sorensen, Figures 14 to 17).",
    (
        VARIABLE,
        *_IMPULSE,
        Column("response", "number", "The change from no shock, in the variable's unit."),
        Column("lower_95", "number", "Lower end of the 95% band."),
        Column("upper_95", "number", "Its upper end."),
        _OUTSIDE,
    ),
    key=("variable", *_IMPULSE_KEY),
)
PD_RESPONSES = Table(
    "lp_pd_responses",
    "The PD after a shock ÷ the PD without it (Drehmann, Patton and Sorensen, Figures 2 and 3).",
    (
        SEGMENT,
        *_IMPULSE,
        probability("base_pd", "The PD without the shock, at the estimated coefficients."),
        Column("ratio", "number", "The ratio at the estimated coefficients.", low=0),
        Column("mean_ratio", "number", "Its mean over the draws, which the paper plots.", low=0),
        Column("lower_95", "number", "Its 2.5th percentile.", low=0),
        Column("upper_95", "number", "Its 97.5th percentile.", low=0),
        _OUTSIDE,
    ),
    key=("segment", *_IMPULSE_KEY),
)
CUBIC_RANGES = Table(
    "cubic_ranges",
    "How far each scenario takes the cubic challengers' variables beyond the sample.",
    (
        _MODEL,
        SCENARIO,
        VARIABLE,
        Column("sample_low", "number", "The variable's lowest value in the sample."),
        Column("sample_high", "number", "Its highest."),
        Column("quarters_outside", "integer", "Quarters beyond those, lags included.", low=0),
        Column("farthest", "number", "The value farthest from the middle of the range."),
    ),
    key=("model", "scenario", "variable"),
)
ECM_COEFFICIENTS = Table(
    "ecm_coefficients",
    "The panel error-correction model's equations, in logs of loans (Technical Report 113, §3.2).",
    (
        SEGMENT,
        Column("explains", "text", "`total_loans` or `impaired_loans`."),
        Column("equation", "text", "`long_run` (dynamic SUR) or `short_run` (SUR)."),
        Column("term", "text", "The regressor; in the short run, its change."),
        _ESTIMATE[1],
        Column("std_error", "number", "Its standard error.", low=0),
    ),
    key=("segment", "explains", "equation", "term"),
)
ECM_DISTRIBUTIONS = Table(
    "ecm_distributions",
    "The bootstrapped impaired ratio along each scenario, before and after judgement.",
    (
        SCENARIO,
        SEGMENT,
        Column("judged", "flag", "Only the draws that judgement keeps; else all of them."),
        QUARTER,
        Column("draws", "integer", "The draws behind the row.", low=1),
        amount("total_loans", "Total loans on the central path."),
        _ratio("impaired_ratio", "The central path: no residuals, or if judged the draws' mean."),
        *(_ratio(f"p{level}", f"The draws' {level}th percentile.") for level in PERCENTILES),
        probability("pd", "The filter's PD on the central path."),
    ),
    key=("scenario", "segment", "judged", "quarter"),
    chart=Chart("quarter", "p95", ("scenario", "judged"), (("segment", "corporate"),)),
)
