import re
from pathlib import Path

import pytest

PAGE = Path(__file__).resolve().parents[2] / "docs" / "banks.md"
TEXT = PAGE.read_text(encoding="utf-8").translate(str.maketrans("×÷−", "*/-"))
ROWS = re.findall(r"^\| `(\w+)` \| ([-+*/(). \d]+) \| (-?[\d.]+) \| (-?[\d.]+) \|$", TEXT, re.M)


def test_the_worked_case_in_the_docs_follows_from_its_arithmetic_and_from_the_model(one_bank):
    capital = one_bank().capital(
        front_loading=4,
        provisions={"standard": "cecl", "reversion": 1},
        portfolios={"firms": {"life_years": 0.5}},
    )
    assert len(ROWS) == 16
    for column, arithmetic, first, second in ROWS:
        rounding = 0.51 * 10 ** -len(first.partition(".")[2])
        assert eval(arithmetic) == pytest.approx(capital[column][1], rel=2e-5), column
        printed = [float(first), float(second)]
        assert printed == pytest.approx(list(capital[column][1:]), abs=rounding), column
