"""PDs along each scenario (Technical Report 122, Figures 8, 9, 11, 13 and 15)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress.cdm.loans import segment_kinds
from creditstress.release import Release
from creditstress.report.blocks import Block, Choice, Heading, Listing, Text
from creditstress.report.charts import (
    MODEL_COLOURS,
    PD_UNIT,
    Band,
    Chart,
    Level,
    Mark,
    Panels,
    Series,
)
from creditstress.report.formats import display, model_name, percent, quoted
from creditstress.report.grouping import Group, arrays_by
from creditstress.report.headline import (
    AGGREGATE,
    charted_rows,
    headline,
    main_models,
    main_segment,
    scenarios_by_severity,
    starting_point,
    subject,
)
from creditstress.tables.history import PD_HISTORY, SEGMENT_LOANS
from creditstress.tables.models import COEFFICIENTS
from creditstress.tables.results import PROJECTIONS

ORDER = 20
TITLE = "Projected defaults"
TABLES = (PROJECTIONS, PD_HISTORY, SEGMENT_LOANS, COEFFICIENTS)

_LEAD_IN = 12
_TAILS = ("q90", "q10")


class _Paths:
    """The projections, looked up by scenario, segment and λ."""

    def __init__(self, release: Release) -> None:
        self.release, self.headline = release, headline(release)
        self.kinds = segment_kinds(release.table(SEGMENT_LOANS.name))
        self.history = arrays_by(release.table(PD_HISTORY.name), "segment", "poisson_lambda")
        models = [*main_models(release), *_TAILS]
        rows = charted_rows(release, PROJECTIONS.name, models)
        paths = arrays_by(rows, "scenario", "segment", "poisson_lambda", "model")
        self.cases = {
            case: {model: paths[*case, model] for model in models if (*case, model) in paths}
            for case in dict.fromkeys(key[:3] for key in paths if key[3] == "arx")
        }
        self.runs = list(dict.fromkeys((scenario, value) for scenario, _, value in self.cases))

    def start(self, scenario: str, segment: str, value: float) -> tuple[str, float]:
        past, path = self.history[segment, value], self.cases[scenario, segment, value]["arx"]
        history = dict(zip(past["quarter"], past["pd"], strict=True))
        return starting_point(self.release, segment, path["quarter"][0], history)

    def segments(self, scenario: str, value: float, *kinds: str) -> list[str]:
        return [
            segment
            for segment, kind in self.kinds.items()
            if kind in kinds and (scenario, segment, value) in self.cases
        ]


def blocks(release: Release) -> Iterator[Block]:
    paths, ranked = _Paths(release), scenarios_by_severity(release)
    if ranked:
        yield Text(_finding(paths, ranked[0], main_segment(release), subject(release)), "lead")
    yield Text(
        "The ARX model gives the average response to a scenario. The percentile models repeat an "
        "unusually bad or good response in every quarter, so they are stress dynamics and not "
        "probability bands. The quantile path starts in the bad tail and eases towards the good."
    )
    charts = {case: _path_chart(paths, *case) for case in paths.cases}
    views = {case: [chart] for case, chart in charts.items()}
    yield Choice(("scenario", "segment", "poisson_lambda"), views)

    def peaks(scenario: str, value: float) -> Iterator[Block]:
        yield _peaks(paths, scenario, value)
        if products := paths.segments(scenario, value, "product"):
            yield Panels(
                "Household loans and mortgages",
                [replace(charts[scenario, p, value], title=display(p)) for p in products],
                "After Figures 11, 13 and 15 of Technical Report 122.",
            )

    yield Heading("Every segment")
    yield Choice(("scenario", "poisson_lambda"), {run: list(peaks(*run)) for run in paths.runs})
    industries = {
        (scenario, value, model): [_industry_panels(paths, scenario, value, model)]
        for scenario, value in paths.runs
        for model in paths.cases.get((scenario, AGGREGATE, value), ())
        if model not in _TAILS and len(paths.segments(scenario, value, "industry")) > 1
    }
    if industries:
        yield Heading("Industries against the aggregate")
        yield Choice(("scenario", "poisson_lambda", "model"), industries)


def _finding(paths: _Paths, scenario: str, segment: str, name: str) -> str:
    models = paths.cases[scenario, segment, paths.headline.poisson_lambda]
    path, tail = models[paths.headline.model], models["q90"]["pd"].max()
    whose = "" if paths.headline.model == "arx" else f" in “{model_name(paths.headline.model)}”"
    return (
        f"In {quoted(scenario)}, the {name} PD peaks at "
        f"{percent(path['pd'].max())} in {path['quarter'][path['pd'].argmax()]} and ends at "
        f"{percent(path['pd'][-1])}{whose}. The paper's model of the 90th percentile peaks at "
        f"{percent(tail)}."
    )


def _path_chart(paths: _Paths, scenario: str, segment: str, value: float) -> Chart:
    models, past = paths.cases[scenario, segment, value], paths.history[segment, value]
    ahead = models["arx"]["quarter"]
    start = np.searchsorted(past["quarter"], ahead[0])
    shown = slice(max(start - _LEAD_IN, 0), start + len(ahead))
    marks: list[Mark] = [Series("History", past["quarter"][shown], past["pd"][shown], colour="ink")]
    origin = paths.start(scenario, segment, value)
    for model, path in models.items():
        marks += _model_marks(model, path, origin, bold=model == paths.headline.model)
    marks.append(Level("Worst of history", past["pd"].max()))
    note = "After Figure 8 of Technical Report 122. The band allows for residual risk alone."
    if past["pd"].argmax() == 0:
        note += " The worst of history is the first quarter on record."
    if any(path["bounded"].any() for path in models.values()):
        note += " A path is held at 0 or 100% where its model would leave that range."
    return Chart(f"{display(segment)}: probability of default", PD_UNIT, marks, note)


def _model_marks(model: str, path: Group, origin: tuple[str, float], bold: bool) -> Iterator[Mark]:
    name, colour = model_name(model), MODEL_COLOURS.get(model, "indigo")
    ahead = [origin[0], *path["quarter"]]

    def joined(column: str) -> list[float]:
        return [origin[1], *path[column].tolist()]

    if model in _TAILS:
        yield Series(name, ahead, joined("pd"), "dashed", colour)
        return
    yield Series(name, ahead, joined("pd"), "bold" if bold else "solid", colour)
    if not np.isnan(path["lower_80"]).all():
        yield Band(f"{name}, 80% band", ahead, joined("lower_80"), joined("upper_80"))
    if (path["pd"] != path["pd_before_overlay"]).any():
        yield Series(
            f"{name} before overlays", ahead, joined("pd_before_overlay"), "dotted", colour
        )


def _peaks(paths: _Paths, scenario: str, value: float) -> Listing:
    rows = []
    for segment in paths.segments(scenario, value, "aggregate", "industry", "product"):
        models, past = paths.cases[scenario, segment, value], paths.history[segment, value]
        rows.append(
            {"Segment": display(segment), "At the start": paths.start(scenario, segment, value)[1]}
            | {model_name(model): path["pd"].max() for model, path in models.items()}
            | {"Worst of history": past["pd"].max(), "When": _when(past)}
        )
    at_start = any(str(row["When"]).endswith("*") for row in rows)
    note = "* The first quarter on record, where the filtered PD is least certain." * at_start
    return Listing("Peak quarterly PD under each model", pd.DataFrame(rows), percent, note)


def _when(past: Group) -> str:
    peak = past["pd"].argmax()
    return past["quarter"][peak] + "*" * int(peak == 0)


def _industry_panels(paths: _Paths, scenario: str, value: float, model: str) -> Panels:
    aggregate = paths.cases[scenario, AGGREGATE, value][model]
    charts = []
    for industry in paths.segments(scenario, value, "industry"):
        path = paths.cases[scenario, industry, value][model]
        marks = [
            Series("Aggregate", aggregate["quarter"], aggregate["pd"], colour="grey"),
            Series("Industry, own model", path["quarter"], path["pd_unadjusted"], "dashed", "red"),
            Series("Industry, adjusted", path["quarter"], path["pd"], colour="blue"),
        ]
        charts.append(Chart(display(industry), PD_UNIT, marks))
    return Panels(
        "Probability of default by industry",
        charts,
        "After Figure 9 of Technical Report 122. Industries are adjusted so that their mean, "
        "weighted by loans, equals the aggregate.",
    )
