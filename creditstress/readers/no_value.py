"""Cells that hold nothing: the spellings of "no value", and what a spreadsheet failed to work out.

Both lists serve every type of column.
"""

from collections.abc import Iterable

NO_VALUE = (
    *("", ".", "..", "...", "…", "-", "--", "–", "—", ":", "?", "na", "n/a", "#n/a", "n.a.", "n.a"),
    *("<na>", "nan", "nat", "null", "none", "nd", "n.d.", "n/d", "s.o.", "s/o", "\\n", "#nv"),
    *("(na)", "(blank)", "(null)", "[x]", "[c]", "[z]", "not available", "missing"),
)
UNCALCULATED = "#FORMULA!"
"""Stands in a sheet for a formula that was saved without its result."""
FAILED = (
    r"^(#(ref|div/0|value|name|num|null|spill|calc|formula|getting_data|valeur|nom|nombre|nul|wert"
    r"|bezug|zahl|error)[!?]?|#{3,}|err:\d+)$"
)


def spellings(declared: Iterable[str] = ()) -> set[str]:
    """In lower case, with those that a source lists under `missing`."""
    return {*NO_VALUE, *(word.strip().lower() for word in declared)}


def failure(cell: str) -> str:
    """What is wrong with a cell that fits FAILED, and the remedy."""
    if cell == UNCALCULATED:
        return "a formula saved without its result. Open the workbook in Excel, and save it again."
    return (
        "a spreadsheet's error. Correct the cell; or, if it stands for no value, declare "
        f'missing = ["{cell}"] under [[sources]].'
    )
