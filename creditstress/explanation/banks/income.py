"""A bank's income statement, and what it pays out."""

import numpy as np

from creditstress import quarters
from creditstress.banks import income, solvency
from creditstress.banks.regulation import payout_share
from creditstress.banks.scenario import managed_asset_index
from creditstress.explanation.banks.block import Bank, Block, Line
from creditstress.explanation.filings import history
from creditstress.explanation.history import weighted_mean
from creditstress.explanation.nodes import Node, Working, formula, total, words
from creditstress.explanation.stored import Row
from creditstress.tables.banks import BOOKS, EARNING_ASSETS, FUNDING, GROSS_ASSETS, RATE_ITEMS

_RATIOS = {
    "fee_ratio": "Other fees ÷ loans",
    "variable_ratio": "Variable expenses ÷ revenue",
    "fixed_ratio": "Fixed expenses ÷ revenue",
    "tax_rate": "Taxes ÷ income before tax",
    "payout_ratio": "Dividends ÷ net income",
}


def statements(block: Block, key: Row, first: str) -> Node:
    """The filed accounts from `first` to the opening."""

    def gathered() -> Node:
        rows = {
            feed: [r for r in block.run.rows(feed, **key) if first <= r["quarter"] <= block.opening]
            for feed in ("bank_income", "bank_balance_sheets")
        }
        return history(block.run, about, key, rows)

    about = f"The filed accounts {f'from {first} ' * bool(first)}to {block.opening}."
    return block.run.once(("statements", about, *key.values()), gathered)


def recent(bank: Bank, length: int) -> Node:
    return statements(bank.block, {"bank": bank.bank}, quarters.shift(bank.opening, 1 - length))


def _ratio(bank: Bank, name: str) -> Node:
    if name == "tax_rate" and bank.block.settings.tax_rate is not None:
        return bank.block.setting("tax_rate")
    working = words(
        f"{_RATIOS[name]}, over the last two years.", statements=recent(bank, income.RATIO_QUARTERS)
    )
    value = getattr(bank.block.opened.earnings, name)[bank.place]
    return bank.step(f"{_RATIOS[name]}.", bank.opening, working, value)


def _usual(bank: Bank, column: str, length: int | None = None) -> Node:
    """By default over the last year, or in a run of format 1 the last quarter."""
    length = length or (1 if bank.block.is_format_1 else income.LEVEL_QUARTERS)
    span = quarters.span(quarters.shift(bank.opening, 1 - length), bank.opening)
    rows = [row for q in span for row in bank.run.rows("bank_income", bank=bank.bank, quarter=q)]
    mean = bank.run.mean_of("bank_income", column, rows, "quarter")
    return bank.step(f"A usual quarter's {column}.", bank.opening, mean)


def _charges(bank: Bank, so: str = " - ") -> str:
    return so.join(name for name in solvency.CHARGES if name in bank.run.columns[bank.table])


def _rate(bank: Bank, item: str, quarter: str) -> Node:
    block, run, key = bank.block, bank.run, {"scenario": bank.scenario, "item": item}
    rates = run.once(
        ("rates", bank.scenario),
        lambda: solvency._bank_rates(
            block.opened, run.frame("bank_interest_rates", scenario=bank.scenario)
        ),
    )
    system = {
        name: run.cell("bank_interest_rates", "rate", key, quarter=when)
        for name, when in (("all_banks", quarter), ("all_banks_at_opening", bank.opening))
        if run.rows("bank_interest_rates", **key)
    }
    how = "The bank's opening interest ÷ balance, moved as all banks' rate is, and not below zero."
    value = rates[item][len(bank.so_far(quarter)) - 1, bank.place]
    working = words(how, **system, statements=recent(bank, 2))
    return bank.step(f"The yearly rate on {item}.", quarter, working, value)


def _funding_needed(bank: Bank, quarter: str) -> Node:
    """Securities count at cost here, as their fall is also taken from equity."""
    before = {"cash": "opening_cash", "securities": "securities_before"}
    before |= {name: f"{name}_before" for name in ("deferred_tax_assets", "common_equity")}
    assets = " + ".join(before.get(name, name) for name in GROSS_ASSETS)
    funds = " - ".join(before.get(name, name) for name in FUNDING if name != "wholesale_funding")
    text = f"max({assets} - allowances - {funds} + {_charges(bank, ' + ')}, 0)"
    about = "The wholesale funding needed before the quarter's revenue."
    return bank.step(about, quarter, bank.formula(text, quarter))


def _net_interest_income(bank: Bank, quarter: str) -> Working:
    def interest(item: str) -> tuple[str, Node]:
        own, balance = {"rate": _rate(bank, item, quarter)}, f"({item}_before + {item}) / 2"
        if item == "securities":
            balance = "opening_securities"
        elif item == "wholesale_funding":
            own[item] = _funding_needed(bank, quarter)
        working = bank.formula(f"rate / 4 * {balance}", quarter, **own)
        return item, bank.step(f"The interest on {item}.", quarter, working)

    earned = total(map(interest, EARNING_ASSETS))
    paid = total(interest(item) for item in RATE_ITEMS if item not in EARNING_ASSETS)
    return formula(
        "earned - paid",
        earned=bank.step("The interest earned.", quarter, earned),
        paid=bank.step("The interest paid.", quarter, paid),
    )


