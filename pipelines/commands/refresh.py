"""Bring every result up to date, and publish a release."""

import argparse
import json

from pipelines.terminal.console import add_project, say, text_table
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--dry-run", action="store_true", help="only say what would run, and why")
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")


def run(args: argparse.Namespace) -> int:
    if args.dry_run:
        show_plan(Project(args.project), args.json)
    else:
        refresh_and_summarise(Project(args.project), args.json)
    return 0


def refresh_and_summarise(project: Project, as_json: bool = False) -> None:
    from creditstress.release import Release
    from pipelines.refresh import refresh
    from pipelines.terminal import summary
    from resources.notices import notices

    outcome = refresh(project, watch=summary.progress)
    with Release(project, outcome.manifest) as release:
        revisions = summary.revision_lines(release)
        say(*summary.warning_lines(outcome.manifest), *revisions, *notices(project))
        if as_json:
            result = {"run_id": outcome.run_id, "synthetic": release.synthetic}
            print(json.dumps(result | {"computed": outcome.computed, "reused": outcome.reused}))
            return
        if figures := summary.headline(release):
            print(f"\n{figures}\n")
    print(
        f"Published {outcome.run_id}: {len(outcome.computed)} assets computed, "
        f"{len(outcome.reused)} reused.\nReport:   {project.current_report}\n"
        f"Database: {project.current_database}"
    )


def show_plan(project: Project, as_json: bool) -> None:
    from pipelines.engine.plan import dry_run

    plan = dry_run(project)
    due = [intention for intention in plan if intention.action != "reuse"]
    if as_json:
        assets = {
            name: sorted(asset for i in plan if i.action == action for asset in i.step.assets)
            for name, action in (("computed", "run"), ("possible", "may run"), ("reused", "reuse"))
        }
        reasons = {asset: i.reasons for i in due for asset in i.step.assets}
        print(json.dumps({"run_id": None, **assets, "reasons": reasons}))
        return
    if due:
        rows = [(i.action, i.step.main_asset, _briefly(i.reasons)) for i in due]
        print(text_table(("would", "asset", "because"), rows))
    print(f"{len(plan) - len(due)} of {len(plan)} steps are up to date. Nothing was run.")


def _briefly(reasons: list[str]) -> str:
    return "; ".join(reasons[:4]) + (f"; and {len(reasons) - 4} more" if len(reasons) > 4 else "")
