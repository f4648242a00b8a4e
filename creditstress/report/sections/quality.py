"""Checks, their warnings, and the judgement laid over data and models."""

import re
from collections.abc import Iterator

import pandas as pd

from creditstress.errors import place
from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Heading, Listing, Points, Text
from creditstress.report.cautions import beyond_range, meaning, open_warnings
from creditstress.report.formats import counted, display, lambda_name
from creditstress.report.headline import headline, rows_of, term_name
from creditstress.report.judgement import effective_judgements
from creditstress.tables.audit import CHECK_FINDINGS, CHECKS
from creditstress.tables.feeds import READING_NOTES
from creditstress.tables.intake import DATA_CHANGES, FEED_STATUS

ORDER = 90
TITLE = "Data quality and judgement"
TABLES = (CHECKS,)

_MOST_FINDINGS = 25
_MOST_NOTES = 200


def blocks(release: Release) -> Iterator[Block]:
    checks, findings = release.table(CHECKS.name), release.table(CHECK_FINDINGS.name)
    warned = open_warnings(release)
    yield Text(
        f"{checks['passed'].sum():,} of {counted(len(checks), 'check')} passed, including "
        f"all {checks['blocking'].sum():,} that can stop a release."
        + (" The warnings below are for the reader to weigh." if len(warned) else ""),
        "lead",
    )
    if len(warned):
        yield Heading("Warnings")
        for (name, description), rows in warned.groupby(["check_name", "description"], sort=False):
            found = findings[(findings["check_name"] == name) & ~findings["waived"]]
            found = found[found["asset"].isin(rows["asset"])]
            yield from _warning(description, rows, _headline_first(release, found))
    if len(beyond := beyond_range(release)):
        yield Heading("Extrapolation")
        yield _extrapolation(release, beyond)
    if (entries := effective_judgements(release)) is not None:
        yield Heading("Judgement")
        specified = entries["kind"] == "models"
        if not specified.all():
            yield _judgements(entries[~specified])
        if specified.any():
            yield Text(
                f"The predictors of {counted(specified.sum(), 'model')} were set or amended by "
                "judgement, and not left to the elastic net."
            )
            yield Details("Which, and why", [_judgements(entries[specified])])
    if len(waived := findings[findings["waived"]]):
        yield Details(f"Waived: {counted(len(waived), 'finding')}", [_waived(waived)])
    yield Heading("For the record")
    if (feeds := rows_of(release, FEED_STATUS.name)) is not None:
        spans = feeds[FEED_STATUS.names].set_axis(["Feed", "From", "To"], axis=1)
        yield Listing("Complete quarters of each feed", spans)
    if (changes := rows_of(release, DATA_CHANGES.name)) is not None:
        title = f"Restated, corrected or adjusted: {counted(len(changes), 'value')}"
        yield Details(title, [_data_changes(changes)])
    if (notes := rows_of(release, READING_NOTES.name)) is not None:
        yield Details("How the files were read", [_notes(notes)])
    yield Details("Every check", [_checks(checks)])


def _headline_first(release: Release, findings: pd.DataFrame) -> pd.DataFrame:
    at_headline = re.escape(lambda_name(headline(release).poisson_lambda)) + r"(?:[^\d.]|$)"
    return findings.sort_values(
        "message", key=lambda messages: ~messages.str.contains(at_headline), kind="stable"
    )


def _places(rows: pd.DataFrame) -> list[str]:
    parts = rows[["file", "sheet", "row"]].astype(object)
    return [
        place(file, sheet, row and int(row))
        for file, sheet, row in parts.where(parts.notna(), None).to_numpy()
    ]


def _warning(description: str, checks: pd.DataFrame, findings: pd.DataFrame) -> Iterator[Block]:
    """The first finding in view, and the next ones folded away."""
    name, shown = checks["check_name"].iloc[0], findings.head(_MOST_FINDINGS)
    count = int((checks["failures"] - checks["waived"]).sum())
    messages = [
        f"{where}: {message}" if where else message
        for where, message in zip(_places(shown), shown["message"], strict=True)
    ]
    label = f"{display(meaning(name))}{f' ({count:,} cases)' * (count > 1)}:"
    yield Points([(label, messages[0] if messages else description)])
    if len(messages) > 1:
        source = f"The check {name} requires: {description} Its findings are in check_findings."
        rest = Points([("", message) for message in messages[1:]])
        title = f"{len(messages) - 1} more" + f" of {count - 1:,}" * (count > len(messages))
        yield Details(title, [rest, Text(source, "note")])


def _extrapolation(release: Release, beyond: pd.DataFrame) -> Listing:
    note = "The furthest outside comes first. There, the models' straight lines are untested."
    if len(beyond) > _MOST_FINDINGS:
        count = counted(beyond["scenario"].nunique(), "scenario")
        note += f" These are the furthest for each variable; scenario_coverage has all {count}."
        beyond = beyond.drop_duplicates("variable")
    rows = {
        "Variable": [term_name(release, name) for name in beyond["variable"]],
        "Scenario": beyond["scenario"].map(display),
        "Lowest in the scenario": beyond["low"],
        "Highest": beyond["high"],
        "Lowest in the sample": beyond["sample_low"],
        "Highest ": beyond["sample_high"],
    }
    return Listing(
        "Where a scenario leaves the range of the estimation sample",
        pd.DataFrame(rows),
        note=note,
    )


def _judgements(entries: pd.DataFrame) -> Listing:
    rows = {
        "Entry": entries["kind"].map(display) + ": " + entries["entry"].str.replace("_", " "),
        "What it says": entries["detail"],
        "Why": entries["reason"],
        "Who": entries["author"],
    }
    return Listing("", pd.DataFrame(rows).dropna(axis=1, how="all"))


def _waived(findings: pd.DataFrame) -> Listing:
    shown = findings.head(_MOST_NOTES)
    rows = {"Finding": shown["message"], "Why": shown["reason"], "Who": shown["author"]}
    return Listing("", pd.DataFrame(rows), note=_rest(findings, CHECK_FINDINGS.name))


def _data_changes(changes: pd.DataFrame) -> Listing:
    shown = changes.head(_MOST_NOTES)
    names = ["feed", "change", "record", "column_name", "before", "after", "reason"]
    headings = ["Feed", "Change", "Record", "Column", "Before", "After", "Why"]
    return Listing(
        "", shown[names].set_axis(headings, axis=1), note=_rest(changes, DATA_CHANGES.name)
    )


def _notes(notes: pd.DataFrame) -> Listing:
    shown = notes.sort_values("level", ascending=False, kind="stable").head(_MOST_NOTES)
    rows = {"Where": _places(shown), "Level": shown["level"], "Note": shown["message"]}
    return Listing("", pd.DataFrame(rows), note=_rest(notes, READING_NOTES.name))


def _rest(rows: pd.DataFrame, table: str) -> str:
    return f"The table {table} has all {len(rows):,}." if len(rows) > _MOST_NOTES else ""


def _checks(checks: pd.DataFrame) -> Listing:
    totals = checks.groupby(["check_name", "blocking"], as_index=False).agg(
        description=("description", "first"),
        assets=("asset", "size"),
        examined=("examined", "sum"),
        failures=("failures", "sum"),
    )
    headings = ["Check", "Can stop a release", "For example", "Assets", "Examined", "Failed"]
    return Listing("", totals.set_axis(headings, axis=1))
