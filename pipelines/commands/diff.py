"""Show how far the headline and capital moved between two runs, why, and what changed."""

import argparse
import json
import textwrap
from typing import TYPE_CHECKING

from creditstress.audit.notice import SYNTHETIC
from creditstress.errors import CreditStressError
from pipelines.terminal.console import add_project, text_table

if TYPE_CHECKING:
    import pandas as pd

    from creditstress.comparison.compare import Comparison
    from creditstress.release import Release

_TITLES = {
    "inputs": "Inputs",
    "settings": "Settings",
    "software": "Software",
    "terms": "Selected terms",
    "tables": "Tables with other results",
}
# Each measure's heading, and the scale and digits with which it is shown.
_MEASURES = {
    "peak_pd": ("Peak quarterly PD, per cent", 100, 4),
    "cumulative_loss": ("Cumulative loss, {unit}", 1, 1),
    "lowest_cet1_ratio": ("Lowest CET1 ratio, per cent", 100, 3),
    "lowest_tier1_ratio": ("Lowest tier 1 ratio, per cent", 100, 3),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    earlier = "the earlier run's id, number or label; default: the release before the current one"
    parser.add_argument("before", metavar="A", nargs="?", help=earlier)
    parser.add_argument("after", metavar="B", nargs="?", help="the later run's; default: current")
    parser.add_argument("--full", action="store_true", help="list each table's rows as well")
    parser.add_argument("--json", action="store_true", help="print exact values as JSON")


def _signed(value: float, digits: int) -> str:
    return f"{value:+,.{digits}f}" if value else "0"


def _moves(moves: "pd.DataFrame", unit: str) -> str:
    cells = []
    for scenario, measure, before, after in moves.itertuples(index=False):
        title, scale, digits = _MEASURES[measure]
        ends = (f"{scale * value:,.{digits}f}" for value in (before, after))
        cells.append(
            (scenario, title.format(unit=unit), *ends, _signed(scale * (after - before), digits))
        )
    return text_table(("scenario", "", "before", "after", "move"), cells, right=(2, 3, 4))


def _split(rows: "pd.DataFrame", scale: float, digits: int) -> str:
    parts = list(dict.fromkeys(rows["part"]))
    values = rows.pivot(index="scenario", columns="part", values="value")[parts] * scale
    cells = [
        (name, f"{first:,.{digits}f}", *(_signed(v, digits) for v in causes), f"{last:,.{digits}f}")
        for name, first, *causes, last in values.itertuples()
    ]
    header = ["", *(p.replace("re_", "re-").replace("_", " ").replace("rwa", "RWA") for p in parts)]
    return text_table(header, cells, right=range(1, len(header)))


def _footing(release: "Release") -> dict[str, str]:
    from creditstress.comparison.walk import headline_model

    settings = release.manifest["settings"]
    return {
        "headline model": headline_model(release),
        "headline λ": f"{settings['filter']['headline']:g}",
        "unit": settings["project"]["amount_unit"],
    }


def _show_moves(found: "Comparison", old: dict[str, str], new: dict[str, str]) -> None:
    print(
        f"\n{_moves(found.moves, new['unit'])}" if len(found.moves) else "\nNo figure is in both."
    )
    for name in (name for name in old if old[name] != new[name]):
        print(f"The {name} was {old[name]}, and is {new[name]}.")
    for measure, (title, *form) in _MEASURES.items():
        split = found.capital if measure.startswith("lowest") else found.attribution
        rows = split[split["measure"] == measure]
        moved = rows.loc[~rows["part"].isin(["before", "after"]) & (rows["value"] != 0), "scenario"]
        if len(moved):
            table = _split(rows[rows["scenario"].isin(moved)], *form)
            print(f"\n{title.format(unit=new['unit'])}\n{table}")
    if found.notes:
        print("", *found.notes, sep="\n")


def _show_changes(found: "Comparison", full: bool) -> None:
    for name, title in _TITLES.items():
        rows = getattr(found, name)
        header = [column.replace("_", " ") for column in rows.columns]
        listed = text_table(header, rows.itertuples(index=False))
        if name == "tables" and not full:
            listed = textwrap.fill(", ".join(rows["table"]), 100)
        print(f"\n{title}\n{listed}" if len(rows) else f"\n{title}: none changed.")


def run(args: argparse.Namespace) -> int:
    from creditstress.comparison.compare import compare
    from creditstress.release import open_release

    with open_release(args.project, args.after) as b:
        a = b.previous() if args.before is None else open_release(args.project, args.before)
        if a is None:
            raise CreditStressError(
                f"No release before {b.run_id} is stored. `creditstress runs DIR` lists the runs."
            )
        with a:
            found = compare(a, b)
    synthetic = a.synthetic or b.synthetic
    if args.json:
        names = (*_TITLES, "attribution", "moves", "capital")
        frames = {name: getattr(found, name).to_dict("records") for name in names}
        about = {"before": a.run_id, "after": b.run_id, "synthetic": synthetic}
        print(json.dumps(about | frames | {"notes": found.notes}))
        return 0
    print(*[SYNTHETIC] * synthetic, f"From {a.run_id} to {b.run_id}", sep="\n")
    _show_moves(found, _footing(a), _footing(b))
    _show_changes(found, args.full)
    return 0
