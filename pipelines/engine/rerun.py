"""A script that recomputes a run with another version of the program, in a process of its own.

Usage: rerun.py CODE PROJECT RUN FOLDER. The tables go to a store in FOLDER, and the steps' records
to FOLDER/rerun.json. What it imports is found in CODE, so it may use only what every release has.
"""

import json
import sys
from pathlib import Path


def main(code: str, project: str, run_id: str, folder: str) -> None:
    sys.path.insert(0, code)
    import pipelines  # noqa: F401  (before NumPy loads, so that it has one thread)

    # isort: split
    from creditstress.audit.layout import Layout
    from creditstress.errors import CreditStressError
    from pipelines.engine.messages import refusal
    from pipelines.engine.verification import _recompute
    from pipelines.version import version
    from resources.store import Store

    layout, problems = Layout(Path(project)), ""
    try:
        records = _recompute(
            layout,
            json.loads(layout.manifest(run_id).read_bytes()),
            Store(Layout(Path(folder))),
            lambda record: print(record.step, flush=True),
        )
        if not all(record.succeeded for record in records):
            problems = refusal(records)
    except CreditStressError as error:
        records, problems = [], str(error)
    steps = [record.to_json() for record in records]
    result = {"version": version(), "steps": steps, "problems": problems}
    Path(folder, "rerun.json").write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
