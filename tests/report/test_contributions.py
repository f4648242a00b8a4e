import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import creditstress as cs
from creditstress.cdm.contributions import split_paths
from creditstress.cdm.projection import Equation, State

KEY = ["scenario", "segment", "poisson_lambda", "quarter"]


def gap_to_the_path(release):
    parts = release.table("pd_contributions").groupby(KEY)["contribution"].sum()
    paths = release.sql("SELECT * FROM projections WHERE model = 'arx'").set_index(KEY)["pd"]
    return (parts - paths).abs().max(skipna=False)


def test_the_parts_add_up_in_the_demo(demo):
    assert gap_to_the_path(demo) < 1e-15


def test_they_add_up_with_bounds_overlays_and_starting_pds(odd):
    adjustments = odd.release.sql("SELECT source FROM pd_contributions WHERE kind = 'adjustment'")
    assert set(adjustments["source"]) == {"bounds", "reconciliation", "overlay"}
    assert gap_to_the_path(odd.release) < 1e-15


@given(st.floats(0.05, 0.95), st.floats(-2, 2))
def test_a_lasting_shock_follows_the_closed_form(persistence, shock):
    slope, start, steps = 1e-4, 0.02, np.arange(1, 9)
    model = Equation("a", ("pd@1", "x"), np.array([[persistence, slope]]), sigma=0.0)
    known = pd.DataFrame({"a_pd": [start, *[np.nan] * 8], "x": 5 + shock})
    state, means = State(known.to_numpy()[np.newaxis], list(known)), pd.Series({"x": 5.0})
    base, effect, bounds = split_paths([model], state, means, np.full((1, 1, 8), 0.5))[:, 0]
    built_up = slope * (1 - persistence**steps) / (1 - persistence)
    assert effect[0] == pytest.approx(shock * built_up, abs=1e-15)
    assert base[0] == pytest.approx(start * persistence**steps + 5 * built_up)
    assert not bounds.any()


@pytest.mark.filterwarnings("ignore:.*extrapolate")
@pytest.mark.parametrize("segment", ["corporate", "services"])
def test_a_part_is_what_the_path_loses_when_its_variable_sits_at_the_mean(odd, segment):
    release = odd.release
    first, last = release.sql(
        "SELECT min(first_quarter), max(last_quarter) FROM fit_diagnostics"
    ).iloc[0]
    history = release.sql("SELECT * FROM predictors WHERE variable = 'unemployment'")
    mean = history.loc[history["quarter"].between(first, last), "value"].mean()
    path = cs.scenario_path(release, "stress")
    own, calm = (
        cs.what_if(release, p).projections.query(f"model == 'arx' and segment == '{segment}'")
        for p in (path, path.assign(unemployment=mean))
    )
    part = release.sql(
        "SELECT contribution FROM pd_contributions WHERE scenario = 'stress' AND segment = ? "
        "AND source = 'unemployment' ORDER BY quarter",
        [segment],
    )
    lost = own["pd_unadjusted"].to_numpy() - calm["pd_unadjusted"].to_numpy()
    assert part["contribution"].to_numpy() == pytest.approx(lost, abs=1e-15)


def test_the_run_through_history_equals_a_plain_recursion(odd):
    def corporate(name):
        return odd.release.sql(f"SELECT * FROM {name} WHERE segment = 'corporate'")

    b = corporate("coefficients").query("model == 'arx'").set_index("term")["estimate"]
    x = odd.release.table("predictors").pivot(index="quarter", columns="variable", values="value")
    run = corporate("simulated_history")
    actual = corporate("pd_history")["pd"].to_numpy()
    lags = np.column_stack([np.ones(len(run)), actual[1:-1], actual[:-2]])
    c = np.linalg.solve(lags.T @ lags, lags.T @ actual[2:])
    arx, ar2 = list(actual[:2]), list(actual[:2])
    for quarter in run["quarter"]:
        macro = (
            b["unemployment"] * x["unemployment"][quarter] + b["gdp@1"] * x["gdp"].shift()[quarter]
        )
        arx.append(b["intercept"] + b["pd@1"] * arx[-1] + b["pd@2"] * arx[-2] + macro)
        ar2.append(c @ [1, ar2[-1], ar2[-2]])
    assert list(run["simulated"]) == pytest.approx(arx[2:], rel=1e-9)
    assert list(run["simulated_ar2"]) == pytest.approx(ar2[2:], rel=1e-6)
