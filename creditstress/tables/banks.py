"""The bank block's feeds and results (Technical Report 113, §4)."""

from dataclasses import replace

from creditstress.tables.columns import BANK, PD, QUARTER, SCENARIO, amount
from creditstress.tables.schema import Chart, Column, Table

ALL_BANKS = "All banks"

BOOKS = ("business_loans", "mortgages", "consumer_loans")
EARNING_ASSETS = (*BOOKS, "interbank_deposits", "securities", "reverse_repos")
CORE_DEPOSITS = ("personal_demand_deposits", "personal_term_deposits", "business_demand_deposits")
PAYING_LIABILITIES = (*CORE_DEPOSITS, "wholesale_funding", "subordinated_debt", "other_borrowing")
RATE_ITEMS = (*EARNING_ASSETS, *PAYING_LIABILITIES)
GROSS_ASSETS = ("cash", *EARNING_ASSETS, "deferred_tax_assets", "other_assets")
FUNDING = (*PAYING_LIABILITIES, "other_liabilities", "additional_tier1", "common_equity")


def _signed(name: str, description: str) -> Column:
    return Column(name, "number", description, "amount")


def _ratio(name: str, description: str) -> Column:
    return Column(name, "number", description, "fraction")


def _share(name: str, description: str) -> Column:
    return Column(name, "number", description, "fraction", low=0, high=1)


def _multiple(name: str, description: str) -> Column:
    return Column(name, "number", description, low=0)


def _optional(column: Column) -> Column:
    return replace(column, optional=True)


PORTFOLIO = Column("portfolio", "text", "A loan portfolio, such as an industry or a product.")
REGION = Column("region", "text", "Where the borrowers are.")
DRAWN = amount("drawn", "Loans outstanding, gross of allowances.")
UNDRAWN = amount("undrawn", "Credit lines not yet drawn.")
ITEM = Column("item", "text", "One of the twelve balance-sheet items that earn or pay interest.")
BANK_OR_ALL = Column("bank", "text", f"A bank, or `{ALL_BANKS}` for their sum.")
LAST_QUARTER = Column("quarter", "quarter", "The last quarter of the second round's window.")
CET1_RATIO = _ratio("cet1_ratio", "CET1 capital ÷ risk-weighted assets.")
LEVERAGE_RATIO = _ratio("leverage_ratio", "Tier 1 capital ÷ the leverage exposure.")

BALANCES = (
    amount("cash", "Cash and central-bank balances that earn nothing."),
    amount("business_loans", "Loans to businesses, gross."),
    amount("mortgages", "Mortgages, gross."),
    amount("consumer_loans", "Other loans to households, gross."),
    amount("interbank_deposits", "Deposits with other banks."),
    amount("securities", "Securities at market value."),
    amount("reverse_repos", "Reverse repurchase agreements."),
    amount("deferred_tax_assets", "Tax assets from past losses, which CET1 excludes."),
    amount("other_assets", "All other assets."),
    amount("allowances", "Allowances for credit losses: positive, and subtracted from assets."),
    amount("personal_demand_deposits", "Core deposits of persons, on demand or notice."),
    amount("personal_term_deposits", "Core deposits of persons, for a term."),
    amount("business_demand_deposits", "Core deposits of businesses and governments."),
    amount("wholesale_funding", "Their term deposits, deposits of banks, and debt issued."),
    amount("subordinated_debt", "Subordinated debt."),
    amount("other_borrowing", "Other liabilities that pay interest, such as repos."),
    _signed("other_liabilities", "All other liabilities, and equity that is not Tier 1."),
    amount("additional_tier1", "Preferred shares and other additional Tier 1 capital."),
    _signed("common_equity", "Common shareholders' equity."),
)
REGULATORY = (
    amount("cet1_deductions", "Goodwill and other deductions, deferred_tax_assets apart."),
    amount("credit_rwa", "Risk-weighted assets for credit risk."),
    amount("market_rwa", "Risk-weighted assets for market risk."),
    amount("operational_rwa", "Risk-weighted assets for operational risk."),
    _signed("off_balance_sheet", "What the leverage exposure adds to assets less deductions."),
    amount("maturing_funding", "Unsecured wholesale_funding that falls due within a year."),
)
EARNINGS = (
    _signed("market_fees", "Market-sensitive fees: wealth management, underwriting, brokerage."),
    _signed("other_fees", "Other non-interest income, trading apart."),
    _signed("trading_income", "Trading income and realized gains on securities."),
    amount("variable_expenses", "Pay, advertising, training and consulting."),
    amount("fixed_expenses", "Premises, equipment and other expenses."),
    _signed("provisions", "The charge for credit losses."),
    _signed("taxes", "Income tax, current and deferred."),
    amount("dividends", "Dividends."),
)

