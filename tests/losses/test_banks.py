import numpy as np
import pytest

from tests.losses.conftest import make_world, total

AMOUNTS = ["total_loans", "impaired_loans", "net_write_offs"]


def scaled(world, where, **factors):
    chosen = world.rows.eval(where)
    return world.but(
        rows=world.rows.assign(
            **{n: world.rows[n].mask(chosen, f * world.rows[n]) for n, f in factors.items()}
        )
    )


def loss_rates(world):
    rows = world.project({"s": world.path(1)}).expected_losses.groupby("bank")
    return rows["loss"].sum() / rows["exposure"].sum()


@pytest.mark.parametrize(
    "worse", [["net_write_offs"], ["impaired_loans"], ["net_write_offs", "impaired_loans"]]
)
def test_a_bank_twice_as_bad_loses_more_but_less_than_twice(world, worse):
    rates = loss_rates(scaled(world, "bank == 'east'", **dict.fromkeys(worse, 2)))
    assert 1.05 < rates["east"] / rates["north"] < 2
    assert rates["south"] == pytest.approx(rates["north"])


def test_a_bank_that_grew_fast_loses_more(world):
    back = world.rows["quarter"].rank(method="dense") - 80
    growth = np.where(world.rows["bank"] == "east", np.exp(0.04 * back.clip(-12)), 1)
    rates = loss_rates(
        world.but(rows=world.rows.assign(**{name: growth * world.rows[name] for name in AMOUNTS}))
    )
    assert rates["east"] > 1.03 * rates["north"]


def test_a_banks_impaired_ratio_starts_from_its_own_and_nears_its_segments(world):
    world = scaled(world, "bank == 'east'", impaired_loans=3)
    rows = world.project({"s": world.path()}).impaired_projections.query("segment == 'mortgages'")
    ratios = rows.pivot(index="quarter", columns="bank", values="impaired_ratio")
    gap = ratios["east"] / ratios["north"]
    assert 2.7 < gap.iloc[0] < 3 and 1 < gap.iloc[-1] < 2.2 and gap.is_monotonic_decreasing
    filed = world.rows.query("segment == 'mortgages' and bank == 'north'").iloc[-1]
    assert ratios["north"].iloc[0] == pytest.approx(
        filed["impaired_loans"] / filed["total_loans"], rel=0.1
    )


def test_a_bank_with_a_clean_book_is_not_riskless(world):
    rates = loss_rates(scaled(world, "bank == 'east'", impaired_loans=0, net_write_offs=0))
    assert 0.1 < rates["east"] / rates["north"] < 0.5


def test_an_entrant_with_bad_loans_is_not_a_credit_event():
    """The system's ratio jumps by two thirds when it joins, two quarters before the origin."""
    always = scaled(make_world(noise=0), "bank == 'south'", impaired_loans=3, net_write_offs=3)
    late = always.but(rows=always.rows.query("bank != 'south' or quarter >= '2019Q3'"))
    assert loss_rates(late).to_numpy() == pytest.approx(loss_rates(always).to_numpy(), rel=0.08)
    for driver in ("momentum", "unemployment"):
        found = [world.effects("mortgages").at[driver, "estimate"] for world in (late, always)]
        assert found[0] == pytest.approx(found[1], abs=0.01)


@pytest.mark.parametrize("feeds", [("returns", "write_offs"), ("write_offs",)])
def test_a_merger_is_not_a_credit_event(feeds):
    """Nor is the year's write-offs so far, which the merged bank books in that quarter."""
    apart = scaled(make_world(noise=0), "bank == 'south'", impaired_loans=2, net_write_offs=2).but(
        feeds=feeds
    )
    taken = apart.rows.eval("bank == 'south' and quarter >= '2019Q3'")
    rows = apart.rows.assign(bank=apart.rows["bank"].mask(taken, "north"))
    merged = apart.but(rows=rows.groupby(["quarter", "bank", "segment"], as_index=False).sum())
    merged = scaled(merged, "bank == 'north' and quarter == '2019Q3'", net_write_offs=3)
    books = merged.history()[0].query("quarter > '2000Q1' and not steady")
    assert set(zip(books["bank"], books["quarter"], strict=True)) == {("north", "2019Q3")}
    losses = [total(w.project({"s": apart.path(1)}))["s"] for w in (apart, merged)]
    # Without returns, only its later write-offs show how bad the acquired loans are.
    assert losses[1] == pytest.approx(losses[0], rel=0.05 if "returns" in feeds else 0.15)


