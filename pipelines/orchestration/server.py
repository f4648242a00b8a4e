"""Dagster's web server and daemon, on loopback, for one project."""

import http.client
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from assets.graph import build_graph
from creditstress.errors import CreditStressError
from pipelines.engine.fingerprint import SOURCE_ROOT
from pipelines.orchestration.instance import instance_folder
from pipelines.terminal.console import say
from resources.project import Project

HOST = "127.0.0.1"
_POLL_SECONDS = 1
_STOP_SECONDS = 60


def ask(port: int, query: str) -> dict[str, object] | None:
    """The answer to a GraphQL query, or None while the server is not up."""
    try:
        with closing(http.client.HTTPConnection(HOST, port, timeout=120)) as connection:
            body = json.dumps({"query": query})
            connection.request("POST", "/graphql", body, {"Content-Type": "application/json"})
            return dict(json.load(connection.getresponse()))
    except (OSError, ValueError, http.client.HTTPException):
        return None


def _require_free(port: int) -> None:
    with socket.socket() as probe:
        if os.name == "posix":  # a port that was only just released is free
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            raise CreditStressError(f"Port {port} is in use. Choose another with --port.") from None


def _start(project: Project, home: Path, port: int) -> subprocess.Popen[bytes]:
    paths = filter(None, [str(SOURCE_ROOT), os.environ.get("PYTHONPATH")])
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "CREDITSTRESS_PROJECT": str(project.root),
        "PYTHONPATH": os.pathsep.join(paths),
    }
    command = [sys.executable, "-W", "ignore:Function `dev_command`", "-m", "dagster", "dev"]
    command += ["--module-name", "pipelines.workspace"]
    command += ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    return subprocess.Popen(command, env=environment, cwd=home, stdout=sys.stderr)


def _follow_settings(project: Project, port: int, server: subprocess.Popen[bytes]) -> None:
    """Until the server ends, reload its definitions whenever the settings change."""
    loaded, announced = project.settings_bytes(), False
    while server.poll() is None:
        if not announced and (announced := ask(port, "{ version }") is not None):
            print(
                f"The Dagster UI is at http://{HOST}:{port}/asset-groups. Ctrl-C stops it.",
                flush=True,
            )
        with suppress(CreditStressError, OSError):  # an editor may be in the middle of saving
            if announced and (text := project.settings_bytes()) != loaded:
                loaded = text
                say("The settings have changed; reloading the graph.")
                ask(port, "mutation { reloadWorkspace { __typename } }")
        with suppress(subprocess.TimeoutExpired):
            server.wait(_POLL_SECONDS)


def serve(project: Project, port: int) -> int:
    settings = project.settings()
    build_graph(settings)
    if settings.cluster:
        from pipelines.orchestration.cluster import require_servers

        require_servers(settings.cluster).close()
    _require_free(port)
    # A background job starts with SIGINT ignored, and the server would inherit that. With a
    # handler set here, it gets the default.
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.default_int_handler)
    say("Starting Dagster…")
    with instance_folder(project, settings) as home:
        server = _start(project, home, port)
        try:
            _follow_settings(project, port, server)
        except KeyboardInterrupt:
            server.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
            try:
                server.wait(_STOP_SECONDS)
            except (subprocess.TimeoutExpired, KeyboardInterrupt):
                server.kill()
            return 0
    raise CreditStressError("Dagster stopped by itself; its messages are above.")
