"""The short form through whole refreshes, and from the loss model's own tables."""

import numpy as np
import pandas as pd
import pytest

from assets.graph import build_graph
from creditstress.errors import ModelError, SettingsError
from creditstress.losses.model import fit_effects
from creditstress.losses.projection import project_losses
from creditstress.release import open_release
from creditstress.report.page import render
from creditstress.settings.cdm import LossSettings, Window
from creditstress.settings.load import parse_settings
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.projection import project_capital
from creditstress.tables.history import PD_HISTORY
from creditstress.tables.short_form import BANK_SUMMARIES
from tests.losses.conftest import make_world
from tests.losses.test_pipeline import warned, write
from tests.small import command, put, table

SETTINGS = """
[backtests]
enabled = false
[short_form]
income = { short_rate = 0, credit_spread = 0, unemployment = -0.5 }
[[short_form.shocks]]
scenario = "crisis"
bank = "NORTH"
other_losses = 0.01
[[reverse_stress]]
scenario = "crisis"
cet1_ratio = 0.09
"""


def summaries(world):
    """The smallest bank files none, and the others have a tenth more loans than are modelled."""
    rows = world.rows[world.rows["bank"] != "east"]
    loans = 1.1 * rows.groupby(["quarter", "bank"])["total_loans"].sum()
    shares = {"loans": 1, "pre_provision_income": 0.007, "rwa": 0.8, "cet1": 0.11}
    return pd.DataFrame({name: share * loans for name, share in shares.items()}).reset_index()


def test_write_offs_and_one_feed_give_capital(tmp_path):
    world = make_world(20)
    project = write(tmp_path, world, SETTINGS)
    filed = summaries(world).assign(bank=lambda rows: rows["bank"].str.title())
    (folder := project.landing / "bank_summaries").mkdir()
    filed.rename(columns=str.upper).to_excel(folder / "all.xlsx", index=False)
    assert command("check", tmp_path).status == 0
    done = command("refresh", tmp_path)
    assert done.status == 0, done.err
    assert warned(project) == {"every_lender_has_a_summary"}

    system = table(project, "short_form_system_capital").set_index("scenario")
    lowest = system.dropna(subset="net_income").groupby("scenario")["cet1_ratio"].min()
    assert lowest["crisis"] < 0.11 / 0.8 - 0.02 and lowest["baseline"] > 0.11 / 0.8 - 0.002
    assert system.groupby("scenario")["allowances"].first().nunique() == 1
    losses = table(project, "expected_losses").query("scenario == 'crisis'")
    east, every = losses.loc[losses["bank"] == "east", "loss"].sum(), losses["loss"].sum()
    bridge = table(project, "loss_bridge").query("scenario == 'crisis'").set_index("step")["amount"]
    assert bridge.to_dict() == pytest.approx(
        {"headline_loss": every, "banks_left_out": -east, "other_loans": 0.1 * (every - east)}
    )
    assert bridge.sum() == pytest.approx(system.loc["crisis", "write_offs"].sum())

    (test,) = table(project, "reverse_stress").itertuples()
    assert [test.at_baseline, test.at_scenario] == pytest.approx(lowest.tolist())
    assert test.reached == pytest.approx(0.09) and (test.multiple > 1) == (lowest["crisis"] > 0.09)
    with open_release(tmp_path) as release:
        page = render(release)
    assert f"to a low of {lowest['crisis']:.2%}" in page and "could not be drawn" not in page

    amounts = filed.select_dtypes("number")
    (folder / "all.xlsx").unlink()
    put(project, "bank_summaries/all.csv", filed.assign(**amounts * 1000))
    refused = command("refresh", tmp_path)
    assert refused.status == 1 and "Give both in the project's unit" in refused.err


