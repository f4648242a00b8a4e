from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditstress.errors import CreditStressError, ModelError
from creditstress.scenarios.generation import generate, generate_scenarios
from creditstress.scenarios.judgement import with_judgement
from creditstress.scenarios.severity import free_paths, rank_scenarios
from creditstress.settings.scenarios import Narrative, SimulationSettings, StressJudgement
from creditstress.tables.feeds import SCENARIOS

RECESSION = [{"series": "gdp", "percent": -5.4, "quarters": 6}]
SIGNED = {"author": "Model owner", "reason": "History is mild."}
QUICK = SimulationSettings(quarters=8, paths=400)


def path_file(lab, levels, name="partial"):
    return lab.long(levels.rename_axis("quarter")).assign(scenario=name)


def test_a_target_is_met_through_financial_stress(lab, fitted):
    calm, recession = fitted.scenario(), fitted.scenario(targets=RECESSION)
    assert list(recession.levels.index[[0, -1]]) == ["2020Q1", "2021Q4"]
    assert recession.levels.gdp["2021Q2"] == pytest.approx(0.946 * lab.macro.gdp.iloc[-1])
    assert (recession.levels.gdp - calm.levels.gdp)[:6].is_monotonic_decreasing
    assert recession.high.domestic.max() > 2 * calm.high.domestic.max()
    assert recession.levels.jobless["2021Q2"] > calm.levels.jobless["2021Q2"] + 1.5
    assert calm.distance == 0


def test_in_a_linear_model_a_condition_gives_the_gaussian_conditional_mean(linear):
    system = linear.stored.system
    one_draw = replace(system, draws=tuple(draws.thinned(1) for draws in system.draws))
    model, many = (
        replace(linear.stored, system=one_draw),
        SimulationSettings(quarters=4, paths=50_000),
    )
    paths = free_paths(model, many, seed=2)
    gdp, jobless = model.bridge.names.index("gdp"), model.bridge.names.index("jobless")
    fixed, flat = (
        np.column_stack([paths[:, 3, gdp], paths[:, 1, jobless]]),
        paths.reshape(50_000, -1),
    )
    gap = np.array([-3.0, 0.8])
    wanted = fixed.mean(axis=0) + gap
    covariance = np.cov(fixed.T, flat.T)
    weights = np.linalg.solve(covariance[:2, :2], gap)
    expected = flat.mean(axis=0) + weights @ covariance[:2, 2:]

    targets = [
        {"series": "gdp", "level": np.exp(wanted[0] / 100), "quarters": 4},
        {"series": "jobless", "level": wanted[1], "quarters": 2},
    ]
    few = SimulationSettings(quarters=4, paths=100)
    scenario = generate(model, Narrative(targets=targets), SCENARIOS.empty(), few, 1)
    logged = np.array(model.bridge.transforms) == "growth"
    found = np.where(logged, 100 * np.log(scenario.levels.abs()), scenario.levels).ravel()
    assert np.abs((found - expected) / flat.std(axis=0)).max() < 0.05
    assert scenario.distance == pytest.approx(np.sqrt(gap @ weights / 2), rel=0.02)


def test_quarters_are_the_means_of_their_months(lab, fitted):
    bridge, monthly = fitted.stored.bridge, np.zeros((1, 6, 5))
    monthly[0, :, 2], monthly[0, :, 3] = [1, -2, 0.5, 0, 1, 1], [1, 2, 3, 4, 5, 9]
    levels = bridge.levels(bridge.quarterly(monthly, np.zeros((1, 2, 4))))[0]
    gdp = lab.monthly.gdp.iloc[-1] * np.exp(monthly[0, :, 2].cumsum() / 100)
    assert levels[:, 2] == pytest.approx(gdp.reshape(2, 3).mean(axis=1), rel=1e-4)
    assert levels[:, 3] == pytest.approx([2, 6])


def test_a_scenario_takes_the_units_and_the_start_of_the_macro_history(lab, fitted):
    rebased = lab.macro.assign(gdp=1000 * lab.macro.gdp, rate=lab.macro.rate + 0.25)
    other = lab.fit(lab.monthly, fitted.model, rebased).scenario().levels
    usual = fitted.scenario().levels
    assert list(other.gdp) == pytest.approx(list(1000 * usual.gdp))
    assert list(other.rate) == pytest.approx(list(usual.rate + 0.25))


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), share=st.floats(0.05, 1))
def test_any_part_of_a_possible_path_is_completed_around_the_given_values(lab, fitted, seed, share):
    bridge, random = fitted.stored.bridge, np.random.default_rng(seed)
    truth = bridge.levels(free_paths(fitted.stored, QUICK, seed)[seed % 400])
    whole = pd.DataFrame(truth, bridge.quarters(8), bridge.names)
    part = whole.where(random.random(whole.shape) < share)
    levels = fitted.scenario(partial=path_file(lab, part)).levels
    assert ((levels == part) | part.isna()).all(axis=None)
    assert np.isfinite(levels).all(axis=None)
    assert list(levels.term_premium) == pytest.approx(list(levels.bond - levels.rate), abs=1e-6)


def test_a_path_for_a_series_outside_the_var_moves_the_var(lab, fitted):
    rising = lab.macro.jobless.iloc[-1] + 0.7 * np.arange(1, 7)
    scenario = fitted.scenario(paths={"jobless": list(rising)})
    assert scenario.levels.gdp.iloc[5] < 0.95 * fitted.scenario().levels.gdp.iloc[5]


def test_floors_hold_and_can_be_sat_on(lab):
    variables = {"gdp": {"transform": "growth"}, "rate": {"floor": 1.9}}
    model = lab.model(domestic={"variables": variables})
    fitted = lab.fit(lab.monthly, model, satellites={"bond": {"floor": 3.4}})
    levels = fitted.scenario(targets=[{"series": "rate", "level": 1.9, "quarters": 4}]).levels
    assert (levels.rate.min(), levels.bond.min()) == (1.9, 3.4)
    assert list(levels.term_premium) == pytest.approx(list(levels.bond - levels.rate))
    with pytest.raises(ModelError, match=r"unreachable: its floor is 1\.9"):
        fitted.scenario(paths={"rate": [1.0]})


def test_foreign_shocks_reach_home_and_domestic_ones_stay_there(fitted):
    calm = fitted.scenario().levels
    abroad, home = (
        fitted.scenario(shocks=[{"variable": name, "size": 0.1, "months": 3}]).levels - calm
        for name in ("us_stress", "stress")
    )
    assert abroad.stress.iloc[1] > 0.05
    assert abroad.gdp.iloc[3] < 0
    assert (home[["us_output", "us_stress"]] == 0).all(axis=None)


def test_a_late_condition_or_shock_lengthens_the_scenario_and_leaves_its_start(fitted):
    late = fitted.scenario(shocks=[{"variable": "rate", "size": 0.2, "month": 31}]).levels
    assert len(late) == 11
    pd.testing.assert_frame_equal(late[:8], fitted.scenario().levels)
    assert (
        len(fitted.scenario(targets=[{"series": "rate", "change": 0, "quarters": 12}]).high) == 12
    )


def test_judgement_on_the_level_persistence_and_bite_of_stress(fitted):
    held = SIGNED | {"level": 0.6, "quarters": 2}
    plain, lasting, biting = (
        fitted.scenario(judgement=[held | more])
        for more in ({}, {"persistence": 0.6}, {"reaction": {"gdp": 2}})
    )
    assert list(plain.levels.stress[:2]) == list(lasting.levels.stress[:2]) == [0.6, 0.6]
    assert plain.high.domestic.iloc[1] > 0.95
    assert lasting.levels.stress.iloc[3] > plain.levels.stress.iloc[3] + 0.03
    assert biting.levels.gdp.iloc[3] < 0.97 * plain.levels.gdp.iloc[3]


def test_a_stronger_reaction_changes_nothing_at_the_threshold_or_below(fitted):
    system = fitted.stored.system
    judged = with_judgement(system, StressJudgement(**SIGNED, reaction={"gdp": 1.5}))
    before, after = system.draws[1], judged.draws[1]
    change = (after.coefficients - before.coefficients)[:, 1, :, 0]
    assert change[:, 3] == pytest.approx(0.5 * before.coefficients[:, 1, 3, 0])
    assert change[:, 0] + change[:, 3] * before.thresholds == pytest.approx(0)
    assert (after.coefficients[:, 0] == before.coefficients[:, 0]).all()


@pytest.mark.parametrize(
    ("narrative", "message"),
    [
        ({"targets": [RECESSION[0] | {"percent": -90}]}, "what it asks of gdp is unreachable"),
        ({"targets": [RECESSION[0] | {"quarters": 1, "percent": -12}]}, "is unreachable"),
        ({"paths": {"rate": [300.0]}}, "Check the units"),
        ({"paths": {"stress": [1.5]}}, "the index lies between 0 and 1"),
        ({"paths": {"gdp": [-2.0]}}, "give its level, which is positive"),
        ({"paths": {"rate": [3], "bond": [4], "term_premium": [2]}}, "gets no nearer"),
        ({"paths": {"gpd": [1]}}, 'Did you mean "gdp"'),
        ({"paths": {"gdp": [100] * 6}, "targets": RECESSION}, "and also 100"),
        ({"shocks": [{"variable": "jobless", "size": 1}]}, "not a variable of the VAR"),
        ({"shocks": [{"variable": "rate", "size": 100}]}, "Check its unit"),
        ({"shocks": [{"variable": "rate", "size": 0.1, "month": 121}]}, "runs for 41 quarters"),
        ({"judgement": [SIGNED | {"reaction": {"us_output": 2}}]}, "that block has gdp, rate"),
        ({"judgement": [SIGNED | {"reaction": {"gdp": 1e3}}]}, "explosive"),
    ],
)
def test_what_cannot_be_generated_is_explained(fitted, narrative, message):
    with pytest.raises(CreditStressError, match=message):
        fitted.scenario(**narrative)


