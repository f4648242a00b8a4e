"""The Dagster instance that keeps a project's event log, and what that log shows."""

import glob
import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import DBAPIError

from creditstress.errors import StoreError
from creditstress.settings.root import Settings
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.records import Record
from pipelines.orchestration.home import dagster_home
from pipelines.orchestration.metadata import RESULT, asset_key, result_mark
from resources import dagster_internals
from resources.files import replacing
from resources.project import Project


def _configuration(home: Path, settings: Settings) -> dict[str, object]:
    storage = dagster_internals.sqlite_storage(home)
    if settings.cluster:
        # SQLAlchemy's default driver is not the one that dagster-postgres installs.
        address = settings.cluster.database.replace("://", "+psycopg2://", 1)
        storage = {"storage": {"postgres": {"postgres_url": address}}}
    return {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "python_logs": {"python_log_level": "CRITICAL"},  # of the console; the UI has every event
        **dagster_internals.local_services(home),
        **storage,
    }


@contextmanager
def instance_folder(project: Project, settings: Settings) -> Iterator[Path]:
    """The folder with the instance's dagster.yaml, written anew since the project may have moved.

    Dagster reads that file's path as a pattern. In a folder such as `run [2024]` it would find
    nothing and take its defaults, telemetry among them, so there the file goes elsewhere.
    """
    home = dagster_home(project, settings)
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="creditstress-") as elsewhere:
        folder = home if glob.escape(str(home)) == str(home) else Path(elsewhere)
        text = json.dumps(_configuration(home, settings), indent=2, ensure_ascii=False)
        with replacing(folder / "dagster.yaml", durable=False) as partial:
            partial.write_text(text, encoding="utf-8")
        yield folder


@contextmanager
def open_instance(project: Project, settings: Settings) -> Iterator[dg.DagsterInstance]:
    try:
        with (
            instance_folder(project, settings) as folder,
            dg.DagsterInstance.from_config(str(folder)) as instance,
        ):
            yield instance
    except DBAPIError as error:
        raise StoreError(
            f"Dagster's event log could not be written ({error.orig}). Check the disk's free "
            f"space. If it is damaged, delete {dagster_home(project, settings)}; it has no results."
        ) from None


def unshown(instance: dg.DagsterInstance, records: Mapping[str, Record]) -> set[str]:
    """The assets of these records for which the log shows another result, a failure or nothing."""
    makers = {asset: record for record in records.values() for asset in record.outputs}
    missing = set(makers)
    for key, shown, in_last_attempt in dagster_internals.latest(instance, map(asset_key, makers)):
        record = makers[asset := key.to_user_string()]
        if record.step == LANDING_STEP:
            same = shown.tags.get("dagster/data_version") == record.hashes[asset]
        else:
            same = in_last_attempt and shown.metadata.get(RESULT) == result_mark(record)
        if same:
            missing.remove(asset)
    return missing
