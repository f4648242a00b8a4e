"""Verdicts and errors in the words that the command line prints."""

from collections.abc import Iterable

from pipelines.engine.records import Record
from quality.declared import NO_BLANKS
from quality.verdicts import Verdict

_MOST_REFUSALS = 25
_MOST_WARNINGS = 3


def _grouped(verdicts: Iterable[Verdict]) -> dict[str, tuple[list[str], int]]:
    """By check, its distinct unwaived findings, and how many more were not kept."""
    groups: dict[str, tuple[list[str], int]] = {}
    for verdict in verdicts:
        open_findings = [str(found) for found in verdict.findings if found.author is None]
        lines, unlisted = groups.get(verdict.check, ([], 0))
        unlisted += verdict.failures - verdict.waived - len(open_findings)
        groups[verdict.check] = list(dict.fromkeys([*lines, *open_findings])), unlisted
    return groups


def _without_echoes(record: Record) -> list[Verdict]:
    """A cell that cannot be read is also blank; say so once."""
    others = [verdict for verdict in record.refusals if verdict.check != NO_BLANKS.name]
    unread = {(f.file, f.sheet, f.row) for v in others if v.check == "readable" for f in v.findings}
    blanks = [
        verdict
        for verdict in record.refusals
        if verdict.check == NO_BLANKS.name
        and any((f.file, f.sheet, f.row) not in unread for f in verdict.findings)
    ]
    return others + blanks


def warnings(verdicts: Iterable[Verdict], most: int = _MOST_WARNINGS) -> list[str]:
    lines = []
    standing = (verdict for verdict in verdicts if verdict.stands and not verdict.blocking)
    for check, (found, unlisted) in _grouped(standing).items():
        lines += [f"warning [{check}] {text}" for text in found[:most]]
        if more := len(found[most:]) + unlisted:
            lines.append(f"warning [{check}] and {more} more like these.")
    return lines


def refusal(records: Iterable[Record]) -> str:
    """Every problem that stopped a run, with any wait for a filing, which may be its cause."""
    ended = list(records)
    waits = (v for record in ended for v in record.verdicts if v.check == "quarter_complete")
    lines = warnings(waits, _MOST_REFUSALS)
    for record in ended:
        for found, unlisted in _grouped(_without_echoes(record)).values():
            lines += found[:_MOST_REFUSALS]
            if more := len(found[_MOST_REFUSALS:]) + unlisted:
                lines.append(f"… and {more:,} more like these.")
        if record.error:
            lines.append(record.error)
    return "\n".join(dict.fromkeys(lines))
