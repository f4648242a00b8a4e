"""Rows of data that have not come apart into columns, as when two exports are joined."""

from creditstress.readers.date_spellings import is_part_of_year, is_spelled_period, year_alone
from creditstress.readers.find.axes import is_date
from creditstress.readers.find.outline import Outline
from creditstress.readers.numbers import is_figure

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def run_together(cells: list[str], outline: Outline, delimiter: str | None) -> str | None:
    """The marks, such as `semicolons`, at which this row splits into data; None if none do."""
    if not outline.numbers or is_figure(cells[min(outline.numbers)]):
        return None
    filled = [cell for cell in cells if cell]
    line = (delimiter or "\0").join(filled)
    for mark, marks in _SEPARATORS.items():
        if (len(filled) == 1 or mark not in (",", " ", delimiter)) and _is_data(
            line, mark, outline
        ):
            return marks
    return None


def _is_data(line: str, mark: str, outline: Outline) -> bool:
    parts = [part.strip(' "') for part in line.split(mark) if part.strip()]
    dates = [part for part in parts if is_spelled_period(part) or is_part_of_year(part)]
    figures = [part for part in parts if is_figure(part)]
    words = len(parts) - len(dates) - len(figures)
    if len(parts) < 2 or not figures or (words and all(map(year_alone, figures))):
        return False
    if mark not in ", ":
        return bool(dates) or len(figures) > 1 or not outline.dates
    # Sentences have commas and spaces too, but not a row's share of figures.
    numbers = len(outline.numbers)
    labels = max(sum(map(bool, outline.headings)) - numbers - len(outline.dates), 0)
    dated = len(parts) > 2
    for at in outline.dates[:1]:
        dated = bool(dates) and any(map(is_date, parts[at : 2 * at + 1]))
    return dated and words <= 2 * labels and len(figures) >= min(numbers, 2 + numbers / 3)
