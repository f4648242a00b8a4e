"""The firm-level models' feed, parameters and results."""

from dataclasses import replace

from creditstress.tables.columns import PD, QUARTER, SCENARIO, SEGMENT, amount, probability
from creditstress.tables.feeds import INDUSTRY
from creditstress.tables.schema import Chart, Column, Table

ALL_INDUSTRIES = "corporate"


def _number(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "number", description, unit)


def _count(name: str, description: str) -> Column:
    return Column(name, "integer", description, low=0)


def _annual(name: str, description: str) -> Column:
    return Column(name, "number", description, "annual fraction", low=0, high=1)


def _optional(*columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, optional=True) for column in columns)


def _or_null(*columns: Column) -> tuple[Column, ...]:
    return tuple(column.or_null() for column in columns)


FIRM = Column("firm", "text", "The firm's identifier.")
YEAR = Column("year", "integer", "The calendar year in which the statement ends.", "", 1900, 2200)
DEFAULTED = Column(
    "defaulted",
    "flag",
    "The firm defaulted in the year after this statement; empty while that is not known.",
    nullable=True,
)
EXPOSURE = amount("exposure", "Loans to the firm.")
ROA = _number("roa", "Operating profit ÷ total assets.", "fraction")
LEVERAGE = _number("leverage", "Debt ÷ total assets.", "fraction")
INTEREST_BURDEN = _number("interest_burden", "Interest ÷ total assets.", "fraction")
RATIOS = (
    ROA,
    LEVERAGE,
    _number("interest_cover", "Operating profit ÷ interest.", "ratio"),
    _number("current_ratio", "Current assets ÷ current liabilities.", "ratio"),
    _number("profit_margin", "Operating profit ÷ sales.", "fraction"),
)
EMPLOYEES = _number("employees", "The regular workforce.", "people")
SUBSIDIARY = Column("subsidiary", "flag", "The firm is a subsidiary.")
FIRM_MODEL = Column("model", "text", "`kicr`, `probit_linear` or `probit_cubic`.")
LEVERAGE_GROUP = Column("leverage_group", "text", "`high` above the pooled median, else `low`.")
PROFITABILITY = Column(
    "profitability", "text", "`low` in the industry's bottom quartile, or `high`."
)
STATEMENTS = _count("statements", "Financial statements.")
DEFAULTS = _count("defaults", "Those followed by a default.")
DEFAULT_RATE = _annual("default_rate", "Defaults ÷ statements whose outcome is known.")
SCENARIO_YEAR = Column(
    "scenario_year", "integer", "1 for the scenario's first four quarters.", low=1
)
HORIZON = Column("horizon", "integer", "Quarters from the macro variables to the default.", low=1)
TERM = Column("term", "text", "The regressor.")
ESTIMATE = (
    _number("estimate", "The coefficient."),
    _number("std_error", "Its standard error."),
    _number("p_value", "Of the test that it is zero."),
)
EXTRAPOLATED = Column("extrapolated", "flag", "A macro variable is outside its estimation range.")
SHOCK = (
    Column("shock", "text", "The macro variable that is shocked, or `none`."),
    Column("size", "integer", "The shock.", "standard deviations"),
)

