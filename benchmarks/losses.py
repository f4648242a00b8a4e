"""The loss model on nine US banks: python -m benchmarks.losses DATA_FOLDER

Each replay is a refresh of a project that holds nothing later than its origin, with the economy
that followed as its one scenario.
"""

import runpy
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import judged
from creditstress import quarters
from creditstress.release import open_release
from pipelines.refresh import refresh
from resources.project import Project

EXAMPLE = runpy.run_path(
    str(Path(__file__).parents[1] / "examples/us-holding-companies/prepare.py")
)
ORIGINS = ("2005Q2", "2007Q2", "2008Q3", "2010Q4", "2012Q4", "2015Q4")
QUARTERS, FLOOR = 9, 0.005
QUICK = """
[backtests]
enabled = false
[quantiles]
bootstrap = "none"
[challengers]
models = []
"""
MODELS = ("recommended", "arx")


def tables(files, *names):
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in files.items():
            (path := Path(folder, "landing", name)).parent.mkdir(parents=True, exist_ok=True)
            rows.to_csv(path, index=False)
        settings = EXAMPLE["SETTINGS"].read_text(encoding="utf-8") + QUICK
        Path(folder, "creditstress.toml").write_text(settings, encoding="utf-8")
        refresh(Project(Path(folder)), engine="plain", report=False)
        with open_release(folder) as release:
            return [release.table(name) for name in names]


def cut_off(files, origin, ahead):
    past = {n: rows[rows["quarter"] <= origin] for n, rows in files.items() if "scenarios" not in n}
    macro = files["macro/history.csv"]
    return past | {"scenarios/actual.csv": macro[macro["quarter"].isin(ahead)]}


def by_book(losses):
    """`loans` and a column of losses for each model, by bank and segment."""
    rows = losses[losses["model"].isin(MODELS)]
    books = rows.pivot_table("loss", ["bank", "segment"], "model", "sum")
    return books.assign(loans=rows.groupby(["bank", "segment"])["exposure"].first())


def rates(filings, span, by):
    """Write-offs ÷ loans, summed over the quarters of `span`."""
    rows = filings[filings["quarter"].isin(span)].groupby([*by, "quarter"])
    sums = rows[["net_write_offs", "total_loans"]].sum()
    return (sums["net_write_offs"] / sums["total_loans"]).groupby(by).sum()


def compared(books, filings, origin, ahead):
    """Loans, actual losses and each model's: by segment, and by bank."""
    last_year = quarters.span(quarters.shift(origin, -3), origin)

    def with_actual(rows, by):
        unchanged = rates(filings, last_year, by) * QUARTERS / 4
        actual = rates(filings, ahead, by)
        return rows.assign(actual=rows["loans"] * actual, no_change=rows["loans"] * unchanged)

    segments = with_actual(books.groupby("segment").sum(), ["segment"])
    return segments, with_actual(books, ["bank", "segment"]).groupby("bank").sum()


def log_misses(rows):
    floored = rows.div(rows["loans"], axis=0).clip(lower=FLOOR)
    return np.log(floored[[*MODELS, "no_change"]].div(floored["actual"], axis=0)).abs()


def replays(files, filings):
    captured, by_segment, by_bank, inside = {}, [], [], []
    for origin in ORIGINS:
        ahead = quarters.span(quarters.shift(origin, 1), quarters.shift(origin, QUARTERS))
        losses, bands = tables(cut_off(files, origin, ahead), "expected_losses", "loss_bands")
        segments, banks = compared(by_book(losses), filings, origin, ahead)
        captured[origin] = segments[[*MODELS, "no_change"]].sum() / segments["actual"].sum()
        by_segment.append(segments["loans"] @ log_misses(segments) / segments["loans"].sum())
        by_bank.append(log_misses(banks).mean())
        ends = bands[bands["quarter"] == ahead[-1]].set_index("bank").loc[banks.index]
        inside += banks["actual"].between(ends["lower_80"], ends["upper_80"]).tolist()
    misses = {"by segment": np.mean(by_segment, axis=0), "by bank": np.mean(by_bank, axis=0)}
    table = pd.DataFrame(captured).assign(**{name: np.exp(m) for name, m in misses.items()})
    return table, np.mean(inside)


def beside_the_fed(files, data):
    """Nine quarters' loss, in per cent of loans."""
    (losses,) = tables(files, "expected_losses")
    published = pd.read_csv(data / "us/public_results_DFAST_2026.csv")
    published = published[published["scenario_name"].str.contains("Severely")]
    columns = {}
    for year in (2016, 2018):
        ours = losses[losses["scenario"] == f"severely_adverse_{year}"]
        banks = by_book(ours[ours["quarter"] <= f"{year + 2}Q1"]).groupby("bank").sum()
        fed = published[published["exercise_name"] == f"DFAST {year}"]
        fed = fed.set_index(fed["id_rssd"].map(EXAMPLE["BANKS"])).loc[banks.index]
        banks["Federal Reserve"] = banks["loans"] * fed["loss_total_loan_rate"] / 100
        print(
            f"Rank correlation, {year}:",
            banks.div(banks["loans"], axis=0)
            .drop(columns="loans")
            .corr("spearman")["Federal Reserve"]
            .round(2)
            .to_dict(),
        )
        banks.loc["all nine"] = banks.sum()
        columns[year] = 100 * banks.drop(columns="loans").div(banks["loans"], axis=0)
    return pd.concat(columns, axis=1)


def main(data):
    files = EXAMPLE["landing_files"](data)
    table, inside = replays(files, EXAMPLE["filings"](data))
    print(
        "Share captured, and the typical miss",
        table.round(2).to_string(),
        sep="\n",
    )
    print(beside_the_fed(files, data).round(1).to_string())
    ours, met = table.loc["recommended"], []
    for name, figure, low, high in (
        ("Typical miss by segment", ours["by segment"], 1, 1.3),
        ("Typical miss by bank", ours["by bank"], 1, 1.35),
        ("Captured from 2007Q2", ours["2007Q2"], 0.85, 1.25),
        ("Captured from 2008Q3", ours["2008Q3"], 0.85, 1.25),
        ("The most captured from any origin", ours[list(ORIGINS)].max(), 0, 1.4),
        ("Banks' outcomes inside their 80% bands", inside, 0.7, 0.9),
    ):
        met.append(judged(name, f"{figure:.2f}", f"{low} to {high}", low <= figure <= high))
    return all(met)


if __name__ == "__main__":
    sys.exit(__doc__ if len(sys.argv) != 2 else not main(Path(sys.argv[1])))
