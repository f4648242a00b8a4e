"""What the Dagster UI shows of an asset and of a check."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import dagster as dg
import pandas as pd

from assets.graph import Graph
from creditstress.audit.notice import SYNTHETIC
from creditstress.audit.seals import digest
from creditstress.tables.schema import Table
from pipelines.engine.executor import checks_of
from pipelines.engine.records import Record
from pipelines.orchestration.sketch import sketch
from quality.verdicts import Check, Verdict
from resources.store import to_arrow

RESULT = "result key"
PREVIEW_ROWS = 5
_LISTED_FINDINGS = 20


def asset_key(asset: str) -> dg.AssetKey:
    return dg.AssetKey(asset.split("/"))


def shape(graph: Graph) -> str:
    """A hash of what the definitions fix when they are loaded: assets, edges and checks."""
    steps = [
        (step.name, graph.upstream(step), [(asset, c.name) for asset, c in checks_of(step)])
        for step in graph.steps
    ]
    return digest([graph.landing, steps])


def result_mark(record: Record) -> dg.TextMetadataValue:
    """Changes whenever the step's tables or verdicts may have."""
    waivers = [(v.waived, [(f.author, f.reason) for f in v.findings]) for v in record.verdicts]
    return dg.MetadataValue.text(digest([record.key, waivers])[:16])


def definition_metadata(table: Table, function: Callable[..., Any]) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            column.name,
            column.kind,
            f"{column.description} Unit: {column.unit}." if column.unit else column.description,
            dg.TableColumnConstraints(nullable=column.may_be_null),
        )
        for column in table.columns
    ]
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        source = dg.LocalFileCodeReference(
            file_path=inspect.getfile(function),
            line_number=function.__code__.co_firstlineno,
            label=function.__name__,
        )
        references = dg.CodeReferencesMetadataValue(code_references=[source])
    return {
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/table_name": table.name,
        "dagster/code_references": references,
    }


def _records(rows: list[dict[str, Any]]) -> dg.TableMetadataValue:
    """A table, which the UI shows as plain text whatever its cells hold."""
    schema = dg.TableSchema([dg.TableColumn(name) for name in rows[0]])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)


def content_metadata(
    frame: pd.DataFrame, table: Table, synthetic: bool, count: int | None = None
) -> dict[str, Any]:
    """`count` is the number of rows, where `frame` has only the first."""
    rows = to_arrow(frame.head(PREVIEW_ROWS), table).to_pylist()
    shown = {
        "dagster/row_count": count or len(frame),
        "preview": _records(rows) if rows else "No rows.",
    }
    if chart := sketch(frame, table, "SYNTHETIC DATA" if synthetic else ""):
        shown["chart"] = dg.MetadataValue.md(chart)
    return shown | ({"data": SYNTHETIC} if synthetic else {})


def check_spec(asset: str, check: Check) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        check.name, asset=asset_key(asset), description=check.description, blocking=check.blocking
    )


def check_result(verdict: Verdict) -> dg.AssetCheckResult:
    metadata: dict[str, Any] = {"examined": verdict.examined, "failures": verdict.failures}
    if verdict.findings:
        listed = verdict.findings[:_LISTED_FINDINGS]
        rows = [{"finding": str(f), "waived by": f.author, "reason": f.reason} for f in listed]
        metadata["findings"] = _records(rows)
    return dg.AssetCheckResult(
        asset_key=asset_key(verdict.asset),
        check_name=verdict.check,
        passed=not verdict.stands,
        severity=dg.AssetCheckSeverity.ERROR if verdict.blocking else dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )
