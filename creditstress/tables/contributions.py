"""What lies behind the ARX paths."""

from creditstress.tables.columns import PD, POISSON_LAMBDA, QUARTER, SCENARIO, SEGMENT, probability
from creditstress.tables.schema import Chart, Column, Table

PD_CONTRIBUTIONS = Table(
    "pd_contributions",
    "Each ARX path split into its causes. A quarter's rows add up to `projections.pd`.",
    (
        SCENARIO,
        SEGMENT,
        POISSON_LAMBDA,
        QUARTER,
        Column(
            "kind",
            "text",
            "`base`: the path from the starting PDs with every variable at its sample mean. "
            "`variable`: one variable's distance from that mean, at all lags and through lagged "
            "PDs. `adjustment`: `bounds`, `reconciliation` or `overlay`.",
        ),
        Column("source", "text", "The variable, the adjustment, or `average_conditions`."),
        Column("contribution", "number", "Its part of the PD.", "quarterly fraction"),
    ),
    key=("scenario", "segment", "poisson_lambda", "quarter", "kind", "source"),
    chart=Chart(
        "quarter", "contribution", ("source",), (("segment", "corporate"), ("kind", "variable"))
    ),
)
SIMULATED_HISTORY = Table(
    "simulated_history",
    "The ARX model run through its whole sample on its own lagged output (Figure 4).",
    (
        SEGMENT,
        POISSON_LAMBDA,
        QUARTER,
        PD,
        probability("simulated", "The simulated PD."),
        probability("simulated_ar2", "The same from an AR(2) without predictors.").or_null(),
    ),
    key=("segment", "poisson_lambda", "quarter"),
    chart=Chart("quarter", "simulated", ("segment",)),
)
