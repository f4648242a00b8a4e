"""The graph's steps as Dagster assets, with the release at the end."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import dagster as dg

from assets.graph import SETTINGS_ASSET, Graph
from assets.step import Group, Step
from creditstress.audit import manifests
from creditstress.audit.seals import digest, file_digest
from creditstress.release import database_path
from creditstress.tables.audit import LANDING_FILES, LINEAGE_ASSETS, RELEASE
from pipelines.engine import publication
from pipelines.engine.executor import checks_of
from pipelines.engine.failures import explain
from pipelines.engine.fingerprint import recipe
from pipelines.engine.landing import ALL_FILES_READ, LANDING_STEP, landing_record
from pipelines.engine.messages import refusal
from pipelines.engine.publication import REPORT_ASSET, WAREHOUSE_ASSET
from pipelines.engine.records import Record, verdict_from
from pipelines.engine.run import Run
from pipelines.orchestration.metadata import (
    PREVIEW_ROWS,
    asset_key,
    check_result,
    check_spec,
    content_metadata,
    definition_metadata,
)
from pipelines.orchestration.seen import unseen_landing, unseen_steps
from quality.declared import AS_DECLARED
from quality.verdicts import Check, Finding, judge
from resources.warehouse import report_path

_NOT_DRAWN = re.compile(r"The section .{1,100} could not be drawn")
_MOST_CHARTED_ROWS = 1_000_000
_NEEDS_RUN = {"run"}
_REPORT_WHOLE = Check("every_section_drawn", "No section of the report failed.", blocking=False)


def _events(run: Run, record: Record) -> Iterator[Any]:
    """A materialization whether the result was computed or reused; its data version is its hash."""
    for asset, made in record.outputs.items():
        table, rows = run.graph.tables[asset], made["rows"]
        if rows > _MOST_CHARTED_ROWS:
            table = replace(table, chart=None)
        if table.chart or not rows:
            frame = run.store.get(made["hash"])
        else:
            frame = run.store.head(made["hash"], PREVIEW_ROWS)
        shown = content_metadata(frame, table, run.settings.project.synthetic, rows)
        yield dg.MaterializeResult(
            asset_key=asset_key(asset),
            data_version=dg.DataVersion(made["hash"]),
            metadata=shown | {"run": run.run_id, "computed": record.computed},
        )
    yield from map(check_result, record.verdicts)
    if not record.succeeded:
        raise dg.Failure(refusal([record]), allow_retries=False)


def landing_assets(assets: list[str]) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=LANDING_STEP,
        specs=[
            dg.AssetSpec(
                asset_key(asset),
                description="creditstress.toml, archived under its hash."
                if asset == SETTINGS_ASSET
                else f"The files in {asset}/, each archived under its hash.",
                group_name=Group.LANDING.value,
                metadata=definition_metadata(LANDING_FILES, landing_record),
            )
            for asset in assets
        ],
        check_specs=[check_spec(asset, AS_DECLARED) for asset in assets]
        + [check_spec(SETTINGS_ASSET, ALL_FILES_READ)],
        required_resource_keys=_NEEDS_RUN,
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run: Run = context.resources.run
        record = run.records()[LANDING_STEP]
        outputs = {asset: record.outputs[asset] for asset in assets}
        verdicts = [verdict for verdict in record.verdicts if verdict.asset in assets]
        yield from _events(run, replace(record, outputs=outputs, verdicts=verdicts))

    return compute


def step_assets(graph: Graph, step: Step, handed: bool) -> dg.AssetsDefinition:
    """The IO manager has `handed` it its inputs' hashes, or else it reads them in the journal."""
    upstream = graph.upstream(step)
    slots = {asset.replace("/", "__"): asset for asset in upstream if handed}

    @dg.multi_asset(
        name=step.name,
        ins={slot: dg.AssetIn(asset_key(asset)) for slot, asset in slots.items()},
        specs=[
            dg.AssetSpec(
                asset_key(asset),
                deps=map(asset_key, upstream),
                description=table.description,
                group_name=step.group.value,
                code_version=digest(recipe(step))[:16],
                metadata=definition_metadata(table, step.function),
            )
            for asset, table in step.assets.items()
        ],
        check_specs=[check_spec(asset, check) for asset, check in checks_of(step)],
        required_resource_keys=_NEEDS_RUN,
    )
    def compute(context: dg.AssetExecutionContext, **hashes: str) -> Iterator[Any]:
        run: Run = context.resources.run
        yield from _events(run, run.execute(step.name, {a: hashes[s] for s, a in slots.items()}))

    return compute


