"""Show a scenario's effect on the corporate PD under the paper's published coefficients.

It needs no project and no return: only a baseline and a scenario, in the form of landing/scenarios.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from creditstress.errors import InputError, place
from pipelines.terminal.console import say

if TYPE_CHECKING:
    import pandas as pd


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("baseline", metavar="BASELINE", type=Path, help="the baseline's file")
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the scenario's file")
    parser.add_argument(
        "--lambda",
        dest="poisson_lambda",
        type=int,
        choices=(1, 2, 3, 4),
        default=3,
        help="the column of Table 4; default: 3",
    )


def _read(path: Path) -> "pd.DataFrame":
    """A column per series and a row per quarter."""
    from creditstress.audit.seals import file_digest
    from creditstress.cdm.predictors import wide
    from creditstress.landed import LandedFile
    from creditstress.readers.feed import read_feed
    from creditstress.tables.feeds import SCENARIOS

    if not path.is_file():
        raise InputError(f"{path} is not a file. Check the path.")
    rows, notes = read_feed(LandedFile(str(path), file_digest(path), path), SCENARIOS)
    notes = notes.astype(object).where(notes.notna(), None)
    for note in notes[notes["level"] != "understood"].itertuples():
        message = f"{place(note.file, note.sheet, note.row)}: {note.message}"
        if note.level == "error":
            raise InputError(message)
        say(message)
    if not len(rows) or rows.duplicated(["series", "quarter"]).any():
        raise InputError(f"{path} must hold one scenario, with each of its quarters once.")
    return wide(rows, "series")


def run(args: argparse.Namespace) -> int:
    from creditstress.challengers.published import deviation_from_levels

    paths = _read(args.baseline), _read(args.scenario)
    deviation = deviation_from_levels(*paths, args.poisson_lambda)
    peak = deviation.abs().idxmax()
    say(
        f"The quarterly PD moves most in {peak}, by {100 * deviation[peak]:+.2f} percentage points."
    )
    print(deviation.rename("pd_deviation").to_csv(lineterminator="\n"), end="")
    return 0