def _market_fees(bank: Bank, quarter: str) -> Working:
    block, dates = bank.block, [bank.opening, *bank.so_far(quarter)]
    classes = [block.settings.securities[name] for name in block.settings.managed_assets]
    series = sorted({name for own in classes for name in (own.price, *own.yield_percent) if name})
    index = bank.run.node(
        "The value of clients' assets ÷ its opening value.",
        {"scenario": bank.scenario, "quarter": quarter},
        lambda: words(
            "The prices of these securities, rebalanced to their weights every quarter.",
            weights=bank.run.setting("banks", "managed_assets"),
            securities=bank.run.setting("banks", "securities"),
            **block.levels(series, dates),
        ),
        managed_asset_index(block.scenario, block.settings)[len(dates) - 1],
    )
    return formula("usual * index", usual=_usual(bank, "market_fees"), index=index)


def revenue(bank: Bank, quarter: str) -> Node:
    text = "net_interest_income + market_fees + other_fees + trading_income"
    return bank.step("Revenue.", quarter, bank.formula(text, quarter))


def _pre_tax(bank: Bank, quarter: str) -> Node:
    text = f"revenue - variable_expenses - fixed_expenses - {_charges(bank)}"
    working = bank.formula(text, quarter, revenue=revenue(bank, quarter))
    return bank.step("Income before tax.", quarter, working)


def _operational_losses(bank: Bank, quarter: str) -> Working:
    share, run = bank.block.setting("operational_losses"), bank.run
    if not share.value:
        return share.same
    parts = [
        (
            f"{row['portfolio']} {row['region']}",
            run.cell("bank_default_rates", "stress", row),
            run.cell("bank_portfolios", "drawn", row, quarter=bank.opening),
        )
        for row in bank.loans(quarter)
    ]
    mean = weighted_mean(run, "The bank's stress", bank.key | {"quarter": quarter}, parts, "stress")
    stress = bank.step("The bank's stress.", quarter, mean)
    return bank.formula("share / 4 * opening_rwa * stress", quarter, share=share, stress=stress)


def _is_limited(bank: Bank, quarter: str) -> bool:
    return bank.run.row(bank.table, **bank.key, quarter=quarter)["payout_limited"]


def _planned(bank: Bank, quarter: str) -> Node:
    """It rises with net income, except in a quarter that begins inside a buffer."""
    free = [q for q in bank.so_far(quarter) if not _is_limited(bank, q)]
    if not free:
        return _usual(bank, "dividends")
    best = max(free, key=lambda q: bank.cell("net_income", q).value)
    working = formula(
        "max(usual, payout_ratio * highest_net_income)",
        usual=_usual(bank, "dividends"),
        payout_ratio=_ratio(bank, "payout_ratio"),
        highest_net_income=bank.cell("net_income", best),
    )
    return bank.step("The dividend that the bank plans.", best, working)


def _payout(free: str, limited: str) -> Line:
    """`limited` is the formula inside a buffer, where `most` may be paid in all."""

    def line(bank: Bank, quarter: str) -> Working:
        own = {"planned": _planned(bank, quarter), "coupon": bank.block.setting("at1_coupon")}
        if not _is_limited(bank, quarter):
            return bank.formula(free, quarter, **own)
        before = quarters.shift(quarter, -1)
        ratios = {name: bank.cell(name, before) for name in ("cet1_ratio", "leverage_ratio")}
        cet1, leverage = (np.array([ratio.value]) for ratio in ratios.values())
        share = bank.step(
            "The share of earnings that the buffers let out.",
            quarter,
            words(
                "0, 20, 40 or 60%, by the quarter of its buffer that the lower ratio is in.",
                **ratios,
                rules=bank.run.setting("banks", "capital_rules"),
            ),
            payout_share(cet1, leverage, bank.block.rules(quarter)).item(),
        )
        text = limited.replace(" - at1_coupons", "") if bank.block.is_format_1 else limited
        return bank.formula(text, quarter, share=share, **own)

    return line


_COUPONS, _MOST = "coupon / 4 * opening_additional_tier1", "share * max(net_income, 0)"

LINES: dict[str, Line] = {
    "net_income": lambda bank, q: bank.formula("pre_tax - taxes", q, pre_tax=_pre_tax(bank, q)),
    "taxes": lambda bank, q: formula(
        "tax_rate * pre_tax", tax_rate=_ratio(bank, "tax_rate"), pre_tax=_pre_tax(bank, q)
    ),
    "net_interest_income": _net_interest_income,
    "market_fees": _market_fees,
    "other_fees": lambda bank, q: bank.formula(
        f"fee_ratio * ({' + '.join(BOOKS)})", q, fee_ratio=_ratio(bank, "fee_ratio")
    ),
    "trading_income": lambda bank, q: formula(
        "multiple * usual",
        multiple=bank.block.setting("trading_multiple"),
        usual=_usual(bank, "trading_income", income.RATIO_QUARTERS),
    ),
    "variable_expenses": lambda bank, q: formula(
        "ratio * max(revenue, 0)", ratio=_ratio(bank, "variable_ratio"), revenue=revenue(bank, q)
    ),
    "fixed_expenses": lambda bank, q: formula(
        "max(ratio * revenue, usual)",
        ratio=_ratio(bank, "fixed_ratio"),
        revenue=revenue(bank, q),
        usual=_usual(bank, "fixed_expenses"),
    ),
    "impaired_provisions": lambda bank, q: bank.run.sum_of(
        "bank_credit_losses", "loss", bank.loans(q), "portfolio", "region"
    ),
    "operational_losses": _operational_losses,
    "at1_coupons": _payout(_COUPONS, f"min({_COUPONS}, {_MOST})"),
    "dividends": _payout("planned", f"min(planned, {_MOST} - at1_coupons)"),
}