def test_a_bank_that_files_no_write_offs_is_not_taken_to_have_none(world):
    silent = world.rows["bank"] == "north"
    partial = world.but(
        rows=world.rows.assign(net_write_offs=world.rows["net_write_offs"].mask(silent))
    )
    assert loss_rates(partial).to_numpy() == pytest.approx(loss_rates(world).to_numpy(), rel=1e-6)


def test_net_recoveries_never_give_a_negative_loss(world):
    for feeds in (("returns", "write_offs"), ("write_offs",)):
        recovering = scaled(world, "quarter >= '2018Q1'", net_write_offs=-0.5).but(feeds=feeds)
        made = recovering.project({"boom": world.path(-1), "crisis": world.path(1)})
        assert (made.expected_losses["loss"] >= 0).all()
        assert total(made)["crisis"] > 3 * total(made)["boom"] > 0


def test_a_banks_corporate_rates_weigh_its_industries_by_loans_and_by_defaults(world):
    made = scaled(world, "segment == 'construction'", total_loans=3).project({"s": world.path(1)})
    where = "bank == 'east' and quarter == '2021Q4'"
    rates = made.loss_bank_rates.query(where).set_index("segment")
    firms = made.expected_losses.query(
        f"{where} and segment in ('business_loans', 'construction')"
    ).set_index("segment")
    defaults = firms["pd"] * firms["exposure"]
    assert firms["exposure"].nunique() > 1
    assert rates.at["corporate", "pd"] == pytest.approx(defaults.sum() / firms["exposure"].sum())
    multiple = rates.loc[firms.index, "lgd_multiple"] @ defaults / defaults.sum()
    assert rates.at["corporate", "lgd_multiple"] == pytest.approx(multiple)


def test_a_lone_segments_band_of_pds_is_the_band_of_its_first_quarters_loss(world):
    lone = world.but(rows=world.rows.query("segment == 'construction'"))
    made = lone.project({"s": world.path(1, length=1)})
    pds, losses = made.projections.iloc[0], made.loss_bands.query("scope == 'system'").iloc[0]
    for end in ("lower_80", "upper_80"):
        assert pds[end] / pds["pd"] == pytest.approx(losses[end] / losses["cumulative_loss"])


def test_banks_add_up_to_their_segment_and_the_bands_are_joint(world):
    made = scaled(world, "bank == 'east'", net_write_offs=3).project({"s": world.path(1)})
    rows = made.expected_losses.assign(defaults=lambda r: r["pd"] * r["exposure"]).groupby(
        ["segment", "quarter"]
    )
    pds = made.projections.set_index(["segment", "quarter"])["pd"].drop("corporate")
    assert (rows["defaults"].sum() / rows["exposure"].sum()).to_numpy() == pytest.approx(
        pds.to_numpy()
    )
    last = made.loss_bands.query("quarter == '2022Q4'")
    banks, system = last.query("scope == 'bank'"), last.query("scope == 'system'").iloc[0]
    assert system["cumulative_loss"] == pytest.approx(
        made.scenario_summary.at[0, "cumulative_loss"]
    )
    assert banks["cumulative_loss"].sum() == pytest.approx(system["cumulative_loss"])
    assert (
        banks["lower_80"].sum()
        < system["lower_80"]
        < system["cumulative_loss"]
        < system["upper_80"]
        < banks["upper_80"].sum()
    )
    percentiles = made.challenger_loss_bands.set_index("percentile")["cumulative_loss"]
    assert (
        percentiles[[10, 90, 99]].tolist() == system[["lower_80", "upper_80", "upper_98"]].tolist()
    )
    assert percentiles[50] == pytest.approx(system["cumulative_loss"], rel=0.1)


def test_a_segment_with_write_offs_alone_publishes_no_impaired_ratio(world):
    made = world.but(feeds=("write_offs",)).project({"s": world.path(1)})
    assert made.impaired_projections.empty
    assert set(made.projections["segment"]) == {*world.rows["segment"], "corporate"}
    assert made.scenario_summary.at[0, "corporate_loss"] > 0
