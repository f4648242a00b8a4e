"""current.duckdb and report.html. Windows is simulated: its refusals are raised here by hand."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from creditstress.audit import manifests
from creditstress.audit.seals import checksum_line, checksum_path, file_digest
from creditstress.audit.warehouse import database_path
from creditstress.report import page
from pipelines.engine.publication import write_report
from resources import files
from resources.copies import stale_marker
from resources.integrity import copy_damage, store_damage
from resources.notices import notices
from resources.retention import prune
from resources.warehouse import report_path
from tests.small import build, command, configure, table


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(page, "render", lambda release: f"<p>{release.manifest['release_id']}</p>")
    monkeypatch.setattr(files, "_PAUSES", (0, 0))


def refuse(path):
    raise PermissionError(errno.EACCES, "Access is denied", str(path))


@pytest.fixture(params=["links", "no links"])
def project(request, built, monkeypatch):
    if request.param == "no links":
        monkeypatch.setattr(Path, "symlink_to", lambda path, _: refuse(path))
        built.current_database.unlink()
    publish(built)
    return built


def publish(project, lgd=None):
    if lgd:
        configure(project, f"lgd = {lgd} #", instead_of="lgd = ")
    manifest = build(project).manifest
    write_report(project, manifest)
    return manifest


@contextmanager
def held_open(*paths, exclusively=False):
    """As on Windows, the files cannot be replaced or deleted; nor read, if held exclusively."""
    held = {os.path.realpath(path) for path in paths}

    def guarded(real, count):
        def call(*arguments, **options):
            for path in arguments[:count]:
                if os.path.realpath(path) in held and not Path(path).name.startswith("."):
                    refuse(path)
            return real(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", guarded(os.replace, 2))
        patch.setattr(os, "unlink", guarded(os.unlink, 1))
        if exclusively:
            patch.setattr(Path, "open", guarded(Path.open, 1))
        yield


def stable_lgd(project):
    with duckdb.connect(project.current_database, read_only=True) as analyst:
        return analyst.execute("SELECT max(lgd) FROM expected_losses").fetchone()[0]


def problems(project):
    return {damage.path.name: damage.problem for damage in copy_damage(project)}


@pytest.mark.parametrize("name", ["current.duckdb", "report.html"])
def test_an_open_copy_is_named_as_stale_and_the_next_refresh_renews_it(project, name):
    first = manifests.published_manifest(project, None)["release_id"]
    with held_open(project.root / name):
        publish(project)
        assert notices(project) == []  # nothing changed, so nothing is stale
        second = publish(project, 0.5)["run_id"]
    assert manifests.current_id(project) == second
    assert set(table(project, "expected_losses")["lgd"]) == {0.5}
    (notice,) = notices(project)
    assert f"{name} is stale: it still shows run {first}" in notice
    assert "open in another program" in notice
    assert (project.root / notice.rpartition("read ")[2].rstrip(".")).parent.name == second
    assert list(problems(project)) == [name]
    assert stable_lgd(project) == (0.45 if name == "current.duckdb" else 0.5)
    assert (first if name == "report.html" else second) in project.current_report.read_text()
    assert store_damage(project) == list(project.root.rglob("*.partial")) == []

    assert publish(project)["release_id"] == second
    assert (stable_lgd(project), project.current_report.read_text()) == (0.5, f"<p>{second}</p>")
    assert not (notices(project) or problems(project) or stale_marker(project.root / name).exists())
    assert len(list((project.releases / "current").iterdir())) <= 1


def test_the_refresh_command_succeeds_and_says_which_copy_is_stale(built):
    publish(built)
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    with held_open(built.current_report):
        result = command("refresh", built.root)
    assert (result.status, stable_lgd(built)) == (0, 0.5)
    assert "report.html is stale" in result.err
    assert "current.duckdb" not in result.err


def test_a_copy_that_cannot_even_be_read_is_not_passed_over(project):
    with held_open(project.current_database, exclusively=True):
        publish(project, 0.5)
        assert "current.duckdb may be stale" in notices(project)[0]
        assert "cannot be read" in problems(project)["current.duckdb"]


def test_a_release_that_is_held_open_blocks_neither_reading_nor_refreshing_nor_pruning(built):
    first = database_path(built, manifests.published_manifest(built, None))
    with held_open(first, exclusively=True):
        assert set(table(built, "expected_losses")["lgd"]) == {0.45}
        publish(built)
        publish(built, 0.5)
        assert prune(built, 1).in_use == [first]
    assert store_damage(built) == []
    assert first in prune(built, 1).files
    assert not first.parent.exists()


def test_an_open_bundle_does_not_blame_the_disk(built, tmp_path):
    with held_open(tmp_path / "run.zip"):
        result = command("bundle", built.root, "--output", tmp_path / "run.zip")
    assert (result.status, "Close it" in result.err) == (1, True)


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    real, refusals = os.replace, iter(range(2))
    monkeypatch.setattr(
        os, "replace", lambda *a: refuse(a[1]) if next(refusals, 2) < 2 else real(*a)
    )
    files.write_sealed(tmp_path / "pointer.json", {"a": 1})
    assert (tmp_path / "pointer.json").exists()


def test_verify_names_edited_copies_even_without_the_releases_folder(project):
    duckdb.connect(project.current_database).close()
    assert problems(project) == {}
    project.current_report.write_text("<p>All is well.</p>")
    with duckdb.connect(project.current_database) as analyst:
        analyst.execute("UPDATE scenario_summary SET cumulative_loss = cumulative_loss / 2")
    shutil.rmtree(report_path(project, manifests.published_manifest(project, None)).parent)
    changed = "has been changed since it was published"
    assert problems(project) == {"current.duckdb": changed, "report.html": changed}
    project.pointer.unlink()
    assert problems(project) == {"current.duckdb": changed, "report.html": changed}
    publish(project)
    assert problems(project) == {}


def test_a_report_forged_with_its_original_and_checksum_fails_verify(built):
    original = report_path(built, publish(built))
    for path in (original, built.current_report):
        path.write_text("<p>All is well.</p>")
    checksum_path(original).unlink()
    assert [damage.path for damage in store_damage(built)] == [original]
    checksum_path(original).write_bytes(checksum_line(file_digest(original), original.name))
    result = command("verify", built.root)
    assert result.status == 1
    assert "report.html has been changed" in result.err
    assert "every hash holds" not in result.out


def test_changes_that_lie_only_in_a_write_ahead_log_are_found(built):
    original = database_path(built, manifests.published_manifest(built, None))
    crash = (
        "import duckdb, os, sys; open = [duckdb.connect(path) for path in sys.argv[1:]];"
        "[c.execute('UPDATE expected_losses SET lgd = 0.1') for c in open]; os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash, built.current_database, original], check=True)
    assert file_digest(built.current_database) == file_digest(original)
    assert list(problems(built)) == ["current.duckdb"]
    assert [damage.path for damage in store_damage(built)] == [original]
    assert set(table(built, "expected_losses")["lgd"]) == {0.45}
    build(built)
    assert (stable_lgd(built), problems(built)) == (0.45, {})
