"""Any exception as a message for the user."""

import os

from creditstress.errors import CreditStressError


def explain(error: Exception) -> str:
    """A message for any failure. CREDITSTRESS_DEBUG=1 lets a fault of ours show its traceback."""
    if (cause := error.__cause__) and not isinstance(cause, Exception):
        raise cause  # Ctrl-C, which DuckDB wraps
    if isinstance(error, CreditStressError):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check the disk's free space and permissions."
        if isinstance(error, PermissionError):
            remedy = "Close it if another program has it open, and check the folder's permissions."
        return f"{where}{error.strerror or error}. {remedy}"
    if os.environ.get("CREDITSTRESS_DEBUG"):
        raise error
    return (
        f"creditstress met a fault of its own ({type(error).__name__}: {error}). Please report "
        "it; with CREDITSTRESS_DEBUG=1 set, the same command shows where."
    )
