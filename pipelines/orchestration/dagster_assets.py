"""The graph's steps as Dagster assets, with the release at the end."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import dagster as dg

from assets.graph import SETTINGS_ASSET, Graph
from assets.step import Group, Step
from creditstress.audit import manifests
from creditstress.audit.seals import digest, file_digest
from creditstress.errors import CreditStressError
from creditstress.release import database_path
from creditstress.tables.audit import LANDING_FILES, LINEAGE_ASSETS, RELEASE
from creditstress.tables.schema import Table
from pipelines.engine import publication
from pipelines.engine.executor import checks_of
from pipelines.engine.failures import explain
from pipelines.engine.fingerprint import recipe
from pipelines.engine.landing import ALL_FILES_READ, LANDING_STEP, landing_record
from pipelines.engine.messages import refusal
from pipelines.engine.publication import REPORT_ASSET, RETURNS_ON_TIME, WAREHOUSE_ASSET
from pipelines.engine.records import Record, verdict_from
from pipelines.engine.run import Run
from pipelines.orchestration.metadata import (
    PREVIEW_ROWS,
    RESULT,
    asset_key,
    check_result,
    check_spec,
    content_metadata,
    definition_metadata,
    result_mark,
)
from quality.declared import AS_DECLARED
from quality.verdicts import Check, Finding, judge
from resources.notices import notices
from resources.warehouse import report_path

_NOT_DRAWN = re.compile(r"The section .{1,100} could not be drawn")
_MOST_CHARTED_ROWS = 250_000
_REPORT_WHOLE = Check("every_section_drawn", "No section of the report failed.", blocking=False)

Result: TypeAlias = dg.MaterializeResult | dg.AssetCheckResult


def _op(
    name: str,
    specs: list[dg.AssetSpec],
    checks: Iterable[tuple[str, Check]],
    results: Callable[[Run, dg.AssetExecutionContext], Iterator[Result]],
) -> dg.AssetsDefinition:
    """An op of which a launch may ask for any assets and checks. It reports just those."""

    @dg.multi_asset(
        name=name,
        specs=specs,
        check_specs=[check_spec(asset, check) for asset, check in checks],
        can_subset=True,
        required_resource_keys={"run"},
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Result]:
        run: Run = context.resources.run
        assets, checks = context.selected_asset_keys, context.selected_asset_check_keys
        try:
            for result in results(run, context):
                if isinstance(result, dg.MaterializeResult):
                    if result.asset_key in assets:
                        yield result
                elif dg.AssetCheckKey(result.asset_key, result.check_name) in checks:
                    yield result
        except dg.Failure:
            raise
        except Exception as error:
            run.failure = explain(error)
            raise dg.Failure(run.failure, allow_retries=False) from error

    return compute


def _made(run: Run, asset: str, version: str, metadata: dict[str, Any]) -> dg.MaterializeResult:
    return dg.MaterializeResult(
        asset_key=asset_key(asset),
        data_version=dg.DataVersion(version),
        metadata=metadata | {"run": run.run_id},
    )


def _results(run: Run, record: Record, assets: Collection[str]) -> Iterator[Result]:
    """A materialization whether the result was computed or reused; its data version is its hash."""
    about = {"computed": record.computed, RESULT: result_mark(record)}
    for asset, made in record.outputs.items():
        if asset in assets:
            shown = _content(run, made["hash"], run.graph.tables[asset], made["rows"])
            yield _made(run, asset, made["hash"], shown | about)
    yield from map(check_result, record.verdicts)
    if not record.succeeded:
        raise dg.Failure(refusal([record]), allow_retries=False)


def _content(run: Run, content_hash: str, table: Table, rows: int | None = None) -> dict[str, Any]:
    if rows and (rows > _MOST_CHARTED_ROWS or not table.chart):
        frame, table = run.store.head(content_hash, PREVIEW_ROWS), replace(table, chart=None)
    else:
        frame = run.store.get(content_hash)
    return content_metadata(frame, table, run.settings.project.synthetic, rows)


def _landing_assets(assets: list[str]) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            asset_key(asset),
            description="creditstress.toml, archived under its hash."
            if asset == SETTINGS_ASSET
            else f"The files in {asset}/, each archived under its hash.",
            group_name=Group.LANDING.value,
            metadata=definition_metadata(LANDING_FILES, landing_record),
            skippable=True,
        )
        for asset in assets
    ]
    checks = [*((asset, AS_DECLARED) for asset in assets), (SETTINGS_ASSET, ALL_FILES_READ)]
    return _op(
        LANDING_STEP,
        specs,
        checks,
        lambda run, _: _results(run, run.records()[LANDING_STEP], assets),
    )


def _input_hash(run: Run, asset: str, context: dg.AssetExecutionContext) -> str:
    """The asset as it is in this run. If that leaves it out of date, as it was last materialized.

    Such a result is never published: the release confirms that each step had the current inputs.
    """
    if found := run.reference(asset):
        return found
    event = context.instance.get_latest_materialization_event(asset_key(asset))
    found = event and event.asset_materialization.tags.get("dagster/data_version")
    if not (found and run.store.holds(found)):
        raise CreditStressError(f"{asset} has not been materialized. Select it too.")
    return str(found)


def _step_assets(graph: Graph, step: Step) -> dg.AssetsDefinition:
    upstream, code_version = graph.upstream(step), digest(recipe(step))[:16]
    read = sorted({key for argument in step.settings.values() for key in argument.keys})
    specs = [
        dg.AssetSpec(
            asset_key(asset),
            deps=map(asset_key, upstream),
            description=table.description,
            group_name=step.group.value,
            code_version=code_version,
            metadata=definition_metadata(table, step.function) | {"settings": ", ".join(read)},
            skippable=True,
        )
        for asset, table in step.assets.items()
    ]

    def results(run: Run, context: dg.AssetExecutionContext) -> Iterator[Result]:
        hashes = {asset: _input_hash(run, asset, context) for asset in upstream}
        # The run's own step, since a setting may have changed since the definitions were loaded.
        return _results(run, run.execute(run.graph.by_name[step.name], hashes), step.assets)

    return _op(step.name, specs, checks_of(step), results)


def _publish(run: Run, context: dg.AssetExecutionContext) -> Iterator[Result]:
    if not context.selected_asset_keys:  # only the check is asked for
        yield check_result(publication.timeliness(run))
        return
    manifest = publication.publish(run)
    shown = _content(run, manifest["release_tables"][LINEAGE_ASSETS.name], LINEAGE_ASSETS)
    path = dg.MetadataValue.path(database_path(run.project, manifest))
    yield _made(run, WAREHOUSE_ASSET, manifest["content"], shown | {"path": path})
    yield from (check_result(verdict_from(verdict)) for verdict in manifest["verdicts"])


def _report(run: Run, context: dg.AssetExecutionContext) -> Iterator[Result]:
    manifest = manifests.published_manifest(run.project, run.run_id if run.ended else None)
    publication.write_report(run.project, manifest)
    path = report_path(run.project, manifest)
    shown = _content(run, manifest["release_tables"][RELEASE.name], RELEASE)
    shown["path"] = dg.MetadataValue.path(path)
    if warnings := notices(run.project):
        shown["warnings"] = "\n".join(warnings)
    yield _made(run, REPORT_ASSET, file_digest(path), shown)
    gaps = list(map(Finding, _NOT_DRAWN.findall(path.read_text(encoding="utf-8"))))
    yield check_result(judge(REPORT_ASSET, _REPORT_WHOLE, 1, gaps))


def _release_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    read = {asset for step in graph.steps for asset in graph.upstream(step)}
    last = [step.main_asset for step in graph.steps if not read & set(step.assets)]
    spec = partial(dg.AssetSpec, group_name=Group.RELEASE.value, skippable=True)
    warehouse = spec(
        asset_key(WAREHOUSE_ASSET),
        deps=map(asset_key, (SETTINGS_ASSET, *last)),
        description="The release: a manifest, and a DuckDB file with the table of every asset.",
        metadata=definition_metadata(LINEAGE_ASSETS, publication.publish),
    )
    report = spec(
        asset_key(REPORT_ASSET),
        deps=[warehouse.key],
        description="The release's report: one HTML page that opens offline.",
        metadata=definition_metadata(RELEASE, publication.write_report),
    )
    return [
        _op("release__warehouse", [warehouse], [(WAREHOUSE_ASSET, RETURNS_ON_TIME)], _publish),
        _op("release__report", [report], [(REPORT_ASSET, _REPORT_WHOLE)], _report),
    ]


def graph_assets(
    graph: Graph, landing: list[str], steps: Iterable[str]
) -> list[dg.AssetsDefinition]:
    """These landing assets, the assets of these steps, and the release."""
    own = [_step_assets(graph, graph.by_name[name]) for name in steps]
    return [_landing_assets(landing), *own, *_release_assets(graph)]
