"""Start an empty project, with commented settings."""

import argparse
from importlib.resources import files

from creditstress.errors import SettingsError
from pipelines.terminal.console import add_project
from resources.project import Project

_FEEDS = ("a2", "n3", "write_offs", "anchors", "rapid2", "macro", "scenarios", "bank_summaries")


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(args: argparse.Namespace) -> int:
    project = Project(args.project)
    if project.settings_file.exists():
        raise SettingsError(f"{project.settings_file} already exists, and was left as it is.")
    for feed in _FEEDS:
        (project.landing / feed).mkdir(parents=True, exist_ok=True)
    project.settings_file.write_bytes(
        (files("creditstress.settings") / "starter.toml").read_bytes()
    )
    print(
        f"Started a project in {project.root}.\n"
        "1. Put your files in the folders under landing/. creditstress.toml says what goes where.\n"
        "2. In creditstress.toml, set amount_unit, and list your macro series under [variables].\n"
        "3. Run `creditstress check` on the folder, and then `creditstress refresh`."
    )
    return 0
