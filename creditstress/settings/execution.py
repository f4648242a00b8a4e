"""Settings of where and when the graph runs."""

from typing import Annotated

from pydantic import Field, StringConstraints

from creditstress.settings.base import Section


class AutomationSettings(Section):
    quiet_seconds: Annotated[float, Field(ge=1)] = 30.0
    """How long files must stay unchanged before the sensor takes them to have finished copying."""
    schedule: Annotated[str, StringConstraints(pattern=r"^\S+( \S+){4}$")] = "0 6 16 2,5,8,11 *"
    """When the quarterly refresh runs, as a cron expression in UTC."""


class ExecutionBlock(Section):
    automation: AutomationSettings = AutomationSettings()
    """What `creditstress ui` launches by itself."""
