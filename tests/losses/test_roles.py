import numpy as np
import pandas as pd
import pytest

from creditstress.errors import InputError, SettingsError
from creditstress.losses.roles import find_roles, named
from creditstress.settings.cdm import Variable
from creditstress.settings.losses import Roles
from tests.losses.conftest import total


def found(series, roles=None, variables=None):
    macro = pd.DataFrame(series).melt(var_name="series")
    return find_roles(macro, {}, roles or Roles(), {}, variables or {}).set_index("name")


def test_only_names_that_leave_no_doubt_are_used_and_the_table_says_so():
    rows = found(
        {"Unemployment Rate": [5, 6], "gdp": [100, 101], "real_gdp": [2.0, -1.0], "prices": [1, 1]}
    )
    assert rows["value"].dropna().to_dict() == {"unemployment": "Unemployment Rate"}
    assert rows.loc[["unemployment", "output_growth", "house_prices"], "source"].tolist() == [
        "name",
        "missing",
        "missing",
    ]


def test_the_settings_come_first_and_a_variable_lends_its_name():
    series = {"real_gdp_growth": [2, 3], "y": [100, 101], "v123": [5, 6]}
    rows = found(series, Roles(output="y"), {"unemployment_rate": Variable(series="v123")})
    assert rows["value"].dropna().to_dict() == {"output": "y", "unemployment": "v123"}
    with pytest.raises(
        SettingsError, match=r'roles\.output is "z", which landing/macro does not have'
    ):
        found(series, Roles(output="z"))


@pytest.mark.parametrize(
    ("segment", "is_industry", "kind"),
    [
        ("residential_mortgages", False, "mortgage"),
        ("non_residential_mortgages", False, "commercial_property"),
        ("construction_real_estate", True, "construction"),
        ("Commercial real estate", True, "commercial_property"),
        ("credit_cards", False, "consumer"),
        ("consumer_goods", True, "business"),
        ("mining", True, "business"),
        ("credit_lines", False, "general"),
    ],
)
def test_a_kind_is_told_from_a_plain_name(segment, is_industry, kind):
    macro = pd.DataFrame(columns=["series", "value"])
    for given, expected in (({}, kind), ({segment: "consumer"}, "consumer")):
        rows = find_roles(macro, {segment: is_industry}, Roles(), given, {})
        assert named(rows, "segment_kinds") == {segment: expected}


def test_growth_and_a_level_of_output_give_the_same_losses(world):
    def as_growth(levels):
        return levels.assign(
            real_gdp_growth=100 * ((levels["real_gdp"] / levels["real_gdp"].shift()) ** 4 - 1)
        ).drop(columns="real_gdp")

    path = world.path(1)
    both = as_growth(pd.concat([world.macro, path]))
    by_growth = world.but(macro=both.loc[world.macro.index]).project({"s": both.loc[path.index]})
    assert total(by_growth)["s"] == pytest.approx(
        total(world.project({"s": path}))["s"], rel=5e-3
    )  # a quarter less history


def test_real_house_prices_have_inflation_added_back(world):
    path = world.path(1)
    nominal = pd.concat([world.macro, path]).assign(inflation=8.0)
    deflated = nominal["house_prices"] / 1.08 ** (np.arange(len(nominal)) / 4)
    real = nominal.drop(columns="house_prices").assign(real_house_prices=deflated)
    losses = [
        total(world.but(macro=m.loc[world.macro.index]).project({"s": m.loc[path.index]}))["s"]
        for m in (nominal, real)
    ]
    assert losses[1] == pytest.approx(losses[0], rel=1e-9)
    ahead = real.loc[path.index].drop(columns="inflation")
    unstated = world.but(macro=real.loc[world.macro.index]).project({"s": ahead})
    assert total(unstated)["s"] == pytest.approx(losses[0], rel=1e-9)


def test_a_price_that_is_not_a_level_is_refused(world):
    path = world.path(1)
    path.loc["2020Q3", "house_prices"] = -4.0
    with pytest.raises(
        InputError, match=r'Scenario "s": "house_prices" is -4 in 2020Q3.*\[roles\]'
    ):
        world.project({"s": path})