def _failure(run: Run, error: Exception) -> dg.Failure:
    run.failure = explain(error)
    return dg.Failure(run.failure, allow_retries=False)


def warehouse_asset(graph: Graph) -> dg.AssetsDefinition:
    read = {asset for step in graph.steps for asset in graph.upstream(step)}
    last = [step.main_asset for step in graph.steps if not read & set(step.assets)]

    @dg.asset(
        key=asset_key(WAREHOUSE_ASSET),
        deps=[asset_key(asset) for asset in (SETTINGS_ASSET, *last)],
        description="The release: a manifest, and a DuckDB file with the table of every asset.",
        group_name=Group.RELEASE.value,
        metadata=definition_metadata(LINEAGE_ASSETS, publication.publish),
        check_specs=[check_spec(WAREHOUSE_ASSET, publication.RETURNS_ON_TIME)],
        required_resource_keys=_NEEDS_RUN,
    )
    def publish(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        run: Run = context.resources.run
        try:
            manifest = publication.publish(run)
        except Exception as error:
            raise _failure(run, error) from error
        assets = run.store.get(manifest["release_tables"][LINEAGE_ASSETS.name])
        shown = content_metadata(assets, LINEAGE_ASSETS, run.settings.project.synthetic)
        path = dg.MetadataValue.path(database_path(run.project, manifest))
        return dg.MaterializeResult(
            data_version=dg.DataVersion(manifest["content"]),
            metadata=shown | {"run": run.run_id, "path": path},
            check_results=[check_result(verdict_from(v)) for v in manifest["verdicts"]],
        )

    return publish


def report_asset() -> dg.AssetsDefinition:
    @dg.asset(
        key=asset_key(REPORT_ASSET),
        deps=[asset_key(WAREHOUSE_ASSET)],
        description="The release's report: one HTML page that opens offline.",
        group_name=Group.RELEASE.value,
        metadata=definition_metadata(RELEASE, publication.write_report),
        check_specs=[check_spec(REPORT_ASSET, _REPORT_WHOLE)],
        required_resource_keys=_NEEDS_RUN,
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        run: Run = context.resources.run
        try:
            published = run.run_id if run.ended else None
            manifest = manifests.published_manifest(run.project, published)
            publication.write_report(run.project, manifest, run)
        except Exception as error:
            raise _failure(run, error) from error
        path = report_path(run.project, manifest)
        gaps = list(map(Finding, _NOT_DRAWN.findall(path.read_text(encoding="utf-8"))))
        about = run.store.get(manifest["release_tables"][RELEASE.name])
        shown = content_metadata(about, RELEASE, run.settings.project.synthetic)
        return dg.MaterializeResult(
            data_version=dg.DataVersion(file_digest(path)),
            metadata=shown | {"run": run.run_id, "path": dg.MetadataValue.path(path)},
            check_results=[check_result(judge(REPORT_ASSET, _REPORT_WHOLE, 1, gaps))],
        )

    return report


def graph_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    steps = [step_assets(graph, step, handed=True) for step in graph.steps]
    return [landing_assets(graph.landing), *steps, warehouse_asset(graph), report_asset()]


def unseen_assets(run: Run) -> list[dg.AssetsDefinition]:
    """The release, and those of the run's results that the event log does not show yet.

    The IO manager refuses a launch that leaves out a step it needs. This one leaves out none, and
    so is spared two events for each input.
    """
    graph = run.graph
    steps = [
        landing_assets(unseen_landing(run))
        if name == LANDING_STEP
        else step_assets(graph, graph.by_name[name], handed=False)
        for name in unseen_steps(run)
    ]
    return [*steps, warehouse_asset(graph), report_asset()]
