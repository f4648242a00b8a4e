"""The end of a run: confirm it, build its database, record it and make it current."""

import datetime
from pathlib import Path

from creditstress.audit import manifests
from creditstress.audit.seals import Document, digest, is_whole
from creditstress.errors import StoreError
from creditstress.intake.series_rules import overdue_returns
from creditstress.release import Release
from pipelines.engine.executor import checks_of
from pipelines.engine.fingerprint import report_source
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.provenance import release_tables
from pipelines.engine.records import Record, verdict_entry
from pipelines.engine.run import Run
from quality.verdicts import Check, Finding, Verdict, judge, waive
from resources import ledger, warehouse
from resources.files import replacing_with_checksum
from resources.project import Project
from resources.store import Store

WAREHOUSE_ASSET = "release/warehouse"
REPORT_ASSET = "release/report"
_STATUS = "prepared/feed_status"
RETURNS_ON_TIME = Check("returns_on_time", "The next quarter's returns are not overdue.", False)


def _confirmed(run: Run) -> list[Record]:
    """The run's records, provided that each passed its checks on the very inputs now published.

    Dagster's blocking checks guard only the steps of one launch, so this is checked again here.
    """
    records = run.records()
    confirmed = [records[LANDING_STEP]]
    hashes = dict(confirmed[0].hashes)
    for step in run.graph.steps:
        record = records.get(step.name)
        if record is None or record.key != run.executor.blank(step, hashes).key:
            raise StoreError(f"{step.name} is not up to date in this run. Refresh every asset.")
        passed = {(verdict.asset, verdict.check) for verdict in record.verdicts if verdict.passed}
        blocking = {(asset, check.name) for asset, check in checks_of(step) if check.blocking}
        if not record.succeeded or not blocking <= passed:
            raise StoreError(f"{step.name} has not passed its checks, so nothing is published.")
        confirmed.append(record)
        hashes |= record.hashes
    return confirmed


def is_overdue_unreported(project: Project) -> bool:
    """Whether returns have become overdue since the current release was published."""
    current = ledger.current_manifest(project)
    if current is None:
        return False
    status = Store(project).get(manifests.outputs(current)[_STATUS]["hash"])
    late = overdue_returns(status, current["settings"]["checks"]["due_days"], datetime.date.today())
    return len(late) > sum(verdict["failures"] for verdict in current["verdicts"])


def timeliness(run: Run) -> Verdict:
    if not (found := run.reference(_STATUS)):
        raise StoreError(f"{_STATUS} is out of date. Refresh every asset.")
    status = run.store.get(found)
    late = overdue_returns(status, run.settings.checks.due_days, datetime.date.today())
    verdict = judge(WAREHOUSE_ASSET, RETURNS_ON_TIME, len(status), [Finding(text) for text in late])
    return waive(verdict, run.settings.waivers)


def _unchanged(run: Run, current: Document | None, content: str) -> Document | None:
    """What this run takes over from the current release, if it would build the same one."""
    if not current or current["content"] != content:
        return None
    if not all(map(run.store.holds, current["release_tables"].values())):
        return None
    return {name: current[name] for name in ("release_id", "previous_release", "release_tables")}


def _described(run: Run) -> Document:
    project, header = run.project, run.header
    records, on_time = _confirmed(run), timeliness(run)
    results = [(record.key, record.outputs) for record in records]
    content = digest(
        [header["version"], report_source(), header["settings"], results, verdict_entry(on_time)]
    )
    current = ledger.current_manifest(project)
    release = _unchanged(run, current, content)
    if release is None:
        verdicts = [verdict for record in records for verdict in record.verdicts] + [on_time]
        tables = release_tables(header, run.settings, run.graph, records, verdicts)
        release = {
            "release_id": run.run_id,
            "previous_release": current and current["run_id"],
            "release_tables": {t.name: run.store.put(frame, t) for t, frame in tables.items()},
        }
    return release | {
        "content": content,
        "steps": [record.to_json() for record in records],
        "verdicts": [verdict_entry(on_time)],
    }


def publish(run: Run) -> Document:
    """Until the pointer moves, which is one rename, the last release stays current and whole."""
    project = run.project
    if run.ended:  # a worker was given this step again, or given it after the run was killed
        return manifests.published_manifest(project, run.run_id)
    release = _described(run)
    run.store.keep_only(())
    warehouse.ensure_database(project, run.header | release)
    manifest = run.end(manifests.PUBLISHED, **release)
    ledger.point_to(project, run.run_id)
    warehouse.expose_database(project, manifest)
    return manifest


def write_report(project: Project, manifest: Document) -> None:
    path = warehouse.report_path(project, manifest)
    if not is_whole(path):
        with replacing_with_checksum(path) as partial, Release(project, manifest) as release:
            _render(release, partial)
    warehouse.expose_report(project, manifest)


def _render(release: Release, path: Path) -> None:
    from creditstress.report.page import render

    path.write_text(render(release), encoding="utf-8", newline="\n")
