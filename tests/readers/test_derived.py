import contextlib
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress import quarters
from creditstress.errors import InputError, SettingsError
from creditstress.series.prepare import macro_series, scenario_series
from creditstress.settings.load import validate_settings
from creditstress.settings.reading import Deviation
from creditstress.tables.feeds import MACRO, SCENARIOS


def paths(start, scenario=None, **series):
    rows = [
        {"scenario": scenario, "quarter": quarters.shift(start, i), "series": name, "value": value}
        for name, values in series.items()
        for i, value in enumerate(values)
        if value is not None
    ]
    return (SCENARIOS if scenario else MACRO).conform(pd.DataFrame(rows))


def values(rows, series, scenario=None):
    rows = rows[rows["scenario"] == scenario] if scenario else rows
    return rows.loc[rows["series"] == series, "value"].tolist()


HISTORY = paths("2019Q1", a=[100, 80, 120, 60], b=[2, 4, None, 5], new=[None, 8, 9, None])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - b", [98, 76, 55]),
        ("100 × 'b' / a", [2, 5, 100 / 12]),
        ("-b ^ 2", [-4, -16, -25]),
        ("log(exp(b))", [2, 4, 5]),
        ("max(b, 3) + min(b, 3)", [5, 7, 8]),
        ("lag(a, 2)", [100, 80]),
        ("growth(a, 1)", [-20, 50, -50]),
        ("growth(b, 1)", [100]),
        ("mean(a, 3)", [100, 260 / 3]),
        ("drop(a, 2)", [0.2, 0, 0.5]),
        ("splice(new, a)", [10, 8, 9, 4.5]),
        ("fill(new, b)", [2, 8, 9, 5]),
        ("compound(new)", [100 * 1.08**0.25, 100 * (1.08 * 1.09) ** 0.25]),
    ],
)
def test_formulas(formula, expected):
    assert values(macro_series(HISTORY, {"x": formula}), "x") == pytest.approx(expected)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os')",
        "a.real",
        "a[0]",
        "a if b else a",
        "lag(a)",
        "lag(a, b)",
        "lag(a, -1)",
        "1 + 2",
        "a +",
        "a + 1e999",
        "-" * 200 + "a",
        "(" * 400 + "a" + ")" * 400,
    ],
    ids=range(12),
)
def test_anything_but_arithmetic_is_refused_with_the_settings(formula):
    with pytest.raises(SettingsError, match="derived"):
        validate_settings({"derived": {"x": formula}})


@given(st.lists(st.sampled_from([*"ab12()+-*/^,' ", "lag(", "log(", "splice(", "0"]), max_size=9))
def test_a_formula_is_worked_out_or_refused(parts):
    with contextlib.suppress(InputError, SettingsError):
        derived = validate_settings({"derived": {"x": "a +" + "".join(parts)}}).derived
        assert all(map(math.isfinite, values(macro_series(HISTORY, derived), "x")))


def test_faults_are_named():
    with pytest.raises(SettingsError, match="x → y → x"):
        validate_settings({"derived": {"x": "y + 1", "y": "x + 1"}})
    with pytest.raises(SettingsError, match='Did you mean "new"'):
        macro_series(HISTORY, {"x": "neww * 2"})
    with pytest.raises(SettingsError, match="also a series"):
        macro_series(HISTORY, {"a": "b * 2"})
    with pytest.raises(InputError, match=r"2019Q2.*divides by zero"):
        macro_series(HISTORY, {"x": "a / (b - 4)"})
    with pytest.raises(InputError, match="both series"):
        macro_series(HISTORY, {"x": "splice(new, lag(b, 3))"})


def prepared(files, derived=None, deviations=None, generated=None):
    derived = derived or {}
    return scenario_series(
        SCENARIOS.stack(files),
        SCENARIOS.stack(generated or []),
        macro_series(HISTORY, derived),
        derived,
        {name: Deviation(**entry) for name, entry in (deviations or {}).items()},
    )


def test_scenarios_look_back_only_to_the_history_before_them():
    files = [
        paths("2020Q1", "next", a=[30, 90]),
        paths("2019Q3", "replay", a=[40]),
        paths("2020Q1", "own", a=[1], x=[7]),
    ]
    rows = prepared(
        files,
        {"y": "2 * x", "x": "drop(a, 2)", "z": "b + 1"},
        None,
        [paths("2020Q1", "made", a=[15])],
    )
    assert values(rows, "x", "next") == [0.5, 0]
    assert values(rows, "x", "replay") == [0.5]
    assert values(rows, "y", "own") == [14]
    assert values(rows, "y", "made") == [1.5]
    assert values(rows, "z") == []


def test_a_generated_scenario_may_not_share_a_files_name():
    with pytest.raises(SettingsError, match='"Old" is generated, and is also a file'):
        prepared([paths("2020Q1", "old", a=[1])], generated=[paths("2020Q1", "Old", a=[2])])


BASELINE = paths("2020Q1", "base", a=[100, 100, 100], b=[5, 5, 5], new=[1, 2, 3])


def test_deviations_become_levels_before_series_are_derived():
    files = [
        BASELINE,
        paths("2020Q2", "bad", a=[-10, -20], b=[1, 2]),
        paths("2020Q1", "worse", b=[1, 1], gap=[3, 3]),
    ]
    deviations = {"worse": {"baseline": "bad"}, "bad": {"baseline": "base", "percent": ["a"]}}
    rows = prepared(files, {"gap": "a - b"}, deviations)
    found = {name: values(rows, name, "bad") for name in ("a", "b", "new", "gap")}
    assert found == {"a": [100, 90, 80], "b": [5, 6, 7], "new": [1, 2, 3], "gap": [95, 84, 73]}
    assert (values(rows, "b", "worse"), values(rows, "gap", "worse")) == ([6, 7], [98, 87])


@pytest.mark.parametrize(
    ("shock", "deviation", "words"),
    [
        ({"b": [1, 1, 1, 1]}, {"baseline": "base"}, "b in 2020Q4"),
        ({"c": [1]}, {"baseline": "base"}, "c in 2020Q1"),
        ({"b": [1]}, {"baseline": "bas"}, 'Did you mean "base"'),
        ({"b": [1]}, {"baseline": "base", "percent": ["a"]}, 'percent names "a"'),
    ],
)
def test_a_deviation_needs_its_baseline(shock, deviation, words):
    with pytest.raises((InputError, SettingsError), match=words):
        prepared([BASELINE, paths("2020Q1", "bad", **shock)], None, {"bad": deviation})


def test_one_name_for_two_scenarios_is_refused():
    with pytest.raises(SettingsError, match="Rename"):
        prepared([BASELINE], generated=[BASELINE])
