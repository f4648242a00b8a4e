"""Check the inputs, and show how each file is understood and what is lacking. Stores nothing."""

import argparse
from typing import TYPE_CHECKING

from creditstress.audit.notice import SYNTHETIC
from pipelines.terminal.console import add_project, say, text_table
from resources.project import Project

if TYPE_CHECKING:
    from creditstress.intake.coverage import Reach


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def _row(reach: "Reach") -> tuple[str | None, ...]:
    state = f"lacks {', '.join(reach.lacking)}" if reach.lacking else "ok" if reach.needed else ""
    return reach.feed, reach.last, reach.needed or "-", state


def run(args: argparse.Namespace) -> int:
    from pipelines.engine.inspection import inspect_inputs
    from pipelines.engine.messages import refusal, warnings

    found = inspect_inputs(Project(args.project))
    if found.synthetic:
        print(SYNTHETIC)
    for file, notes in found.understood.items():
        print(file, *(f"  {note}" for note in notes), sep="\n", flush=True)
    if rows := [_row(one) for one in found.reaches if one.last]:
        print("", text_table(("Feed", "Complete to", "Needed", ""), rows), "", sep="\n", flush=True)
    verdicts = [verdict for record in found.records for verdict in record.verdicts]
    if found.lacking or not all(record.succeeded for record in found.records):
        # A step that is refused raises warnings that are only symptoms.
        sound = (v for record in found.records if record.succeeded for v in record.verdicts)
        problems = "\n".join([*found.lacking, refusal(found.records)]).strip()
        say(problems, *(line for line in warnings(sound, most=25) if line not in problems))
        say("The inputs cannot be used as they are.")
        return 1
    say(*warnings(verdicts, most=25))
    standing = sum(verdict.stands for verdict in verdicts)
    print(f"The inputs can be used: {len(verdicts)} checks, {standing} of them with warnings.")
    return 0
