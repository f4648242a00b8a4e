"""A CSV or Parquet file for each table."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from creditstress.errors import CreditStressError
from creditstress.export.contents import about, chosen_tables, marked_rows
from creditstress.export.destination import replacing
from creditstress.release import Release

ABOUT = "about.txt"
# A sign alone, as in `model_terms.sign`, is text to a spreadsheet already.
_FORMULA = r"(?s)\s*[=+\-@].|[\t\r]"


def as_inert_text(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with an apostrophe before any text that a spreadsheet would run as a formula."""
    texts = rows.select_dtypes("str")
    return rows.assign(
        **{name: text.mask(text.str.match(_FORMULA), "'" + text) for name, text in texts.items()}
    )


def _write_csv(rows: pd.DataFrame, path: Path, _: dict[str, str]) -> None:
    # Without a byte-order mark, Excel reads UTF-8 as a Western code page.
    as_inert_text(rows).to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _write_parquet(rows: pd.DataFrame, path: Path, facts: dict[str, str]) -> None:
    table = pa.Table.from_pandas(rows, preserve_index=False)
    pq.write_table(table.replace_schema_metadata({"creditstress": json.dumps(facts)}), path)


_WRITERS = {"csv": _write_csv, "parquet": _write_parquet}


def _require_own(folder: Path, description: str) -> None:
    """Files of two runs in one folder would pass for one run."""
    if not folder.is_dir() or not any(folder.iterdir()):
        return
    if not (folder / ABOUT).is_file() or (folder / ABOUT).read_bytes() != description.encode():
        raise CreditStressError(
            f"{folder} holds files that are not an export of this run. Give --output a new or "
            "empty folder."
        )


def write_folder(release: Release, folder: Path, kind: str, named: Sequence[str] = ()) -> list[str]:
    """Write the tables `named`, or all, as `csv` or `parquet`, and give their names."""
    names, facts = chosen_tables(release, named), about(release)
    description = "".join(f"{label}: {text}\n" for label, text in facts.items())
    _require_own(folder, description)
    with replacing(folder / ABOUT) as partial:
        partial.write_bytes(description.encode())
    for name in names:
        with replacing(folder / f"{name}.{kind}") as partial:
            _WRITERS[kind](marked_rows(release, name), partial, facts)
    return names
