"""The tables in which a release describes itself."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd
from pydantic import BaseModel

from assets.graph import Graph
from creditstress.audit.seals import Document, digest
from creditstress.settings.root import Settings
from creditstress.tables import audit
from creditstress.tables.dictionary import DATA_DICTIONARY, dictionary_rows
from creditstress.tables.schema import Table
from pipelines.engine.records import Record
from quality.verdicts import Verdict

RELEASE_TABLES = (
    audit.RELEASE,
    audit.CHECKS,
    audit.CHECK_FINDINGS,
    audit.JUDGEMENTS,
    audit.LINEAGE_ASSETS,
    audit.LINEAGE_EDGES,
    audit.LINEAGE_SETTINGS,
    DATA_DICTIONARY,
)


def _judgements(value: Any, path: tuple[str, ...]) -> Iterator[Document]:
    """Every section with a reason, wherever in the settings it stands."""
    parts: list[tuple[Any, Any]] = []
    if isinstance(value, BaseModel) and getattr(value, "reason", None):
        said = value.model_dump(mode="json", exclude_defaults=True, exclude={"author", "reason"})
        detail = (f"{name} = {json.dumps(part, ensure_ascii=False)}" for name, part in said.items())
        yield {
            "kind": ".".join(path[:-1]) or path[-1],
            "entry": path[-1],
            "detail": "; ".join(detail),
            "author": getattr(value, "author", None),
            "reason": getattr(value, "reason", None),
        }
    elif isinstance(value, BaseModel | dict):
        parts = list(dict(value).items())
    elif isinstance(value, tuple):
        parts = list(enumerate(value, start=1))
    for name, part in parts:
        yield from _judgements(part, (*path, str(name)))


def _assets(records: list[Record]) -> Iterator[Document]:
    for record in records:
        libraries = record.recipe.get("libraries", {})
        for asset, made in record.outputs.items():
            yield {
                "asset": asset,
                "step": record.step,
                "table_name": made["table"],
                "content_hash": made["hash"],
                "row_count": made["rows"],
                "function": record.recipe.get("function", ""),
                "code_hash": digest(record.recipe["code"])[:16] if record.recipe else "",
                "libraries": ", ".join(f"{name} {number}" for name, number in libraries.items()),
            }


def _edges(records: list[Record], inputs: list[Document]) -> Iterator[Document]:
    for record in records:
        yield from ({"asset": a, "source": s} for a in record.outputs for s in record.inputs)
    for file in inputs:
        folder = (
            "/".join(file["file"].split("/")[:2]) if "/" in file["file"] else "landing/settings"
        )
        yield {"asset": folder, "source": file["file"]}


def _settings_read(records: list[Record], graph: Graph) -> Iterator[Document]:
    for record in (record for record in records if record.step in graph.by_name):
        keys = graph.by_name[record.step].setting_names
        read = {keys[name]: value for name, value in record.recipe["arguments"].items()}
        for key, value in read.items():
            yield {
                "step": record.step,
                "setting": key,
                "value": json.dumps(value, ensure_ascii=False),
            }


def release_tables(
    header: Document,
    settings: Settings,
    graph: Graph,
    records: list[Record],
    verdicts: list[Verdict],
) -> dict[Table, pd.DataFrame]:
    rows: dict[Table, Any] = {
        audit.RELEASE: [
            header
            | {
                "project": settings.project.name,
                "run_by": header["user"],
                "amount_unit": settings.project.amount_unit,
                "headline_lambda": settings.filter.headline,
                "headline_model": settings.projection.headline_model,
            }
        ],
        audit.CHECKS: [vars(v) | {"check_name": v.check, "passed": v.passed} for v in verdicts],
        audit.CHECK_FINDINGS: [
            asdict(found) | {"asset": v.asset, "check_name": v.check, "waived": bool(found.author)}
            for v in verdicts
            for found in v.findings
        ],
        audit.JUDGEMENTS: _judgements(settings, ()),
        audit.LINEAGE_ASSETS: _assets(records),
        audit.LINEAGE_EDGES: _edges(records, header["inputs"]),
        audit.LINEAGE_SETTINGS: _settings_read(records, graph),
    }
    frames = {table: pd.DataFrame(list(found)) for table, found in rows.items()}
    declared = dict.fromkeys([*graph.tables.values(), *RELEASE_TABLES])
    frames[DATA_DICTIONARY] = dictionary_rows(declared)
    return {table: table.conform(frame) for table, frame in frames.items()}
