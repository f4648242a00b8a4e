"""Rewrite creditstress/losses/borrowed.json: `python -m calibration DATA_FOLDER`."""

import json
import sys
from pathlib import Path

import numpy as np

from calibration import us, world
from creditstress.losses import borrowed
from creditstress.losses.borrowed import Borrowed, Errors
from creditstress.losses.drivers import NAMES

SOURCES = {
    "effects": "{countries} countries to 2019, without the US, Spain, Italy and the UK. World Bank "
    "(non-performing loans; Global Economic Monitor), BIS (house prices), EMMI (Euribor), and "
    "Peru's central bank (credit).",
    "kinds": "All US banks to 2019. Federal Reserve Board (delinquency and charge-off rates; FR "
    "Y-9C for construction; supervisory macro history).",
    "banks": "Nine US bank holding companies, 1995 to 2018. Federal Reserve Board (FR Y-9C).",
}


def estimate(folder: Path) -> Borrowed:
    """Each stage reads only what the stages before it have put into `found`."""
    found = Borrowed.model_construct()
    rows = world.panel(world.world_books(folder, found))
    found.effects, moments, yearly = world.estimate_world(rows)
    found.moments = moments.tolist()
    effects = np.array([found.effects[name].estimate for name in NAMES])
    found.kinds = us.estimate_kinds(us.kind_books(folder, found), effects)
    write_off_rate, correlation = us.segment_errors(us.kind_books(folder, found))
    found.banks, of_banks = us.estimate_banks(us.bank_books(folder, found))
    found.errors = Errors(
        yearly=yearly, write_off_rate=write_off_rate, correlation=correlation, **of_banks
    )
    countries = rows.dropna()["country"].nunique()
    found.sources = {part: text.format(countries=countries) for part, text in SOURCES.items()}
    return found


def as_text(found: Borrowed) -> str:
    """Four significant digits, which is more than the data can tell."""
    values = json.loads(
        found.model_dump_json(), parse_float=lambda x: round(float(f"{float(x):.4g}"), 6)
    )
    parts = []
    for name in Borrowed.model_fields:
        part = values[name]
        if isinstance(part, dict):
            lines, (start, end) = [json.dumps({k: v})[1:-1] for k, v in part.items()], "{}"
        else:
            lines, (start, end) = [json.dumps(row) for row in part], "[]"
        parts.append(f'  "{name}": {start}\n    ' + ",\n    ".join(lines) + f"\n  {end}")
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    target = Path(borrowed.__file__).with_suffix(".json")
    target.write_text(as_text(estimate(Path(sys.argv[1]))), encoding="utf-8")
