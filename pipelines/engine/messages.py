"""Verdicts and errors in the words that the command line prints."""

from collections.abc import Iterable
from dataclasses import replace

from pipelines.engine.records import Record
from quality.declared import NO_BLANKS
from quality.verdicts import Finding, Verdict

_MOST_REFUSALS = 25
_MOST_WARNINGS = 3
# So many findings of one check have one cause, which a few of them show as well as all.
_SYSTEMATIC, _EXAMPLES = 25, 5
_CAUSES = ("readable", "amounts_keep_their_unit", "pds_keep_their_unit", "series_keep_their_unit")
_HOLES = ("no_missing_quarters", "no_missing_banks")


def _grouped(verdicts: Iterable[Verdict]) -> dict[str, tuple[list[str], int]]:
    """By check, its distinct unwaived findings, and how many more were not kept."""
    groups: dict[str, tuple[list[str], int]] = {}
    for verdict in verdicts:
        open_findings = [str(found) for found in verdict.findings if found.author is None]
        lines, unlisted = groups.get(verdict.check, ([], 0))
        unlisted += verdict.failures - verdict.waived - len(open_findings)
        groups[verdict.check] = list(dict.fromkeys([*lines, *open_findings])), unlisted
    return groups


def _without_symptoms(record: Record) -> list[Verdict]:
    """The step's refusals, causes first, less the findings that only follow from one of those.

    A cell that cannot be read is also blank. Rows that cannot be read also leave holes in time,
    and a file in the wrong unit also breaks bounds.
    """
    causes = [verdict for verdict in record.refusals if verdict.check in _CAUSES]
    found = [(verdict.check, one) for verdict in causes for one in verdict.findings]
    rows = {(one.file, one.sheet, one.row) for _, one in found}
    files = {one.file for check, one in found if one.row is None or check != "readable"}

    def is_symptom(check: str, one: Finding) -> bool:
        if check == NO_BLANKS.name and (one.file, one.sheet, one.row) in rows:
            return True
        return one.file in files or (bool(causes) and check in _HOLES)

    others = []
    for verdict in record.refusals:
        own = [one for one in verdict.findings if not is_symptom(verdict.check, one)]
        if own and verdict.check not in _CAUSES:
            failures = verdict.failures - len(verdict.findings) + len(own)
            others.append(replace(verdict, findings=own, failures=failures))
    return causes + others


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
        for check, (found, unlisted) in _grouped(_without_symptoms(record)).items():
            systematic = len(found) + unlisted > _SYSTEMATIC and check != "readable"
            most = _EXAMPLES if systematic else _MOST_REFUSALS
            lines += found[:most]
            if more := len(found[most:]) + unlisted:
                lines.append(f"… and {more:,} more like these.")
        if record.error:
            lines.append(record.error)
    return "\n".join(dict.fromkeys(lines))
