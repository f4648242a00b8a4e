"""A bank's ratios and balance sheet, and the tables that sum them up."""

import re
from dataclasses import replace

from creditstress import quarters
from creditstress.banks.scenario import security_prices
from creditstress.explanation.accounts import over_banks
from creditstress.explanation.banks import income, weighting
from creditstress.explanation.banks.block import Bank, Block, Line, block_of
from creditstress.explanation.banks.loans import region_multiple
from creditstress.explanation.nodes import Node, Working, formula, named, total, words
from creditstress.explanation.series import macro_history
from creditstress.explanation.stored import Row, Run, only
from creditstress.tables.banks import ALL_BANKS, BOOKS, CORE_DEPOSITS, FUNDING, GROSS_ASSETS

_RATIOS = {"cet1_ratio": "cet1 / rwa", "leverage_ratio": "tier1 / leverage_exposure"}
_DEDUCTED = "cet1_deductions - deferred_tax_assets - shortfall_deduction"
_TOTALS = {
    **_RATIOS,
    "cet1": f"common_equity - {_DEDUCTED}",
    "tier1": "cet1 + additional_tier1",
    "rwa": "credit_rwa + market_rwa + operational_rwa + floor_rwa",
    "total_assets": f"{' + '.join(GROSS_ASSETS)} - allowances",
    "leverage_exposure": f"total_assets - {_DEDUCTED} + off_balance_sheet",
}
_MOVES = {
    "common_equity": "opening_common_equity + net_income_so_far - dividends_so_far"
    " - at1_coupons_so_far - market_losses_so_far",
    "deferred_tax_assets": "max(deferred_tax_assets_before - taxes, 0)",
    "market_losses": "securities_before - securities",
    "performing_provisions": "allowances - allowances_before",
}
_NOT_IN_FORMAT_1 = r" [+-] (shortfall_deduction|floor_rwa|at1_coupons|market_losses)\w*"


def _funding_gap(bank: Bank, quarter: str) -> Node:
    assets = " + ".join(GROSS_ASSETS).replace("cash", "opening_cash")
    funds = " - ".join(name for name in FUNDING if name != "wholesale_funding")
    working = bank.formula(f"{assets} - allowances - {funds}", quarter)
    return bank.step("The assets that nothing else funds.", quarter, working)


def _book(name: str) -> Line:
    def line(bank: Bank, quarter: str) -> Working:
        rows = bank.block.filed("bank_portfolios", bank=bank.bank, book=name)
        table = "bank_portfolios" if quarter == bank.opening else "bank_credit_losses"
        dated = [row | bank.key | {"quarter": quarter} for row in rows]
        return bank.run.sum_of(table, "drawn", dated, "portfolio", "region")

    return line


def _deposits(name: str) -> Line:
    def line(bank: Bank, quarter: str) -> Working:
        regions = bank.block.settings.regions.values()
        series = sorted({one for region in regions for one in region.credit.values()})
        return words(
            "The opening deposits, grown as all banks' credit is at its opening weights.",
            opening=bank.cell(name, bank.opening),
            regions=bank.run.setting("banks", "regions"),
            **bank.block.levels(series, [bank.opening, quarter]),
        )

    return line


def _price(block: Block, name: str, quarter: str) -> Node:
    own, dates = block.settings.securities[name], [block.opening, quarter]
    working = words(
        "The price's index; for a bond, exp(−duration × the rise in its yield).",
        security=block.setting("securities", name),
        **block.levels([own.price] if own.price else list(own.yield_percent), dates),
    )
    value = security_prices(block.scenario, name, own)[block.scenario.dates.index(quarter)]
    key = {"scenario": block.name, "security": name, "quarter": quarter}
    return block.run.node("A price ÷ its opening one.", key, lambda: working, value)


def _securities(bank: Bank, quarter: str) -> Working:
    block, run = bank.block, bank.run
    if block.is_format_1 or not block.settings.second_round.enabled:
        return bank.cell("securities", bank.opening).same

    def fall(row: Row) -> tuple[str, Node]:
        working = formula(
            "amount * (1 - price)",
            amount=run.cell("bank_securities", "amount", row),
            price=_price(block, row["security"], quarter),
        )
        return row["security"], bank.step(f"The fall in {row['security']}.", quarter, working)

    falls = total(map(fall, block.filed("bank_securities", bank=bank.bank)))
    fallen = bank.step("The fall in securities since the opening.", quarter, falls)
    return bank.formula("max(opening_securities - fall, 0)", quarter, fall=fallen)


