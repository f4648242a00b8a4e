"""The loss model on countries that it has not seen: python -m benchmarks.international DATA_FOLDER

For each country the borrowed effects are estimated again without it. Its own history then moves
them in real time, and each forecast is given the economy that followed.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import judged
from calibration import data, world
from creditstress.losses.borrowed import shipped
from creditstress.losses.drivers import NAMES, completed
from creditstress.losses.effects import update, within, yearly_rows
from creditstress.losses.roles import GENERAL

MODELS = ["recommended", "ar", "no_change"]
# A forecast is in a crisis if the ratio rose by half, and by two points, within three years.
CRISIS_RISE, CRISIS_POINTS = 1.5, 0.02


def without(panel, country):
    effects, moments, yearly = world.estimate_world(panel[panel["country"] != country])
    errors = shipped().errors.model_copy(update={"yearly": yearly})
    parts = {"effects": effects, "moments": moments.tolist(), "errors": errors}
    return shipped().model_copy(update=parts)


def forecasts(book, others):
    """The change in the log-odds that followed each origin, and each model's forecast of it."""
    rows, (x, y) = world.rows_of(book), yearly_rows(book)
    if np.isfinite(book.ratio[:-1] + book.ratio[1:]).sum() == 0:  # a yearly row is a whole year
        x, y = np.repeat(x, 4, axis=0), np.repeat(y, 4)
    copies, found = len(y) // len(book.ratio), []
    for origin, own in rows.groupby("origin"):
        known = np.repeat(within(np.arange(len(book.ratio)) <= origin), copies)
        drivers = completed(own[list(NAMES)].to_numpy(), np.array(book.borrowed.moments))
        found.append(own.assign(recommended=drivers @ update(x[known], y[known], book).estimate))
    rows = pd.concat(found).assign(
        no_change=0.0, ar=np.nan, ratio=lambda r: book.ratio[r["origin"]]
    )
    # An AR(2) in the log-odds, pooled over the other countries and fitted for each horizon.
    terms = ["drift", "momentum", "usual_level"]
    for years, theirs in others.groupby("years"):
        slopes, own = np.linalg.lstsq(theirs[terms], theirs["change"])[0], rows["years"] == years
        rows.loc[own, "ar"] = rows.loc[own, terms] @ slopes
    return rows


def ratios(rows, column):
    return 1 / (1 + (1 / rows["ratio"] - 1) * np.exp(-rows[column]))


def in_crisis(rows):
    rose = ratios(rows, "change") > np.maximum(
        CRISIS_RISE * rows["ratio"], rows["ratio"] + CRISIS_POINTS
    )
    return rose.groupby([rows["country"], rows["origin"]]).transform("any")


def errors(rows, by):
    squared = rows[MODELS].sub(rows["change"], axis=0) ** 2
    groups = squared.groupby([rows[name] for name in by])
    return np.sqrt(groups.mean()).assign(forecasts=groups.size())


def main(folder):
    books = world.world_books(folder, shipped())
    panel = world.panel(books)
    tested, found, borrowed = panel.dropna()["country"].unique(), [], {}
    for country in tested:
        borrowed[country] = without(panel, country)
        book, others = (
            replace(books[country], borrowed=borrowed[country]),
            panel[panel["country"] != country].dropna(),
        )
        found.append(forecasts(book, others).assign(country=country))
    rows = pd.concat(found, ignore_index=True)
    rows["times"] = np.where(in_crisis(rows), "crisis", "calm")
    table = errors(rows, ["times", "years"])
    print(
        f"Root mean squared error of the log-odds, {len(tested)} countries",
        table.round(3),
        sep="\n",
    )
    crises = rows[(rows["times"] == "crisis") & (rows["years"] == 3)]
    rise = {c: (ratios(crises, c) - crises["ratio"]).sum() for c in ("recommended", "ar", "change")}
    print(
        "Share of crises' three-year rise captured:",
        {m: round(float(rise[m] / rise["change"]), 2) for m in MODELS[:2]},
    )

    economies, peru, mild = data.world_economies(folder), data.peru(folder), []
    for country, history in (("Brazil", {"ratio": data.brazil(folder)}), ("Peru", peru)):
        book = data.one_book(history, economies[country], GENERAL, borrowed[country])
        own = forecasts(book, panel[panel["country"] != country].dropna())
        mild.append(own[own["origin"] >= own["origin"].min() + 19].assign(country=country))
    mild = pd.concat(mild, ignore_index=True)
    mild["over"] = ratios(mild, "recommended") / ratios(mild, "change")
    mild["alarm"] = in_crisis(mild.assign(change=mild["recommended"])) & ~in_crisis(mild)
    print("Mild cycles, quarterly", errors(mild, ["country", "years"]).round(3), sep="\n")
    print(
        "Projected ÷ actual ratio",
        mild.groupby("country")["over"].agg(["median", "max"]).round(2),
        sep="\n",
    )
    highest = {
        name: ratios(mild, name).groupby(mild["country"]).max()
        for name in ("recommended", "change")
    }
    print("The highest ratio, projected and actual", pd.DataFrame(highest).round(3), sep="\n")
    print("False alarms from", [data.SPAN[at] for at in mild.loc[mild["alarm"], "origin"].unique()])
    print(
        "Origins with a false alarm:",
        mild.groupby(["country", "origin"])["alarm"]
        .any()
        .groupby("country")
        .agg(["sum", "size"])
        .T.to_dict("list"),
    )
    worst = (table["recommended"] / table[MODELS[1:]].min(axis=1)).max()
    return judged("Error ÷ the better rival's, at worst", f"{worst:.2f}", "below 1", worst < 1)


if __name__ == "__main__":
    sys.exit(__doc__ if len(sys.argv) != 2 else not main(Path(sys.argv[1])))