FIRMS = Table(
    "firms",
    "Financial statements by firm and year, as amounts or as ratios. A ratio that is given is used "
    "in place of the amounts behind it.",
    (
        FIRM,
        YEAR,
        INDUSTRY,
        DEFAULTED,
        *_optional(
            EXPOSURE,
            _number("total_assets", "Total assets.", "any currency unit"),
            _number("operating_profit", "With interest and dividends received.", "the same"),
            _number("interest_expense", "Interest paid.", "the same"),
            _number("debt", "Borrowings.", "the same"),
            _number("current_assets", "Current assets.", "the same"),
            _number("current_liabilities", "Current liabilities.", "the same"),
            _number("sales", "Sales.", "the same"),
            *RATIOS,
            _number("borrowing_rate", "Interest ÷ debt.", "annual fraction"),
            EMPLOYEES,
            SUBSIDIARY,
        ),
    ),
    key=("firm", "year"),
    large=True,
)
FIRM_STATEMENTS = Table(
    "firm_statements",
    "Every statement's ratios, and what the sample rules make of it.",
    (
        FIRM,
        YEAR,
        INDUSTRY,
        DEFAULTED,
        Column("status", "text", "`used`, or the first sample rule that it fails."),
        *_or_null(EXPOSURE, *RATIOS, INTEREST_BURDEN, EMPLOYEES, SUBSIDIARY),
    ),
    key=("firm", "year"),
    large=True,
)
FIRM_SAMPLE = Table(
    "firm_sample",
    "What each model uses and drops. Every statement is counted once for each model.",
    (
        Column("model", "text", "`kicr` or `probit`."),
        Column(
            "status", "text", "`used`, or why not: a rule, `missing_` and a ratio, `not_sampled`."
        ),
        STATEMENTS,
        _count("known_outcomes", "Those whose default flag is given."),
        DEFAULTS,
        DEFAULT_RATE.or_null(),
    ),
    key=("model", "status"),
)

FIRM_PD_FUNCTIONS = Table(
    "firm_pd_functions",
    "The PD function of each industry and leverage group (Bank of Japan 2019, Box 2). The rows of "
    "`corporate` pool the industries.",
    (
        SEGMENT,
        LEVERAGE_GROUP,
        Column("fitted_on", "text", "`own` firms; if too thin, the `leverage_group` or `all`."),
        Column("form", "text", "`hyperbola`, or `line` when γ = δ is not rejected."),
        _annual("ceiling", "p̄."),
        _number("beta", "β, the constant."),
        _number("gamma", "γ, the slope for positive KICR; on a line, α."),
        _number("delta", "δ, the slope for negative KICR; on a line, α."),
        _number("rho", "ρ, on the log current ratio; 0 when it is not significant."),
        *(
            _number(f"{name}_std_error", f"The standard error of {name}.").or_null()
            for name in ("beta", "gamma", "delta", "rho")
        ),
        _number("kink_p_value", "Of the F test that γ = δ."),
        _number("adjusted_r2", "Of the regression on the bins."),
        _count("bins", "Bins in the regression."),
        _count("statements", "The group's own statements."),
        DEFAULTS,
        _number("leverage_median", "Where the leverage groups divide.", "fraction"),
        _number("cover_sd", "The frozen standard deviation of ROA ÷ interest burden."),
        _number("product_sd", "The frozen standard deviation of ROA × interest burden."),
    ),
    key=("segment", "leverage_group"),
)
FIRM_PD_BINS = Table(
    "firm_pd_bins",
    "The bins behind each PD function that was fitted on its own firms.",
    (
        SEGMENT,
        Column("leverage_group", "text", "`low`, `high`, or `all` for both together."),
        _count("bin", "Numbered by liquidity band, then by KICR."),
        _number("kicr", "The mean KICR."),
        _number("log_current_ratio", "The mean log current ratio."),
        STATEMENTS,
        DEFAULTS,
        DEFAULT_RATE,
        _annual("fitted_annual_pd", "The mean fitted PD."),
        Column("used", "flag", "False at the ceiling, where the quasi-logit is infinite."),
    ),
    key=("segment", "leverage_group", "bin"),
)
FIRM_SATELLITES = Table(
    "firm_satellites",
    "Percentage points of ROA, or of the borrowing rate, per unit of each macro term.",
    (
        Column("equation", "text", "`roa_low`, `roa_high` (by profitability) or `borrowing_rate`."),
        INDUSTRY,
        TERM,
        ESTIMATE[0],
        *_or_null(*ESTIMATE[1:], _count("observations", "Statements, or years for a rate.")),
        Column("fitted_on", "text", "`own` data, `all` industries when thin, or `published`."),
    ),
    key=("equation", "industry", "term"),
)
FIRM_EFFECTS = Table(
    "firm_effects",
    "Each firm's fixed effect in the first stage of the ROA model.",
    (
        FIRM,
        INDUSTRY,
        _number("fixed_effect", "Its ROA in average conditions.", "fraction"),
        PROFITABILITY,
    ),
    key=("firm", "industry"),
    large=True,
)