BANK_BALANCE_SHEETS = Table(
    "bank_balance_sheets",
    "Quarter-end balance sheets. The regulatory columns are needed only where a scenario opens.",
    (QUARTER, BANK, *BALANCES, *(column.or_null() for column in REGULATORY)),
    key=("quarter", "bank"),
)
BANK_INCOME = Table(
    "bank_income",
    "Income of each single quarter. Beyond the last three years only the interest is needed.",
    (
        QUARTER,
        BANK,
        *(_signed(f"interest_on_{item}", f"Interest earned on {item}.") for item in EARNING_ASSETS),
        *(
            _signed(f"interest_on_{item}", f"Interest paid on {item}, as a positive amount.")
            for item in PAYING_LIABILITIES
        ),
        *(column.or_null() for column in EARNINGS),
    ),
    key=("quarter", "bank"),
)
BANK_PORTFOLIOS = Table(
    "bank_portfolios",
    "Loans by portfolio and region. They add up to the balance sheet's three books.",
    (
        QUARTER,
        BANK,
        PORTFOLIO,
        REGION,
        Column("book", "text", "`business_loans`, `mortgages` or `consumer_loans`."),
        DRAWN,
        UNDRAWN,
    ),
    key=("quarter", "bank", "portfolio", "region"),
)
BANK_GRADES = Table(
    "bank_grades",
    "Rating grades. A row has pd_1y and lgd (IRB), or a risk_weight (standardized).",
    (
        QUARTER,
        BANK,
        PORTFOLIO,
        Column("grade", "text", "The grade's name."),
        amount("exposure", "Exposure at default."),
        _optional(_share("pd_1y", "The through-the-cycle one-year PD.")),
        _optional(_share("lgd", "The downturn loss given default.")),
        Column(
            "maturity", "number", "Corporate only; 2.5 if blank.", "years", 0, 50, optional=True
        ),
        Column("sales", "number", "An SME's yearly sales.", "EUR millions", 0, optional=True),
        Column("risk_weight", "number", "A fixed weight.", "fraction", 0, 12.5, optional=True),
    ),
    key=("quarter", "bank", "portfolio", "grade"),
)
BANK_SECURITIES = Table(
    "bank_securities",
    "Securities by class. They add up to the balance sheet's.",
    (
        QUARTER,
        BANK,
        Column("security", "text", "A class under [banks.securities]."),
        amount("amount", "Market value."),
    ),
    key=("quarter", "bank", "security"),
)
BANK_INTERBANK = Table(
    "bank_interbank",
    "Unsecured exposures of the banks to each other.",
    (
        QUARTER,
        Column("lender", "text", "The bank that is owed."),
        Column("borrower", "text", "The bank that owes."),
        amount("amount", "What is owed."),
    ),
    key=("quarter", "lender", "borrower"),
)
BANK_GIVEN_DEFAULT_RATES = Table(
    "bank_given_default_rates",
    "Default rates from outside the pipeline, such as the banks' own, by bank and portfolio.",
    (SCENARIO, QUARTER, BANK, PORTFOLIO, PD),
    key=("scenario", "bank", "portfolio", "quarter"),
)

