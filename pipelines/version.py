"""Which creditstress this is."""

import importlib.metadata
import tomllib
from pathlib import Path


def version() -> str:
    """The checkout's own version if this is one, and otherwise the installed one."""
    declaration = Path(__file__).parents[1] / "pyproject.toml"
    if declaration.is_file():
        project = tomllib.loads(declaration.read_text(encoding="utf-8")).get("project", {})
        if project.get("name") == "creditstress":
            return str(project["version"])
    return importlib.metadata.version("creditstress")
