"""The page's form, and its results as HTML with the data of their charts."""

from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from assets.what_if.explorer import Explorer, Moved
from assets.what_if.levers import LEVERS, PHASE_IN, Lever, Start
from creditstress.report.formats import decimals, display, listed, quoted
from creditstress.report.markup import Writer
from pipelines.explore.view import View

_TEMPLATES = Environment(
    loader=PackageLoader("pipelines.explore", "web"), autoescape=True, undefined=StrictUndefined
)


def form(explorer: Explorer) -> str:
    return _TEMPLATES.get_template("explore.html").render(
        project=explorer.published.settings.project,
        run_id=explorer.published.manifest["run_id"],
        starts={name: display(name) for name in explorer.starts},
        levers=LEVERS,
        phase_in=PHASE_IN,
    )


def _extent(lever: Lever, start: Start, path: pd.Series) -> str:
    """How far a series goes in all, since a lever adds to what the scenario already has."""
    if lever.unit != "%":
        low, high = (decimals(1)(value) for value in (path.min(), path.max()))
        return f"Peaks at {high}%" if lever.sign else f"Between {low}% and {high}%"
    if pd.isna(fall := 1 - path.min() / start.opening.get(path.name, float("nan"))):
        return "No opening level"
    return f"{fall:.0%} down in all" if fall > 0 else "No fall"


def _hints(explorer: Explorer, start: str, path: pd.DataFrame) -> dict[str, str]:
    """Where each lever's main series ends up and which others it moves, or why it cannot."""
    offered, baseline = explorer.offered(start), explorer.baseline_of(start)
    hints = dict.fromkeys(LEVERS, "No such series here; name one under [roles]")
    main = explorer.published.roles.values()
    for key, series in offered.items():
        if series:
            first, *others = sorted(series, key=lambda name: name not in main)
            hints[key] = f"{_extent(LEVERS[key], explorer.start(start), path[first])} ({first})"
            hints[key] += f". Also moves {listed(others)}" if others else ""
    calm = quoted(baseline) if baseline else "a standstill"
    if "depth" in offered:
        hints["depth"] = f"Scales every series’ gap from {calm}"
        hints["length"] = "Delays the recovery, or brings it forward"
    else:
        hints["depth"] = hints["length"] = "This scenario has no recession"
    return hints | {"lgd": "Of every segment"}


def _to_publish(explorer: Explorer, start: str, moved: Moved) -> dict[str, str]:
    text = "Put it in landing/scenarios/ and refresh to publish these figures."
    if settings := explorer.settings_to_add(start):
        text += f" They keep the judgements on {quoted(start)}, so add to creditstress.toml:"
    if "lgd" in moved:
        text = (
            "A scenario holds no LGD: a refresh gives the figures at 1×, and `creditstress "
            f"what-if` gives these with --lgd-multiple {moved['lgd']:g}. "
            + text.replace("these figures", "it")
        )
    return {"file": f"{explorer.name(start)}.csv", "advice": text, "settings": settings}


def results(explorer: Explorer, start: str, moved: Moved, checked: bool) -> dict[str, Any]:
    found, writer = explorer.explore(start, moved, checked), Writer({}, {}, ())
    return {
        "html": writer.html(View(explorer, start, found).blocks()),
        "arrays": writer.data.arrays,
        "charts": writer.data.charts,
        "figures": found.outcome.figures,
        "offered": list(explorer.offered(start)),
        "hints": _hints(explorer, start, found.path),
        **_to_publish(explorer, start, moved),
    }
