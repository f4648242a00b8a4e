"""Run a scenario through the release's models, to losses and capital. Nothing is stored.

FILE is a scenario in any form that can land. It is read and checked as in a refresh, and gives the
figures that a refresh would publish.
"""

import argparse
import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipelines.terminal.console import add_project, add_run, say, text_table

if TYPE_CHECKING:
    from assets.what_if.published import Published
    from assets.what_if.results import Outcome


def _multiple(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= 10:
            return float(text)
    raise argparse.ArgumentTypeError("give a factor above 0 and at most 10, such as 1.25")


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("file", metavar="FILE", type=Path, help="the scenario")
    add_run(parser)
    parser.add_argument(
        "--scenario",
        metavar="NAME",
        help="which of the file's scenarios; or a name for its only one",
    )
    parser.add_argument("--baseline", metavar="NAME", help="FILE holds deviations from this one")
    parser.add_argument(
        "--percent",
        metavar="SERIES",
        nargs="+",
        default=(),
        help="with --baseline, the series whose deviation is in per cent; the others' is added",
    )
    parser.add_argument(
        "--overlays-of", metavar="NAME", help="apply the overlays of this published scenario"
    )
    parser.add_argument(
        "--lgd-multiple", metavar="X", type=_multiple, help="a factor on every loss given default"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.set_defaults(usage_error=parser.error)


def run(args: argparse.Namespace) -> int:
    if args.percent and not args.baseline:
        args.usage_error("--percent needs --baseline")

    from assets.what_if import effects, scenarios
    from assets.what_if.published import Published
    from assets.what_if.results import Models, lgd_change, published_outcome
    from creditstress.audit.layout import Layout
    from creditstress.audit.manifests import published_manifest

    layout = Layout(args.project.absolute())
    published = Published(layout, published_manifest(layout, args.run))
    models, answers = Models(published), []
    deviation = args.baseline and scenarios.deviation_from(published, args.baseline, args.percent)
    lgd = lgd_change(published, multiple=args.lgd_multiple) if args.lgd_multiple else None
    for read in scenarios.from_file(published, args.file, args.scenario, deviation or None):
        scenario = scenarios.with_overlays_of(published, read, args.overlays_of)
        outcome, start = models.run(scenario, lgd), effects.starting_point(published, scenario)
        outcome.warnings[:0] = effects.cautions(models, scenario, start)
        answers.append((outcome, published_outcome(published, start) if start else None))
    answers.sort(key=lambda answer: -answer[0].summary["cumulative_loss"])
    lines = (line for outcome, _ in answers for line in (*outcome.warnings, *outcome.findings))
    warnings = list(dict.fromkeys(lines))
    if args.json:
        each = [_entry(outcome, start) for outcome, start in answers]
        about = {"run_id": published.manifest["run_id"], "published": False}
        about |= published.settings.project.model_dump(include={"synthetic", "amount_unit"})
        print(json.dumps(each[0] | about | {"warnings": warnings, "scenarios": each}, indent=2))
    else:
        say(*(f"warning: {line}" for line in warnings))
        print(_text(published, answers))
    return 0


def _entry(outcome: "Outcome", start: "Outcome | None") -> dict[str, Any]:
    beside = {"scenario": start.scenario, **start.figures} if start else None
    return {
        "scenario": outcome.scenario,
        "model": outcome.model,
        **outcome.figures,
        "beside": beside,
    }


def _text(published: "Published", answers: list[tuple["Outcome", "Outcome | None"]]) -> str:
    from creditstress.report.formats import percent

    project, first = published.settings.project, answers[0][0]
    starts = {start.scenario: start for _, start in answers if start}
    shown = [(own, "what-if") for own, _ in answers] + [(s, "published") for s in starts.values()]
    rows = []
    for outcome, status in shown:
        summary, lowest = outcome.summary, outcome.lowest(first.ratio)
        loss = summary["cumulative_loss"]
        rows.append(
            [
                *(outcome.scenario, status, percent(summary["peak_pd"]), summary["peak_quarter"]),
                *(f"{loss:,.0f}", percent(loss / summary["exposure"]), str(summary["quarters"])),
                *((f"{lowest[1]:.2%}", lowest[0]) if lowest else ("", "")),
            ]
        )
    header = ["scenario", "", "peak PD", "in", "cumulative loss", "of loans", "quarters"]
    if published.capital_tables:
        header += ["lowest CET1" if first.ratio == "cet1_ratio" else "lowest tier 1", "in"]
    return "\n".join(
        [
            *["SYNTHETIC DATA: every figure is made up."] * project.synthetic,
            f"NOT PUBLISHED: a what-if on run {published.manifest['run_id']}.",
            f"Model {first.model}; quarterly PD of {first.summary['peak_segment']}; "
            f"losses in {project.amount_unit}.",
            text_table(header, [row[: len(header)] for row in rows], right=(2, 4, 5, 6, 7)),
        ]
    )
