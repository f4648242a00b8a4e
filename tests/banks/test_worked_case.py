"""The examples of docs/banks.md and docs/short-form.md."""

import re
from pathlib import Path

import numpy as np
import pytest

from creditstress.banks.clearing import recovery_rates
from creditstress.banks.fire_sales import Market, restore_leverage
from creditstress.banks.funding import funding_run
from creditstress.banks.provisions import Outlook, coverage, stage_2
from creditstress.settings.banks import ProvisionSettings, SecondRoundSettings
from tests.short_form import conftest as short_form

DOCS = Path(__file__).resolve().parents[2] / "docs"
BANKS = (DOCS / "banks.md").read_text(encoding="utf-8")
ROW = r"^\| `(\w+)` \| ([-+*/(). \d]+) \| (-?[\d.]+) \| (-?[\d.]+) \|$"


def assert_table_follows(page, count, capital):
    rows = re.findall(ROW, page.translate(str.maketrans("×÷−", "*/-")), re.M)
    assert len(rows) == count
    for column, arithmetic, first, second in rows:
        rounding = 0.51 * 10 ** -len(first.partition(".")[2])
        assert eval(arithmetic) == pytest.approx(capital[column][1], rel=2e-5), column
        printed = [float(first), float(second)]
        assert printed == pytest.approx(list(capital[column][1:3]), abs=rounding), column


def test_the_worked_case_in_the_docs_follows_from_its_arithmetic_and_from_the_model(one_bank):
    capital = one_bank().capital(
        front_loading=4,
        provisions={"standard": "cecl", "reversion": 1},
        portfolios={"firms": {"life_years": 0.5}},
    )
    assert_table_follows(BANKS, 16, capital)


def test_so_does_that_of_the_short_form():
    case = short_form.one_bank((3, 4, 5, 6, 7, 5), spread=2.0)
    capital = case.run(tax_rate=0.25, allowance="twelve_month")
    assert_table_follows((DOCS / "short-form.md").read_text(encoding="utf-8"), 7, capital)


@pytest.mark.parametrize("rate", [0.0025, 0.0075])
def test_the_allowance(rate):
    def outlook(coming, normal):
        return Outlook(np.full((5, 1), coming), np.array([normal]), np.array([normal]))

    settings = ProvisionSettings()
    found = coverage(outlook(rate, 0.0025), outlook(0.45, 0.45), np.array([2.5]), 4, settings)
    year, life, _, allowance = (100 * values[1, 0] for values in vars(found).values())
    weight = 100 * stage_2(rate / 0.0025, settings)[1]
    assert f"| {rate:.2%} | {year:.2f} | {life:.2f} | {weight:.0f} | {allowance:.2f} |" in BANKS


def test_the_fire_sale_the_run_and_the_clearing():
    def market(held):
        return Market(np.full((1, 1, 1), held), np.ones((1, 1)), -np.log([0.99]) / 200)

    sale = restore_leverage(market(200.0), np.array([[28.0]]), np.array([[1000.0]]), 0.03, 1000)
    assert f"selling {sale.proceeds.item():.1f} and losing {sale.loss.item():.2f}." in BANKS
    figures = np.array([14.0, 0, 200, 50, 1000]).reshape(-1, 1, 1)
    run = funding_run(market(0.0), *figures, SecondRoundSettings())
    lost = f"withdraw {run.withdrawn.item():.1f}, and the bank loses {run.sale.loss.item():.2f}."
    assert lost in BANKS
    paid = recovery_rates(np.array([[0, 30.0], [0, 0]]), np.array([[5.0, 100]]), 10, 20)
    assert paid.tolist() == [[0.5, 1]]
