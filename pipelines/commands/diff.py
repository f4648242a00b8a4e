"""Show what changed between two runs, and why the headline moved."""

import argparse
import json
from typing import TYPE_CHECKING

from creditstress.audit.notice import SYNTHETIC
from pipelines.terminal.console import add_project, text_table

if TYPE_CHECKING:
    import pandas as pd

_TITLES = {
    "inputs": "Inputs",
    "settings": "Settings",
    "software": "Software",
    "terms": "Selected terms",
    "tables": "Tables with other results",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("before", metavar="A", help="the earlier run's id, number or label")
    parser.add_argument("after", metavar="B", help="the later run's, or `current`")
    parser.add_argument("--json", action="store_true", help="print exact values as JSON")


def _split(attribution: "pd.DataFrame", measure: str, scale: float, digits: int) -> str:
    rows = attribution[attribution["measure"] == measure]
    parts = list(dict.fromkeys(rows["part"]))
    values = rows.pivot(index="scenario", columns="part", values="value")[parts] * scale
    signs = ["", *"+" * (len(parts) - 2), ""]
    cells = [
        (
            name,
            *(f"{v:{sign},.{digits}f}" if v else "0" for v, sign in zip(row, signs, strict=True)),
        )
        for name, *row in values.itertuples()
    ]
    header = ["", *(part.replace("re_", "re-").replace("_", " ") for part in parts)]
    return text_table(header, cells, right=range(1, len(header)))


def run(args: argparse.Namespace) -> int:
    from creditstress.comparison.compare import compare
    from creditstress.release import open_release

    with open_release(args.project, args.before) as a, open_release(args.project, args.after) as b:
        found = compare(a, b)
    synthetic = a.synthetic or b.synthetic
    if args.json:
        frames = {
            name: getattr(found, name).to_dict("records") for name in (*_TITLES, "attribution")
        }
        about = {"before": a.run_id, "after": b.run_id, "synthetic": synthetic}
        print(json.dumps(about | frames | {"notes": found.notes}))
        return 0
    print(*[SYNTHETIC] * synthetic, f"From {a.run_id} to {b.run_id}", sep="\n")
    for name, title in _TITLES.items():
        rows = getattr(found, name)
        header = [column.replace("_", " ") for column in rows.columns]
        listed = text_table(header, rows.itertuples(index=False))
        print(f"\n{title}\n{listed}" if len(rows) else f"\n{title}: none changed.")
    if len(found.attribution):
        unit = b.manifest["settings"]["project"]["amount_unit"]
        print(f"\nPeak quarterly PD, per cent\n{_split(found.attribution, 'peak_pd', 100, 4)}")
        print(f"\nCumulative loss, {unit}\n{_split(found.attribution, 'cumulative_loss', 1, 1)}")
    print(*found.notes, sep="\n")
    return 0
