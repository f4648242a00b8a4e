"""Download the series under [[downloads]] into landing/. No other command uses the network."""

import argparse
import os

from creditstress.errors import SettingsError
from pipelines.terminal.console import add_project, say
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(args: argparse.Namespace) -> int:
    from creditstress.readers.downloads import Client, DownloadError, fetch, file_name

    project = Project(args.project)
    settings = project.settings()
    if not settings.downloads:
        raise SettingsError(
            "creditstress.toml has no [[downloads]], so there is nothing to fetch. Add one with "
            'service = "fred" and series = "UNRATE", for example.'
        )
    client, failures = Client(os.environ.get("FRED_API_KEY")), 0
    with project.locked():
        for download in settings.downloads:
            try:
                outcome = fetch(download, project.root, client, settings.sources)
                print(f"{file_name(download)}: {outcome}", flush=True)
            except DownloadError as error:
                say(f"{file_name(download)} is left as it was. {error}")
                failures += 1
    return 1 if failures else 0
