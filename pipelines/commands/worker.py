"""Carry out steps for a project that has [cluster] settings, until stopped."""

import argparse
import os

from creditstress.errors import SettingsError
from pipelines.terminal.console import add_project
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(args: argparse.Namespace) -> int:
    project = Project(args.project)
    if (cluster := project.settings().cluster) is None:
        raise SettingsError(
            f"{project.settings_file} has no [cluster]. Add its broker and database."
        )
    from pipelines.orchestration.cluster import work

    os.environ["CREDITSTRESS_PROJECT"] = str(project.root)
    work(project, cluster)
    return 0
