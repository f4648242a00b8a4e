"""Default rates that the household and firm blocks offer to the bank block."""

from dataclasses import replace

from creditstress.tables.columns import PD, QUARTER, SCENARIO
from creditstress.tables.schema import Chart, Column, Table

SUPPLIED_DEFAULT_RATES = Table(
    "supplied_default_rates",
    "Default rates along each scenario from the household and firm models, which a bank "
    "portfolio can take in place of a projection.",
    (
        SCENARIO,
        Column("source", "text", "The block that supplies the rate: `households` or `firms`."),
        Column("segment", "text", "The borrowers, as that block names them."),
        QUARTER,
        PD,
    ),
    key=("scenario", "source", "segment", "quarter"),
    chart=Chart("quarter", "pd", ("scenario", "segment")),
)
SUPPLIED_OPENING_RATES = replace(
    SUPPLIED_DEFAULT_RATES,
    name="supplied_opening_rates",
    description="The same models' default rates in the quarter before each scenario.",
    chart=None,
)
