"""Charts, described by what they show. The page's script turns them into Plotly figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from creditstress.arrays import FloatArray
from creditstress.report.formats import display

# Okabe and Ito's colour-blind-safe palette without its yellow, then four of Paul Tol's.
PALETTE = {
    "blue": "#0072b2",
    "red": "#d55e00",
    "green": "#009e73",
    "orange": "#e69f00",
    "purple": "#cc79a7",
    "sky": "#56b4e9",
    "indigo": "#332288",
    "olive": "#999933",
    "wine": "#882255",
    "teal": "#44aa99",
}
COLOURS = PALETTE | {"ink": "#1f2933", "grey": "#98a2ad", "pale": "#d5dae0"}
MODEL_COLOURS = {
    "arx": "blue",
    "quantile_path": "red",
    "q90": "purple",
    "q10": "green",
    "ar2": "grey",
    "arx_signed": "orange",
    "inflow": "olive",
    "recommended": "wine",
}

PD_UNIT = "% per quarter"
SIGNIFICANT_DIGITS = 4


@dataclass(frozen=True)
class Series:
    """`x` holds quarters, months (`2008-09`), numbers or names. A missing `y` leaves a gap.

    Bars float on `base`, if it is given.

    `colour` is a key of COLOURS: `ink` suits history, and `grey` context. Without one, a series
    named after a scenario or a model keeps one colour throughout, and others take a free one.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["solid", "bold", "dashed", "dotted", "points", "bars"] = "solid"
    colour: str | None = None
    base: ArrayLike | None = None


@dataclass(frozen=True)
class Band:
    """A shaded range. Without a colour it takes that of the series before it."""

    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str | None = None


@dataclass(frozen=True)
class Level:
    """A reference line across the chart, such as a minimum or a historical peak."""

    name: str
    y: float
    colour: str | None = "grey"


Mark = Series | Band | Level


@dataclass(frozen=True)
class Chart:
    """When `unit` starts with `%`, give fractions: they are drawn × 100.

    `stacked` piles up the bars. `horizontal` lays them on their side, which suits long names.
    """

    title: str
    unit: str
    marks: Sequence[Mark]
    note: str = ""
    x_title: str = ""
    stacked: bool = False
    horizontal: bool = False
    from_zero: bool = True


@dataclass(frozen=True)
class Panels:
    """Small charts in a grid, with one legend."""

    title: str
    charts: Sequence[Chart]
    note: str = ""


def series_by(rows: pd.DataFrame, by: str, y: str, x: str = "quarter", **look: Any) -> list[Series]:
    """A series for each value of the column `by`. A bank keeps the spelling of its name."""
    name = str if by == "bank" else display
    return [
        Series(name(str(key)), group[x], group[y], **look)
        for key, group in rows.groupby(by, sort=False)
    ]


class ChartData:
    """The page's charts as JSON values. An array that many charts share is stored once."""

    def __init__(self) -> None:
        self.charts: list[dict[str, Any]] = []
        self._arrays: dict[bytes | tuple[Any, ...], int] = {}

    @property
    def arrays(self) -> list[Sequence[Any]]:
        """Numbers wait as bytes, to be rounded all at once."""
        packed = b"".join(array for array in self._arrays if isinstance(array, bytes))
        numbers = iter(_rounded(np.frombuffer(packed)))
        return [
            list(islice(numbers, len(array) // 8)) if isinstance(array, bytes) else array
            for array in self._arrays
        ]

    def add(self, chart: Chart, colours: dict[str, str]) -> int:
        """Store `chart`, and give its number."""
        scale = 100 if chart.unit.startswith("%") else 1
        options = {
            "xTitle": chart.x_title,
            "stacked": chart.stacked,
            "horizontal": chart.horizontal,
            "fromZero": chart.from_zero,
        }
        marks = [
            [mark.name, style_of(mark), colours[mark.name], *self._coordinates(mark, scale)]
            for mark in chart.marks
        ]
        chosen = {name: value for name, value in options.items() if value}
        self.charts.append({"unit": chart.unit, "marks": marks, **chosen})
        return len(self.charts) - 1

    def _coordinates(self, mark: Mark, scale: int) -> list[int]:
        if isinstance(mark, Level):
            return [self._store_numbers([mark.y], scale)]
        x = np.asarray(mark.x)
        across = (
            self._store_numbers(x, 1) if x.dtype.kind == "f" else self._store(tuple(x.tolist()))
        )
        heights = (mark.low, mark.high) if isinstance(mark, Band) else (mark.y, mark.base)
        return [across, *(self._store_numbers(y, scale) for y in heights if y is not None)]

    def _store_numbers(self, values: ArrayLike, scale: int) -> int:
        return self._store((scale * np.asarray(values, dtype=float)).tobytes())

    def _store(self, array: bytes | tuple[Any, ...]) -> int:
        return self._arrays.setdefault(array, len(self._arrays))


def _rounded(values: FloatArray) -> list[float | None]:
    """Each value to SIGNIFICANT_DIGITS, but never coarser than a whole number."""
    finite = np.isfinite(values)
    magnitude = np.floor(np.log10(np.abs(np.where(finite & (values != 0), values, 1))))
    # Past 10²², a power of ten is not exact and would leave a long tail of digits.
    power = 10.0 ** np.clip(SIGNIFICANT_DIGITS - 1 - magnitude, 0, 22)
    rounded = (np.round(values * power) / power).astype(object)
    rounded[~finite] = None
    return rounded.tolist()


def style_of(mark: Mark) -> str:
    return mark.style if isinstance(mark, Series) else type(mark).__name__.lower()


def colours_of(marks: Sequence[Mark], fixed: dict[str, str]) -> dict[str, str]:
    """Each name's colour: its own, else that in `fixed`, else the least used of the palette."""
    wanted = {mark.name: mark.colour or fixed.get(mark.name) for mark in marks}
    used = [colour for colour in wanted.values() if colour]
    given: dict[str, str] = {}
    last = "blue"
    for mark in marks:
        if mark.name not in given:
            free = last if isinstance(mark, Band) else min(PALETTE, key=used.count)
            given[mark.name] = wanted[mark.name] or free
            used += [] if wanted[mark.name] else [free]
        last = given[mark.name]
    return {name: COLOURS[colour] for name, colour in given.items()}
