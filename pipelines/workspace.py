"""The definitions that Dagster loads: those of $CREDITSTRESS_PROJECT, or else of ./demo."""

import os

from pipelines.definitions import build_definitions
from resources.project import Project


def _project() -> Project:
    if folder := os.environ.get("CREDITSTRESS_PROJECT"):
        return Project(folder)
    demo = Project("demo")
    if not demo.settings_file.exists():
        from creditstress.sample.project import write_demo

        write_demo(demo.root)
    return demo


defs = build_definitions(_project())
