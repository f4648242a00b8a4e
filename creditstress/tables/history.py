"""The loan books, anchors and predictors, and the PDs filtered from them."""

from dataclasses import replace

from creditstress.tables.columns import (
    BANK,
    IMPAIRED_LOANS,
    PD,
    POISSON_LAMBDA,
    QUARTER,
    SCENARIO,
    SEGMENT,
    TOTAL_LOANS,
    amount,
)
from creditstress.tables.schema import Chart, Column, Table

KIND = Column("kind", "text", "`aggregate`, `industry` or `product`.")
VARIABLE = Column("variable", "text", "A name under [variables].")
TRANSFORMED = Column("value", "number", "The value after the variable's transform.")

BANK_LOANS = Table(
    "bank_loans",
    "Each bank's loans by industry and product. It has no `corporate` rows, so it can be summed.",
    (BANK, SEGMENT, KIND, QUARTER, TOTAL_LOANS, IMPAIRED_LOANS),
    key=("bank", "segment", "quarter"),
)
SEGMENT_LOANS = Table(
    "segment_loans",
    "Loans of all banks together, by segment.",
    (SEGMENT, KIND, QUARTER, TOTAL_LOANS, IMPAIRED_LOANS),
    key=("segment", "quarter"),
    chart=Chart("quarter", "impaired_loans", ("segment",)),
)
ANCHOR_PDS = Table(
    "anchor_pds",
    "The observed PDs inside the anchor window that set each segment's level.",
    (
        SEGMENT,
        QUARTER,
        PD,
        Column(
            "source", "text", "`rapid2`, `anchors`, `write_offs`, or `industries` for their mean."
        ),
        amount("defaulted_left_out", "RAPID2 loans already in default and left out.").or_null(),
    ),
    key=("segment", "quarter"),
    chart=Chart("quarter", "pd", ("segment",)),
)
BANK_ANCHOR_PDS = Table(
    "bank_anchor_pds",
    "Each bank's own RAPID2 PD by industry, inside the anchor window.",
    (BANK, SEGMENT, QUARTER, PD),
    key=("bank", "segment", "quarter"),
)
PREDICTORS = Table(
    "predictors",
    "The candidate predictors' history.",
    (VARIABLE, QUARTER, TRANSFORMED),
    key=("variable", "quarter"),
)
SCENARIO_PREDICTORS = Table(
    "scenario_predictors",
    "The predictors along each scenario, in the scenario's own quarters.",
    (SCENARIO, VARIABLE, QUARTER, TRANSFORMED),
    key=("scenario", "variable", "quarter"),
)
MODELLED_SEGMENTS = Table(
    "modelled_segments",
    "The segments that the paper's models are fitted to. None, if only the loss model can run.",
    (SEGMENT, Column("usable_quarters", "integer", "Those of [sample] with every lag.", low=0)),
    key=("segment",),
)
PD_HISTORY = Table(
    "pd_history",
    "PDs filtered from the stock of impaired loans, and anchored (Technical Report 122, §2).",
    (SEGMENT, POISSON_LAMBDA, QUARTER, PD),
    key=("segment", "poisson_lambda", "quarter"),
    chart=Chart("quarter", "pd", ("segment",)),
)
PD_FLOWS = Table(
    "pd_flows",
    "The flows into and out of impairment behind each PD; null before the filter's start.",
    (
        SEGMENT,
        POISSON_LAMBDA,
        QUARTER,
        amount("inflow", "Loans that became impaired (equation 4).").or_null(),
        amount("outflow", "Loans that left impairment (equation 3).").or_null(),
        amount("excess", "Fall in the stock that a zero inflow cannot explain.").or_null(),
    ),
    key=("segment", "poisson_lambda", "quarter"),
)
FILTER_DIAGNOSTICS = Table(
    "filter_diagnostics",
    "How the filter started and how it was anchored.",
    (
        SEGMENT,
        POISSON_LAMBDA,
        Column("start_quarter", "quarter", "The filter's start, O."),
        Column("start_rule", "text", "`iterate`, `steady_state`, or `fallback` to the latter."),
        Column("alpha", "number", "The initial relative outflow that was used.", low=0, high=1),
        Column("iterated_alpha", "number", "Where the iteration ended.", nullable=True),
        Column("floored_quarters", "integer", "Quarters whose inflow was floored at zero."),
        Column("excess_share", "number", "Excess still carried ÷ the mean impaired stock."),
        Column("scale", "number", "PD ÷ (outflow ÷ loans): the share that defaults, ρ."),
        Column("scale_from", "text", "The segment whose anchor set the scale, or `setting`."),
        Column("anchor_quarters", "integer", "Anchor observations behind the scale."),
        Column("anchor_rmse", "number", "Gap to the anchor.", "quarterly fraction", nullable=True),
    ),
    key=("segment", "poisson_lambda"),
)
BANK_PD_HISTORY = Table(
    "bank_pd_history",
    "Filtered PDs and flows for each bank and industry.",
    (BANK, *PD_HISTORY.columns, *PD_FLOWS.columns[3:]),
    key=("bank", *PD_HISTORY.key),
)
BANK_FILTER_DIAGNOSTICS = Table(
    "bank_filter_diagnostics",
    "The filter's diagnostics for each bank and industry, or why it could not be filtered.",
    (
        BANK,
        SEGMENT,
        POISSON_LAMBDA,
        Column("problem", "text", "Why the cell has no PD; null when it has one.", nullable=True),
        *(replace(column, nullable=True) for column in FILTER_DIAGNOSTICS.columns[2:]),
    ),
    key=("bank", "segment", "poisson_lambda"),
)
