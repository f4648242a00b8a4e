"""The bank block's short form: its one feed and its results."""

from dataclasses import replace

from creditstress.tables.columns import BANK, QUARTER, SCENARIO, amount
from creditstress.tables.schema import Chart, Column, Table


def _signed(name: str, description: str) -> Column:
    return Column(name, "number", description, "amount")


def _ratio(name: str, description: str) -> Column:
    return Column(name, "number", description, "fraction")


LOANS = amount("loans", "All loans, gross of allowances.")
RWA = amount("rwa", "Risk-weighted assets, for all risks.")
CET1 = _signed("cet1", "Common equity tier 1 capital.").or_null()
TIER1 = _signed("tier1", "Tier 1 capital.").or_null()
INCOME = _signed(
    "pre_provision_income", "The quarter's revenue less expenses, before provisions and tax."
)
DIVIDENDS = amount("dividends", "The quarter's dividends, common and preferred.")

BANK_SUMMARIES = Table(
    "bank_summaries",
    "Each bank's key figures. Where a scenario opens it needs loans, rwa, and cet1 or tier1.",
    (
        *(QUARTER, BANK, LOANS.or_null(), INCOME, RWA.or_null()),
        *(replace(column, optional=True) for column in (CET1, TIER1, DIVIDENDS)),
    ),
    key=("quarter", "bank"),
)

RATIOS = (
    _ratio("cet1_ratio", "cet1 ÷ rwa. Null where no cet1 is filed.").or_null(),
    _ratio("tier1_ratio", "tier1 ÷ rwa. Null where no tier1 is filed.").or_null(),
)
STOCKS = (
    *(CET1, TIER1, RWA, LOANS),
    amount("modelled_loans", "The loans behind expected_losses."),
    amount("allowances", "The allowance that the model requires, which is not the one booked."),
    amount("deferred_tax_assets", "Tax assets from losses since the opening. They are no capital."),
)
FLOWS = (
    INCOME,
    amount("write_offs", "The bank's expected_losses × loans ÷ modelled_loans."),
    _signed("provisions", "write_offs and the change in allowances."),
    amount("other_losses", "Those of [[short_form.shocks]]."),
    _signed("pre_tax_income", "pre_provision_income less provisions and other_losses."),
    _signed("taxes", "Income tax, current and deferred."),
    _signed("net_income", "pre_tax_income less taxes."),
    DIVIDENDS,
)
_AMOUNTS = (*STOCKS, *(column.or_null() for column in FLOWS))

SHORT_FORM_CAPITAL = Table(
    "short_form_capital",
    "Each bank's capital and income. Capital moves by net_income less dividends and the change in "
    "deferred_tax_assets. The opening quarter has no flows.",
    (
        *(SCENARIO, BANK, QUARTER, *RATIOS),
        Column("payout_limited", "flag", "The dividend was cut to protect the buffer."),
        *_AMOUNTS,
    ),
    key=("scenario", "bank", "quarter"),
    chart=Chart("quarter", "cet1_ratio", ("scenario",)),
)
SHORT_FORM_SYSTEM_CAPITAL = Table(
    "short_form_system_capital",
    "The sum of short_form_capital over banks, with the thresholds in force. A kind of capital "
    "that any bank lacks is null.",
    (
        *(SCENARIO, QUARTER, *RATIOS),
        _ratio("cet1_minimum", "The least CET1 ratio."),
        _ratio("cet1_buffer", "The top of the buffer that limits payouts."),
        _ratio("tier1_minimum", "The least tier 1 ratio, 1.5 points above that of CET1."),
        _ratio("tier1_buffer", "The top of its buffer."),
        *_AMOUNTS,
    ),
    key=("scenario", "quarter"),
    chart=Chart("quarter", "cet1_ratio", ("scenario",)),
)
