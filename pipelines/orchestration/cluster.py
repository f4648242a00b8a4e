"""The same graph on Celery workers, with Redis as the broker and PostgreSQL as the event log.

Every machine must see the project folder at the same path. The process that starts a run holds
the project's lock, and each worker joins the run through its journal.
"""

import os
import socket
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any
from urllib.parse import quote

import dagster as dg
from dagster._core.execution.retries import RetryMode

from assets.graph import build_graph
from creditstress.errors import CreditStressError
from creditstress.settings.execution import ClusterSettings
from pipelines.engine.fingerprint import recipe
from quality.engine import warm_up
from resources.project import Project

try:
    import psycopg2
    from celery.signals import task_prerun
    from dagster_celery.executor import CeleryExecutor
    from dagster_celery.make_app import make_app
    from dagster_celery.tasks import create_task
    from kombu.exceptions import OperationalError
except ImportError:
    raise CreditStressError(
        "[cluster] needs the optional extra. In a clone of creditstress, run: "
        'pip install ".[cluster]"'
    ) from None

_QUEUE = "dagster"
_ANSWER_SECONDS = 10

Opening = Callable[[Any, Any], AbstractContextManager[Any]]


class _Executor(CeleryExecutor):
    """`opening`, given Dagster's run and instance, starts the run that the workers then join."""

    def __init__(self, cluster: ClusterSettings, opening: Opening | None = None) -> None:
        broker = cluster.broker
        if password := os.environ.get("CREDITSTRESS_BROKER_PASSWORD"):
            broker = broker.replace("://", f"://:{quote(password, safe='')}@", 1)
        # A step is acknowledged only when it has ended, so that one whose worker dies goes to
        # another. Running a step twice is harmless: it stores the same content again.
        options = {
            "task_acks_late": True,
            "task_reject_on_worker_lost": True,
            "broker_transport_options": {
                "visibility_timeout": cluster.redelivery_seconds,
                "unacked_restore_throttle": 1,
            },
        }
        super().__init__(RetryMode.DISABLED, broker, broker, config_source=options)
        self._cluster, self._opening = cluster, opening

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[Any]:
        # dagster-celery registers its one task again for every step.
        warnings.filterwarnings("ignore", message="Task name 'execute_plan' is already registered")
        if self._opening is None:
            yield from super().execute(plan_context, execution_plan)
            return
        require_cluster(self._cluster)
        with self._opening(plan_context.dagster_run, plan_context.instance):
            yield from super().execute(plan_context, execution_plan)


def cluster_executor(cluster: ClusterSettings, opening: Opening | None) -> dg.ExecutorDefinition:
    return dg.ExecutorDefinition(
        "celery", executor_creation_fn=lambda _: _Executor(cluster, opening)
    )


def require_servers(cluster: ClusterSettings) -> Any:
    """The Celery application, once both servers have answered."""
    try:
        psycopg2.connect(cluster.database, connect_timeout=_ANSWER_SECONDS).close()
    except psycopg2.Error as error:
        raise CreditStressError(f"cluster.database cannot be reached: {error}".strip()) from None
    app = make_app(_Executor(cluster).app_args())
    try:
        with app.connection_for_write(connect_timeout=_ANSWER_SECONDS) as connection:
            connection.ensure_connection(max_retries=0)
    except OperationalError as error:
        raise CreditStressError(f"cluster.broker cannot be reached: {error}") from None
    return app


def require_cluster(cluster: ClusterSettings) -> None:
    """Without this, a run with no worker would wait for ever."""
    with require_servers(cluster) as app:
        if not app.control.ping(timeout=_ANSWER_SECONDS, limit=1):
            raise CreditStressError("No worker answers. Start one with `creditstress worker DIR`.")


def work(project: Project, cluster: ClusterSettings) -> None:
    """Take steps until stopped."""
    app = require_servers(cluster)
    create_task(app)
    # The source is hashed now, so that the hashes are those of the code that this process holds.
    for step in build_graph(project.settings()).steps:
        recipe(step)
    warm_up()
    seen: set[bytes] = set()

    @task_prerun.connect(weak=False)
    def start_afresh_after_an_edit(**_: Any) -> None:
        """Dagster loads definitions once. Celery replaces this process and resends the step."""
        seen.add(project.settings_bytes())
        if len(seen) > 1:
            os._exit(1)

    name = f"{os.getpid()}@{socket.gethostname()}"
    options = [f"--hostname={name}", f"--queues={_QUEUE}", "--concurrency=1", "--loglevel=WARNING"]
    app.worker_main(["worker", "--without-mingle", *options])
