"""Show how one number came about, down to files, settings and judgements.

For example: explain DIR expected_losses loss scenario=stress bank=north segment=mining
quarter=2026Q2. The model and λ are the headline's unless you give them.
"""

import argparse
import json
from typing import TYPE_CHECKING

from creditstress.audit.notice import SYNTHETIC
from creditstress.errors import CreditStressError, suggestion
from pipelines.terminal.console import add_project, add_run, say

if TYPE_CHECKING:
    from creditstress.explanation.nodes import Node

_MOST_PROBLEMS = 5


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f'write "{text}" as KEY=VALUE, such as quarter=2026Q2')
    return "poisson_lambda" if name in ("lambda", "λ") else name, value


def _levels(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError("give a whole number from 1 on")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("table", metavar="TABLE", help="such as pd_history or expected_losses")
    parser.add_argument("column", metavar="COLUMN", help="such as pd or loss")
    parser.add_argument("keys", metavar="KEY=VALUE", nargs="*", type=_pair, help="which row")
    add_run(parser)
    nearest = "start from the nearest input of that name; cet1/north is north's within cet1"
    parser.add_argument("--input", metavar="NAME", help=nearest)
    parser.add_argument("--depth", metavar="N", type=_levels, help="show N levels of inputs")
    parser.add_argument("--full", action="store_true", help="shorten nothing")
    parser.add_argument("--json", action="store_true", help="print the tree, with exact values")


def _followed(name: str, node: "Node", path: str) -> tuple[str, "Node"]:
    """Each step of the path is the nearest input of that name."""
    from creditstress.explanation.tree import every_node

    for step in filter(None, path.split("/")):
        behind = (one.working.inputs for one in every_node(node))
        if (found := next((own[step] for own in behind if step in own), None)) is None:
            inputs = node.working.inputs
            raise CreditStressError(
                f'{name} has no input "{step}".{suggestion(step, inputs)} '
                f"It has {', '.join(inputs) or 'none'}."
            )
        name, node = step, found
    return name, node


def _problems(nodes: list["Node"], run_id: str) -> list[str]:
    from creditstress.explanation.stored import spelled

    wrong = [
        f"  {'.'.join(node.cell or ()) or node.about} [{spelled(node.key)}]: {node.problem}"
        for node in nodes
        if node.problem
    ]
    if not wrong:
        return []
    return [
        f"{len(wrong):,} value(s) behind this number cannot be reproduced:",
        *wrong[:_MOST_PROBLEMS],
        "The values are the run's, and the formulas the installed program's, which may differ.",
        f"`creditstress verify DIR {run_id}` says whether it does, and checks the store.",
    ]


def run(args: argparse.Namespace) -> int:
    from creditstress.explanation import text, tree
    from creditstress.explanation.cells import explain
    from creditstress.explanation.stored import spelled
    from creditstress.release import open_release

    if len(keys := dict(args.keys)) < len(args.keys):
        raise CreditStressError("A key is given twice. Give each once.")
    with open_release(args.project, args.run) as release:
        cell = explain(release, args.table, args.column, keys)
        name, node = _followed(args.column, cell, args.input or "")
        nodes = list(tree.every_node(node))
        problems = _problems(nodes, release.run_id)
        if args.json:
            about = {"run": release.run_id, "synthetic": release.synthetic}
            document = tree.as_document(tree.grow(name, node, args.depth))
            print(json.dumps(about | {"reproduced": not problems} | document, allow_nan=False))
        else:
            title = f"{args.table}.{args.column}{f'/{args.input}' * bool(args.input)}"
            print(*[SYNTHETIC] * release.synthetic, f"{title} in run {release.run_id}", sep="\n")
            print(spelled(node.key), node.about, "", sep="\n")
            print(*text.tree(name, node, args.depth, args.full), "", sep="\n")
            print(*text.sources(nodes, args.full), "", sep="\n")
            told = sum(one.working.in_words for one in nodes)
            worked = sum(bool(one.working.formula) for one in nodes) - told
            held = "not all of which give" if problems else "which give"
            if worked:
                print(f"Behind it are {worked:,} formula(s), {held} the stored values.")
            if told:
                print(f"{told:,} step(s), such as estimates, are told in words and not checked.")
            if node.working.inputs and not args.full:
                print("To open an input marked ...: --input NAME, --depth N, or --full.")
    say(*problems)
    return int(bool(problems))
