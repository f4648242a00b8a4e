import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress import quarters
from creditstress.cdm.losses import expected_losses
from creditstress.cdm.model_rules import LGDS_USED, OVERLAYS_APPLY, PROJECTION_RULES
from creditstress.cdm.projection import band_half_widths, project_scenarios
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.errors import InputError, SettingsError
from creditstress.settings.cdm import LossSettings, Overlay, PathSettings
from creditstress.tables.feeds import WRITE_OFFS
from quality.suites import findings

AHEAD = quarters.span("2020Q1", "2021Q2")
SHARES = {"mining": 0.2, "services": 0.5, "financial_institutions": 0.3}
KINDS = dict.fromkeys(SHARES, "industry") | {"corporate": "aggregate"}
KINDS |= {"residential": "product", "commercial": "product"}
LOANS = pd.DataFrame(
    [(s, kind, "2019Q4", 1000 * SHARES.get(s, 1.0)) for s, kind in KINDS.items()],
    columns=["segment", "kind", "quarter", "total_loans"],
)
FIXED = ("financial_institutions",)


def project(slope=0.001, starting_pds=None, overlays=(), ahead=AHEAD):
    """Every PD starts at 1%. The aggregate's quantile q has an intercept of q ÷ 100."""
    own = {"intercept": 0.005, "pd@1": 0.5, "jobs": slope}
    follower = {"intercept": 0.0, "pd@1": 0.2, "corporate_pd@1": 0.7}
    linear = dict.fromkeys(SHARES, follower) | {"corporate": own, "residential": own}
    linear["commercial"] = {"intercept": 0.0, "residential_pd@1": 2.0}
    rows = [(s, "arx", np.nan, *term) for s, terms in linear.items() for term in terms.items()]
    for q in np.arange(1, 10) / 10:
        rows += [("corporate", "quantile", q, *t) for t in (own | {"intercept": q / 100}).items()]
    coefficients = pd.DataFrame(rows, columns=["segment", "model", "quantile", "term", "estimate"])
    history = [(s, q, 0.01) for s in KINDS for q in ("2019Q3", "2019Q4")]
    return project_scenarios(
        coefficients.assign(poisson_lambda=3.0),
        pd.DataFrame({"segment": list(KINDS), "sigma": 0.001}),
        pd.DataFrame(history, columns=["segment", "quarter", "pd"]),
        pd.DataFrame({"variable": ["jobs"], "quarter": "2019Q4", "value": 0.0}),
        pd.DataFrame({"scenario": "s", "variable": "jobs", "quarter": ahead, "value": 2.0}),
        LOANS,
        PathSettings(hold=2, glide=2),
        starting_pds or {},
        FIXED,
        overlays,
    )


def path(rows, segment, model="arx", column="pd"):
    return rows.loc[(rows["segment"] == segment) & (rows["model"] == model), column].to_numpy()


def overlay(segment, **entry):
    return Overlay(scenario="s", segment=segment, author="Owner", reason="Why.", **entry)


def test_paths_feed_back_on_themselves():
    rows, steps = project(), np.arange(1, 7)
    assert path(rows, "corporate") == pytest.approx(0.014 - 0.004 * 0.5**steps)
    assert path(rows, "corporate", "q90") == pytest.approx(0.022 - 0.012 * 0.5**steps)
    assert path(rows, "commercial") == pytest.approx(
        2 * np.r_[0.01, path(rows, "residential")[:-1]]
    )
    second = 0.2 * 0.009 + 0.7 * path(rows, "corporate", "q90")[0]
    assert path(rows, "mining", "q90", "pd_unadjusted")[:2] == pytest.approx([0.009, second])


def test_the_quantile_path_holds_then_glides():
    pds = np.r_[0.01, path(project(), "corporate", "quantile_path")]
    intercepts = pds[1:] - 0.5 * pds[:-1] - 0.002
    assert intercepts == pytest.approx([0.007, 0.007, 0.0045, 0.002, 0.002, 0.002])


def test_the_band_holds_80_per_cent_of_simulated_paths():
    rng, errors = np.random.default_rng(2), np.zeros((14, 40_000))
    for t in range(2, 14):
        errors[t] = 1.5 * errors[t - 1] - 0.6 * errors[t - 2] + rng.normal(0, 0.3, 40_000)
    half = band_half_widths(np.array([1.5, -0.6]), 0.3, 12)
    assert (np.abs(errors[2:]) < half[:, None]).mean(axis=1) == pytest.approx(0.8, abs=0.01)
    rows = project()
    assert path(rows, "corporate", column="upper_80")[0] == pytest.approx(0.012 + 0.00128155)
    assert rows.query("model != 'arx'")["upper_80"].isna().all()


