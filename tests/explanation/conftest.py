import pandas as pd
import pytest

from tests import small

JUDGEMENTS = """
[roles]
output = "gdp"
unemployment = "unemployment"
credit_spread = "spread"

[derived]
premium = "spread - mean(lag(spread, 1), 2) + growth(gdp, 4) / 100"

[deviations.worse]
baseline = "stress"
percent = ["gdp"]

[[sources]]
feed = "a2"
files = "*.xlsx"
unit = "thousands"

[[corrections]]
feed = "a2"
where = { quarter = "2019Q3", bank = "north", industry = "mining" }
column = "impaired_loans"
value = 150
author = "Data owner"
reason = "Confirmed by the bank."

[[breaks]]
feed = "n3"
quarter = "2017Q4"
columns = ["impaired_loans"]
factor = 1.08
author = "Accountant"
reason = "The definition widened."

[models.mining]
terms = ["premium", "corporate_pd@1"]
reason = "Funding costs."

[projection.starting_pds.services]
2019Q3 = 0.004
2019Q4 = 0.005
2020Q1 = 0.006

[losses.lgd_by_segment]
mining = 0.6

[[overlays]]
scenario = "stress"
segment = "corporate"
multiply = 1.1
author = "Model owner"
reason = "Leverage has grown."

[[overlays]]
scenario = "stress"
segment = "mining"
start = "2020Q3"
add = 0.001
author = "Sector analyst"
reason = "Ore prices."

[short_form]
tax_rate = 0.25
"""
SHOCK = '[[short_form.shocks]]\nscenario = "stress"\nother_losses = 0.02'


@pytest.fixture(scope="session")
def judged(tmp_path_factory):
    """The small project with every kind of judgement and the short form. Do not change it.

    Run 2 adds a shock to capital. Run 3 adds a quarter, rolls the scenarios on, leads with the
    loss model and filters by other rules.
    """
    project = small.write_small(tmp_path_factory.mktemp("judged") / "project")
    returns = small.get(project, "a2/history.csv")
    restated = returns.query("quarter == '2019Q4' and bank == 'south'")
    restated = restated.assign(total_loans=[5_500_000, 6_600_000], impaired_loans=[99_000, 88_000])
    restated.to_excel(project.landing / "a2/2019Q4.r1.xlsx", sheet_name="Loans", index=False)
    loans = 1.6 * returns.groupby(["quarter", "bank"])["total_loans"].sum()
    shares = {"loans": 1, "pre_provision_income": 0.004, "rwa": 0.8, "cet1": 0.11}
    summaries = pd.DataFrame({name: share * loans for name, share in shares.items()})
    small.put(project, "bank_summaries/all.csv", summaries.round(2).reset_index())
    worse = pd.DataFrame({"quarter": small.AHEAD, "gdp": -2, "unemployment": 1})
    small.put(project, "scenarios/worse.csv", worse[1:])
    for new, old in (
        ('name = "Small"\nsynthetic = true\namount_unit = "CAD millions"', 'name = "Small"'),
        ('models = ["recommended"]', "models = []"),
        ('premium = { sign = "+" }', 'spread = { sign = "+" }'),
        (JUDGEMENTS, None),
    ):
        small.configure(project, new, instead_of=old)
    small.build(project)
    small.configure(project, SHOCK)
    small.build(project)
    for feed in ("a2", "n3", "macro", "bank_summaries"):
        name = "all" if feed == "bank_summaries" else "history"
        last = small.get(project, f"{feed}/{name}.csv").query("quarter == '2019Q4'")
        small.put(project, f"{feed}/2020Q1.csv", last.assign(quarter="2020Q1"))
    small.configure(project, 'lambdas = [3]\nexcess = "shrink"', instead_of="lambdas = [3]")
    small.configure(project, '[roll_forward]\n[projection]\nheadline_model = "recommended"')
    small.build(project)
    return project
