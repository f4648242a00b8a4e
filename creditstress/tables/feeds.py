"""The Corporate Default Model's feeds, and the tables that every feed passes through."""

from dataclasses import replace

from creditstress.tables.columns import (
    BANK,
    FILE,
    IMPAIRED_LOANS,
    PD,
    QUARTER,
    ROW,
    SCENARIO,
    SEGMENT,
    SERIES,
    SHEET,
    TOTAL_LOANS,
    amount,
    probability,
)
from creditstress.tables.schema import Column, Table

INDUSTRY = Column("industry", "text", "The borrowers' industry.")
VALUE = Column("value", "number", "The value, in the series' own unit.")

A2 = Table(
    "a2",
    "Business loans and their impaired part, by bank and industry (return A2).",
    (QUARTER, BANK, INDUSTRY, TOTAL_LOANS, IMPAIRED_LOANS),
    key=("quarter", "bank", "industry"),
)
N3 = Table(
    "n3",
    "Household loans and mortgages and their part in arrears, by bank and product (return N3).",
    (
        QUARTER,
        BANK,
        Column("product", "text", "The kind of loan."),
        TOTAL_LOANS,
        IMPAIRED_LOANS,
        Column("as_of", "text", "The filing's date, where its file gives one.", optional=True),
    ),
    key=("quarter", "bank", "product"),
)
RAPID2 = Table(
    "rapid2",
    "The loan-level return RAPID2, summed by bank and industry. Single loans stay in the archive.",
    (
        QUARTER,
        BANK,
        INDUSTRY,
        Column("loans", "integer", "Loans not in default.", low=0),
        amount("outstanding", "Their outstanding amount."),
        probability("pd", "Their quarterly PD, weighted by amount; null without one.").or_null(),
        Column("defaulted_loans", "integer", "Loans flagged as in default, or with PD 1.", low=0),
        amount("defaulted_outstanding", "Their outstanding amount."),
    ),
    key=("quarter", "bank", "industry"),
)
ANCHORS = Table(
    "anchors",
    "Observed quarterly PDs that set a segment's level.",
    (QUARTER, SEGMENT, PD),
    key=("quarter", "segment"),
)
WRITE_OFFS = Table(
    "write_offs",
    "Loans written off in each quarter, less recoveries, by bank and segment.",
    (
        QUARTER,
        BANK,
        Column("segment", "text", "An industry of A2, a product of N3, or a book of its own."),
        Column("net_write_offs", "number", "The quarter's flow. It may be negative.", "amount"),
        replace(
            TOTAL_LOANS, description="Loans outstanding, where no return gives them.", optional=True
        ),
    ),
    key=("quarter", "bank", "segment"),
)
MACRO = Table(
    "macro",
    "Quarterly macrofinancial history. A quarter without a value has no row.",
    (QUARTER, SERIES, VALUE),
    key=("series", "quarter"),
)
SCENARIOS = Table(
    "scenarios",
    "Scenario paths as they were given.",
    (SCENARIO, QUARTER, SERIES, VALUE),
    key=("scenario", "series", "quarter"),
)
MACRO_SERIES = replace(
    MACRO, name="macro_series", description="Macro history, with the derived series added."
)
SCENARIO_SERIES = replace(
    SCENARIOS,
    name="scenario_series",
    description="Every scenario in levels, from files or generated, with the derived series added.",
)
GENERATED_SCENARIOS = replace(
    SCENARIOS,
    name="generated_scenarios",
    description="Scenarios made by the macro model, in the units of the macro history.",
)

READING_NOTES = Table(
    "reading_notes",
    "How each file was understood, and what in it could not be read.",
    (
        FILE,
        SHEET,
        ROW,
        Column("level", "text", "`understood`, `warning` or `error`."),
        Column("message", "text", "What was found; for a problem, also the remedy."),
    ),
)


def raw(feed: Table) -> Table:
    """`feed` as its files give it: unchecked, every filing kept, each row with its place."""
    unchecked = (replace(c, nullable=True, low=None, high=None) for c in feed.columns)
    rows = (
        "Each file's loans summed by quarter, bank and industry"
        if feed.name == RAPID2.name
        else f"Every row of `{feed.name}` as filed"
    )
    return Table(
        f"raw_{feed.name}",
        f"{rows}, superseded and unadjusted ones included.",
        (*unchecked, FILE, SHEET, ROW),
        large=feed.large,
    )
