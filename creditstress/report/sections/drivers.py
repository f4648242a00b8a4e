"""Each macro variable's contribution to the ARX path."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.release import Release
from creditstress.report.blocks import Block, Choice, Columns, Listing, Text
from creditstress.report.charts import PD_UNIT, Chart, Series
from creditstress.report.formats import points, quoted
from creditstress.report.grouping import Group, arrays_by
from creditstress.report.headline import (
    charted_rows,
    headline,
    main_segment,
    scenarios_by_severity,
    subject,
    term_name,
)
from creditstress.tables.contributions import PD_CONTRIBUTIONS

ORDER = 24
TITLE = "What drives defaults"
TABLES = (PD_CONTRIBUTIONS,)

_MOST_VARIABLES = 7
_ROUNDED = "Rounded. The table pd_contributions has every digit."
_CASE = ("scenario", "segment", "poisson_lambda")


def blocks(release: Release) -> Iterator[Block]:
    rows = charted_rows(release, PD_CONTRIBUTIONS.name)
    names = {source: term_name(release, source) for source in rows["source"].unique()}
    cases = arrays_by(rows, *_CASE)
    for scenario in scenarios_by_severity(release)[:1]:
        case = cases.get((scenario, main_segment(release), headline(release).poisson_lambda))
        if case and (finding := _finding(case, names, scenario, subject(release))):
            yield Text(finding, "lead")
    yield Text(
        "Average conditions is the path from the starting PDs with every variable at its average "
        "over the estimation sample. Each variable adds the effect of its distance from that "
        "average, including what carries over from earlier quarters. The parts add up to the ARX "
        "path exactly. They describe the model, and are not proof of cause."
    )
    yield Choice(_CASE, {key: [_view(case, names)] for key, case in cases.items()})


def _parts(case: Group) -> tuple[np.ndarray, np.ndarray, np.ndarray, FloatArray]:
    """The quarters, each part's kind and source, and the contributions as (part, quarter)."""
    count = np.count_nonzero(case["quarter"] == case["quarter"][0])
    values = case["contribution"].reshape(-1, count).T
    return case["quarter"][::count], case["kind"][:count], case["source"][:count], values


def _finding(case: Group, names: dict[str, str], scenario: str, name: str) -> str | None:
    _, kinds, sources, values = _parts(case)
    at_peak = np.where(kinds == "variable", values[:, values.sum(axis=0).argmax()], 0)
    largest = [part for part in np.argsort(-at_peak, kind="stable")[:2] if at_peak[part] > 0]
    pushes = [f"“{names[sources[part]]}” ({points(at_peak[part])} points)" for part in largest]
    if not pushes:
        return None
    return (
        f"At the ARX's peak in {quoted(scenario)}, the strongest push on the {name} PD "
        f"comes from {', then from '.join(pushes)}."
    )


def _view(case: Group, names: dict[str, str]) -> Columns:
    ahead, kinds, sources, values = _parts(case)
    path = values.sum(axis=0)
    peak = path.argmax()
    variables = np.flatnonzero(kinds == "variable")
    by_size = variables[np.argsort(-np.abs(values[variables]).max(axis=1), kind="stable")]
    bars = [Series("Average conditions", ahead, values[kinds == "base"].sum(0), "bars", "pale")]
    bars += [
        Series(names[sources[part]], ahead, values[part], "bars")
        for part in sorted(by_size[:_MOST_VARIABLES])
    ]
    for name, parts, colour in (
        ("Other variables", by_size[_MOST_VARIABLES:], "grey"),
        ("Adjustments", np.flatnonzero(kinds == "adjustment"), "wine"),
    ):
        if len(parts):
            bars.append(Series(name, ahead, values[parts].sum(axis=0), "bars", colour))
    order = np.lexsort((-values[:, peak], kinds == "adjustment", kinds != "base"))
    table = {
        "Source": [*(names[source] for source in sources[order]), "ARX path"],
        "Points of PD": [*values[order, peak], path[peak]],
    }
    marks = [*bars, Series("ARX path", ahead, path, "bold", "ink")]
    return Columns(
        [
            [Chart("Contributions to the PD", PD_UNIT, marks, stacked=True)],
            [Listing(f"At the peak, {ahead[peak]}", pd.DataFrame(table), points, _ROUNDED, True)],
        ],
        wide_first=True,
    )
