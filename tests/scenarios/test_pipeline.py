import shutil
import tomllib
from pathlib import Path

import pytest

from creditstress.errors import CreditStressError
from creditstress.release import open_release
from creditstress.report.blocks import Listing
from creditstress.report.sections import scenario_generation as section
from creditstress.sample.blocks import scenario_generation as demo
from creditstress.sample.world import simulate
from creditstress.scenarios import months
from pipelines.refresh import refresh
from resources.project import Project

EXAMPLE = Path(__file__).parents[2] / "examples" / "us-canada-scenarios" / "creditstress.toml"
PARTIAL = "quarter,rate,bond\n2020Q1,3.1,\n2020Q3,3.4,4.6\n"
SETTINGS = """
[project]
corporate_model = false
preset = "none"

[derived]
real_rate = "rate - growth(gdp, 4)"

[ramm]
sampler = { draws = 2000, stored = 20 }
simulation = { quarters = 6, paths = 200 }
severity = { gdp = "fall", jobless = "rise" }

[ramm.domestic]
stress = "stress"
lags = 1
variables = { gdp = { transform = "growth" }, rate = {} }
"""


def run(folder):
    return refresh(Project(folder), engine="plain", report=False)


def test_a_project_without_a_foreign_block_completes_a_partial_file(lab, tmp_path):
    files = {
        "creditstress.toml": SETTINGS,
        "landing/ramm_monthly/history.csv": lab.monthly.to_csv(),
        "landing/macro/history.csv": lab.macro.to_csv(),
        "landing/scenarios/given.csv": "quarter,jobless\n2020Q1,9\n2020Q2,9.5\n",
        "landing/ramm_partial_scenarios/tight.csv": PARTIAL,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    run(tmp_path)
    with open_release(tmp_path) as release:
        tight = release.table("scenario_series").query("scenario == 'tight'")
        messages = " ".join(release.table("check_findings").message)
        assert "“Given” is the most severe" in next(section.blocks(release)).text
        assert len(list(section.blocks(release))) > 8
    wide = tight.pivot(index="quarter", columns="series", values="value")
    assert set(wide) == {*lab.macro, "real_rate"}
    assert wide.shape[0] == wide.count().min() == 6
    assert (wide.rate["2020Q1"], wide.rate["2020Q3"], wide.bond["2020Q3"]) == (3.1, 3.4, 4.6)
    assert '"given" is ranked on only 50% of the series' in messages

    target = '[ramm.scenarios.slump]\ntargets = [{series = "gdp", percent = %s, quarters = 6}]'
    (tmp_path / "creditstress.toml").write_text(SETTINGS + target % -3)
    outcome = run(tmp_path)
    assert "ramm/generated_scenarios" in outcome.computed
    assert {"ramm/ramm_draws", "ramm/ramm_equations", "ramm/ramm_responses"} <= {*outcome.reused}

    (tmp_path / "creditstress.toml").write_text(SETTINGS + target % -95)
    with pytest.raises(CreditStressError, match=r'Scenario "slump" .* gdp is unreachable'):
        run(tmp_path)


def test_the_demos_months_average_to_its_quarters():
    world = simulate(through="2019Q2")
    monthly = demo.files(world)["ramm_monthly/synthetic_monthly.csv"].set_index("month")
    means = monthly.groupby(monthly.index.map(months.quarter_of)).mean()
    macro = world.macro.set_index("quarter")
    common = means.columns.intersection(macro.columns)
    assert len(common) == 10
    assert list(means.index) == list(macro.index)
    assert means[common].to_numpy() == pytest.approx(macro[common].to_numpy(), abs=1e-5)


def test_the_demos_recession_reaches_the_pds(demo_project):
    with open_release(demo_project) as release:
        macro, generated = release.table("macro"), release.table("generated_scenarios")
        summary = release.table("scenario_summary").query("model == 'arx' and poisson_lambda == 3")
        ranking = next(block for block in section.blocks(release) if isinstance(block, Listing))
    assert set(generated.series) == set(macro.series)
    start = macro.set_index(["series", "quarter"]).value["real_gdp", "2025Q4"]
    values = generated.set_index(["series", "quarter"]).value
    assert values["real_gdp", "2027Q2"] == pytest.approx(0.946 * start)
    slope = values["yield_5y"] - values["tbill_6m"]
    assert list(values["term_premium"]) == pytest.approx(list(slope))
    peaks = summary.set_index("scenario").peak_pd
    assert peaks["generated_recession"] > 2 * peaks["baseline"]
    assert list(ranking.rows["Scenario"])[-1] == "Baseline"


def test_on_real_data_the_crisis_of_2008_is_in_the_high_regime(shared, tmp_path):
    us, canada = "us/2026-02-MD.csv", "canada/lcdma_2023-02_CAN_MD.csv"
    for feed, names in {
        "ramm_monthly": [us, canada],
        "macro": [canada],
        "scenarios": [canada],
    }.items():
        (tmp_path / "landing" / feed).mkdir(parents=True)
        for name in names:
            shutil.copyfile(shared / "data" / name, tmp_path / "landing" / feed / Path(name).name)
    quicker = "\n[ramm.simulation]\nquarters = 8\npaths = 500\n"
    (tmp_path / EXAMPLE.name).write_text(EXAMPLE.read_text() + quicker)
    run(tmp_path)
    with open_release(tmp_path) as release:
        regimes = release.table("ramm_regimes").set_index(["block", "month"]).high_probability
        responses = release.table("ramm_responses").query("shock == 'us_financial_stress'")
        generated = set(release.table("generated_scenarios").scenario)
    assert regimes["foreign"]["2008-09":"2009-06"].min() > 0.5
    assert regimes["domestic"]["2008-12":"2009-06"].min() > 0.5
    assert max(regimes[block]["2004-01":"2006-12"].max() for block in ("foreign", "domestic")) < 0.1
    response = responses[responses.horizon == 6].set_index(["variable", "regime"]).response
    assert response["financial_stress", "high"] > response["financial_stress", "low"] > 0
    assert response["real_gdp", "high"] < response["real_gdp", "low"] < 0
    assert generated == set(tomllib.loads(EXAMPLE.read_text())["ramm"]["scenarios"])
