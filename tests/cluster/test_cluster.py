"""The graph on two Celery workers, with a Redis and a PostgreSQL that the tests start on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dagster as dg
import pytest

from creditstress.audit import manifests
from pipelines.orchestration.instance import open_instance
from resources.project import Project
from tests.small import build, configure, hashes, set_cell, write_small

pytestmark = pytest.mark.cluster
CREDITSTRESS = [sys.executable, "-m", "pipelines"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return result


@contextmanager
def running(arguments, stop=signal.SIGKILL, **options):
    process = subprocess.Popen([str(a) for a in arguments], start_new_session=True, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, stop)
        process.wait()


@pytest.fixture(scope="module")
def servers():
    """The [cluster] table for a new Redis and a new PostgreSQL."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = shutil.which("initdb") or (debian and debian[-1])
    assert initdb and shutil.which("redis-server"), (
        "install the packages postgresql and redis-server"
    )
    tools, redis, postgres = Path(initdb).resolve().parent, free_port(), free_port()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        subprocess.run(
            [initdb, "-D", "data", "-U", "tester", "-A", "trust", "-E", "UTF8", "-N"],
            check=True,
            **options,
        )
        listen = ["-h", "127.0.0.1", "-p", postgres]
        stack.enter_context(
            running(
                [tools / "postgres", "-D", "data", "-F", "-k", "", *listen],
                signal.SIGQUIT,
                **options,
            )
        )
        stack.enter_context(
            running(
                ["redis-server", "--bind", "127.0.0.1", "--port", redis, "--save", ""], **options
            )
        )
        until(
            lambda: not subprocess.run([tools / "pg_isready", "-q", *map(str, listen)]).returncode
        )
        yield (
            f'[cluster]\nbroker = "redis://127.0.0.1:{redis}/0"\nredelivery_seconds = 10\n'
            f'database = "postgresql://tester@127.0.0.1:{postgres}/postgres"'
        )


def refresh(project):
    return subprocess.run(
        [*CREDITSTRESS, "refresh", project.root, "--json"],
        capture_output=True,
        text=True,
        timeout=300,
    )


def test_two_workers(servers, tmp_path):
    from pipelines.orchestration.cluster import require_servers

    project = write_small(tmp_path / "shared")
    configure(project, servers)
    expected = hashes(build(Project(shutil.copytree(project.root, tmp_path / "alone"))))
    cluster = project.settings().cluster
    worker = [*CREDITSTRESS, "worker", project.root]
    with ExitStack() as stack:
        app = stack.enter_context(require_servers(cluster))
        instance = stack.enter_context(open_instance(project, project.settings()))
        victim, _ = (
            stack.enter_context(running(worker, stdout=subprocess.DEVNULL)) for _ in range(2)
        )
        until(lambda: len(app.control.ping(timeout=1)) == 2)

        def steps_taken():
            """Each step that a worker began in the latest launch, with the worker's process id."""
            runs = instance.get_runs(limit=1)
            events = (
                instance.all_logs(runs[0].run_id, dg.DagsterEventType.ENGINE_EVENT) if runs else []
            )
            taken = ((e.step_key, e.dagster_event.event_specific_data.metadata) for e in events)
            return [
                (step, int(m["Celery worker"].value.split("@")[0]))
                for step, m in taken
                if "Celery worker" in m
            ]

        # One worker is killed in the middle of a step, and another takes its place.
        with running(
            [*CREDITSTRESS, "refresh", project.root, "--json"], stdout=subprocess.PIPE
        ) as first:

            def victims_checks():
                assert first.poll() is None
                return [s for s, pid in steps_taken() if pid == victim.pid and "check_" in s]

            lost, *_ = until(victims_checks)
            os.killpg(victim.pid, signal.SIGKILL)
            stack.enter_context(running(worker, stdout=subprocess.DEVNULL))
            output, _ = first.communicate(timeout=400)
        assert first.returncode == 0
        assert len({pid for step, pid in steps_taken() if step == lost}) == 2
        published = manifests.published_manifest(project, json.loads(output)["run_id"])
        assert {a: made["hash"] for a, made in manifests.outputs(published).items()} == expected
        assert project.current_report.is_file()

        # A failed check stops what is downstream; the workers follow the edit of the settings.
        configure(project, "lgd = 0.5", instead_of="lgd = 0.45")
        set_cell(project, "a2/history.csv", 41, "impaired_loans", 912400)
        refused = refresh(project)
        assert refused.returncode == 1
        assert "landing/a2/history.csv, row 41" in refused.stderr
        taken = {step for step, _ in steps_taken()}
        assert "check_a2" in taken
        assert not taken & {"sum_loan_books", "filter_lambda_3", "release__warehouse"}
        assert manifests.current_id(project) == published["run_id"]
    assert "No worker answers" in refresh(project).stderr
