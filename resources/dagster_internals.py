"""Every use of what Dagster does not promise to keep, each with what it gains.

tests/pipeline/test_dagster_internals.py fails when Dagster changes one of them.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage

_MOST_OPEN = 4
_BUSY_SECONDS = 60


def _sqlite_address(base_dir: str, db_name: str) -> str:
    """Dagster puts the path in a URL unescaped. Gain: folders named with `%20` or `?` work."""
    path = (Path(base_dir).absolute() / f"{db_name}.db").as_posix()
    return sqlalchemy.URL.create("sqlite", database=path).render_as_string()


for _module in (sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    _module.create_db_conn_string = _sqlite_address
# An instance names these here, so that every process that opens it has made the repair above.
SqliteRunStorage = sqlite_run_storage.SqliteRunStorage
SqliteScheduleStorage = sqlite_schedule_storage.SqliteScheduleStorage


class EventLog(sqlite_event_log.SqliteEventLogStorage):
    """The files are Dagster's own, and its own class can open them.

    That class builds an engine, compiles its statement and waits for the disk at every event.
    Gain: 15 assets with 30 checks take 0.7 s of processor time, not 2.4 s. The audit record does
    not rest on this log.
    """

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "EventLog":
        return cls(inst_data=inst_data, **config_value)

    @cached_property
    def _connections(self) -> dict[str, sqlalchemy.Connection]:
        return {}

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._db_lock:
            connection = self._connections.pop(shard, None) or self._open(shard).connect()
            self._connections[shard] = connection
            if len(self._connections) > _MOST_OPEN:
                self._connections.pop(next(iter(self._connections))).close()
            with connection.begin():
                yield connection

    def _open(self, shard: str) -> sqlalchemy.Engine:
        address = self.conn_string_for_shard(shard)
        options = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
        engine = sqlalchemy.create_engine(
            address, poolclass=sqlalchemy.NullPool, connect_args=options
        )
        sqlalchemy.event.listen(
            engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=NORMAL")
        )
        if shard not in self._initialized_dbs:
            self._initdb(engine)
            self._initialized_dbs.add(shard)
        return engine

    # Dagster asks these three of its schema at every event. What the schema has, it keeps.
    @cached_property
    def _present(self) -> set[tuple[str, str]]:
        return set()

    def _has(self, kind: str, name: str, look: Callable[[str], bool]) -> bool:
        if (kind, name) not in self._present and look(name):
            self._present.add((kind, name))
        return (kind, name) in self._present

    def has_table(self, table_name: str) -> bool:
        return self._has("table", table_name, super().has_table)

    def has_secondary_index(self, name: str) -> bool:
        return self._has("index", name, super().has_secondary_index)

    def _has_asset_key_col_on_connection(self, conn: Any, column_name: str) -> bool:
        look = partial(super()._has_asset_key_col_on_connection, conn)
        return self._has("column", column_name, look)

    # Dagster's watcher waits for the database file to change, which an open connection delays.
    @cached_property
    def _poller(self) -> SqlPollingEventWatcher:
        return SqlPollingEventWatcher(self)

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._poller.close()
        while self._connections:
            self._connections.popitem()[1].close()
        super().dispose()


def _part(path: str, folder: Path | None = None) -> dict[str, object]:
    module, _, name = path.rpartition(".")
    return {"module": module, "class": name, "config": {"base_dir": str(folder)} if folder else {}}


def sqlite_storage(home: Path) -> dict[str, object]:
    """The entries of a dagster.yaml that keep the instance in `home`, with the classes above."""
    return {
        "run_storage": _part(f"{__name__}.SqliteRunStorage", home / "history"),
        "event_log_storage": _part(f"{__name__}.EventLog", home / "history" / "runs"),
        "schedule_storage": _part(f"{__name__}.SqliteScheduleStorage", home / "schedules"),
    }


def local_services(home: Path) -> dict[str, object]:
    """More such entries. Gain: no queue before a launch, and no process to copy a step's output."""
    storage = "dagster._core.storage"
    return {
        "local_artifact_storage": _part(f"{storage}.root.LocalArtifactStorage", home),
        "compute_logs": _part(f"{storage}.noop_compute_log_manager.NoOpComputeLogManager"),
        "run_coordinator": _part("dagster._core.run_coordinator.DefaultRunCoordinator"),
    }


def latest(
    instance: dg.DagsterInstance, keys: Iterable[dg.AssetKey]
) -> Iterator[tuple[dg.AssetKey, dg.AssetMaterialization, bool]]:
    """Each asset's last materialization, and whether no launch has tried it since.

    Gain: one query, and the only way to see that the UI shows an asset as failed.
    """
    for record in instance.get_asset_records(list(keys)):
        entry = record.asset_entry
        if event := entry.last_materialization:
            yield entry.asset_key, event.asset_materialization, entry.last_run_id == event.run_id


def report_failed(instance: dg.DagsterInstance, launch: dg.DagsterRun, message: str) -> None:
    """Gain: a killed launch does not stay STARTED. Dagster's run monitoring cannot see it."""
    instance.report_run_failed(launch, message)


def report_cancelling(instance: dg.DagsterInstance, launch: dg.DagsterRun) -> None:
    """Gain: after Ctrl-C a launch shows as cancelled, not as failed."""
    instance.report_run_canceling(launch)


def cause_of_failure(event: dg.DagsterEvent) -> str:
    """Gain: the terminal and the manifest say why an op failed in another process."""
    data = event.step_failure_data
    if data.user_failure_data:
        return str(data.user_failure_data.description)
    error = data.error and (data.error.cause or data.error)
    return f"{event.step_key} did not finish. {error.message if error else ''}".strip()


def celery_executor(broker: str, options: dict[str, Any]) -> dg.Executor:
    """Gain: the broker's password stays out of the run config, which the UI shows."""
    from dagster._core.execution.retries import RetryMode
    from dagster_celery.executor import CeleryExecutor

    # dagster-celery registers its one task again for every step.
    warnings.filterwarnings("ignore", message="Task name 'execute_plan' is already registered")
    return CeleryExecutor(RetryMode.DISABLED, broker, broker, config_source=options)


def celery_application(executor: Any) -> Any:
    """Gain: a worker starts from the project's settings, with no file of Celery's to write."""
    from dagster_celery.make_app import make_app
    from dagster_celery.tasks import create_task

    application = make_app(executor.app_args())
    create_task(application)
    return application
