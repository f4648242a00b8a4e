"""The page's form, and its results as HTML with the data of their charts."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from assets.what_if.explorer import Explorer, Moved
from assets.what_if.levers import LEVERS, PHASE_IN
from creditstress.report.formats import display, quoted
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


def _hints(explorer: Explorer, start: str) -> dict[str, str]:
    """What each lever moves, or why it cannot."""
    offered, baseline = explorer.offered(start), explorer.baseline_of(start)
    hints = {key: ", ".join(offered.get(key, ())) for key in LEVERS}
    hints = {key: hint or "No such series here; see [roles]" for key, hint in hints.items()}
    calm = quoted(baseline) if baseline else "a standstill"
    if "depth" in offered:
        hints["depth"] = f"Every series’ gap from {calm}"
        hints["length"] = "Each gap is held, and then closes"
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
        "hints": _hints(explorer, start),
        **_to_publish(explorer, start, moved),
    }
