"""The loss model: its history, its effects, its projections and its record."""

from dataclasses import replace

from creditstress.tables.columns import (
    BANK,
    IMPAIRED_LOANS,
    PD,
    QUARTER,
    SCENARIO,
    TOTAL_LOANS,
    amount,
)
from creditstress.tables.feeds import WRITE_OFFS
from creditstress.tables.schema import Chart, Column, Table
from creditstress.tables.validation import HORIZON, MODEL, ORIGIN, SCHEME

SEGMENT = WRITE_OFFS.column("segment")
MEASURE = Column(
    "measure",
    "text",
    "`impaired_ratio` in the quarter, or `write_offs` ÷ loans, summed since the origin.",
)


def _number(name: str, description: str, unit: str = "", low: float | None = None) -> Column:
    return Column(name, "number", description, unit, low)


LOSS_ROLES = Table(
    "loss_roles",
    "The series that the loss model reads in each role, and each segment's kind of loan.",
    (
        Column("setting", "text", "`roles` or `segment_kinds`."),
        Column("name", "text", "The role, or the segment."),
        Column("value", "text", "The series, or the kind. Null if there is none.", nullable=True),
        Column("source", "text", "`settings`, `name` if it was told from the name, or `missing`."),
    ),
    key=("setting", "name"),
)
LOSS_BOOKS = Table(
    "loss_books",
    "Each bank's loans, impaired loans and write-offs by segment, as the loss model reads them.",
    (
        BANK,
        SEGMENT,
        QUARTER,
        Column("kind", "text", "`industry` if it counts as corporate, or else `product`."),
        Column("loan_kind", "text", "As under [segment_kinds], or `general`."),
        TOTAL_LOANS,
        IMPAIRED_LOANS.or_null(),
        WRITE_OFFS.column("net_write_offs").or_null(),
        Column("steady", "flag", "False in a book's first quarter, and at a merger or other jump."),
    ),
    key=("bank", "segment", "quarter"),
)
LOSS_EFFECTS = Table(
    "loss_effects",
    "The effect of each driver on a segment's impaired log-odds, and how much of it is borrowed.",
    (
        SEGMENT,
        Column("driver", "text", "The driver."),
        _number("estimate", "The effect that is used."),
        _number("standard_error", "Its standard deviation, given the project's history.", low=0),
        _number("borrowed", "The effect from other countries, for this kind of loan."),
        Column(
            "share_borrowed",
            "number",
            "The weight of that effect in the estimate; the rest is the project's own evidence.",
            "fraction",
            low=0,
            high=1,
        ),
        _number("yearly_error", "The segment's unexplained change in a year.", "log-odds", 0),
    ),
    key=("segment", "driver"),
)
LOSS_COVARIANCES = Table(
    "loss_covariances",
    "The covariances of a segment's effects, from which its bands are drawn.",
    (
        SEGMENT,
        LOSS_EFFECTS.column("driver"),
        Column("other", "text", "Another driver, or the same."),
        _number("covariance", "Of their effects."),
    ),
    key=("segment", "driver", "other"),
)
LOSS_SCENARIOS = Table(
    "loss_scenarios",
    "Each scenario as the loss model reads it: two-quarter means, less those at its origin.",
    (
        SCENARIO,
        Column("variable", "text", "The level: a role, with `output` for either form of it."),
        QUARTER,
        _number(
            "value", "In points for a rate or a spread, else in logs. Null where it is not given."
        ).or_null(),
    ),
    key=("scenario", "variable", "quarter"),
)
IMPAIRED_PROJECTIONS = Table(
    "impaired_projections",
    "Each bank's impaired ratio along each scenario, for the books whose returns give one.",
    (
        SCENARIO,
        BANK,
        SEGMENT,
        MODEL,
        QUARTER,
        Column("impaired_ratio", "number", "Impaired ÷ total loans.", "fraction", low=0, high=1),
    ),
    key=("scenario", "bank", "segment", "model", "quarter"),
    chart=Chart("quarter", "impaired_ratio", ("scenario",)),
)
LOSS_BANK_RATES = Table(
    "loss_bank_rates",
    "What the bank block takes from the loss model, for each segment and for `corporate`.",
    (
        SCENARIO,
        BANK,
        SEGMENT,
        QUARTER,
        PD,
        _number("lgd_multiple", "The LGD ÷ its value with property prices at their peak.", low=0),
    ),
    key=("scenario", "bank", "segment", "quarter"),
)
LOSS_BANDS = Table(
    "loss_bands",
    "The loss from a scenario's start to each quarter, for each bank and for all together, with "
    "bands from draws that are joint across banks, segments and quarters.",
    (
        SCENARIO,
        MODEL,
        Column("scope", "text", "`bank`, or `system` for all banks."),
        replace(BANK, description="The bank, or `(system)`."),
        QUARTER,
        amount("cumulative_loss", "The sum of its expected_losses so far."),
        amount("lower_80", "The 10th percentile of the draws."),
        amount("upper_80", "The 90th."),
        amount("upper_98", "The 99th."),
    ),
    key=("scenario", "model", "scope", "bank", "quarter"),
)
_RACE = (SEGMENT, MEASURE, replace(MODEL, description="`recommended`, `arx` or `no_change`."))
LOSS_BACKTESTS = Table(
    "loss_backtests",
    "Real-time forecasts of what is observed, from each past origin along the actual macro path.",
    (
        *_RACE,
        ORIGIN,
        QUARTER,
        HORIZON,
        _number("forecast", "The forecast.", "fraction"),
        _number("actual", "What followed, like for like across mergers.", "fraction"),
        _number("lower_80", "Lower end of the 80% band, where there is one.", "fraction").or_null(),
        _number("upper_80", "Its upper end.", "fraction").or_null(),
    ),
    key=("segment", "measure", "model", "origin", "horizon"),
)
LOSS_SCORES = Table(
    "loss_scores",
    "The accuracy of those forecasts, by horizon.",
    (
        *_RACE,
        HORIZON,
        Column("forecasts", "integer", "Forecasts scored.", low=1),
        _number("rmse", "Root mean squared error.", "fraction", 0),
        _number("relative_rmse", "÷ that of `no_change` on the same outcomes.", low=0).or_null(),
        _number("typical_miss", "exp(mean |log(forecast ÷ actual)|), both floored.", "factor", 1),
        Column("coverage", "number", "Share inside the 80% band.", low=0, high=1, nullable=True),
    ),
    key=("segment", "measure", "model", "horizon"),
)
WORST_EPISODE = Table(
    "worst_episode",
    "The project's costliest nine quarters, and what each model would have projected for them.",
    (
        MODEL,
        SCHEME,
        Column("measure", "text", "`write_offs`, or without any `filtered_pd` × LGD."),
        ORIGIN,
        Column("last_quarter", "quarter", "The episode's last quarter."),
        amount("exposure", "Loans at the origin, in the segments that can be compared."),
        amount("actual", "The loss on them."),
        amount("projected", "The model's, along the actual macro path."),
        _number("captured", "projected ÷ actual.", "fraction", 0),
    ),
    key=("model",),
)
