"""The definitions that Dagster loads: those of $CREDITSTRESS_PROJECT, or else of ./demo."""

import os
from pathlib import Path

from creditstress.errors import SettingsError
from pipelines.definitions import build_definitions
from pipelines.engine.fingerprint import SOURCE_ROOT
from pipelines.terminal.console import say
from resources.project import Project


def _project() -> Project:
    if folder := os.environ.get("CREDITSTRESS_PROJECT"):
        return Project(folder)
    demo = Project("demo")
    if not demo.settings_file.exists():
        if not (Path.cwd().samefile(SOURCE_ROOT) and Path("workspace.yaml").is_file()):
            raise SettingsError(
                "No project is named. Set CREDITSTRESS_PROJECT to the folder with its "
                "creditstress.toml; `creditstress demo DIR` writes one to try."
            )
        from creditstress.sample.project import write_demo

        say(f"CREDITSTRESS_PROJECT is not set, so the demo is written to {demo.root}")
        write_demo(demo.root)
    return demo


defs = build_definitions(_project())
