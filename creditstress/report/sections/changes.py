"""The comparison with the release before."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Listing, Text
from creditstress.report.changes import Since, cause_name, since
from creditstress.report.formats import Format, counted, display, number, points, signed
from creditstress.report.headline import has_many_scenarios, headline, term_name

ORDER = 15
TITLE = "What changed"
TABLES = ()

_ROWS_IN_VIEW, _MOST_ROWS = 8, 200


def blocks(release: Release) -> Iterator[Block]:
    earlier = since(release)
    if not isinstance(earlier, Since):
        return
    comparison, unit = earlier.comparison, headline(release).amount_unit
    yield Text(f"This release is compared with release {earlier.run_id}, of {earlier.day}.")
    for note in comparison.notes:
        yield Text(note)
    if len(comparison.attribution):
        yield Text(
            "Starting from that release, each cause is brought in alone, from left to right, and "
            "the scenarios are projected again. The parts therefore add up to the move from Before "
            "to After. Judgement takes in every change of settings."
            + " `creditstress diff` has the scenarios that are not shown."
            * has_many_scenarios(release)
        )
        pds = earlier.parts("peak_pd")
        yield _split("Peak PD, % per quarter", pds, lambda level: f"{100 * level:.3f}", points)
        if unit == earlier.headline.amount_unit:
            yield _split(f"Expected loss, {unit}", earlier.parts("cumulative_loss"), number, signed)
        else:
            yield Text(
                f"Losses are not compared: the unit was {earlier.headline.amount_unit}.", "warning"
            )
    terms = comparison.terms.assign(
        segment=[display(name) for name in comparison.terms["segment"]],
        term=[term_name(release, term) for term in comparison.terms["term"]],
    )
    for noun, rows in (
        ("file", comparison.inputs),
        ("setting", comparison.settings),
        ("predictor", terms),
        ("software component", comparison.software),
    ):
        title, rows = f"{counted(len(rows), noun)} changed", rows.rename(columns=display)
        if len(rows) > _ROWS_IN_VIEW:
            note = "The command `creditstress diff` has the rest." * (len(rows) > _MOST_ROWS)
            yield Details(title, [Listing("", rows.head(_MOST_ROWS), note=note)])
        elif len(rows):
            yield Listing(title, rows)


def _split(title: str, parts: pd.DataFrame, level: Format, move: Format) -> Listing:
    headings = {part: display(cause_name(part)) for part in parts} | {"scenario": "Scenario's path"}
    rows = parts.rename(index=display, columns=headings)
    formats = dict.fromkeys(rows.columns, move) | {"Before": level, "After": level}
    return Listing(title, rows.reset_index(names="Scenario"), formats)
