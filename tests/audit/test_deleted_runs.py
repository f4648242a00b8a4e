import json
import shutil

import pytest

from creditstress.audit import manifests
from creditstress.audit.layout import Layout
from creditstress.audit.seals import read_sealed
from resources import ledger
from resources.files import write_sealed
from resources.integrity import store_damage
from resources.notices import notices
from tests.small import build, command, configure


def record(layout, published=True):
    run_id = ledger.next_run_id(layout, ledger.now())
    ledger.append(layout, {"format_version": 2, "run_id": run_id, "steps": [], "inputs": []})
    if published:
        ledger.point_to(layout, run_id)
    return run_id


def damaged(layout):
    return {damage.path.stem for damage in store_damage(layout)}


@pytest.mark.parametrize("deleted", [[0], [1], [2], [3], [2, 3], [1, 2], [0, 1, 2, 3]])
def test_whichever_runs_are_deleted_they_are_remembered_and_their_numbers_kept(tmp_path, deleted):
    layout = Layout(tmp_path)
    runs = [record(layout), record(layout), record(layout), record(layout, published=False)]
    backup = {runs[i]: layout.manifest(runs[i]).read_bytes() for i in deleted}
    for run_id in backup:
        layout.manifest(run_id).unlink()
    layout.pointer.unlink()
    assert damaged(layout) == set(backup)
    assert [manifests.run_number(record(layout)) for _ in range(2)] == [5, 6]
    assert damaged(layout) == set(backup)
    assert len(notices(layout)) == len(backup)
    for run_id, content in backup.items():
        layout.manifest(run_id).write_bytes(content)
    assert store_damage(layout) == notices(layout) == []


def test_the_chain_remembers_when_the_register_is_deleted_too(tmp_path):
    layout = Layout(tmp_path)
    _, lost = record(layout), record(layout)
    for _ in range(2):
        layout.manifest(lost).unlink(missing_ok=True)
        layout.register.unlink()
        assert damaged(layout) == {lost, "register"}
        assert manifests.run_number(record(layout)) > 2
        assert manifests.lost_runs(layout) == [lost]


def test_a_later_run_does_not_vouch_for_a_rewritten_manifest(tmp_path):
    layout = Layout(tmp_path)
    path = layout.manifest(record(layout, published=False))
    write_sealed(path, read_sealed(path) | {"user": "someone else"})
    record(layout)
    assert damaged(layout) == {path.stem}


def test_a_store_put_back_from_an_older_backup_is_noticed(built, tmp_path):
    shutil.copytree(built.store, tmp_path / "backup")
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    lost = build(built).run_id
    shutil.rmtree(built.store)
    shutil.copytree(tmp_path / "backup", built.store)
    assert manifests.run_number(build(built).run_id) == 3
    assert manifests.lost_runs(built) == [lost]


def test_every_command_says_that_a_run_is_gone(built, tmp_path):
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    lost = build(built).run_id
    built.manifest(lost).unlink()
    configure(built, "lgd = 0.6", instead_of="lgd = 0.5")
    build(built)
    listed = json.loads(command("runs", built.root, "--json").out)
    assert [entry["status"] for entry in listed] == ["published", "missing", "published"]
    assert f"{lost}.json is missing" in command("sql", built.root, "SELECT 1", "--run", "2").err
    assert "would be kept" in command("prune", built.root, "--keep", "2").err
    assert "Pruned 2 runs" in command("prune", built.root, "--keep", "1").out
    assert lost in command("bundle", built.root, "--output", tmp_path / "run.zip").err
    result = command("verify", tmp_path / "run.zip")
    assert result.status == 1
    assert f"{lost}.json is missing" in result.err
