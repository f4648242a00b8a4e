"""Where Dagster keeps its files for a project."""

import os
from pathlib import Path

from creditstress.audit.seals import digest
from creditstress.errors import SettingsError
from creditstress.settings.root import Settings
from resources.project import Project


def dagster_home(project: Project, settings: Settings) -> Path:
    if (chosen := settings.execution.dagster_folder) is None:
        return project.scratch / "dagster"
    folder = Path(os.path.expanduser(os.path.expandvars(chosen)))  # noqa: PTH111
    if not folder.is_absolute():
        raise SettingsError(
            f'creditstress.toml: execution.dagster_folder is "{chosen}", which is not a whole path '
            'on this machine. Begin it with "~/", which is the home folder on any.'
        )
    return folder / digest(str(project.root.resolve()))[:16]
