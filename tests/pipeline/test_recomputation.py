"""A change recomputes what depends on it, and nothing else."""

import json
import os
import shutil

import numpy as np
import pytest

from assets.graph import build_graph
from creditstress.audit.manifests import outputs
from pipelines.engine import executor, fingerprint
from pipelines.engine.plan import dry_run
from resources.project import Project
from tests.small import build, command, configure, get, hashes, put, scenario, set_cell, table

RESULTS = {
    f"lambda_3/{name}" for name in ("expected_losses", "bank_projections", "scenario_summary")
}


def certain(project):
    return {i.step.name: i.reasons for i in dry_run(project) if i.action == "run"}


def test_nothing_changed_in_a_moved_project(built):
    assert not certain(built)
    outcome = build(built)
    assert outcome.computed == []
    assert "lambda_3/pd_history" in outcome.reused
    assert outcome.manifest["release_id"] != outcome.run_id
    assert len(table(built, "pd_history", outcome.run_id)) == 240


def test_a_new_scenario_refits_nothing_and_reads_only_its_file(built, monkeypatch):
    put(built, "scenarios/worse.csv", scenario(get(built, "macro/history.csv"), 1.4))
    assert certain(built) == {"read_scenarios": ["landing/scenarios/worse.csv is new"]}
    read, call = [], executor.call_step

    def spy(function, values):
        read.extend([values["file"].name] if "file" in values else [])
        return call(function, values)

    monkeypatch.setattr(executor, "call_step", spy)
    outcome = build(built)
    assert read == ["landing/scenarios/worse.csv"]
    assert {"lambda_3/projections", *RESULTS} <= set(outcome.computed)
    kept = {"lambda_3/pd_history", "lambda_3/selection_scores", "lambda_3/coefficients"}
    assert kept <= set(outcome.reused)


def test_an_added_lambda_leaves_the_other_filters_alone(built):
    configure(built, "lambdas = [2.5, 3]", instead_of="lambdas = [3]")
    outcome = build(built)
    assert "lambda_2_5/pd_history" in outcome.computed
    kept = {
        "checked/a2",
        "lambda_3/pd_history",
        "lambda_3/bank_pd_history",
        "lambda_3/selection_scores",
    }
    assert kept <= set(outcome.reused)


def test_a_file_saved_again_stops_at_ingestion(built):
    path = built.landing / "a2/history.csv"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert build(built).computed == ["raw/a2", "raw/a2_notes"]
    put(built, "a2/history.csv", get(built, "a2/history.csv")[::-1])
    assert not [
        asset for asset in build(built).computed if asset.startswith(("lambda", "selection"))
    ]


def test_an_edit_that_keeps_the_files_size_and_time_is_seen(built):
    path = built.landing / "anchors/cards.csv"
    before = path.stat()
    path.write_text(path.read_text().replace("0.004", "0.005"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert certain(built) == {"read_anchors": ["landing/anchors/cards.csv changed"]}


def test_a_setting_recomputes_its_readers_and_a_reason_refits_nothing(built):
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    said = command("refresh", built.root, "--dry-run")
    assert "setting losses.lgd changed" in said.out
    planned = json.loads(command("refresh", built.root, "--dry-run", "--json").out)
    anchors = {"prepared/anchor_pds", "prepared/bank_anchor_pds"}  # write-offs ÷ LGD can anchor
    assert set(planned["computed"]) == set(build(built).computed) == RESULTS | anchors
    configure(built, "Other words.", instead_of="The scenarios are written around them.")
    assert all(asset.startswith("selection/") for asset in build(built).computed)


@pytest.fixture
def forgetful():
    def forget():
        fingerprint._scan.cache_clear()
        fingerprint._reach.cache_clear()

    forget()
    yield
    forget()


def test_model_code_recomputes_the_steps_that_import_it(built, monkeypatch, forgetful):
    real = fingerprint._hash
    monkeypatch.setattr(
        fingerprint, "_hash", lambda p: "edited" if p.name == "flows.py" else real(p)
    )
    reason = ["code creditstress/cdm/flows.py changed"]
    assert certain(built) == {"filter_lambda_3": reason, "filter_banks_lambda_3": reason}
    assert {"lambda_3/coefficients", "checked/a2"} <= set(build(built).reused)


def test_a_library_recomputes_the_steps_that_use_it(built, monkeypatch):
    real = fingerprint.library_version
    monkeypatch.setattr(
        fingerprint, "library_version", lambda n: "9" if n == "scikit-learn" else real(n)
    )
    assert certain(built)["select_lambda_3"][0].startswith("library scikit-learn (")
    outcome = build(built)
    assert "lambda_3/selection_scores" in outcome.computed
    assert {"lambda_3/pd_history", "lambda_3/coefficients"} <= set(outcome.reused)


def test_every_step_of_the_demo_is_keyed_on_the_source_of_its_function(demo_project):
    for step in build_graph(Project(demo_project).settings()).steps:
        own = step.function.__module__.replace(".", "/") + ".py"
        assert own in fingerprint.recipe(step)["code"]
        assert "creditstress/settings/root.py" not in fingerprint.recipe(step)["code"], step.name


def test_a_damaged_cache_entry_is_never_used(built):
    before = build(built)
    stored = built.table(outputs(before.manifest)["lambda_3/pd_history"]["hash"])
    data = bytearray(stored.read_bytes())
    data[len(data) // 2] ^= 1
    stored.write_bytes(data)
    key = next(
        step["key"] for step in before.manifest["steps"] if step["step"] == "losses_lambda_3"
    )
    entry = built.scratch / "memo" / f"{key}.json"
    entry.write_text(entry.read_text().replace('"rows": ', '"rows": 1', 1))
    after = build(built)
    assert {"lambda_3/pd_history", *RESULTS} <= set(after.computed)
    assert outputs(after.manifest) == outputs(before.manifest)
    assert stored.read_bytes() != data


def test_random_edits_always_equal_a_build_from_scratch(built, tmp_path):
    rng = np.random.default_rng(11)

    def scale(name, column):
        row = int(rng.integers(2, len(get(built, name)) + 2))
        set_cell(
            built, name, row, column, get(built, name)[column][row - 2] * rng.uniform(0.95, 1.05)
        )

    edits = [
        lambda: scale("a2/history.csv", "impaired_loans"),
        lambda: scale("n3/history.csv", "total_loans"),
        lambda: scale("rapid2/loans.csv", "pd_1y"),
        lambda: scale("macro/history.csv", "unemployment"),
        lambda: scale("scenarios/stress.csv", "spread"),
        lambda: put(
            built, "a2/fix.r1.csv", get(built, "a2/history.csv")[-4:].assign(impaired_loans=150)
        ),
        lambda: (built.landing / "scenarios/baseline.csv").unlink(),
        lambda: configure(built, '[sample]\nend = "2018Q4"'),
        lambda: configure(built, '[anchor]\nstart = "2018Q1"'),
        lambda: configure(built, "[projection.path]\nhold = 1"),
    ]
    for number, chosen in enumerate(np.array_split(rng.permutation(len(edits)), 4)):
        for index in chosen:
            edits[index]()
        fresh = Project(tmp_path / f"fresh{number}")
        shutil.copytree(built.landing, fresh.landing)
        shutil.copy(built.settings_file, fresh.settings_file)
        incremental = build(built)
        assert incremental.reused
        assert hashes(incremental) == hashes(build(fresh))