def _allowances(bank: Bank, quarter: str) -> Working:
    block, run, first = bank.block, bank.run, quarters.shift(bank.opening, 1)
    if block.is_format_1:
        ahead = [q for q in block.scenario.quarters if q > quarter][: block.settings.front_loading]
        losses = named((f"losses in {q}", bank.cell("impaired_provisions", q)) for q in ahead)
        rises = "".join(f" + max({name} - first_losses, 0)" for name in losses)
        losses["first_losses"] = bank.cell("impaired_provisions", first)
        return bank.formula(f"opening_allowances{rises}", quarter, **losses)

    def at_opening(row: Row) -> tuple[str, Node]:
        working = formula(
            "exposure * min(coverage * region_multiple, 1)",
            exposure=run.cell("bank_credit_losses", "exposure", row),
            coverage=run.cell("bank_default_rates", "opening_coverage", row),
            region_multiple=region_multiple(block, row),
        )
        key = only(row, "scenario", "bank", "portfolio", "region")
        node = run.node("The allowance required at the opening.", key, lambda: working)
        return f"{row['portfolio']} {row['region']}", node

    now = run.sum_of("bank_credit_losses", "allowance", bank.loans(quarter), "portfolio", "region")
    about = "The allowance required on performing loans."
    return bank.formula(
        "max(opening_allowances + required - required_at_opening, 0)",
        quarter,
        required=bank.step(about, quarter, now),
        required_at_opening=bank.step(
            about, bank.opening, total(map(at_opening, bank.loans(first)))
        ),
    )


_LINES: dict[str, Line] = {
    **income.LINES,
    **weighting.LINES,
    **{name: _book(name) for name in BOOKS},
    **{name: _deposits(name) for name in CORE_DEPOSITS},
    "securities": _securities,
    "allowances": _allowances,
    "wholesale_funding": lambda bank, q: formula("max(gap, 0)", gap=_funding_gap(bank, q)),
    "cash": lambda bank, q: bank.formula(
        "opening_cash - min(gap, 0)", q, gap=_funding_gap(bank, q)
    ),
}


def _at_opening(bank: Bank, column: str) -> Working:
    if column in BOOKS:
        return _LINES[column](bank, bank.opening)
    if column in ("shortfall_deduction", "floor_rwa"):
        return replace(formula("0"), note="At the opening it is among the reported figures.")
    filed = bank.run.cell("bank_balance_sheets", column, bank.key, quarter=bank.opening)
    if column != "other_liabilities":
        return filed.same
    how = "As filed, with the rounding by which the balance sheet misses."
    return words(how, filed=filed, tolerance=bank.block.setting("tolerance"))


def capital(run: Run, row: Row, column: str) -> Working:
    bank, quarter = Bank(run, row), row["quarter"]
    if column not in _TOTALS and quarter == bank.opening:
        return _at_opening(bank, column)
    if text := (_TOTALS | _MOVES).get(column):
        simpler = re.sub(_NOT_IN_FORMAT_1, "", text)
        return bank.formula(simpler if bank.block.is_format_1 else text, quarter)
    return (
        _LINES[column](bank, quarter) if column in _LINES else bank.cell(column, bank.opening).same
    )


def simulated(run: Run, row: Row, column: str) -> Working | None:
    """A ratio of `capital_risk` or `capital_distribution`. The draws are not taken apart."""
    if not column.endswith("_ratio"):
        return None
    key = only(row, "scenario", *["bank"] * (row["bank"] != ALL_BANKS))
    table = "bank_capital" if "bank" in key else "bank_system_capital"
    ratio, quarter = column.removeprefix("lowest_").removeprefix("mean_"), row["quarter"]
    if column.startswith("lowest_"):
        path = [own for own in run.rows(table, **key) if own["net_income"] is not None]
        quarter = min(path, key=lambda own: own[ratio])["quarter"]
    return words(
        "From this ratio, over draws of credit losses and the second-round effects that follow.",
        before_second_round=run.cell(table, ratio, key, quarter=quarter),
        second_round=block_of(run, row).setting("second_round"),
        seed=run.setting("project", "seed"),
    )


def interest_rate(run: Run, row: Row, column: str) -> Working:
    block = block_of(run, row)
    series = [name for names in run.settings["banks"]["interest"].values() for name in names]
    rows = income.statements(block, {}, "")
    if row["quarter"] == block.opening:
        return words("All banks' interest ÷ their average balances.", statements=rows)
    return words(
        "Last quarter's rate, moved by its error-correction model (bank_rate_coefficients).",
        rate_before=run.cell(
            "bank_interest_rates", "rate", row, quarter=quarters.shift(row["quarter"], -1)
        ),
        **block.levels(series, [quarters.shift(row["quarter"], -1)]),
        interest=block.setting("interest"),
        statements=rows,
        macro=macro_history(run, series),
    )


RULES = {
    "bank_capital": capital,
    "bank_system_capital": over_banks("bank_capital", "bank_system_capital", _RATIOS),
    "bank_interest_rates": interest_rate,
    **dict.fromkeys(("capital_risk", "capital_distribution"), simulated),
}
