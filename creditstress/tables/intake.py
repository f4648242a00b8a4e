"""What happened to the filed data on its way to the models."""

from dataclasses import replace

from creditstress.tables.columns import FILE, QUARTER, ROW, SCENARIO, SERIES, SHEET
from creditstress.tables.feeds import SCENARIOS
from creditstress.tables.schema import Column, Table

FEED = Column("feed", "text", "The folder under landing/.")

DATA_CHANGES = Table(
    "data_changes",
    "Every filed value that a restatement, a correction or a break adjustment replaced.",
    (
        FEED,
        Column("change", "text", "`restated`, `corrected`, `dropped` or `break`."),
        Column("record", "text", "The row's key."),
        Column("column_name", "text", "The column; null for a whole row.", nullable=True),
        Column("before", "text", "The value before the change.", nullable=True),
        Column("after", "text", "The value after it.", nullable=True),
        FILE,
        SHEET,
        ROW,
        Column("author", "text", "Who decided; null for a restatement.", nullable=True),
        Column("reason", "text", "Why, or the file that superseded this one."),
    ),
)
FEED_STATUS = Table(
    "feed_status",
    "The complete quarters of each feed that has any.",
    (
        FEED,
        Column("first_quarter", "quarter", "The first."),
        Column("last_quarter", "quarter", "The last."),
    ),
    key=("feed",),
)
SCENARIO_SPANS = Table(
    "scenario_spans",
    "Where each scenario joins the history.",
    (
        SCENARIO,
        Column("origin", "quarter", "The quarter that it starts from."),
        Column("last_quarter", QUARTER.kind, "Its last quarter."),
    ),
    key=("scenario",),
)
ROLLED_SCENARIOS = replace(
    SCENARIOS, name="rolled_scenarios", description="The scenario files after [roll_forward]."
)
SCENARIO_ROLLS = Table(
    "scenario_rolls",
    "What [roll_forward] did to each series of each scenario that it moved.",
    (
        SCENARIO,
        SERIES,
        Column("quarters", "integer", "How far it moved.", "quarters", low=1),
        Column("factor", "number", "What a level was multiplied by; else null.", nullable=True),
    ),
    key=("scenario", "series"),
)
LABEL_SPELLINGS = Table(
    "label_spellings",
    "The spelling of each bank and segment that every table uses.",
    (Column("kind", "text", "`bank` or `segment`."), Column("label", "text", "The spelling.")),
    key=("kind", "label"),
)
