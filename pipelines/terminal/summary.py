"""What a refresh prints while it runs and when it ends."""

from collections.abc import Callable
from typing import Any

from creditstress.audit.notice import SYNTHETIC
from creditstress.audit.seals import Document
from creditstress.release import Release
from pipelines.engine.messages import warnings
from pipelines.engine.records import Record, verdict_from
from pipelines.engine.run import Run
from pipelines.terminal.console import say, text_table

_MOST_REVISIONS = 20
_MOST_SCENARIOS = 60


def progress(run: Run) -> Callable[[Record], None]:
    pending = [name for name in run.graph.by_name if name not in run.records()]
    files, steps = len(run.header["inputs"]) - 1, len(run.graph.steps)
    say(f"Run {run.run_id}: {files} files; {steps - len(pending)} of {steps} steps are up to date.")
    total = len(pending)

    def report(record: Record) -> None:
        if record.step not in pending:
            return
        pending.remove(record.step)
        done = f"{record.seconds:.1f} s" if record.computed else "unchanged"
        done = done if record.succeeded else "FAILED"
        say(f"[{total - len(pending):>3}/{total}] {record.step:<34} {done}")

    return report


def warning_lines(manifest: Document) -> list[str]:
    """Those at the headline λ come first."""
    entries = [v for step in manifest["steps"] for v in step["verdicts"]] + manifest["verdicts"]
    headline = f"lambda_{manifest['settings']['filter']['headline']:g}/".replace(".", "_")
    entries.sort(
        key=lambda v: v["asset"].startswith("lambda_") and not v["asset"].startswith(headline)
    )
    lines = warnings(map(verdict_from, entries))
    return (
        [*lines, "The report, and the table check_findings, have every warning."] if lines else []
    )


def revision_lines(release: Release) -> list[str]:
    """The restatements, corrections and breaks that the release before this one did not have."""
    if release.manifest["release_id"] != release.run_id:
        return []
    query = (
        'SELECT feed, change, record, column_name, "before", "after", reason FROM data_changes '
        "ORDER BY change DESC, feed, record, column_name"
    )
    changes = release._rows(query)[1]
    if changes and (previous := release.previous()):
        with previous:
            known = set(previous._rows(query)[1])
        changes = [change for change in changes if change not in known]
    lines = []
    for feed, change, record, column, before, after, reason in changes[:_MOST_REVISIONS]:
        moved = f"{column} {before} → {after}" if column else "row removed"
        lines.append(f"{change}: {feed} {record}: {moved}. {reason}")
    if len(changes) > _MOST_REVISIONS:
        lines.append(f"… and {len(changes) - _MOST_REVISIONS:,} more in the table data_changes.")
    return lines


def headline(release: Release) -> str:
    settings = release.manifest["settings"]
    poisson_lambda, model = settings["filter"]["headline"], settings["projection"]["headline_model"]
    lines = [SYNTHETIC] if release.synthetic else []
    found: list[Any] = []
    if "scenario_summary" in release.tables:
        _, found = release._rows(
            "SELECT scenario, model, peak_pd, peak_quarter, cumulative_loss, exposure, quarters, "
            "peak_segment FROM scenario_summary WHERE poisson_lambda = "
            f"{float(poisson_lambda)!r} ORDER BY scenario"
        )
        shown = [model, "recommended", "arx", "quantile_path"]
        found = [row for row in found if row[1] in shown]
        found.sort(key=lambda row: (row[0], shown.index(row[1])))
        if not found:
            lines.append("There is nothing to project yet. Add a file to landing/scenarios.")
    if found:
        unit = settings["project"]["amount_unit"]
        lines.append(f"Quarterly {found[0][7]} PD at λ = {poisson_lambda:g}; losses in {unit}.")
        header = ("scenario", "model", "peak PD", "in", "cumulative loss", "of loans", "quarters")
        rows = [
            (scenario, name, f"{peak:.2%}", when, f"{loss:,.0f}", f"{loss / loans:.2%}", length)
            for scenario, name, peak, when, loss, loans, length, _ in found[:_MOST_SCENARIOS]
        ]
        lines.append(text_table(header, rows, right=(2, 4, 5)))
        if len(found) > _MOST_SCENARIOS:
            lines.append("The table scenario_summary has the rest.")
    return "\n".join(lines)
