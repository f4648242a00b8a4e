"""Download the series under [[downloads]] into landing/. No other command uses the network."""

import argparse
import os

from creditstress.errors import SettingsError
from creditstress.landed import LandedFile
from pipelines.terminal.console import add_project, say
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(args: argparse.Namespace) -> int:
    from assets.graph import build_graph
    from creditstress.readers.arrivals import Destination, DownloadError
    from creditstress.readers.downloads import Client, fetch, file_name
    from resources.archive import landing_files

    project = Project(args.project)
    settings = project.settings()
    if not settings.downloads:
        raise SettingsError(
            "creditstress.toml has no [[downloads]], so there is nothing to fetch. Add one with "
            'service = "fred" and series = "UNRATE", for example.'
        )
    feeds = {step.feed.name: step.feed for step in build_graph(settings).steps if step.feed}
    layouts = tuple(
        LandedFile(name, "", path)
        for name, path in landing_files(project)
        if name.startswith("landing/layouts/")
    )
    client, failures = Client(os.environ.get("FRED_API_KEY")), 0
    with project.locked():
        for download in settings.downloads:
            destination = Destination(
                feeds[download.feed], settings.sources, settings.project.amount_unit, layouts
            )
            try:
                outcome = fetch(download, project.root, client, destination)
                print(f"{file_name(download)}: {outcome}", flush=True)
            except DownloadError as error:
                say(f"{file_name(download)} is left as it was. {error}")
                failures += 1
    return 1 if failures else 0
