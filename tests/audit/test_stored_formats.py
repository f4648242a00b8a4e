"""What a release stored must open in every later one. Never regenerate these bundles.

Later releases may correct results, so nothing here expects today's program to repeat them.
"""

import json
import shutil
from pathlib import Path

import pytest

from creditstress.audit import manifests
from creditstress.release import open_release
from creditstress.settings.load import validate_settings
from pipelines.engine.other_code import original_code
from resources.integrity import content_damage, copy_damage, store_damage
from resources.project import Project
from resources.retention import unpack_bundle
from tests.small import build, command, table

FORMATS = range(1, manifests.FORMAT_VERSION + 1)


def pinned(version):
    return Path(__file__).with_name(f"format_{version}.zip")


def unpacked(version, folder):
    unpack_bundle(pinned(version), folder)
    project = Project(folder)
    return project, manifests.published_manifest(project, None)


@pytest.mark.parametrize("version", FORMATS)
def test_a_stored_run_opens_whole(tmp_path, version):
    project, manifest = unpacked(version, tmp_path)
    with open_release(tmp_path) as release:
        assert manifest["format_version"] == version
        assert store_damage(project) == list(content_damage(project, manifest)) == []
        assert validate_settings(manifest["settings"]).losses.lgd == 0.45
        stored = sum(made["rows"] for made in manifests.outputs(manifest).values())
        own = set(release.tables) - set(manifest["release_tables"])
        assert sum(len(release.table(name)) for name in own) == stored > 0


@pytest.mark.parametrize("version", FORMATS)
def test_its_project_can_be_refreshed_and_every_command_still_serves_it(tmp_path, version):
    project, manifest = unpacked(version, tmp_path)
    losses = table(project, "expected_losses")
    for name, sha256 in manifests.archived_files(manifest).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(project.archived(sha256), tmp_path / name)
    assert build(project).manifest["previous"]["run_id"] == manifest["run_id"]
    for name, *arguments in (
        ("sql", "SELECT * FROM scenario_summary", "--run", "1"),
        ("lineage", "pd_history", "--run", "1"),
        ("report", "--run", "1"),
        ("report", "--run", "1", "--brief"),
        ("export", "--run", "1", "--short"),
        ("export", "--run", "1", "--format", "csv"),
        ("diff", "1", "2"),
        ("bundle", "--run", "1"),
        ("runs", "--label", "1", "first"),
        ("prune", "--keep", "1"),
    ):
        result = command(name, tmp_path, *arguments)
        assert result.status == 0, result.err
    listed = json.loads(command("runs", tmp_path, "--json").out)
    assert [(run["status"], run["pruned"]) for run in listed] == [("published", False)] * 2
    assert table(project, "expected_losses", "first").equals(losses)
    assert store_damage(project) == list(copy_damage(project)) == []


@pytest.mark.parametrize(("version", "flag"), [(1, "--code PATH"), (2, "--original-code")])
def test_plain_verify_says_that_the_program_differs_and_what_to_do(version, flag):
    result = command("verify", pinned(version))
    assert "The installed program differs from the program that made this run" in result.out
    assert f"give {flag}" in result.out
    assert "every hash holds" in result.out


def test_format_2_verifies_with_the_program_that_it_carries():
    result = command("verify", pinned(2), "--original-code")
    assert result.status == 0
    assert "program that made this run" not in result.out


def test_format_1_verifies_with_a_named_program(tmp_path):
    """The source in the bundle of format 2 predates every correction to these results."""
    refused = command("verify", pinned(1), "--original-code")
    assert (refused.status, "--code PATH" in refused.err) == (1, True)
    source = original_code(*unpacked(2, tmp_path))
    assert command("verify", pinned(1), "--code", source).status == 0
