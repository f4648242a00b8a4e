"""Two years in the life of the demo."""

import shutil

import pandas as pd

from creditstress import quarters
from creditstress.sample.project import write_demo
from creditstress.sample.world import simulate
from pipelines.engine.grading import IDENTICAL
from pipelines.engine.verification import verify
from resources.project import Project
from tests.small import build, configure, hashes, put, table

# The Corporate Default Model at one λ, since the test builds it 17 times.
LEAN = "[quantiles]\nresamples = 50\n[backtests]\nenabled = false\n[challengers]\nmodels = []"


def drop_quarter(project, quarter):
    world = simulate(through=quarter)
    for feed in ("a2", "n3", "rapid2", "anchors", "macro"):
        rows = getattr(world, feed)
        put(project, f"{feed}/{quarter}.csv", rows[rows["quarter"] == quarter])
    for name, path in world.scenarios.items():
        put(project, f"scenarios/{name}.csv", path)


def test_eight_quarters_equal_builds_from_scratch_and_verify_afterwards(tmp_path):
    project, published = Project(tmp_path / "live"), []
    write_demo(project.root, blocks=(), through="2024Q1")
    configure(project, "lambdas = [3]", instead_of="lambdas = [1, 2, 3, 4]")
    configure(project, LEAN)
    for quarter in quarters.span("2024Q1", "2025Q4"):
        if published:
            drop_quarter(project, quarter)
        if quarter == "2025Q1":
            filing = pd.read_csv(project.landing / "a2/2024Q4.csv").query("bank == 'bank_b'")
            put(
                project,
                "a2/2024Q4 bank_b.r1.csv",
                filing.assign(impaired_loans=filing["impaired_loans"] * 1.1),
            )
        outcome = build(project)
        assert table(project, "pd_history")["quarter"].max() == quarter
        assert len(table(project, "data_changes")) == (10 if quarter >= "2025Q1" else 0)
        published.append(outcome.run_id)
    fresh = Project(tmp_path / "fresh")
    shutil.copytree(project.landing, fresh.landing)
    shutil.copy(project.settings_file, fresh.settings_file)
    assert hashes(outcome) == hashes(build(fresh))
    shutil.rmtree(project.landing)
    shutil.rmtree(project.scratch)
    # Verifying builds each quarter from scratch, and `identical` means equal in every value.
    for run_id in published:
        result = verify(project, run_id)
        assert result.passed
        assert {grade for grade, _ in result.tables.values()} == {IDENTICAL}
