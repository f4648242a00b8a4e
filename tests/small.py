"""A project small enough to build many times, and ways to edit and read it."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.audit import manifests
from creditstress.release import open_release
from pipelines import cli
from pipelines.refresh import refresh
from resources.project import Project

SETTINGS = """\
[project]
name = "Small"

[filter]
lambdas = [3]

[variables]
gdp = { transform = "growth", sign = "-" }
unemployment = { sign = "+" }
spread = { sign = "+" }

[selection]
folds = 4

[quantiles]
resamples = 50

[backtests]
enabled = false

[challengers]
models = []

[models.corporate]
terms = ["unemployment", "gdp@1"]
reason = "The scenarios are written around them."

[losses]
lgd = 0.45
"""
HISTORY = quarters.span("2005Q1", "2019Q4")
AHEAD = quarters.span("2020Q1", "2021Q4")


def _macro(rng):
    cycle = np.sin(np.arange(len(HISTORY) + 4) / 4) + rng.normal(0, 0.15, len(HISTORY) + 4)
    return pd.DataFrame(
        {
            "quarter": quarters.span("2004Q1", "2019Q4"),
            "gdp": 1000
            * np.exp(np.cumsum(0.005 - 0.006 * cycle + rng.normal(0, 0.003, len(cycle)))),
            "unemployment": 7 + 1.5 * cycle,
            "spread": 1.5 + 0.4 * cycle + rng.normal(0, 0.2, len(cycle)),
        }
    ).round(3)


def _book(rng, macro, column, names):
    rows = []
    for bank, size in (("north", 9000), ("south", 4000)):
        for name in names:
            ratio, path = 0.02, []
            for unemployment in macro["unemployment"][4:]:
                ratio = 0.75 * ratio + 0.005 * np.exp(
                    0.2 * (unemployment - 7) + rng.normal(0, 0.08)
                )
                path.append(ratio)
            total = size * np.exp(np.cumsum(rng.normal(0.008, 0.005, len(HISTORY))))
            book = {"quarter": HISTORY, "bank": bank, column: name, "total_loans": total}
            rows.append(pd.DataFrame(book | {"impaired_loans": total * path}))
    return pd.concat(rows).round(2).sort_values(["quarter", "bank", column])


def scenario(macro, severity, ahead=AHEAD):
    last, steps = macro.iloc[-1], np.arange(1, len(ahead) + 1)
    shock = severity * np.sin(steps / 3)
    paths = {
        "gdp": last["gdp"] * np.exp(np.cumsum(0.004 - 0.006 * shock)),
        "unemployment": 7 + shock,
        "spread": 1.5 + 0.3 * shock,
    }
    return pd.DataFrame({"quarter": ahead} | paths).round(3)


def write_small(folder):
    rng = np.random.default_rng(5)
    macro = _macro(rng)
    loans = [
        (
            quarter,
            bank,
            f"{industry[0]}{number}",
            industry,
            100 + 10 * number,
            rng.uniform(0.005, 0.02),
        )
        for quarter in HISTORY[-12:]
        for bank in ("north", "south")
        for industry in ("mining", "services")
        for number in range(3)
    ]
    columns = ["quarter", "bank", "loan_id", "industry", "outstanding", "pd_1y"]
    files = {
        "a2/history.csv": _book(rng, macro, "industry", ("mining", "services")),
        "n3/history.csv": _book(rng, macro, "product", ("consumer_loans",)),
        "rapid2/loans.csv": pd.DataFrame(loans, columns=columns).round(5),
        "anchors/cards.csv": pd.DataFrame(
            {"quarter": HISTORY[-12:], "segment": "consumer_loans", "pd": 0.004}
        ),
        "macro/history.csv": macro,
        "scenarios/baseline.csv": scenario(macro, 0),
        "scenarios/stress.csv": scenario(macro, 1.2),
    }
    project = Project(folder)
    for name, frame in files.items():
        put(project, name, frame)
    project.settings_file.write_text(SETTINGS)
    return project


def put(project, name, frame):
    path = project.landing / name
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False)


def get(project, name):
    return pd.read_csv(project.landing / name)


def set_cell(project, name, row, column, value):
    """`row` is counted as an editor shows it, with the header as row 1."""
    frame = get(project, name).astype({column: object})
    frame.loc[row - 2, column] = value
    put(project, name, frame)


def drop_rows(project, name, condition):
    put(project, name, get(project, name).query(f"not ({condition})"))


def configure(project, text, instead_of=None):
    settings = project.settings_file.read_text()
    assert instead_of is None or instead_of in settings
    new = settings.replace(instead_of, text) if instead_of else f"{settings}\n{text}\n"
    project.settings_file.write_text(new)


def build(project):
    return refresh(project, engine="plain", report=False)


def hashes(outcome):
    return {asset: made["hash"] for asset, made in manifests.outputs(outcome.manifest).items()}


def table(project, name, run=None):
    with open_release(project.root, run) as release:
        return release.table(name)


def command(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = cli.main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())
