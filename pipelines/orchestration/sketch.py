"""The small line chart that the Dagster UI shows beside an asset."""

import base64
from html import escape

import numpy as np
import pandas as pd

from creditstress.tables.schema import Chart, Table

# Paul Tol's muted scheme, which colour-blind readers can tell apart.
_COLOURS = ("#332288", "#CC6677", "#117733", "#88CCEE", "#882255", "#44AA99", "#999933", "#AA4499")
_LEFT, _TOP, _WIDTH, _HEIGHT = 70, 34, 480, 220


def _lines(frame: pd.DataFrame, chart: Chart) -> pd.DataFrame:
    """A column per line; where there are too many, those that reach highest."""
    for column, value in chart.where:
        if (chosen := frame[column] == value).any():
            frame = frame[chosen]
    by = list(chart.by) or [pd.Series(chart.y, index=frame.index, name="line")]
    points = frame.groupby([chart.x, *by])[chart.y].agg("sum" if chart.summed else "mean")
    lines = points.dropna().astype(float).unstack(list(range(1, len(by) + 1)))
    return lines.iloc[:, np.sort(np.argsort(-lines.max().to_numpy())[: len(_COLOURS)])]


def _text(x: float, y: float, words: object, anchor: str = "start", fill: str = "#333") -> str:
    shown = "".join(c for c in str(words) if c.isprintable())
    return (
        f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{fill}">{escape(shown)}</text>'
    )


def sketch(frame: pd.DataFrame, table: Table, note: str) -> str | None:
    """Markdown that holds the table's chart as an image, if it declares one and has rows for it."""
    if table.chart is None or frame.empty or (lines := _lines(frame, table.chart)).empty:
        return None
    low, high = min(float(lines.min(axis=None)), 0.0), float(lines.max(axis=None))
    span = high - low or 1.0
    xs = _LEFT + np.linspace(0, _WIDTH, len(lines))
    unit = table.column(table.chart.y).unit
    parts = [_text(_LEFT, 18, f"{table.chart.y}{f' ({unit})' if unit else ''} {note}")]
    for share in np.linspace(0, 1, 5):
        y = _TOP + _HEIGHT * (1 - share)
        parts.append(f'<path d="M{_LEFT} {y:.0f}h{_WIDTH}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 6, y + 4, f"{low + share * span:.3g}", "end"))
    for index in np.unique(np.linspace(0, len(lines) - 1, 5).astype(int)):
        parts.append(_text(float(xs[index]), _TOP + _HEIGHT + 18, lines.index[index], "middle"))
    for order, (name, values) in enumerate(lines.items()):
        ys = _TOP + _HEIGHT * (1 - (values.to_numpy() - low) / span)
        points = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(xs, ys, strict=True) if np.isfinite(y))
        colour = _COLOURS[order]
        parts.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        label = ", ".join(map(str, name)) if isinstance(name, tuple) else name
        parts.append(_text(_LEFT + _WIDTH + 14, _TOP + 8 + 18 * order, label, fill=colour))
    image = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="760" height="285" font-family="sans-serif" '
        f'font-size="12"><rect width="760" height="285" fill="#fff"/>{"".join(parts)}</svg>'
    )
    return f"![chart](data:image/svg+xml;base64,{base64.b64encode(image.encode()).decode()})"
