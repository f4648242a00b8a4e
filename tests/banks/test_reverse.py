from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditstress.banks.reverse import reverse_capital, scaled_series
from creditstress.errors import SettingsError
from creditstress.release import open_release
from creditstress.settings.cdm import ProjectionSettings
from creditstress.settings.validation import ReverseStress

FROM_FEED = {"portfolios": {"firms": {"source": "feed"}}}


@pytest.fixture(scope="module")
def search(one_bank):
    """The worked bank, between its scenario and a calm one."""
    cases = {"stress": one_bank(), "baseline": one_bank((0.002, 0.002), shares=[100, 100, 100])}
    scenarios = pd.concat(case.scenarios.assign(scenario=name) for name, case in cases.items())
    given = pd.concat(
        case.sources["projections"][["quarter", "pd"]].assign(scenario=name)
        for name, case in cases.items()
    ).assign(bank="Example Bank", portfolio="firms")
    case = replace(cases["stress"], scenarios=scenarios, sources={"given": given})
    rates = case.run(second_round={"enabled": False}, **FROM_FEED)["bank_interest_rates"]
    feeds = [getattr(case.feeds, n) for n in ("balance_sheets", "income", "portfolios", "grades")]

    def run(interest_rates=rates, **options):
        tests = (
            ReverseStress(scenario="stress", peak_pd=0.1),
            ReverseStress(scenario="stress", **options),
        )
        settings = case.settings(**FROM_FEED)
        return reverse_capital(
            tests,
            *feeds,
            case.macro,
            scenarios,
            interest_rates,
            settings,
            projection=ProjectionSettings(),
            poisson_lambda=3.0,
            given=given,
        ).squeeze()

    run.rates = rates
    return run


def test_the_scenario_written_out_at_the_multiple_found_reaches_the_target(search, one_bank):
    found = search(cet1_ratio=0.06)
    assert (found.test, found.at_scenario) == (2, pytest.approx(0.0692, abs=1e-4))
    pds = 0.002 + found.multiple * (np.array([0.02, 0.04]) - 0.002)
    written = one_bank(pds, shares=[100, *[100 * 0.8**found.multiple] * 2]).capital()
    assert written.cet1_ratio.min() == pytest.approx(0.06, abs=1e-5)


def test_a_target_out_of_reach_has_no_multiple(search):
    found = search(cet1_ratio=0.01, limit=1)
    assert found.multiple is None
    assert found.reached == found.at_scenario


def test_a_missing_or_short_baseline_is_refused(search):
    with pytest.raises(SettingsError, match='Did you mean "baseline"'):
        search(cet1_ratio=0.06, baseline="base line")
    with pytest.raises(SettingsError, match="is as long"):
        search(search.rates.query("scenario == 'stress' or quarter < '2025Q2'"), cet1_ratio=0.06)


def test_prices_stay_positive_while_yields_and_ratios_scale_as_they_are(one_bank):
    paths = {"baseline": [100, 3, 2], "stress": [50, 1, 1]}
    scenarios = pd.concat(
        pd.DataFrame(
            {"scenario": name, "quarter": "2025Q1", "series": ["p", "y", "npl"], "value": v}
        )
        for name, v in paths.items()
    )
    settings = one_bank().settings(
        managed_assets={},
        securities={"bonds": {"yield_percent": ["y"], "duration": 1, "price_impact": 0}},
        portfolios={"firms": {"source": "npl", "npl_percent": "npl"}},
    )
    scaled = scaled_series(
        scenarios, ReverseStress(scenario="stress", cet1_ratio=0.06), settings, 3
    )
    assert list(scaled.value) == pytest.approx([12.5, -3, 0])


def test_in_the_demo_multiples_of_0_and_1_give_the_published_scenarios(demo_project):
    release = open_release(demo_project)
    found = release.table("reverse_stress").query("measure == 'cet1_ratio'").squeeze()
    lowest = release.table("bank_system_capital").dropna().groupby("scenario").cet1_ratio.min()
    assert found.at_baseline == pytest.approx(lowest[found.baseline], rel=1e-9)
    assert found.at_scenario == pytest.approx(lowest[found.scenario], rel=1e-9)
    assert found.reached == pytest.approx(found.target, abs=5e-4)
