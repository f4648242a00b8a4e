"""What a section is made of. Every string is plain text: the page escapes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from creditstress.report.charts import Chart, Panels
from creditstress.report.formats import Format


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. A section opens with a `lead`, which gives its finding in plain words.

    `bold` lists the phrases of `text` to stress, in their order.
    """

    text: str
    style: Literal["body", "lead", "note", "warning", "code"] = "body"
    bold: Sequence[str] = ()


@dataclass(frozen=True)
class Points:
    """A list of (a few words in bold, the rest of the point)."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Link:
    """To another section, by its module's name. It is left out when that section is."""

    text: str
    section: str


@dataclass(frozen=True)
class Listing:
    """A table whose column names are its headings; the index is not shown.

    `formats` is one format for every float, or one for each heading. Other floats get three
    significant digits, and a missing value is a dash. `total` sets the last row in bold.
    """

    title: str
    rows: pd.DataFrame
    formats: Format | Mapping[str, Format] = field(default_factory=dict)
    note: str = ""
    total: bool = False


@dataclass(frozen=True)
class Details:
    """Folded away until the reader asks, and printed only if unfolded."""

    title: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Columns:
    """Runs of blocks side by side; one under the other on a narrow screen."""

    columns: Sequence[Sequence["Block"]]
    wide_first: bool = False


@dataclass(frozen=True)
class Choice:
    """Alternative views, keyed by a value of each of `by`, with a chooser for each.

    Choosers of one name move together across the page. `scenario`, `poisson_lambda` and `model`
    start at the headline, `segment` at `corporate`, others at the first.
    """

    by: tuple[str, ...]
    views: Mapping[tuple[Any, ...], Sequence["Block"]]


Block = Heading | Text | Points | Link | Listing | Chart | Panels | Details | Columns | Choice


def choose(
    rows: pd.DataFrame, by: tuple[str, ...], view: Callable[[pd.DataFrame], Iterable[Block]]
) -> Choice:
    """A view of each group of `rows`, in the order in which the groups first appear."""
    groups = rows.groupby(list(by), sort=False)
    return Choice(by, {key: list(view(group)) for key, group in groups})
