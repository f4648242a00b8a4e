"""A second process that computes steps ahead of Dagster, on the machine's other core.

Dagster's bookkeeping takes about a third of a refresh, and importing Great Expectations several
seconds. The two processes share the run's journal and claim each step before they compute it. If
this one dies, the first does what is left.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from types import ModuleType
from typing import Self


class Ahead:
    """Starts importing at once, and works once it is told of a run."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if (os.cpu_count() or 1) > 1:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def join(self, root: str, run_id: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(json.dumps([root, run_id]).encode() + b"\n")

    def stop(self) -> None:
        if self._process:
            with self._process as process:
                process.kill()
            self._process = None


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


def _work() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()  # importing makes no garbage, and looking for it takes a fifth of the time
    # Great Expectations imports these for databases and charts, which we never ask of it.
    sys.modules.update(sqlalchemy=None, altair=ModuleType("altair"))  # type: ignore[call-overload]
    from assets.graph import stage_modules
    from pipelines.engine.publication import draft_report, prepare
    from pipelines.engine.run import Run
    from quality.engine import warm_up
    from resources.project import Project

    warm_up()
    stage_modules()
    gc.freeze()
    gc.set_threshold(100_000, 20, 100)
    gc.enable()
    if not (line := sys.stdin.buffer.readline()):
        return
    threading.Thread(target=_end_with_parent, daemon=True).start()
    root, run_id = json.loads(line)
    with suppress(Exception):  # the first process meets the same fault, and reports it
        run = Run(Project(root), run_id)
        while ready := run.ready():
            if not any(map(run.attempt, ready)):
                time.sleep(0.01)
        draft_report(run)
        prepare(run)


if __name__ == "__main__":
    _work()
    os._exit(0)