@given(st.lists(st.floats(0, 0.05), min_size=2, max_size=2), st.floats(0.003, 0.1))
def test_industries_add_up_and_financial_institutions_stay(pds, aggregate):
    own = dict(zip([*SHARES, "corporate"], [*np.round(pds, 9), 0.01, aggregate], strict=True))
    paths = pd.DataFrame({"segment": list(own), "pd_unadjusted": list(own.values())}).assign(
        scenario="s", poisson_lambda=3.0, model="arx", quarter="2020Q1"
    )
    found = adjust_projections(paths, LOANS, FIXED, ()).set_index("segment")["pd"]
    assert sum(found[s] * share for s, share in SHARES.items()) == pytest.approx(
        aggregate, rel=1e-12
    )
    assert found["financial_institutions"] == 0.01
    assert found["mining"] * own["services"] == pytest.approx(found["services"] * own["mining"])


@pytest.mark.parametrize("segment", ["corporate", "mining"])
def test_an_overlay_keeps_the_sum_and_leaves_the_old_value_visible(segment):
    plain, rows = project(), project(overlays=(overlay(segment, multiply=1.5, start="2021Q1"),))
    assert path(rows, segment) == pytest.approx(path(plain, segment) * [1, 1, 1, 1, 1.5, 1.5])
    mean = sum(path(rows, name) * share for name, share in SHARES.items())
    assert mean == pytest.approx(path(rows, "corporate"), rel=1e-12)
    assert rows["pd_before_overlay"].tolist() == plain["pd"].tolist()
    assert rows["pd_unadjusted"].tolist() == plain["pd_unadjusted"].tolist()


def test_starting_pds_replace_the_filtered_ones_in_pairs():
    rows = project(starting_pds={"corporate": {"2019Q3": 0.02, "2019Q4": 0.03}})
    assert path(rows, "corporate")[0] == pytest.approx(0.022)
    with pytest.raises(SettingsError, match="gives 2019Q4 alone"):
        project(starting_pds={"corporate": {"2019Q4": 0.03}})


def test_a_scenario_without_a_start_is_refused():
    with pytest.raises(InputError, match="no loans in 2020Q1"):
        project(ahead=AHEAD[1:])


def test_projection_warnings():
    values = {"segment_loans": LOANS, "starting_pds": {}, "overlays": ()}
    values |= {"bank_loans": LOANS, "losses": LossSettings(lgd_by_segment={"mining": 0.1})}
    rules = (*PROJECTION_RULES, OVERLAYS_APPLY, LGDS_USED)
    values["write_offs"] = WRITE_OFFS.empty()
    assert not findings(rules, values | {"projections": project(slope=0.0)})
    rows = project(slope=-0.01)
    assert path(rows, "corporate").tolist() == [0] * 6
    assert path(rows, "corporate", column="bounded").all()
    rows.loc[rows["model"] == "q10", "pd_unadjusted"] = 0.5
    values["losses"] = LossSettings(lgd_by_segment={"consumer_loans": 0.1})
    values |= {"starting_pds": {"mining": {"2001Q1": 0.1}}, "overlays": (overlay("minning"),)}
    assert set(findings(rules, values | {"projections": rows})) == {rule.name for rule in rules}


def test_losses_of_many_scenarios_are_those_of_each_alone():
    banks = pd.DataFrame({"bank": "a", "segment": ["mining", "residential"], "total_loans": 100})
    banks = banks.assign(kind=banks["segment"].map(KINDS), quarter="2019Q4")
    one = project()
    many = [one.assign(scenario=f"s{n}", pd=one["pd"] * n / 45) for n in range(45)]
    together = expected_losses(pd.concat(many), banks, LossSettings(lgd=0.4))
    assert together[2]["scenario"].nunique() == 45
    for n in (0, 27, 44):
        alone = expected_losses(many[n], banks, LossSettings(lgd=0.4))
        for rows, own in zip(together, alone, strict=True):
            assert rows[rows["scenario"] == f"s{n}"].reset_index(drop=True).equals(own)


def test_losses_are_pd_times_exposure_times_lgd():
    books = [
        ("a", "mining", 100),
        ("a", "services", 300),
        ("b", "mining", 100),
        ("a", "residential", 50),
    ]
    banks = pd.DataFrame(books, columns=["bank", "segment", "total_loans"])
    banks = banks.assign(kind=banks["segment"].map(KINDS), quarter="2019Q4")
    rows = project(overlays=(overlay("mining", multiply=2),))
    lgd = LossSettings(lgd=0.1, lgd_by_segment={"corporate": 0.4, "mining": 0.6})
    losses, by_bank, summary = expected_losses(rows, banks, lgd)
    mining, services, residential = (
        path(rows, name) for name in ("mining", "services", "residential")
    )
    assert path(losses[losses["bank"] == "a"], "services", column="loss") == pytest.approx(
        services * 120
    )
    bank_pd = by_bank.query("bank == 'a' and model == 'arx'")["pd"].to_numpy()
    assert bank_pd == pytest.approx(0.25 * mining + 0.75 * services)
    total = summary.set_index("model").loc["arx"]
    assert total["cumulative_loss"] == pytest.approx(
        (120 * mining + 120 * services + 5 * residential).sum()
    )
    assert (total["exposure"], total["peak_pd"]) == (550, path(rows, "corporate").max())
