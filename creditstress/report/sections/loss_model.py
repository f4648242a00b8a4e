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
from creditstress.report.grouping import Group, arrays_by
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
        past = _past_ratios(release)
        bands = charted_rows(release, "loss_bands")
        yield choose(bands, ("scenario",), lambda rows: _scenario(release, rows, past))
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


def _past_ratios(release: Release) -> dict[str, Group]:
    rows = release.sql(
        "SELECT segment, quarter, fsum(impaired_loans) / nullif(fsum(total_loans), 0) AS ratio "
        "FROM loss_books WHERE impaired_loans IS NOT NULL GROUP BY ALL ORDER BY ALL"
    )
    return arrays_by(rows, "segment")


def _projected_ratios(release: Release, scenario: str) -> dict[str, Group]:
    """The banks' ratios, weighted by their loans in the last quarter filed before the scenario."""
    rows = release.sql(
        """WITH paths AS (FROM impaired_projections WHERE scenario = ?),
        filed AS (FROM loss_books
            WHERE impaired_loans IS NOT NULL AND quarter < (SELECT min(quarter) FROM paths)),
        origins AS (SELECT segment, max(quarter) AS quarter FROM filed GROUP BY ALL),
        loans AS (SELECT bank, segment, total_loans FROM filed NATURAL JOIN origins)
        SELECT segment, quarter,
            fsum(impaired_ratio * total_loans) / nullif(fsum(total_loans), 0) AS ratio
        FROM paths JOIN loans USING (bank, segment) GROUP BY ALL ORDER BY ALL""",
        [scenario],
    )
    return arrays_by(rows, "segment")


def _scenario(release: Release, bands: pd.DataFrame, past: dict[str, Group]) -> Iterator[Block]:
    unit, scenario = headline(release).amount_unit, bands["scenario"].iloc[0]
    system = bands[bands["scope"] == "system"]
    marks: list[Mark] = [
        Series("All banks", system["quarter"], system["cumulative_loss"], "bold", "wine"),
        Band("80% band", system["quarter"], system["lower_80"], system["upper_80"]),
    ]
    yield Chart("Loss since the scenario's start", unit, marks)
    yield _banks(release, bands, scenario, unit)
    paths = _projected_ratios(release, scenario)
    if charts := [_impaired(segment, past[segment], path) for segment, path in paths.items()]:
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


def _impaired(segment: str, past: Group, path: Group) -> Chart:
    origin = past["quarter"].searchsorted(path["quarter"][0]) - 1
    quarters, ratios = ([past[name][origin], *path[name]] for name in ("quarter", "ratio"))
    marks: list[Mark] = [
        Series("History", past["quarter"], past["ratio"], colour="ink"),
        Series("Projected", quarters, ratios, "bold", "wine"),
    ]
    return Chart(display(segment), "% of loans", marks)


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
        "SELECT bank, quarter FROM loss_books "
        "JOIN (SELECT segment, min(quarter) AS first FROM loss_books GROUP BY ALL) USING (segment) "
        "WHERE quarter > first AND total_loans > 0 GROUP BY ALL "
        "HAVING sum(total_loans * (NOT steady)::INT) > sum(total_loans) / 2 "
        "ORDER BY quarter DESC, bank"
    )
    if len(jumps):
        named = [f"{bank} in {quarter}" for bank, quarter in jumps.itertuples(index=False)]
        yield Text(
            "The history is linked across these entries, mergers and other jumps in loans, so "
            f"that they do not count as credit events: {listed(named, 40)}."
        )
