import json
import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest

from creditstress.audit import manifests
from creditstress.audit.seals import checksum_line, checksum_path, file_digest, read_sealed
from creditstress.audit.warehouse import database_path
from creditstress.cdm import losses
from creditstress.errors import StoreError
from pipelines.engine import software
from resources.files import write_sealed
from resources.integrity import content_damage, needed_files, store_damage
from tests.small import build, command, configure, set_cell, table


def flip(path, position):
    data = bytearray(path.read_bytes())
    data[position % len(data)] ^= 1
    path.write_bytes(data)


def publish_lgds(project, *values):
    text = project.settings_file.read_text()
    for value in values:
        project.settings_file.write_text(text.replace("lgd = 0.45", f"lgd = {value}"))
        build(project)


def test_a_manifest_says_how_the_run_came_about(built):
    manifest = build(built).manifest
    assert manifest["previous"]["sha256"] == file_digest(
        built.manifest(manifests.run_ids(built)[0])
    )
    files = manifests.archived_files(manifest)
    assert files["landing/a2/history.csv"] == file_digest(built.landing / "a2/history.csv")
    assert files["creditstress.toml"] == file_digest(built.settings_file)
    assert manifest["settings"]["selection"]["mixing"] == 0.5
    assert (manifest["format_version"], manifest["seed"]) == (2, 122)
    assert manifest["libraries"]["pandas"] == pd.__version__
    assert manifest["user"]
    assert manifest["started"] <= manifest["finished"]
    assert str(built.root.parent) not in json.dumps(manifest)


def test_a_past_run_verifies_from_the_store_alone(built):
    publish_lgds(built, 0.5)
    for folder in (built.landing, built.scratch, built.releases):
        shutil.rmtree(folder)
    built.settings_file.unlink()
    result = command("verify", built.root, "1")
    assert result.status == 0
    assert "every hash holds" in result.out
    assert {
        line.split()[1] for line in result.out.splitlines() if line.startswith(("pd_", "coef"))
    } == {"identical"}
    assert "other software" not in result.out
    assert set(table(built, "expected_losses", "1")["lgd"]) == {0.45}


def test_verify_recomputes_and_names_the_original_versions(built, monkeypatch):
    monkeypatch.setattr(losses, "lgd_of", lambda *_: 0.46)
    monkeypatch.setattr(software, "library_version", lambda _: "99.0")
    result = command("verify", built.root)
    assert result.status == 1
    lines = {line.split()[0]: line.split()[1:] for line in result.out.splitlines() if line.strip()}
    assert (lines["expected_losses"][0], lines["projections"]) == ("different", ["identical"])
    assert lines["pandas"] == [pd.__version__, "99.0"]


def test_one_flipped_byte_in_any_stored_file_is_found(built):
    command("runs", built.root, "--label", "1", "first")
    build(built)
    database = database_path(built, manifests.published_manifest(built, None))
    paths = [path for path in built.store.rglob("*") if path.is_file()]
    rng = np.random.default_rng(4)
    positions = {path: int(rng.integers(10**9)) for path in [*paths, database]}
    # One pass for all the files that stand alone, one for their checksums, and one for each record.
    records = [path for path in positions if path.suffix == ".json"]
    checksums = [path for path in positions if path.suffix == ".sha256"]
    for group in (
        set(positions) - {*records, *checksums},
        checksums,
        *([path] for path in records),
    ):
        for path in group:
            flip(path, positions[path])
        damaged = {str(damage.path) for damage in store_damage(built)}
        assert {str(path).removesuffix(".sha256") for path in group} <= damaged
        if len(group) > 1:
            assert command("verify", built.root).status == 1
        for path in group:
            flip(path, positions[path])
    assert store_damage(built) == []


def test_a_rewritten_or_removed_manifest_breaks_the_chain(built):
    build(built)
    first, second = map(built.manifest, manifests.run_ids(built))
    for path in (first, second):
        write_sealed(path, read_sealed(path) | {"user": "someone else"})
    assert {damage.path for damage in store_damage(built)} == {first, second}
    first.unlink()
    assert any("is missing" in damage.problem for damage in store_damage(built))


def test_an_edited_database_is_never_read_and_a_forged_checksum_does_not_help(built):
    manifest = manifests.published_manifest(built, None)
    path = database_path(built, manifest)
    with duckdb.connect(path) as connection:
        connection.execute("UPDATE expected_losses SET lgd = 0.1")
    assert set(table(built, "expected_losses")["lgd"]) == {0.45}
    checksum_path(path).write_bytes(checksum_line(file_digest(path), path.name))
    assert [d.problem for d in content_damage(built, manifest)] == [
        'has other rows in "expected_losses" than the store'
    ]


def test_a_later_format_is_refused_by_name(built):
    path = built.manifest(manifests.run_ids(built)[0])
    write_sealed(path, read_sealed(path) | {"format_version": manifests.FORMAT_VERSION + 1})
    assert "Upgrade creditstress" in command("sql", built.root, "SELECT 1").err


def test_a_bundle_verifies_elsewhere(built, tmp_path):
    set_cell(built, "a2/history.csv", 200, "impaired_loans", 222)
    publish_lgds(built, 0.5, 0.6)
    bundle = tmp_path / "elsewhere" / "run.zip"
    assert command("bundle", built.root, "--run", "2", "--output", bundle).status == 0
    shutil.rmtree(built.root)
    assert command("verify", bundle).status == 0
    shutil.unpack_archive(bundle, tmp_path / "opened")
    assert (
        command(
            "sql", tmp_path / "opened", "SELECT max(lgd) FROM expected_losses", "--csv"
        ).out.split()[1]
        == "0.5"
    )
    flip(bundle, bundle.stat().st_size // 2)
    assert command("verify", bundle).status == 1


def test_pruning_keeps_all_that_a_kept_run_needs(built):
    publish_lgds(built, 0.5, 0.6, 0.7, 0.7)
    assert command("runs", built.root, "--label", "2", "Board, March").status == 0
    assert command("runs", built.root, "--label", "3", "Board, March").status == 1
    old = needed_files(built, manifests.published_manifest(built, "3"))
    assert "Would prune 2 runs" in command("prune", built.root, "--keep", "1", "--dry-run").out
    assert all(path.exists() for path in old)
    assert "Pruned 2 runs" in command("prune", built.root, "--keep", "1").out
    assert not all(path.exists() for path in old)
    assert store_damage(built) == []
    assert command("runs", built.root, "--label", "3", "too late").status == 1
    with pytest.raises(StoreError, match="was pruned"):
        table(built, "a2", "3")
    assert set(table(built, "expected_losses", "Board, March")["lgd"]) == {0.5}
    assert len(json.loads(command("runs", built.root, "--json").out)) == 5
    configure(built, "lgd = 0.6", instead_of="lgd = 0.7")
    assert "lambda_3/expected_losses" in build(built).computed
