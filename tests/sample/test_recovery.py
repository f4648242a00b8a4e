"""The filter sees only impaired stocks and anchors; the simulation knows the true PDs."""

import numpy as np
import pandas as pd
import pytest

from creditstress.cdm.history import filter_segments
from creditstress.cdm.loans import loan_books
from creditstress.settings.cdm import FilterMethod


@pytest.fixture(scope="module")
def errors(world):
    """The filtered PD's relative error from 1997 on, a column per segment."""
    _, loans = loan_books(world.a2, world.n3)
    performing = world.rapid2.query("defaulted == 0").rename(columns={"industry": "segment"})
    performing = pd.concat([performing, performing.assign(segment="corporate")])
    at_risk = performing.outstanding * (1 - (1 - performing.pd_1y) ** 0.25)
    by_segment = performing.assign(at_risk=at_risk).groupby(["quarter", "segment"])
    reported = by_segment.at_risk.sum() / by_segment.outstanding.sum()
    anchors = pd.concat([reported.rename("pd").reset_index(), world.anchors])

    def at(poisson_lambda, start_rule):
        method = FilterMethod(start_rule=start_rule)
        history, _, _ = filter_segments(loans, anchors, poisson_lambda, method, None, {}, {})
        both = history.merge(world.true_pds, on=["quarter", "segment"], suffixes=("", "_true"))
        both["error"] = both.pd / both.pd_true - 1
        return both.pivot(index="quarter", columns="segment", values="error").loc["1997Q1":]

    return at


def typical(errors):
    return np.sqrt((errors**2).mean())


@pytest.mark.parametrize(("start_rule", "limit"), [("steady_state", 0.05), ("iterate", 0.08)])
def test_the_filter_recovers_every_segments_true_pd(errors, start_rule, limit):
    found = typical(errors(3, start_rule))
    assert len(found) == 14
    assert found.max() < limit


def test_the_error_fades_once_the_start_is_forgotten(errors):
    assert errors(3, "steady_state").corporate.loc["2001Q1":].abs().max() < 0.03


def test_the_true_stay_fits_best(errors):
    by_stay = {stay: typical(errors(stay, "steady_state")).corporate for stay in (1, 2, 3, 4)}
    assert min(by_stay, key=by_stay.get) == 3
