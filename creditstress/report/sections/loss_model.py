"""The loss model: each bank's loss, what it read, what it borrowed, and how it has done."""

from collections.abc import Iterator

import pandas as pd

from creditstress.losses.borrowed import shipped
from creditstress.losses.drivers import DRIVERS
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Heading, Listing, Text, choose
from creditstress.report.charts import Band, Chart, Mark, Panels, Series
from creditstress.report.formats import (
    amount,
    counted,
    decimals,
    display,
    listed,
    model_name,
    percent,
    quoted,
)
from creditstress.report.headline import (
    charted_rows,
    has_rows,
    headline,
    rows_of,
    scenarios_by_severity,
)
from creditstress.tables.losses import LOSS_BOOKS, LOSS_EFFECTS, LOSS_ROLES

ORDER = 21
TITLE = "The loss model"
TABLES = (LOSS_BOOKS, LOSS_EFFECTS)

_MOST_BANKS = 30
_SHOWN_HORIZON = 8
_MACRO = ("unemployment", "output", "property_prices", "property_slump")
_SOURCES = {"settings": "The settings", "name": "Its name", "missing": "Not found"}
_MEASURES = {"write_offs": "Write-offs", "impaired_ratio": "Impaired ratio"}


def _share(fraction: float) -> str:
    return f"{fraction:.0%}"


def blocks(release: Release) -> Iterator[Block]:
    effects = release.table(LOSS_EFFECTS.name)
    borrowed = effects.loc[effects["driver"].isin(_MACRO), "share_borrowed"].mean()
    lead = (
        f"{_share(borrowed)} of the effects of output, unemployment and property prices is "
        "borrowed from other countries; the rest is this project's own evidence."
    )
    projected = has_rows(release, "loss_bands")
    yield Text(_finding(release) + lead if projected else lead, "lead")
    yield Text(
        "The model, called “recommended” in the tables, projects each segment's impaired loans "
        "from the economy, and write-offs from those loans and the price of their collateral. "
        "Each bank then differs from its segment by its own record. Where write-offs are filed, "
        "they set the level of losses, and the loss given default only splits a loss in two."
    )
    if projected:
        books = _past_ratios(release)
        impaired = charted_rows(release, "impaired_projections")
        bands = charted_rows(release, "loss_bands")
        yield choose(bands, ("scenario",), lambda rows: _scenario(release, rows, books, impaired))
    yield from _record(release)
    yield Heading("What is borrowed")
    yield choose(effects, ("segment",), _effects)
    yield Details("What the model read", list(_inputs(release)))


def _finding(release: Release) -> str:
    scenario, unit = scenarios_by_severity(release)[0], headline(release).amount_unit
    rows = release.sql(
        "SELECT * FROM loss_bands WHERE scenario = ? AND scope = 'system' ORDER BY quarter",
        [scenario],
    )
    if rows.empty:
        return ""
    loss, low, high = (
        amount(rows[c].iloc[-1], unit) for c in ("cumulative_loss", "lower_80", "upper_80")
    )
    return f"In {quoted(scenario)} it gives a loss of {loss}, with an 80% band of {low} to {high}. "


def _past_ratios(release: Release) -> pd.DataFrame:
    query = "SELECT bank, segment, quarter, total_loans, impaired_loans FROM loss_books"
    return release.sql(f"{query} WHERE impaired_loans IS NOT NULL ORDER BY ALL")


def _scenario(
    release: Release, bands: pd.DataFrame, books: pd.DataFrame, impaired: pd.DataFrame
) -> Iterator[Block]:
    unit, scenario = headline(release).amount_unit, bands["scenario"].iloc[0]
    system = bands[bands["scope"] == "system"]
    marks: list[Mark] = [
        Series("All banks", system["quarter"], system["cumulative_loss"], "bold", "wine"),
        Band("80% band", system["quarter"], system["lower_80"], system["upper_80"]),
    ]
    yield Chart("Loss since the scenario's start", unit, marks)
    yield _banks(release, bands, scenario, unit)
    paths = impaired[impaired["scenario"] == scenario]
    charts = [_impaired(own, books[books["segment"] == s]) for s, own in paths.groupby("segment")]
    if charts:
        yield Panels("Impaired loans", charts)