BANK_INTEREST_RATES = Table(
    "bank_interest_rates",
    "The average rates of all banks together, from the opening quarter on.",
    (SCENARIO, ITEM, QUARTER, Column("rate", "number", "Interest ÷ balance.", "yearly fraction")),
    key=("scenario", "item", "quarter"),
    chart=Chart("quarter", "rate", ("scenario",), (("item", "business_loans"),)),
)
BANK_RATE_COEFFICIENTS = Table(
    "bank_rate_coefficients",
    "The error-correction model of each rate's change, with rates in per cent.",
    (
        Column("opening", "quarter", "The sample's last quarter."),
        ITEM,
        Column("term", "text", "`intercept`, `rate@1` (α), `change@1`, or a series at lag 1."),
        Column("estimate", "number", "The least-squares coefficient."),
        Column("std_error", "number", "Its standard error.", low=0),
        Column("long_run", "number", "The rate's long-run response, −estimate ÷ α.", nullable=True),
    ),
    key=("opening", "item", "term"),
)
BANK_DEFAULT_RATES = Table(
    "bank_default_rates",
    "The credit risk of each bank's portfolios, before a region's multiple.",
    (
        SCENARIO,
        BANK,
        PORTFOLIO,
        QUARTER,
        Column("source", "text", "Where the default rate comes from."),
        PD,
        _share("upper_80", "Upper end of the PD model's 80% band, where there is one.").or_null(),
        Column("floored", "flag", "The non-performing ratio implied a negative rate."),
        _share("loss_rate", "Loss on defaulted exposures."),
        _multiple("ttc_multiple", "The ten-year mean of pd ÷ its opening value."),
        _multiple("rating_multiple", "What moves the grades' PDs: that, or faster migration."),
        _share("opening_pd", "The default rate of the year before the scenario."),
        _share("normal_pd", "That of the ten years before it."),
        Column("basis", "text", "Of those two: `record`, `setting`, `grades` or `assumed`."),
        _share("stress", "0 with pd at the higher of them, rising to 1 at `banks.full_stress`."),
        _share("twelve_month_loss", "The loss expected in the next year, as a share of exposure."),
        _share("lifetime_loss", "The same over the loans' life."),
        _share("stage_2_share", "The share of performing loans in stage 2."),
        _share("coverage", "The allowance on performing loans, as a share of exposure."),
        _share("opening_coverage", "The same before the scenario."),
    ),
    key=("scenario", "bank", "portfolio", "quarter"),
    chart=Chart("quarter", "pd", ("scenario",)),
)
BANK_CREDIT_LOSSES = Table(
    "bank_credit_losses",
    "Loans, their losses and their allowance, by portfolio and region.",
    (
        SCENARIO,
        BANK,
        PORTFOLIO,
        REGION,
        QUARTER,
        DRAWN,
        UNDRAWN,
        amount("exposure", "Last quarter's drawn loans and the drawdown of its undrawn lines."),
        PD,
        amount("loss", "exposure × pd × the loss rate."),
        amount("allowance", "The closing exposure × coverage × the region's multiple."),
        _signed("allowance_change", "Its change over the quarter."),
    ),
    key=("scenario", "bank", "portfolio", "region", "quarter"),
    chart=Chart("quarter", "loss", ("scenario",), summed=True),
)
LOSS_BRIDGE = Table(
    "loss_bridge",
    "From the headline loss to the credit losses behind the capital ratios. A scenario's first "
    "row is the headline loss, and its rows add up to those credit losses.",
    (
        SCENARIO,
        Column("step", "text", "`headline_loss`, or a reason why the two differ."),
        _signed("amount", "The headline loss, or what the step adds to it."),
    ),
)

