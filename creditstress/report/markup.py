"""Blocks as HTML. The templates escape every value."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from creditstress.report import formats
from creditstress.report.blocks import Block, Choice, Listing, Text
from creditstress.report.charts import Chart, ChartData, colours_of, style_of
from creditstress.report.formats import Format
from creditstress.report.headline import AGGREGATE

_CHOOSER_TITLES = {"poisson_lambda": "Stay in impairment"}
_OPTION_NAMES: dict[str, Any] = {
    "poisson_lambda": formats.lambda_name,
    "model": formats.model_name,
    "bank": str,
}


@cache
def templates() -> Environment:
    return Environment(
        loader=PackageLoader("creditstress.report", "web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


class Writer:
    """Writes one page's blocks, and gathers the data of its charts."""

    def __init__(
        self, defaults: Mapping[str, Any], colours: dict[str, str], sections: Iterable[str]
    ) -> None:
        self.data = ChartData()
        self.sections = set(sections)
        self._defaults = defaults
        self._colours = colours
        self._macros = templates().get_template("blocks.html").module

    def html(self, blocks: Iterable[Block]) -> Markup:
        """Each block through the macro that has its class's name."""
        return Markup().join(
            getattr(self._macros, type(block).__name__)(block, self) for block in blocks
        )

    def plots(self, charts: Sequence[Chart]) -> tuple[list[int], list[tuple[str, str, str]]]:
        """The charts' numbers, and the name, style and colour of each entry of their legend."""
        marks = [mark for chart in charts for mark in chart.marks]
        colours = colours_of(marks, self._colours)
        styles = {mark.name: style_of(mark) for mark in reversed(marks)}
        legend = [(name, styles[name], colour) for name, colour in colours.items()]
        return [self.data.add(chart, colours) for chart in charts], legend

    def choosers(self, choice: Choice) -> tuple[list[dict[str, Any]], tuple[Any, ...]]:
        """What each chooser offers, and the view nearest to the page's defaults."""
        wanted = [self._defaults.get(name) for name in choice.by]
        first = max(
            choice.views, key=lambda key: [a == b for a, b in zip(key, wanted, strict=True)]
        )
        choosers = []
        for position, name in enumerate(choice.by):
            offered = dict.fromkeys(key[position] for key in choice.views)
            values = sorted(offered, key=lambda value: value != AGGREGATE)
            option_name = _OPTION_NAMES.get(name, lambda value: formats.display(str(value)))
            choosers.append(
                {
                    "name": name,
                    "title": _CHOOSER_TITLES.get(name, formats.display(name)),
                    "options": {value: option_name(value) for value in values},
                    "chosen": first[position],
                }
            )
        return choosers, first

    @staticmethod
    def stressed(paragraph: Text) -> Markup:
        html, rest = Markup(), paragraph.text
        for phrase in paragraph.bold:
            before, found, rest = rest.partition(phrase)
            html += Markup("{}<b>{}</b>").format(before, found)
        return html + rest

    @staticmethod
    def address(key: tuple[Any, ...], choosers: list[dict[str, Any]]) -> str:
        """A view's place among the options of each chooser: `0.3`."""
        pairs = zip(key, choosers, strict=True)
        return ".".join(str(list(chooser["options"]).index(value)) for value, chooser in pairs)

    @staticmethod
    def cells(listing: Listing) -> tuple[list[bool], list[tuple[str, ...]]]:
        """Whether each column holds words rather than figures, and the rows as text."""
        columns, chosen = [], listing.formats
        values = listing.rows.to_numpy(dtype=object).T.tolist()
        for heading, column in zip(listing.rows.columns, values, strict=True):
            write = chosen.get(heading) if isinstance(chosen, Mapping) else chosen
            columns.append([_cell(value, write) for value in column])
        wordy = [not _is_figure("".join(column)) for column in columns]
        return wordy, list(zip(*columns, strict=True))

    @staticmethod
    def row_pattern(wordy: list[bool]) -> Markup:
        """A row's tags, less the optional end tags that would double a table's size."""
        return Markup("<tr>" + "".join("<td class=w>%s" if words else "<td>%s" for words in wordy))


def _cell(value: Any, write: Format | None) -> str:
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value != value:
        return formats.MISSING
    if isinstance(value, float):
        return (write or formats.number)(value)
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return f"{value:,}" if isinstance(value, Integral) else str(value)


def _is_figure(text: str) -> bool:
    return not text.strip("0123456789.,%+-−–<*()×eQ \u2004")
