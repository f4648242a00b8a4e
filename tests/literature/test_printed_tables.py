"""The coefficients that we copy from papers, held to what those papers say of them."""

import re

import numpy as np
import pytest

from creditstress.challengers.published import pd_deviation, published_coefficients
from creditstress.firms import published as bank_of_japan

# Which way each variable of Technical Report 122's Table 4 moves the PD, at every λ.
RAISES = {"unemployment_rate", "policy_rate_gap", "yield_5y", "term_premium"}
LOWERS = {"real_business_credit", "real_gdp", "exchange_rate", "us_industrial_production"}


@pytest.mark.parametrize("poisson_lambda", [1, 2, 3, 4])
def test_every_term_of_table_4_has_its_sign(poisson_lambda):
    coefficients = published_coefficients(poisson_lambda)
    assert coefficients["pd@1"] > 1 > coefficients["pd@1"] + coefficients["pd@2"] > 0.8
    for term, value in coefficients.items():
        if not term.startswith("pd@"):
            assert term.partition("@")[0] in (RAISES if value > 0 else LOWERS)
    for name in RAISES | LOWERS:
        gaps = dict.fromkeys(RAISES | LOWERS, np.zeros(8)) | {name: np.ones(8)}
        assert (np.sign(pd_deviation(coefficients, gaps)[1:]) == (name in RAISES) * 2 - 1).all()


def test_table_4_is_the_reports_to_the_last_digit(shared):
    paper = shared / "papers/boc-tr122-corporate-default-model.txt"
    if not paper.exists():
        pytest.skip("needs the text of Technical Report 122 in ../shared/papers")
    text = paper.read_text(encoding="utf-8")
    table = text[: text.rindex("Table 4: Estimated parameters")].rpartition("Transf.")[2]
    printed = np.array(re.findall(r"-?\d\.\d{4}", table), float).reshape(11, 4)
    ours = np.array([list(published_coefficients(n).values()) for n in (1, 2, 3, 4)]).T
    ours[2:] *= 100
    np.testing.assert_allclose(ours, printed)


def test_the_bank_of_japans_slopes_are_positive_but_for_the_prices_that_are_costs():
    rows = bank_of_japan.published_coefficients()
    prices = rows.term == "price_factor"
    assert (rows.estimate[~prices] > 0).all()
    gains = rows.industry.str.match("manufacturing|real_estate")
    assert ((rows.estimate > 0) == gains)[prices].all()