FLOWS = (
    _signed("net_interest_income", "Interest earned less interest paid."),
    *EARNINGS[:5],
    amount("impaired_provisions", "Provisions for loans that defaulted (stage 3)."),
    _signed("performing_provisions", "The change in allowances (stages 1 and 2)."),
    amount("operational_losses", "Losses from operational risk under stress."),
    EARNINGS[6],
    _signed("net_income", "Income after expenses, provisions, operational losses and taxes."),
    EARNINGS[7],
    amount("at1_coupons", "Paid on additional_tier1."),
    _signed("market_losses", "The fall in securities, taken from equity outside net_income."),
)
CAPITAL_PARTS = (
    _signed(
        "cet1", "common_equity less cet1_deductions, deferred_tax_assets and shortfall_deduction."
    ),
    amount("rwa", "Risk-weighted assets: credit_rwa, market_rwa, operational_rwa and floor_rwa."),
    _signed("tier1", "cet1 and additional_tier1."),
    amount("leverage_exposure", "total_assets less what CET1 deducts, and off_balance_sheet."),
    amount("total_assets", "Assets, net of allowances."),
    *BALANCES,
    *REGULATORY[:5],
    _signed("shortfall_deduction", "The rise since the opening in expected loss over allowances."),
    amount("floor_rwa", "What the output floor adds."),
    *(column.or_null() for column in FLOWS),
)
BANK_CAPITAL = Table(
    "bank_capital",
    "Each bank's capital, balance sheet and income. The opening quarter has no flows.",
    (
        SCENARIO,
        BANK,
        QUARTER,
        CET1_RATIO,
        LEVERAGE_RATIO,
        Column("payout_limited", "flag", "The bank began the quarter inside a buffer."),
        *CAPITAL_PARTS,
    ),
    key=("scenario", "bank", "quarter"),
    chart=Chart("quarter", "cet1_ratio", ("scenario",)),
)
BANK_SYSTEM_CAPITAL = Table(
    "bank_system_capital",
    "The sum of bank_capital over banks, with the thresholds in force.",
    (
        SCENARIO,
        QUARTER,
        CET1_RATIO,
        LEVERAGE_RATIO,
        _ratio("cet1_minimum", "The least CET1 ratio."),
        _ratio("cet1_buffer", "The top of the buffer that limits payouts."),
        _ratio("cet1_expected", "That and the domestic stability buffer."),
        _ratio("leverage_minimum", "The least leverage ratio."),
        _ratio("leverage_buffer", "The top of its buffer."),
        *CAPITAL_PARTS,
    ),
    key=("scenario", "quarter"),
    chart=Chart("quarter", "cet1_ratio", ("scenario",)),
)
CAPITAL_WATERFALL = Table(
    "capital_waterfall",
    "From the opening CET1 ratio to the mean final one. Each level is the sum of the changes "
    "above it and the opening level.",
    (
        SCENARIO,
        BANK_OR_ALL,
        LAST_QUARTER,
        Column("position", "integer", "The step's place in the order."),
        Column("step", "text", "What moves the ratio, or the name of a level."),
        Column("kind", "text", "`level` or `change`."),
        _ratio("value", "The ratio, or its change."),
    ),
    key=("scenario", "bank", "position"),
)
EFFECTS = Column("effects", "text", "`first_round`, or `all` with second-round effects.")
CAPITAL_DISTRIBUTION = Table(
    "capital_distribution",
    "Percentiles of final capital over the draws of credit losses, each ratio ranked alone.",
    (
        SCENARIO,
        BANK_OR_ALL,
        LAST_QUARTER,
        EFFECTS,
        Column("percentile", "number", "0.1, 0.5, 1 to 99, 99.5 and 99.9.", low=0, high=100),
        CET1_RATIO,
        LEVERAGE_RATIO,
    ),
    key=("scenario", "bank", "effects", "percentile"),
    chart=Chart("percentile", "cet1_ratio", ("scenario", "effects"), (("bank", ALL_BANKS),)),
)
CAPITAL_RISK = Table(
    "capital_risk",
    f"Means and chances over the draws. For `{ALL_BANKS}` a sale, run or default is any bank's.",
    (
        SCENARIO,
        BANK_OR_ALL,
        LAST_QUARTER,
        amount("mean_credit_loss", "Equal to the solvency tool's impaired_provisions."),
        _ratio("mean_cet1_ratio", "With second-round effects, as are the chances."),
        _share("below_buffer", "The chance of ending at or below the top of the CET1 buffer."),
        _share("below_minimum", "The chance of ending below the CET1 minimum."),
        _share("fire_sale", "The chance of selling securities to restore leverage."),
        _share("run", "The chance that some creditors withdraw."),
        _share("interbank_default", "The chance of not paying other banks in full."),
        _ratio(
            "lowest_cet1_ratio",
            "The lowest ratio of bank_capital, less what second-round effects take from a draw's "
            "lowest on average.",
        ),
        _share("ever_below_buffer", "As below_buffer, but in any quarter of the horizon."),
        _share("ever_below_minimum", "As below_minimum, but in any quarter of the horizon."),
    ),
    key=("scenario", "bank"),
)
CAPITAL_DRAWS = Table(
    "capital_draws",
    "The final CET1 ratio of all banks together in each draw.",
    (
        SCENARIO,
        Column("draw", "integer", "The draw, counted from 1."),
        amount("credit_loss", "Provisions for impaired loans."),
        _ratio("cet1_ratio_first_round", "Without second-round effects."),
        _ratio("cet1_ratio", "With them."),
        _ratio("lowest_cet1_ratio", "The lowest in any quarter of the horizon, with them."),
    ),
    key=("scenario", "draw"),
    large=True,
)
SECOND_ROUND_TABLES = (CAPITAL_WATERFALL, CAPITAL_DISTRIBUTION, CAPITAL_RISK, CAPITAL_DRAWS)