FIRM_PROBIT_COEFFICIENTS = Table(
    "firm_probit_coefficients",
    "The probit model of each horizon (Drehmann, Patton and Sorensen, §4.2), in the variables' own "
    "units. A dummy with too few defaults on either side has no estimate.",
    (FIRM_MODEL, HORIZON, TERM, *_or_null(*ESTIMATE)),
    key=("model", "horizon", "term"),
)
FIRM_PROBIT_COVARIANCE = Table(
    "firm_probit_covariance",
    "The covariance of those coefficients, robust to common shocks and to overlapping horizons.",
    (
        FIRM_MODEL,
        HORIZON,
        TERM,
        Column("other_term", "text", "The second regressor."),
        _number("covariance", "Of their coefficients."),
    ),
    key=("model", "horizon", "term", "other_term"),
    large=True,
)
FIRM_PROBIT_VARIABLES = Table(
    "firm_probit_variables",
    "The probit models' variables, with the ranges frozen at estimation.",
    (
        Column("kind", "text", "`firm`, `industry` (a dummy) or `macro`."),
        Column("variable", "text", "Its name."),
        _number("low", "A firm variable is held above this; a macro variable's lowest.").or_null(),
        _number("high", "The same at the top.").or_null(),
    ),
    key=("kind", "variable"),
)
FIRM_PROBIT_DRIFT = Table(
    "firm_probit_drift",
    "How the economy moves firms' statements: the change in their part of the one-quarter probit's "
    "index, per unit of each macro variable's yearly mean. A rate of change is summed to a level.",
    (
        FIRM_MODEL,
        Column("variable", "text", "A macro variable, or `(trend)` for a year's passing."),
        ESTIMATE[0],
        _count("years", "Yearly changes behind the estimate."),
    ),
    key=("model", "variable"),
)
FIRM_RESPONSES = Table(
    "firm_responses",
    "The average firm's quarterly PD after a macro shock ÷ its PD without one (§4.5).",
    (
        FIRM_MODEL,
        Column("start", "text", "Averages of the `sample`, or of the `portfolio` year."),
        *SHOCK,
        HORIZON,
        _number("ratio", "At the estimated coefficients."),
        _number("mean_ratio", "The mean over draws of the coefficients."),
        _number("lower_95", "Their 2.5th percentile."),
        _number("upper_95", "Their 97.5th percentile."),
        EXTRAPOLATED,
    ),
    key=("model", "start", "shock", "size", "horizon"),
)
PERCENTILES = (5, 25, 50, 75, 95, 99)
FIRM_PD_DISTRIBUTION = Table(
    "firm_pd_distribution",
    "The distribution of quarterly PDs across the portfolio's firms after a macro shock (§4.6).",
    (
        FIRM_MODEL,
        *SHOCK,
        HORIZON,
        Column("band", "text", "Each firm's `mean`, `upper_97_5` or `maximum` over 3,000 draws."),
        probability("mean_pd", "The mean across firms."),
        *(probability(f"p{p}", f"Percentile {p} across firms.") for p in PERCENTILES),
        EXTRAPOLATED,
    ),
    key=("model", "shock", "size", "horizon", "band"),
)

SCORE = Column(
    "score",
    "text",
    "A model; `icr` is the `kicr` model with the plain ratio, and `_alone` ranks by a ratio alone.",
)
FIRM_VALIDATION = Table(
    "firm_validation",
    "Discrimination and calibration on firms that each fit did not see.",
    (
        SCORE,
        STATEMENTS,
        DEFAULTS,
        DEFAULT_RATE,
        _number("share_tested", "Of the usable statements; under 1 for a sample.", "fraction"),
        _number("auc", "Area under the ROC curve, over all folds together."),
        _number("auc_std_error", "Its standard error (DeLong), taking statements as independent."),
        *_or_null(
            _annual("mean_annual_pd", "The mean prediction."),
            _number("brier", "The mean squared error of the predictions."),
        ),
    ),
    key=("score",),
)
FIRM_CALIBRATION = Table(
    "firm_calibration",
    "Predicted against actual defaults on held-out firms, by decile of the prediction.",
    (
        SCORE,
        Column("decile", "integer", "1 is the safest.", low=1, high=10),
        STATEMENTS,
        DEFAULTS,
        DEFAULT_RATE,
        _annual("mean_annual_pd", "The mean prediction."),
    ),
    key=("score", "decile"),
)

