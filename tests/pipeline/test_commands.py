import subprocess
import sys

import duckdb
import pytest

from tests.small import build, command, configure, get, put, table


@pytest.mark.parametrize(
    "arguments", [[], ["refresh"], ["nonsense"], ["prune", ".", "--keep", "0"]]
)
def test_wrong_usage_exits_2(arguments):
    assert command(*arguments).status == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["refresh"],
        ["check"],
        ["sql", "SELECT 1"],
        ["runs"],
        ["verify"],
        ["lineage"],
        ["bundle"],
        ["ui"],
    ],
)
def test_a_folder_that_is_no_project_is_refused_and_left_empty(tmp_path, arguments):
    result = command(arguments[0], tmp_path, *arguments[1:])
    assert result.status == 1
    assert "creditstress.toml" in result.err
    assert not list(tmp_path.iterdir())


def test_quick_commands_import_nothing_heavy(built):
    script = (
        "import sys; from pipelines.cli import main;"
        "main(['runs', sys.argv[1]]); main(['sql', sys.argv[1], 'FROM release']);"
        "assert not {'pandas', 'dagster', 'pydantic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, built.root], check=True, capture_output=True)


def test_sql_gives_exact_values_of_any_run(built):
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    build(built)
    query = "SELECT poisson_lambda, lgd, loss FROM expected_losses ORDER BY loss DESC LIMIT 1"
    loss = table(built, "expected_losses", "1")["loss"].max()
    assert (
        command("sql", built.root, query, "--csv", "--run", "1").out
        == f"poisson_lambda,lgd,loss\n3,0.45,{loss}\n"
    )
    assert " 0.5 " in command("sql", built.root, query).out
    assert (
        "mining"
        in command("sql", built.root, "PIVOT pd_history ON segment USING max(pd) LIMIT 1").out
    )


def test_sql_can_neither_write_nor_reach_other_files(built, tmp_path):
    for query in (
        "DROP TABLE a2",
        "SELECT 1; DELETE FROM a2",
        f"COPY a2 TO '{tmp_path}/out.csv'",
        f"FROM read_text('{__file__}')",
        "SELEC 1",
        "",
    ):
        assert command("sql", built.root, query).status == 1
    assert not (tmp_path / "out.csv").exists()
    assert len(table(built, "a2")) == 240


def test_names_stay_text_and_synthetic_data_is_marked(built):
    name = "O'Hare {0}; DROP TABLE a2 --"
    for file in ("a2/history.csv", "n3/history.csv", "rapid2/loans.csv"):
        put(built, file, get(built, file).replace("north", name))
    configure(built, 'synthetic = true\namount_unit = "l\'euro"', instead_of='name = "Small"')
    build(built)
    losses = table(built, "expected_losses")
    assert set(losses["bank"]) == {name, "south"}
    assert losses["synthetic"].all()
    for arguments in (["sql", "FROM a2", "--csv"], ["runs"], ["lineage"], ["diff", "1", "2"]):
        result = command(arguments[0], built.root, *arguments[1:])
        assert "SYNTHETIC" in result.out + result.err
    with duckdb.connect(built.current_database, read_only=True) as analyst:
        comments = "SELECT comment FROM duckdb_columns() WHERE column_name = 'loss'"
        assert analyst.execute(comments).fetchall()[0][0].endswith("Unit: l'euro.")
        assert all(
            c.startswith("SYNTHETIC")
            for (c,) in analyst.sql("SELECT comment FROM duckdb_tables()").fetchall()
        )


def test_lineage_runs_back_to_files_and_settings_and_forward_to_tables(built):
    digest = table(built, "landing_files").set_index("file")["sha256"]
    back = command("lineage", built.root, "pd_history", "--full").out
    assert digest["landing/a2/history.csv"] in back
    assert '"start_rule": "iterate"' in back
    assert "landing/scenarios" not in back
    forward = command("lineage", built.root, "landing/scenarios/stress.csv", "--full").out
    assert "lambda_3/expected_losses" in forward
    assert "lambda_3/coefficients" not in forward
    brief = command("lineage", built.root, "pd_history").out
    assert len(brief.splitlines()) < 25
    assert all(name in brief for name in ("landing/a2/history.csv", "filter", "segment_loans"))
    assert "scenarios" not in brief
    assert 'Did you mean "pd_history"' in command("lineage", built.root, "pd_histry").err
    assert "It could be" in command("lineage", built.root, "history.csv").err


def test_a_refresh_lists_what_was_revised_once_and_keeps_both_filings(built):
    restated = get(built, "a2/history.csv")[-1:]
    put(built, "a2/2019Q4.r1.csv", restated.assign(impaired_loans=150))
    said = f"restated: a2 2019Q4, south, services: impaired_loans {restated['impaired_loans'].item()} → 150"
    assert said in command("refresh", built.root).err
    assert said not in command("refresh", built.root).err
    filings = table(built, "raw_a2").query(
        "quarter == '2019Q4' and bank == 'south' and industry == 'services'"
    )
    assert len(filings) == 2


def test_a_new_project_says_which_feeds_it_needs(tmp_path):
    command("init", tmp_path / "new")
    said = command("refresh", tmp_path / "new")
    assert said.status == 1
    assert "landing/a2 has no data" in said.err
    assert "landing/macro: this feed is needed" in said.err
    assert "fault of its own" not in said.err


def test_lineage_and_the_dry_run_name_settings_as_the_file_does(built):
    configure(built, '[anchor]\nstart = "2018Q1"')
    assert "setting anchor.start changed" in command("refresh", built.root, "--dry-run").out
    build(built)
    settings, fixed = command("lineage", built.root, "projections", "--full").out.split(
        "\nFixed in the code"
    )
    assert {"anchor", "project.seed", "projection.path"} <= {
        line.partition(" = ")[0] for line in settings.splitlines()
    }
    assert "\nwhole = " in fixed