def test_a_duration_that_would_be_ignored_is_refused():
    with pytest.raises(ValueError, match="quarters applies only to a level"):
        StressJudgement(**SIGNED, persistence=0.5, quarters=2)


def test_judgement_on_a_regime_that_does_not_exist_is_refused(linear):
    with pytest.raises(CreditStressError, match="has only one"):
        linear.scenario(judgement=[SIGNED | {"persistence": 0.5}])


def generated(fitted, narratives, partial=None, seed=1):
    return generate_scenarios(
        **fitted.tables,
        partial=SCENARIOS.empty() if partial is None else partial,
        narratives={name: Narrative(**values) for name, values in narratives.items()},
        simulation=QUICK,
        seed=seed,
    )[0]


def test_the_output_has_the_macro_series_and_does_not_depend_on_other_scenarios(lab, fitted):
    alone = generated(fitted, {"recession": {"targets": RECESSION}})
    assert set(alone.series) == set(lab.macro)
    among = generated(fitted, {"calm": {}, "recession": {"targets": RECESSION}})
    assert list(among[among.scenario == "recession"].value) == list(alone.value)
    assert list(generated(fitted, {"recession": {"targets": RECESSION}}, seed=2).value) != list(
        alone.value
    )


def test_stale_files_and_clashing_names_are_refused(lab, fitted):
    stale = path_file(lab, lab.macro[["rate"]][-1:], "old")
    with pytest.raises(CreditStressError, match=r'Scenario "old".*gives 2019Q4'):
        generated(fitted, {}, partial=stale)
    with pytest.raises(CreditStressError, match="only blanks"):
        generated(fitted, {}, partial=stale.assign(value=np.nan))
    with pytest.raises(CreditStressError, match='"old" is to be generated, but so is "Old"'):
        generated(fitted, {"Old": {}}, partial=stale)


def ranked(fitted, scenarios, measures):
    return rank_scenarios(
        **fitted.tables, scenario_series=scenarios, measures=measures, simulation=QUICK, seed=1
    )


def test_deeper_recessions_rank_higher_and_a_replay_is_measured_from_its_own_start(lab, fitted):
    depths = {"mild": -1, "deep": -8, "middling": -4}
    scenarios = generated(
        fitted, {name: {"targets": [RECESSION[0] | {"percent": p}]} for name, p in depths.items()}
    )
    replay = lab.macro.loc["2000Q1":"2000Q4", ["gdp"]]
    rows = pd.concat([scenarios, path_file(lab, replay, "replay")])
    table = ranked(fitted, rows, {"gdp": "fall", "jobless": "rise"})[0]
    table = table.set_index(["measure", "scenario"]).sort_index()
    overall = table.loc["overall"].drop("replay").sort_values("rank")
    assert list(overall.index) == ["deep", "middling", "mild"]
    assert overall.tail_probability.is_monotonic_increasing
    fall = 100 * (replay.gdp.min() / lab.macro.gdp["1999Q4"] - 1)
    assert table.worst_move["gdp", "replay"] == pytest.approx(fall)
    assert table.quarters["gdp", "replay"] == 4
    assert ("jobless", "replay") not in table.index


def test_the_tail_probabilities_of_the_models_own_paths_are_uniform(lab, fitted):
    bridge = fitted.stored.bridge
    paths = bridge.levels(free_paths(fitted.stored, QUICK, seed=7))[::10]
    rows = pd.concat(
        path_file(lab, pd.DataFrame(path, bridge.quarters(8), bridge.names), str(number))
        for number, path in enumerate(paths)
    )
    table, outlook = ranked(fitted, rows, {"gdp": "fall", "jobless": "rise"})
    tails = np.sort(table[table.measure == "overall"].tail_probability)
    assert np.abs(tails - np.linspace(0, 1, 40)).max() < 0.21  # Kolmogorov and Smirnov, at 5%
    beyond = np.where(outlook.adverse == "fall", outlook.lower_80, outlook.extreme)
    assert (beyond > np.where(outlook.adverse == "fall", outlook.extreme, outlook.upper_80)).all()


@pytest.mark.parametrize(
    ("measures", "message"), [({}, "Say under"), ({"jobles": "rise"}, 'Did you mean "jobless"')]
)
def test_severity_needs_series_that_exist(fitted, measures, message):
    with pytest.raises(CreditStressError, match=message):
        ranked(fitted, SCENARIOS.empty(), measures)
