"""For a cell that no formula takes apart: the settings and files of the step that made it."""

import json

from creditstress.audit.graph import reach
from creditstress.explanation.nodes import Node, Working, named, words
from creditstress.explanation.stored import Run


def _step_inputs(run: Run, table: str) -> dict[str, Node]:
    assets = run.rows("lineage_assets", table_name=table)
    edges = [(row["asset"], row["source"]) for row in run.rows("lineage_edges")]
    behind = reach((row["asset"] for row in assets), edges)
    files = named(
        (
            row["file"].split("/")[1],
            run.given(
                "A whole file, by its hash.", row["sha256"], file=row["file"], sheet=None, row=None
            ),
        )
        for row in run.rows("landing_files")
        if row["file"] in behind and "/" in row["file"]
    )
    settings = {
        row["setting"]: run.given("A setting.", value, setting=row["setting"])
        for step in dict.fromkeys(row["step"] for row in assets)
        for row in run.rows("lineage_settings", step=step)
        if row["setting"].partition(".")[0] in run.settings
        and (value := json.loads(row["value"])) not in (None, [], {})
    }
    listed = words(f"Every file that {table} may rest on.", **files)
    about = f"The files behind {table}."
    return named([*settings.items(), ("files", run.node(about, {}, lambda: listed, len(files)))])


def from_lineage(run: Run, table: str, column: str) -> Working:
    inputs = run.once(("lineage", table), lambda: _step_inputs(run, table))
    about = run.columns[table][column]["description"]
    return words(f"{about} It is not taken apart further.", **inputs)
