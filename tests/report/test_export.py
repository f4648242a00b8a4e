import json
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from creditstress.export import sheets, workbook
from creditstress.export.folder import as_inert_text
from tests.small import command


def export(odd, path, *options):
    done = command("export", odd.root, "--output", path, *options)
    assert (done.status, done.out.strip()) == (0, str(path))
    return path


def sheet_rows(path, sheet):
    return pd.read_excel(path, sheet, header=sheets.HEADER_ROW, engine="calamine")


@pytest.fixture(scope="module")
def book(odd, tmp_path_factory):
    return export(odd, tmp_path_factory.mktemp("export") / "results.xlsx")


@pytest.mark.parametrize("name", ["projections", "expected_losses", "coefficients"])
def test_a_sheet_equals_its_table(book, odd, name):
    expected = odd.release.table(name).assign(proxy_data=True)
    pd.testing.assert_frame_equal(sheet_rows(book, name), expected, check_dtype=False, rtol=1e-15)


def test_the_workbook_opens_on_the_headline_and_names_what_it_leaves_out(book):
    tops = pd.read_excel(book, None, header=None, nrows=100, engine="calamine")
    assert list(tops)[:3] == ["About", "Headline", "scenario_summary"]
    assert "raw_a2" not in tops
    assert "raw_a2" in tops["About"].iat[-1, 0]
    assert list(sheet_rows(book, "Headline")["scenario"]) == ["stress", "baseline", "boom"]
    assert all("Synthetic data" in s.iat[2, 0] and "Proxy" in s.iat[2, 0] for s in tops.values())
    assert [path.name for path in book.parent.iterdir()] == [book.name]


def test_names_are_text_and_rates_are_formatted_in_the_workbook(book, odd):
    with zipfile.ZipFile(book) as archive:
        assert not any(b"<f>" in archive.read(member) for member in archive.namelist())
    opened = openpyxl.load_workbook(book, read_only=True)
    header, *rows = opened["bank_projections"].iter_rows(min_row=sheets.HEADER_ROW + 1)
    opened.close()
    bank, rate = ([cell.value for cell in header].index(name) for name in ("bank", "pd"))
    found = {(row[bank].value, row[bank].data_type, row[rate].number_format) for row in rows}
    assert found == {(odd.script, "s", "0.0000%"), (odd.formula, "s", "0.0000%")}


def test_a_long_table_continues_on_further_sheets(odd, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "ROWS_PER_SHEET", 100)
    path = export(odd, tmp_path / "long.xlsx", "--table", "pd_history")
    parts = [sheet_rows(path, f"pd_history{ending}") for ending in ("", " (2)", " (3)")]
    assert [len(part) for part in parts] == [100, 100, 40]
    assert list(pd.concat(parts)["pd"]) == pytest.approx(
        list(odd.release.table("pd_history")["pd"])
    )


def test_a_long_table_that_was_not_named_is_narrowed_or_left_out_and_says_so(odd, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS_UNASKED", 200)
    planned, left_out = sheets.plan(odd.release, ())
    losses = next(sheet for sheet in planned if sheet.name == "expected_losses")
    assert len(losses.rows) == len(odd.release.table("expected_losses").query("model == 'arx'"))
    assert losses.part.startswith("only poisson_lambda = 3.0 and model = arx; --table")
    assert "bank_loans" in left_out


def test_text_that_looks_like_the_workbook_s_own_markup_stays_text(odd, tmp_path, monkeypatch):
    rows = odd.release.table("bank_loans").head(1).assign(bank="<r>A & B</r>")
    monkeypatch.setattr(sheets, "marked_rows", lambda *_: rows)
    path = export(odd, tmp_path / "a.xlsx", "--table", "bank_loans")
    assert list(sheet_rows(path, "bank_loans")["bank"]) == ["<r>A & B</r>"]


def test_a_text_too_long_for_a_cell_is_refused_and_not_cut(odd, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_LONGEST_TEXT", 20)
    done = command("export", odd.root, "--table", "bank_loans", "--output", tmp_path / "a.xlsx")
    assert done.status == 1
    assert "bank_loans.bank" in done.err
    assert not list(tmp_path.iterdir())


def test_csv_keeps_every_digit_and_disarms_formulas(odd, tmp_path):
    folder = export(odd, tmp_path / "csv", "--format", "csv")
    assert sorted(path.stem for path in folder.glob("*.csv")) == odd.release.tables
    rows = pd.read_csv(folder / "expected_losses.csv", dtype={"loss": "str"})
    assert list(map(float, rows["loss"])) == list(odd.release.table("expected_losses")["loss"])
    assert set(rows["bank"]) == {odd.script, f"'{odd.formula}"}
    assert rows[["synthetic", "proxy_data"]].all(axis=None)
    assert list(pd.read_csv(folder / "judgements.csv")["author"].dropna()) == ["'@owner"]
    assert odd.note in (folder / "about.txt").read_text(encoding="utf-8")


def test_only_text_that_would_run_gets_an_apostrophe():
    running, harmless = ["=A1", "+1", "-x", "@SUM(1)", "\t=1", " =1", "=\n1"], ["-", "pd@1", "a=b"]
    rows = pd.DataFrame({"text": pd.array([*running, *harmless, None], "str"), "number": -1.5})
    inert = as_inert_text(rows)
    assert list(inert["text"].dropna()) == [*(f"'{text}" for text in running), *harmless]
    assert inert["number"].equals(rows["number"])


def test_parquet_is_exact_and_marked(odd, tmp_path):
    folder = export(odd, tmp_path / "p", "--format", "parquet", "--table", "expected_losses")
    table = pq.read_table(folder / "expected_losses.parquet")
    assert table.to_pandas().equals(odd.release.table("expected_losses").assign(proxy_data=True))
    facts = json.loads(table.schema.metadata[b"creditstress"])
    assert facts["Run"] == odd.release.run_id
    assert odd.note in facts["Caution"]


def test_two_runs_never_share_a_folder(odd, tmp_path):
    options = ("--format", "csv", "--table", "scenario_summary")
    export(odd, tmp_path, *options, "--run", "1")
    export(odd, tmp_path, *options, "--run", "1")
    done = command("export", odd.root, "--output", tmp_path, *options)
    assert done.status == 1
    assert "not an export of this run" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["export", "--table", "projection"], 'Did you mean "projections"'),
        (["export", "--run", "9"], 'no run "9"'),
        (["export", "--output", "creditstress.toml"], "ends in .xlsx"),
        (["export", "--format", "csv", "--output", "landing/new"], "landing/"),
        (["export", "--format", "csv", "--output", "creditstress.toml"], "cannot be written"),
        (["report", "--output", "creditstress.toml"], "ends in .html"),
        (["report", "--output", "store/a.html"], "store/"),
    ],
)
def test_a_slip_is_refused_and_writes_nothing(odd, monkeypatch, arguments, message):
    monkeypatch.chdir(odd.root)
    before = sorted(Path().rglob("*"))
    done = command(arguments[0], ".", *arguments[1:])
    assert done.status == 1
    assert message in done.err
    assert sorted(Path().rglob("*")) == before