FIRM_PROJECTIONS = Table(
    "firm_projections",
    "Each firm's PD and expected loss in each year of each scenario. The ratios are those from "
    "which the `kicr` model takes that PD: in a dated scenario, the year before's.",
    (
        SCENARIO,
        FIRM_MODEL,
        SCENARIO_YEAR,
        FIRM,
        INDUSTRY,
        _annual("annual_pd", "The PD, given survival to the start of the year."),
        *_or_null(
            amount("expected_loss", "Survival × PD × LGD × exposure on the leverage path."),
            ROA,
            INTEREST_BURDEN,
            _number("kicr", "The kinked interest coverage ratio."),
        ),
    ),
    key=("scenario", "model", "scenario_year", "firm"),
    large=True,
)
FIRM_SUMMARY = Table(
    "firm_summary",
    "The firms' projections by industry.",
    (
        SCENARIO,
        FIRM_MODEL,
        SEGMENT,
        SCENARIO_YEAR,
        Column("quarters", "integer", "The year's length; a scenario may end within it.", "", 1, 4),
        _count("firms", "Firms with a PD."),
        _count("unscored_firms", "Firms of the portfolio year that the model drops."),
        *_or_null(
            _annual("annual_pd", "The firms' mean PD."),
            _annual("unchanged_annual_pd", "The same with the economy unchanged."),
            _annual("weighted_annual_pd", "The mean weighted by exposure."),
            amount("exposure", "Loans to the firms with a PD, on the leverage path."),
            amount("unscored_exposure", "Loans to the others. No loss is counted on them."),
            amount("expected_loss", "The year's expected loss."),
            amount("provision", "Expected losses up to this year, undiscounted."),
        ),
        EXTRAPOLATED,
    ),
    key=("scenario", "model", "segment", "scenario_year"),
    chart=Chart(
        "scenario_year", "annual_pd", ("scenario", "model"), (("segment", ALL_INDUSTRIES),)
    ),
)
FIRM_INDUSTRY_PDS = Table(
    "firm_industry_pds",
    "The firms' quarterly PDs by industry, along the scenarios that have dates.",
    (
        SCENARIO,
        FIRM_MODEL,
        SEGMENT,
        QUARTER,
        PD,
        Column("weighted_by", "text", "`exposure`, or `firm` where the segment has none."),
    ),
    key=("scenario", "model", "segment", "quarter"),
)
FIRM_COMPARISON = Table(
    "firm_comparison",
    "Those PDs beside the top-down model's.",
    (
        *FIRM_INDUSTRY_PDS.columns,
        probability("top_down_pd", "At the headline λ and model, where it has one.").or_null(),
    ),
    key=FIRM_INDUSTRY_PDS.key,
)
FIRM_DECOMPOSITION = Table(
    "firm_decomposition",
    "Why a scenario raises the mean PD of two portfolios by different amounts (Bank of Japan 2019, "
    "Chart 4-5). Rises are means over the scenario's years; one is null without firms behind it.",
    (
        SCENARIO,
        SEGMENT,
        replace(YEAR, name="earlier_year", description="The earlier portfolio."),
        replace(YEAR, name="later_year", description="The later portfolio."),
        _count("continuing_firms", "Firms with a PD in both."),
        *(
            _number(name, description, "annual fraction").or_null()
            for name, description in (
                ("earlier_rise", "The rise in the earlier portfolio."),
                ("exit_effect", "From the firms that left."),
                ("internal_effect", "From the changed finances of those that stayed."),
                ("entry_effect", "From the firms that came."),
                ("later_rise", "The rise in the later portfolio: the sum of the four."),
            )
        ),
    ),
    key=("scenario", "segment"),
)