@pytest.fixture(scope="module")
def projected():
    """A function from changes to the arguments of `project_capital` to its tables."""
    world = make_world(20)
    history = world.history()
    series = pd.concat({"calm": world.path(0), "crisis": world.path(1)}, names=["scenario"])
    series = series.reset_index().melt(["scenario", "quarter"], var_name="series")
    fitted = (*history, PD_HISTORY.empty(), *fit_effects(*history, Window()))
    made = project_losses(*fitted, series, LossSettings(), 3.0, 7, (), ())

    def project(losses=made[1], pds=None, headline="recommended", starting=None, **settings):
        return project_capital(
            *(BANK_SUMMARIES.conform(summaries(world)), losses, made[-1], *history),
            *(PD_HISTORY.empty() if pds is None else pds, *fitted[-2:]),
            *(ShortFormSettings(**settings), LossSettings(), headline, starting or {}, 3.0),
        )

    return project, made[1]


def test_the_opening_allowance_is_a_year_of_todays_write_offs(projected):
    world, system = make_world(20), projected[0](allowance="twelve_month")[1]
    last_year = world.rows.query("quarter > '2018Q4' and bank != 'east'")["net_write_offs"].sum()
    assert system["allowances"][0] == pytest.approx(1.1 * last_year, rel=0.1)


def test_every_scenario_opens_alike_and_the_bridge_adds_up(projected):
    project, losses = projected
    _, system, bridge = project(headline="arx", income={"unemployment": -1})
    by_scenario = system.groupby("scenario")
    assert by_scenario["allowances"].first().nunique() == 1
    assert by_scenario["pre_provision_income"].sum().diff()["crisis"] < 0
    steps = bridge.groupby("scenario")["amount"]
    assert steps.first().tolist() == pytest.approx(
        losses.groupby("scenario")["loss"].sum().tolist()
    )
    assert steps.sum().tolist() == pytest.approx(by_scenario["write_offs"].sum().tolist())


def test_an_empty_book_adds_nothing_and_a_tiny_one_counts(projected):
    project, losses = projected
    size = np.where(losses["segment"] == "mortgages", 0, 1e-6)
    small = losses.assign(exposure=size * losses["exposure"], loss=size * losses["loss"])
    capital = project(losses=small)[0]
    without = project(losses=losses[size > 0])[0]
    assert capital["cet1"].notna().all()
    assert np.allclose(capital["write_offs"], without["write_offs"], equal_nan=True)


def test_a_mortgage_is_provided_for_over_a_longer_life(projected):
    project, losses = projected
    years = {}
    for segment in ("credit_cards", "business_loans", "mortgages"):
        own = losses[losses["segment"] == segment]
        life, year = (project(losses=own, allowance=rule)[1] for rule in ("cecl", "twelve_month"))
        years[segment] = life["allowances"][0] / year["allowances"][0]
    assert list(years.values()) == pytest.approx([2.125, 2.625, 5.125], rel=0.04)


def test_another_headline_model_opens_on_the_filtered_pds(projected):
    project, ours = projected
    rival = ours.assign(model="arx", lgd=0.5, loss=ours["exposure"] * 0.002)
    losses = pd.concat([ours, rival, rival.assign(poisson_lambda=2.0)])
    pds = pd.DataFrame({"segment": ours["segment"].unique(), "quarter": "2019Q4", "pd": 0.004})
    given = {"losses": losses, "headline": "arx", "allowance": "twelve_month"}
    system = project(pds=pds, **given)[1].dropna(subset="provisions")
    assert np.allclose(system["provisions"], 0.002 * system["loans"])
    with pytest.raises(ModelError, match="has no PD for 2019Q4"):
        project(pds=pds[1:], **given)
    higher = project(pds=pds[1:], starting={pds["segment"][0]: {"2019Q4": 0.012}}, **given)[1]
    assert higher["allowances"][0] == pytest.approx(4 * 0.003 * higher["loans"][0])


def test_scenarios_can_be_chosen(projected):
    assert all(set(rows["scenario"]) == {"calm"} for rows in projected[0](scenarios=["calm"]))
    with pytest.raises(SettingsError, match=r'"crises".*crisis'):
        projected[0](shocks=[{"scenario": "crises"}])


@pytest.mark.parametrize(
    ("more", "said"), [("[banks]", "Keep one"), ("[challengers]\nmodels = []", "which is off")]
)
def test_settings_that_cannot_work_are_refused(more, said):
    with pytest.raises(SettingsError, match=said):
        build_graph(parse_settings(f"[short_form]\n{more}".encode()))
