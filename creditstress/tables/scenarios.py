"""The feeds and results of scenario generation."""

from dataclasses import replace

from creditstress.tables.columns import QUARTER, SCENARIO, SERIES
from creditstress.tables.feeds import SCENARIOS, VALUE
from creditstress.tables.schema import Chart, Column, Table

OVERALL = "overall"

MONTH = Column("month", "text", "Calendar month, such as 2019-12.")
BLOCK = Column("block", "text", "`exogenous`, `foreign` or `domestic`.")
VARIABLE = Column("variable", "text", "A variable of the VAR.")
LOWER = Column("lower_80", "number", "The 10th percentile.")
UPPER = Column("upper_80", "number", "The 90th percentile.")
_PARAMETER = (
    BLOCK,
    Column("regime", "text", "`low`, `high`, or `all` for what does not depend on the regime."),
    Column(
        "parameter",
        "text",
        "`coefficient`, `covariance`, `threshold`, `delay`, `high_share` (of the sample) or "
        "`root` (the largest, in modulus).",
    ),
    Column("equation", "text", "The variable explained; for the last four, the stress index."),
    Column("term", "text", "`intercept`, `NAME` or `NAME@LAG`; a covariance's other variable."),
)
PARAMETER_KEY = tuple(column.name for column in _PARAMETER)


def _share(name: str, description: str) -> Column:
    return Column(name, "number", description, "fraction", low=0, high=1)


MONTHLY = Table(
    "ramm_monthly",
    "Monthly macrofinancial history for the threshold VAR. A month without a value has no row.",
    (MONTH, SERIES, VALUE),
    key=("series", "month"),
)
PARTIAL_SCENARIOS = replace(
    SCENARIOS,
    name="ramm_partial_scenarios",
    description="Paths for some series in some quarters, which the threshold VAR completes.",
    columns=(SCENARIO, QUARTER, SERIES, VALUE.or_null()),
)
VARIABLES = Table(
    "ramm_variables",
    "The VAR's variables and stress indexes, month by month.",
    (
        VARIABLE,
        MONTH,
        Column("level", "number", "The value before the variable's transform."),
        Column("value", "number", "The value after it.", nullable=True),
    ),
    key=("variable", "month"),
)
DRAWS = Table(
    "ramm_draws",
    "The posterior draws that scenarios are simulated from.",
    (*_PARAMETER, Column("draw", "integer", "The draw, counted from 0.", low=0), VALUE),
    large=True,
)
PARAMETERS = Table(
    "ramm_parameters",
    "Each parameter's posterior over all draws, and how well its chains converged.",
    (
        *_PARAMETER,
        Column("mean", "number", "The posterior mean."),
        Column("median", "number", "The posterior median."),
        LOWER,
        UPPER,
        Column("r_hat", "number", "Split R-hat of the four chains; 1 when they agree."),
        Column("effective_draws", "number", "The effective sample size."),
    ),
    key=PARAMETER_KEY,
)
REGIMES = Table(
    "ramm_regimes",
    "Each block's financial stress and regime in every month.",
    (
        BLOCK,
        MONTH,
        Column("stress", "number", "The stress index."),
        _share("high_probability", "The posterior probability of the high-stress regime."),
        Column("estimated_on", "flag", "The month is in the estimation sample."),
    ),
    key=("block", "month"),
    chart=Chart("month", "stress", ("block",)),
)
REGIME_SHARES = Table(
    "ramm_regime_shares",
    "How often each pair of regimes occurs in the sample (Technical Report 113, Table 2).",
    (
        Column("foreign_regime", "text", "`low` or `high`; `none` without a foreign block."),
        Column("domestic_regime", "text", "`low` or `high`."),
        _share("share", "The posterior mean share of months."),
    ),
    key=("foreign_regime", "domestic_regime"),
)
RESPONSES = Table(
    "ramm_responses",
    "Generalised impulse responses to a rise in stress (Technical Report 113, Figures 3 to 5).",
    (
        Column("shock", "text", "The stress index that rises."),
        Column("size", "number", "The rise: one standard deviation of the index's history."),
        Column("regime", "text", "`low` or `high` at the start, in every block the shock reaches."),
        VARIABLE,
        Column("horizon", "integer", "Months since the shock.", low=0),
        Column("response", "number", "The mean effect on the level; per cent if in growth."),
        LOWER,
        UPPER,
    ),
    key=("shock", "regime", "variable", "horizon"),
)
EQUATIONS = Table(
    "ramm_equations",
    "How each quarterly series is carried through a generated scenario.",
    (
        SERIES,
        Column("source", "text", "`var`, `satellite`, `identity`, or `none` if it is left out."),
        Column("transform", "text", "`level`, `growth` or `difference`."),
        Column("origin", "quarter", "The last quarter before the scenarios."),
        Column("floor", "number", "The lowest level that it may take.", nullable=True),
        Column("quarters", "integer", "Quarters behind the figures that follow.", nullable=True),
        Column("r_squared", "number", "The fit; for `var`, to the monthly series.", nullable=True),
        Column("slope", "number", "Of its changes on the monthly series' changes.", nullable=True),
        Column("residual_sd", "number", "A satellite's residual deviation.", nullable=True),
        Column("problem", "text", "Why it is left out.", nullable=True),
    ),
    key=("series",),
)
SATELLITE_TERMS = Table(
    "ramm_satellite_terms",
    "The coefficients of the satellite equations and identities.",
    (
        SERIES,
        Column("term", "text", "`intercept`, `NAME` or `NAME@LAG`, each after its own transform."),
        Column("estimate", "number", "The least-squares coefficient."),
    ),
    key=("series", "term"),
)
PATHS = Table(
    "ramm_paths",
    "Financial stress along each generated scenario, and the shocks that its conditions need.",
    (
        SCENARIO,
        BLOCK,
        QUARTER,
        Column("stress", "number", "The block's stress index."),
        _share("high_share", "The share of simulated months in the high-stress regime."),
        Column(
            "distance",
            "number",
            "The size of the shocks that meet the scenario's conditions, per condition.",
            "standard deviations",
            low=0,
        ),
    ),
    key=("scenario", "block", "quarter"),
    chart=Chart("quarter", "stress", ("scenario", "block")),
)
OUTLOOK = Table(
    "ramm_outlook",
    "The spread of the model's paths without any condition, against which severity is judged.",
    (
        SERIES,
        QUARTER,
        Column("adverse", "text", "`fall` or `rise`."),
        Column("median", "number", "The median level."),
        LOWER,
        UPPER,
        Column("extreme", "number", "The level that 1% of paths pass in the adverse direction."),
    ),
    key=("series", "quarter"),
)
SEVERITY = Table(
    "ramm_severity",
    "How severe each scenario is, generated or not, by series and over all of them.",
    (
        SCENARIO,
        Column("measure", "text", "A series, or `overall`."),
        Column("quarters", "integer", "The quarters of the scenario that were judged.", low=1),
        Column("worst_move", "number", "From the start; per cent if in growth.", nullable=True),
        Column("score", "number", "Beyond the mean simulated worst move.", "standard deviations"),
        _share("tail_probability", "The share of simulated paths that score at least as high."),
        Column("paths", "integer", "The number of simulated paths.", low=1),
        Column("rank", "integer", "1 for the scenario with the highest score.", low=1),
    ),
    key=("scenario", "measure"),
)
