"""A bank's risk-weighted assets, and the deduction that its rating grades ask for."""

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.banks import income as statement
from creditstress.banks.irb import grade_weights
from creditstress.explanation.banks import income
from creditstress.explanation.banks.block import Bank, Line
from creditstress.explanation.banks.loans import closing_exposure
from creditstress.explanation.nodes import Node, Working, formula, named, total, words

_OTHER = "market_rwa + operational_rwa"


def _weighted(bank: Bank, portfolio: str, quarter: str) -> Node:
    """A portfolio's opening exposures at the quarter's risk weights."""
    block, key = bank.block, bank.key | {"portfolio": portfolio, "quarter": quarter}
    inputs = {name: block.rule(name, quarter) for name in ("irb_scaling", "pd_floor")}
    inputs["grades"], multiple = block.grades(bank=bank.bank, portfolio=portfolio), 1.0
    if quarter > bank.opening:
        column = "ttc_multiple" if block.is_format_1 else "rating_multiple"
        inputs["multiple"] = bank.run.cell("bank_default_rates", column, key)
        multiple = inputs["multiple"].value
    books = bank.run.once(
        ("grades", bank.scenario),
        lambda: dict(iter(block.opened.grades.groupby(["bank", "portfolio"]))),
    )
    grades = books[bank.bank, portfolio]
    value = grade_weights(grades, multiple, block.rules(quarter)) @ grades["exposure"].to_numpy()
    how = (
        "Each grade's exposure × its fixed weight, or Basel's IRB weight at its PD × the multiple."
    )
    return bank.run.node(
        "The opening exposures, weighted.", key, lambda: words(how, **inputs), value
    )


def _exposure(bank: Bank, portfolio: str, quarter: str) -> Node:
    rows = bank.block.filed("bank_portfolios", bank=bank.bank, portfolio=portfolio)
    key = bank.key | {"portfolio": portfolio, "quarter": quarter}
    regions = ((row["region"], closing_exposure(bank.run, row | key)) for row in rows)
    return bank.run.node("The portfolio's exposure.", key, lambda: total(regions))


def _portfolios(bank: Bank) -> list[str]:
    return sorted({row["portfolio"] for row in bank.block.filed("bank_grades", bank=bank.bank)})


def _graded(bank: Bank, quarter: str) -> Node:
    def own(portfolio: str) -> Node:
        weighted, then = (
            _weighted(bank, portfolio, quarter),
            _exposure(bank, portfolio, bank.opening),
        )
        if quarter == bank.opening or not then.value > 0:
            return weighted
        working = formula(
            "weighted * exposure / opening_exposure",
            weighted=weighted,
            exposure=_exposure(bank, portfolio, quarter),
            opening_exposure=then,
        )
        key = bank.key | {"portfolio": portfolio, "quarter": quarter}
        return bank.run.node("The portfolio's RWA.", key, lambda: working)

    return bank.run.node(
        "The RWA that the rating grades give.",
        bank.key | {"quarter": quarter},
        lambda: total((name, own(name)) for name in _portfolios(bank)),
    )


def _credit_rwa(bank: Bank, quarter: str) -> Working:
    """What the grades do not explain is held. If they overstate it, they are scaled down."""
    then, text = _graded(bank, bank.opening), "opening_credit_rwa + graded - graded_at_opening"
    if then.value > bank.cell("credit_rwa", bank.opening).value:
        text = "opening_credit_rwa * graded / graded_at_opening"
    return bank.formula(text, quarter, graded=_graded(bank, quarter), graded_at_opening=then)


def _past_revenues(bank: Bank) -> FloatArray:
    if not bank.block.is_format_1:
        return bank.block.opened.earnings.revenues[:, bank.place]
    first = quarters.shift(bank.opening, 1 - statement.OPERATIONAL_QUARTERS)
    rows = statement._statements(bank.run.frame("bank_income"), [bank.bank], bank.opening)
    each = rows.set_index("quarter")["revenue"].reindex(quarters.span(first, bank.opening))
    return each.fillna(each.mean()).to_numpy()


def _operational_rwa(bank: Bank, quarter: str) -> Working:
    filed = bank.run.once(("revenues", *bank.key.values()), lambda: _past_revenues(bank).clip(0))

    def past(length: int) -> Node:
        how = "Their sum, in which a quarter's revenue counts as at least zero."
        working = words(how, statements=income.recent(bank, len(filed)))
        about = f"The revenue of the last {length} filed quarters."
        return bank.step(about, bank.opening, working, filed[len(filed) - length :].sum())

    ahead = named((f"in {q}", income.revenue(bank, q)) for q in bank.so_far(quarter)[-len(filed) :])
    terms = [f"max({name}, 0)" for name in ahead] + ["filed"] * (len(ahead) < len(filed))
    lately = formula(" + ".join(terms), **ahead, filed=past(len(filed) - len(ahead)))
    return bank.formula(
        "opening_operational_rwa * revenue / revenue_at_opening",
        quarter,
        revenue=bank.step("The revenue of the last three years.", quarter, lately),
        revenue_at_opening=past(len(filed)),
    )


def _from_grades(bank: Bank, name: str, quarter: str, about: str, how: str) -> Node:
    """A field of the block's `CreditRisk`."""
    working = words(how, grades=bank.block.grades(bank=bank.bank), graded=_graded(bank, quarter))
    value = getattr(bank.block.risk, name)[len(bank.so_far(quarter)), bank.place]
    return bank.step(about, quarter, working, value)


def _floor_rwa(bank: Bank, quarter: str) -> Working:
    def least(when: str) -> Node:
        how = "The exposures behind the graded RWA at standardized weights, and the ungraded RWA."
        working = bank.formula(
            f"floor * (standardized + {_OTHER})",
            when,
            floor=bank.block.rule("output_floor", when),
            standardized=_from_grades(bank, "standardized_rwa", when, "Standardized RWA.", how),
        )
        return bank.step("The least RWA that the output floor allows.", when, working)

    if not (floor := bank.block.rule("output_floor", quarter)).value:
        return floor.same
    text = f"max(least / max(least_at_opening / opening_rwa, 1) - (credit_rwa + {_OTHER}), 0)"
    return bank.formula(text, quarter, least=least(quarter), least_at_opening=least(bank.opening))


def _shortfall_deduction(bank: Bank, quarter: str) -> Working:
    if not bank.block.settings.expected_loss_shortfall:
        return bank.run.given("It is off.", 0.0, setting="banks.expected_loss_shortfall").same

    def shortfall(when: str) -> Node:
        loss = "The sum of PD × LGD × exposure over the IRB grades behind the graded RWA."
        share = "The IRB grades' exposure ÷ that of all grades behind the graded RWA."
        working = bank.formula(
            "max(expected_loss - irb_share * allowances, 0)",
            when,
            expected_loss=_from_grades(bank, "expected_loss", when, "Basel's expected loss.", loss),
            irb_share=_from_grades(bank, "irb_share", when, "The IRB grades' share.", share),
        )
        return bank.step("What expected loss exceeds allowances by.", when, working)

    return bank.formula(
        "max(shortfall - shortfall_at_opening, -cet1_deductions)",
        quarter,
        shortfall=shortfall(quarter),
        shortfall_at_opening=shortfall(bank.opening),
    )


LINES: dict[str, Line] = {
    "credit_rwa": _credit_rwa,
    "operational_rwa": _operational_rwa,
    "floor_rwa": _floor_rwa,
    "shortfall_deduction": _shortfall_deduction,
}
