"""How DuckDB is opened, and how names and text are quoted for it."""

from typing import Any

OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
READING: dict[str, Any] = OFFLINE | {"threads": 1, "temp_directory": ""}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """`text` as an SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"
