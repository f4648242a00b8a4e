"""Projected PDs and the losses that follow from them."""

from creditstress.tables.columns import (
    BANK,
    MODEL,
    PD,
    POISSON_LAMBDA,
    QUARTER,
    SCENARIO,
    SEGMENT,
    amount,
    probability,
)
from creditstress.tables.schema import Chart, Column, Table

EXPOSURE = amount("exposure", "Loans in the quarter before the scenario, held constant (EAD).")

SCENARIO_COVERAGE = Table(
    "scenario_coverage",
    "The range of each model variable in each scenario, against its range in the sample.",
    (
        SCENARIO,
        Column("variable", "text", "A variable that a model uses."),
        Column("segment", "text", "One segment whose model uses it."),
        Column("quarters", "integer", "The scenario's length.", low=1),
        Column("supplied", "integer", "The quarters in which it gives the variable.", low=0),
        Column("low", "number", "The variable's least value in the scenario.", nullable=True),
        Column("high", "number", "Its greatest value in the scenario.", nullable=True),
        Column("sample_low", "number", "Its least value in the estimation sample."),
        Column("sample_high", "number", "Its greatest value in the estimation sample."),
    ),
    key=("scenario", "variable"),
)
PROJECTIONS = Table(
    "projections",
    "Each segment's PD along each scenario (Technical Report 122, §5).",
    (
        SCENARIO,
        SEGMENT,
        POISSON_LAMBDA,
        MODEL,
        QUARTER,
        probability("pd", "The PD after reconciliation and overlays."),
        probability("pd_unadjusted", "The segment's own model, before either."),
        probability("pd_before_overlay", "After reconciliation, before overlays."),
        probability("lower_80", "Lower end of the 80% band, where there is one.").or_null(),
        probability("upper_80", "Its upper end.").or_null(),
        Column("bounded", "flag", "The PD was held at 0 or 1."),
    ),
    key=("scenario", "segment", "poisson_lambda", "model", "quarter"),
    chart=Chart(
        "quarter", "pd", ("scenario", "model"), (("segment", "corporate"), ("model", "arx"))
    ),
)
BANK_PROJECTIONS = Table(
    "bank_projections",
    "Each bank's corporate PD: the industries' PDs weighted by its own loans (footnote 14).",
    (SCENARIO, BANK, POISSON_LAMBDA, MODEL, QUARTER, EXPOSURE, PD),
    key=("scenario", "bank", "poisson_lambda", "model", "quarter"),
)
EXPECTED_LOSSES = Table(
    "expected_losses",
    "PD × EAD × LGD by bank, industry and product. It has no `corporate` rows, so it can be summed "
    "within one scenario, λ and model.",
    (
        SCENARIO,
        BANK,
        SEGMENT,
        POISSON_LAMBDA,
        MODEL,
        QUARTER,
        EXPOSURE,
        PD,
        Column("lgd", "number", "Loss given default.", "fraction", low=0, high=1),
        amount("loss", "The quarter's expected loss."),
    ),
    key=("scenario", "bank", "segment", "poisson_lambda", "model", "quarter"),
    chart=Chart("quarter", "loss", ("scenario",), (("model", "arx"),), summed=True),
)
SCENARIO_SUMMARY = Table(
    "scenario_summary",
    "The peak corporate PD and the cumulative loss on all loans, by scenario.",
    (
        SCENARIO,
        POISSON_LAMBDA,
        MODEL,
        Column("quarters", "integer", "The scenario's length.", low=1),
        Column("peak_segment", "text", "`corporate`, or without industries the largest product."),
        probability("peak_pd", "That segment's highest PD."),
        Column("peak_quarter", "quarter", "When it is first reached."),
        EXPOSURE,
        amount("corporate_loss", "Expected loss on all industries over the scenario."),
        amount("cumulative_loss", "The same on all industries and products."),
    ),
    key=("scenario", "poisson_lambda", "model"),
)
