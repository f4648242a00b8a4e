"""Signs that one column holds its numbers in more than one scale."""

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.readers.notes import quoted
from creditstress.readers.task import Task


def in_two_scales(values: FloatArray, marked: BoolArray) -> bool:
    """Whether the cells without a per cent sign seem a hundred times those with one, or a
    hundredth. `values` are as they would be taken."""
    sizes = np.abs(values)
    signed, bare = sizes[marked & (sizes > 0)], sizes[~marked & (sizes > 0)]
    if not len(signed) or not len(bare):
        return False
    usual = np.median(signed)
    return bool(
        abs(np.log10(usual / np.median(bare))) > 1 and not bare.min() <= usual <= bare.max()
    )


def two_scales(name: str, marked: object, bare: object) -> str:
    return (
        f"{name} is {quoted(marked)} here and {quoted(bare)} elsewhere, which may be in "
        "different scales. Write, or format, the whole column in per cent or none of it."
    )


def note_scale_change(name: str, values: FloatArray, rows: np.ndarray, task: Task) -> None:
    """Warn where an otherwise steady series, in order of time, jumps by a change of unit."""
    if len(values) < 4 or task.source.trust_units or not ((values > 0).all() or (values < 0).all()):
        return
    steps = np.abs(np.diff(np.log10(np.abs(values))))
    jumps = np.isin(np.round(steps), (2, 3, 6)) & (np.abs(steps - np.round(steps)) < 0.2)
    if jumps.any() and not jumps.all() and np.quantile(steps[~jumps], 0.95) < 0.2:
        at = int(np.argmax(jumps))
        message = (
            f"{name} goes from {values[at]:,.6g} to {values[at + 1]:,.6g}, as if its unit changed. "
            "Write it in one unit; or, if it is right, set trust_units = true under [[sources]]."
        )
        task.notes.repeated("changes of scale", message, rows[at + 1], "warning")
