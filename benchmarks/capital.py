"""The short form on nine US banks: python -m benchmarks.capital DATA_FOLDER

Three refreshes, each of a project that holds nothing later than its opening: 2008 as it happened,
and the Federal Reserve's severely adverse scenarios of 2016 and 2018.
"""

import sys
import tomllib
from pathlib import Path

import pandas as pd

from benchmarks.losses import EXAMPLE, QUARTERS, cut_off, tables
from benchmarks.timing import judged
from calibration.income import DRIVERS, estimate
from creditstress import quarters
from creditstress.settings.cdm import LossSettings
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.projection import project_capital

OWN = tomllib.loads(EXAMPLE["SETTINGS"].read_text(encoding="utf-8"))["short_form"]
READ = (
    *("bank_summaries", "expected_losses", "loss_scenarios", "loss_books", "loss_roles"),
    *("macro_series", "pd_history", "loss_effects", "loss_covariances"),
)
FLOWS = ["pre_provision_income", "provisions", "pre_tax_income"]
ALL = "all nine"


def nine_quarters(capital):
    """By bank: the opening RWA, the fall in the tier 1 ratio to its low, and the flows' sums."""
    banks = capital.groupby("bank").head(1 + QUARTERS).groupby("bank")
    fall = banks["tier1_ratio"].agg(lambda ratios: ratios.iloc[0] - ratios.iloc[1:].min())
    sums = banks[[*FLOWS, "other_losses", "dividends"]].sum()
    return sums.div(banks["rwa"].first(), axis=0).assign(fall=fall), banks["rwa"].first()


def refreshed(files):
    """The refresh's result, and a function that gives it again under other settings."""
    capital, *read = tables(files, "short_form_capital", *READ)

    def under(**changes):
        settings = ShortFormSettings(**OWN | changes)
        made = project_capital(*read, settings, LossSettings(), "recommended", {}, 3.0)
        return nine_quarters(made[0])[0]

    return *nine_quarters(capital), under


def show(title, columns, rwa):
    """In per cent of the opening RWA, by which the total is weighted too."""
    table = 100 * pd.DataFrame(columns)
    table.loc[ALL] = rwa @ table.loc[rwa.index] / rwa.sum()
    print(f"\n{title}\n{table.round(1).to_string()}")
    return table


def ranked(table, ours, theirs):
    return table[ours].drop(ALL).corr(table[theirs].drop(ALL), "spearman")


def replay(files, data, origin="2007Q4"):
    """Actual flows are taken as shares of each quarter's RWA, so that mergers add nothing."""
    ahead = quarters.span(quarters.shift(origin, 1), quarters.shift(origin, QUARTERS + 4))
    ours, rwa, under = refreshed(cut_off(files, origin, ahead))
    filed = EXAMPLE["accounts"](data).set_index("bank")
    filed = filed[filed["quarter"].isin(ahead[:QUARTERS])]
    filed["pre_tax_income"] = filed["pre_provision_income"] - filed["provisions"]
    actual = filed[FLOWS].div(filed["rwa"], axis=0).groupby("bank").sum()
    known = estimate(data, origin)
    then = under(income={name: known[name] for name in DRIVERS})
    sides = {"ours": ours, "actual": actual}
    columns = {(flow, side): rows[flow] for flow in FLOWS for side, rows in sides.items()}
    columns["pre_tax_income", "effects of 2007"] = then["pre_tax_income"]
    table = show(f"Nine quarters from {origin}", columns, rwa)
    for flow in FLOWS:
        print(f"Rank correlation, {flow}: {ranked(table, (flow, 'ours'), (flow, 'actual')):.2f}")


def published(data, year):
    """The Federal Reserve's results, with amounts as shares of the opening RWA."""
    rows = pd.read_csv(data / "us/public_results_DFAST_2026.csv")
    rows = rows[(rows["exercise_name"] == f"DFAST {year}") & rows["id_rssd"].isin(EXAMPLE["BANKS"])]
    rows = rows[rows["scenario_name"].str.contains("Severely")]
    rows = rows.set_index(rows["id_rssd"].map(EXAMPLE["BANKS"]).rename("bank"))
    rwa = rows["rwa_standardized_appr_actual_amt"]
    other = rows[["loss_securities_amt", "loss_trading_counterparty_amt", "loss_other_amt"]]
    return pd.DataFrame(
        {
            "fall": (rows["tier1_capital_actual_rat"] - rows["tier1_capital_min_rat"]) / 100,
            "pre_provision_income": rows["revenue_preprovision_net_amt"] / rwa,
            "provisions": rows["provision_amt"] / rwa,
            "other_losses": other.sum(axis=1) / rwa,
            "rwa_growth": (rows["rwa_standardized_appr_end_amt"] / rwa) ** (4 / QUARTERS) - 1,
        }
    )


def beside_the_fed(files, data, year):
    name, fed = f"severely_adverse_{year}", published(data, year)
    past = cut_off(files, f"{year - 1}Q4", [])
    del past["scenarios/actual.csv"]
    ours, rwa, under = refreshed(past | {f"scenarios/{name}.csv": files[f"scenarios/{name}.csv"]})
    given = fed[["other_losses", "rwa_growth"]].reset_index().assign(scenario=name)
    shocked = under(shocks=given.to_dict("records"))
    falls = {"ours": ours["fall"], "with its shocks": shocked["fall"], "Fed": fed["fall"]}
    table = show(f"{year}: the fall in the tier 1 ratio", falls, rwa)
    parts = {(flow, "ours"): ours[flow] for flow in (*FLOWS[:2], "other_losses", "dividends")}
    parts |= {(flow, "Fed"): fed[flow] for flow in fed.columns.drop("fall")}
    show(f"{year}: its parts", dict(sorted(parts.items())), rwa)
    print(f"Rank correlation with its shocks: {ranked(table, 'with its shocks', 'Fed'):.2f}")
    gap, rank = table.at[ALL, "ours"] - table.at[ALL, "Fed"], ranked(table, "ours", "Fed")
    return [
        judged(f"{year}: our fall less the Fed's", f"{gap:+.2f} points", "within 1", abs(gap) <= 1),
        judged(f"{year}: rank correlation of the falls", f"{rank:.2f}", "above 0", rank > 0),
    ]


def main(data):
    files = EXAMPLE["landing_files"](data)
    print("Estimated defaults:", {name: round(x, 3) for name, x in estimate(data).items()})
    replay(files, data)
    return all([*beside_the_fed(files, data, 2016), *beside_the_fed(files, data, 2018)])


if __name__ == "__main__":
    sys.exit(__doc__ if len(sys.argv) != 2 else not main(Path(sys.argv[1])))
