"""The same graph on Celery workers, with Redis as the broker and PostgreSQL as the event log.

Every machine must see the project folder at the same path. The process that starts a run holds
the project's lock, and each worker joins the run through its journal.
"""

import os
import socket
from typing import Any
from urllib.parse import quote

import dagster as dg

from assets.graph import build_graph
from creditstress.errors import CreditStressError
from creditstress.settings.execution import ClusterSettings
from pipelines.engine.fingerprint import recipe
from quality.engine import warm_up
from resources import dagster_internals
from resources.project import Project

try:
    import dagster_celery  # noqa: F401
    import psycopg2
    from celery.signals import task_prerun
    from kombu.exceptions import OperationalError
except ImportError:
    raise CreditStressError(
        "[cluster] needs the optional extra. In a clone of creditstress, run: "
        'pip install ".[cluster]"'
    ) from None

_QUEUE = "dagster"
_ANSWER_SECONDS = 10


def _celery(cluster: ClusterSettings) -> dg.Executor:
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
    return dagster_internals.celery_executor(broker, options)


def cluster_executor(cluster: ClusterSettings) -> dg.Executor:
    require_cluster(cluster)
    return _celery(cluster)


def require_servers(cluster: ClusterSettings) -> Any:
    """The Celery application, once both servers have answered."""
    try:
        psycopg2.connect(cluster.database, connect_timeout=_ANSWER_SECONDS).close()
    except psycopg2.Error as error:
        raise CreditStressError(f"cluster.database cannot be reached: {error}".strip()) from None
    app = dagster_internals.celery_application(_celery(cluster))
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