def _banks(release: Release, bands: pd.DataFrame, scenario: str, unit: str) -> Listing:
    loans = release.sql(
        "SELECT bank, exposure FROM expected_losses WHERE scenario = ? AND model = ? "
        "QUALIFY quarter = min(quarter) OVER () ORDER BY bank, segment",
        [scenario, RECOMMENDED],
    )
    lent = loans.groupby("bank")["exposure"].sum()
    last = bands[bands["quarter"] == bands["quarter"].max()]
    banks = last[last["scope"] == "bank"].nlargest(_MOST_BANKS, "cumulative_loss")
    rows = pd.concat([banks, last[last["scope"] == "system"]])
    held = pd.Series([*lent[banks["bank"]], lent.sum()], rows.index)
    table = {
        "Bank": [*banks["bank"], "All banks"],
        "Loans": held,
        "Loss": rows["cumulative_loss"],
        "Loss rate": rows["cumulative_loss"] / held.where(held > 0),
        "10th percentile": rows["lower_80"],
        "90th percentile": rows["upper_80"],
    }
    note = "Banks' bands do not add up to the system's, since they will not all be unlucky at once."
    if len(lent) > _MOST_BANKS:
        note += f" These are the {_MOST_BANKS} largest losses of {len(lent):,}."
    return Listing(f"By bank, {unit}", pd.DataFrame(table), {"Loss rate": percent}, note, True)


def _impaired(paths: pd.DataFrame, books: pd.DataFrame) -> Chart:
    sums = books.groupby("quarter")[["impaired_loans", "total_loans"]].sum()
    past = sums["impaired_loans"] / sums["total_loans"].where(sums["total_loans"] > 0)
    origin = past.index[past.index < paths["quarter"].min()][-1]
    weights = paths["bank"].map(books[books["quarter"] == origin].set_index("bank")["total_loans"])
    ahead = (paths["impaired_ratio"] * weights).groupby(paths["quarter"]).sum()
    ahead /= weights.groupby(paths["quarter"]).sum()
    marks: list[Mark] = [
        Series("History", past.index, past, colour="ink"),
        Series("Projected", [origin, *ahead.index], [past[origin], *ahead], "bold", "wine"),
    ]
    return Chart(display(paths["segment"].iloc[0]), "% of loans", marks)


def _record(release: Release) -> Iterator[Block]:
    if (scores := rows_of(release, "loss_scores")) is None:
        return
    horizon = min(_SHOWN_HORIZON, scores["horizon"].max())
    scores = scores[scores["horizon"] == horizon]
    misses = scores.pivot(index=["measure", "segment"], columns="model", values="typical_miss")
    own = scores[scores["model"] == RECOMMENDED].set_index(["measure", "segment"])
    models = [model for model in (RECOMMENDED, "arx", "no_change") if model in misses]
    rows = (
        misses[models].rename(columns=model_name).assign(**{"Inside its 80% band": own["coverage"]})
    )
    rows = rows.rename(index=_MEASURES, level=0).rename(index=display, level=1)
    yield Heading("How it would have done")
    yield Listing(
        f"Typical miss {counted(horizon, 'quarter')} ahead, as a factor; 1 is perfect",
        rows.rename_axis(index=["Outcome", "Segment"], columns=None).reset_index(),
        dict.fromkeys(map(model_name, models), decimals(2)) | {"Inside its 80% band": _share},
        "Each forecast knows the project's data up to its origin, and the economy that followed. "
        "The borrowed effects rest on other countries' history to 2019, later years included. "
        "The ARX needs a longer history, so it is scored on fewer origins.",
    )


def _effects(rows: pd.DataFrame) -> Iterator[Block]:
    own = rows.set_index("driver").loc[list(DRIVERS)]
    table = {
        "Driver": list(DRIVERS.values()),
        "Borrowed effect": own["borrowed"],
        "Effect used": own["estimate"],
        "Standard error": own["standard_error"],
        "Share borrowed": own["share_borrowed"],
    }
    yield Listing(
        "Effects on the log-odds of the impaired ratio",
        pd.DataFrame(table),
        dict.fromkeys(table, decimals(3)) | {"Share borrowed": _share},
        " ".join(f"{part.capitalize()}: {text}" for part, text in shipped().sources.items()),
    )


def _inputs(release: Release) -> Iterator[Block]:
    roles = release.table(LOSS_ROLES.name)
    for setting, title, headings in (
        ("roles", "Series", ("Role", "Series")),
        ("segment_kinds", "Kinds of loan", ("Segment", "Kind")),
    ):
        rows = roles[roles["setting"] == setting]
        columns = (rows["name"].map(display), rows["value"], rows["source"].map(_SOURCES))
        yield Listing(
            title, pd.DataFrame(dict(zip((*headings, "Known from"), columns, strict=True)))
        )
    jumps = release.sql(
        "SELECT bank, quarter FROM (SELECT *, min(quarter) OVER (PARTITION BY segment) AS first "
        "FROM loss_books) WHERE quarter > first AND total_loans > 0 GROUP BY ALL "
        "HAVING sum(total_loans * (NOT steady)::INT) > sum(total_loans) / 2 "
        "ORDER BY quarter DESC, bank"
    )
    if len(jumps):
        named = [f"{bank} in {quarter}" for bank, quarter in jumps.itertuples(index=False)]
        yield Text(
            "The history is linked across these entries, mergers and other jumps in loans, so "
            f"that they do not count as credit events: {listed(named, 40)}."
        )
