"""Settings of where and when the graph runs."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import Field, StringConstraints, field_validator

from creditstress.settings.base import Section, Text


class AutomationSettings(Section):
    quiet_seconds: Annotated[float, Field(ge=1, le=1e7)] = 30.0
    """How long files must stay unchanged before the sensor takes them to have finished copying."""
    schedule: Annotated[str, StringConstraints(pattern=r"^\S+( \S+){4}$")] = "0 6 16 2,5,8,11 *"
    """When the quarterly refresh runs, as a cron expression in UTC."""


class ClusterSettings(Section):
    broker: Annotated[str, StringConstraints(pattern=r"^rediss?://")]
    """Redis, as `redis://HOST:PORT/NUMBER`. A password goes in CREDITSTRESS_BROKER_PASSWORD."""
    database: Annotated[str, StringConstraints(pattern=r"^postgresql://")]
    """PostgreSQL, as `postgresql://USER@HOST:PORT/NAME`. A password goes in PGPASSWORD."""
    redelivery_seconds: Annotated[int, Field(ge=1, le=10**8)] = 600
    """How long a step may take before its worker counts as dead and another is given it."""

    @field_validator("broker", "database")
    @classmethod
    def _no_password(cls, address: str) -> str:
        if urlsplit(address).password or "password=" in address:
            raise ValueError(
                "settings are archived and shown, so give the password in the environment"
            )
        return address


class ExecutionSettings(Section):
    processes: Annotated[int, Field(ge=1, le=1024)] = 1
    """How many steps run at once. Above 1, each has a process of its own, which costs seconds."""
    dagster_folder: Text | None = None
    """Where Dagster keeps its SQLite files, if not in the project: say `~/creditstress-dagster`."""


class ExecutionBlock(Section):
    execution: ExecutionSettings = ExecutionSettings()
    """How Dagster runs on this machine."""
    automation: AutomationSettings = AutomationSettings()
    """What `creditstress ui` launches by itself."""
    cluster: ClusterSettings | None = None
    """Run the steps on Celery workers instead of in one process."""
