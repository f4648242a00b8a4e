"""A release as one self-contained page."""

import base64
import hashlib
import json
from importlib.metadata import distribution
from importlib.resources import files
from itertools import cycle
from pathlib import Path

from markupsafe import Markup

from creditstress.release import Release
from creditstress.report.catalogue import Section, SectionWarning, sections_of
from creditstress.report.charts import MODEL_COLOURS
from creditstress.report.formats import display, model_name
from creditstress.report.headline import (
    detailed_scenarios,
    headline,
    headline_scenario,
    latest_returns,
    main_segment,
    worst_first,
)
from creditstress.report.markup import Writer, templates

__all__ = ["Section", "SectionWarning", "assemble", "render", "sections_of"]

_STRESS_COLOURS = ("red", "purple", "green", "orange", "wine", "olive", "indigo", "teal", "sky")


def render(release: Release) -> str:
    """The report of `release`. The same release always gives the same text."""
    return assemble(release, list(sections_of(release)))


def assemble(release: Release, shown: list[Section], *, brief: bool = False) -> str:
    """The page that holds the sections `shown`. A `brief` one has the width of a sheet of paper."""
    chosen = headline(release)
    defaults = {
        "scenario": headline_scenario(release),
        "segment": main_segment(release),
        "poisson_lambda": chosen.poisson_lambda,
        "model": chosen.model,
    }
    colours = {model_name(model): colour for model, colour in MODEL_COLOURS.items()}
    colours |= scenario_colours(release)
    writer = Writer(defaults, colours, (section.name for section in shown))
    bodies = [writer.html(section.blocks) for section in shown]
    data = {"arrays": writer.data.arrays, "charts": writer.data.charts}
    encoded = json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    scripts = [_plotly_script(), _web_file("report.js")]
    return (
        templates()
        .get_template("page.html")
        .render(
            project=release.manifest["settings"]["project"],
            brief=brief,
            run_id=release.run_id,
            returns=latest_returns(release),
            synthetic=release.synthetic,
            sections=list(zip(shown, bodies, strict=True)),
            # Without a `<`, no name in the data can close the element that holds it.
            data=Markup(encoded.replace("<", "\\u003c")),
            style=Markup(_web_file("report.css")),
            scripts=[Markup(script) for script in scripts],
            script_hashes=" ".join(map(_policy_hash, scripts)),
        )
    )


def scenario_colours(release: Release) -> dict[str, str]:
    """Blue for the mildest scenario, and from red onwards for the others."""
    detailed = detailed_scenarios(release)
    by_severity = dict.fromkeys([*worst_first(release), *detailed])
    names = [display(name) for name in by_severity if name in detailed]
    return dict(zip(names, cycle(_STRESS_COLOURS))) | dict.fromkeys(names[1:][-1:], "blue")


def _web_file(name: str) -> str:
    return (files("creditstress.report") / "web" / name).read_text(encoding="utf-8")


def _plotly_script() -> str:
    """The script that the plotly package ships, found without the cost of importing that."""
    script = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(script)).read_text(encoding="utf-8")


def _policy_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
