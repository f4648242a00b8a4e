"""Read and check the inputs, and show how each file was understood. Nothing is stored."""

import argparse

from creditstress.audit.notice import SYNTHETIC
from pipelines.terminal.console import add_project, say
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(args: argparse.Namespace) -> int:
    from pipelines.engine.inspection import inspect_inputs
    from pipelines.engine.messages import refusal, warnings

    found = inspect_inputs(Project(args.project))
    if found.synthetic:
        print(SYNTHETIC)
    for file, notes in found.understood.items():
        print(file, *(f"  {note}" for note in notes), sep="\n", flush=True)
    verdicts = [verdict for record in found.records for verdict in record.verdicts]
    doubts = warnings(verdicts, most=25)
    if not all(record.succeeded for record in found.records):
        say(*dict.fromkeys([*doubts, *refusal(found.records).splitlines()]))
        say("The inputs cannot be used as they are.")
        return 1
    say(*doubts)
    standing = sum(verdict.stands for verdict in verdicts)
    print(f"The inputs can be used: {len(verdicts)} checks, {standing} of them with warnings.")
    return 0
