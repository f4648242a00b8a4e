"""Projects in folders with awkward names, and files too large to take in."""

import os
import shutil

import pytest

from creditstress.audit.warehouse import database_path
from creditstress.errors import StoreError
from creditstress.readers import limits
from pipelines.engine import inspection
from resources import archive
from resources.integrity import content_damage, copy_damage
from resources.project import Project
from tests.small import build, command, configure, table

NAMES = [
    'Q1%20stress 100% #2 ?a=b&c; {x,y} $HOME ~ é\'s "β" 試験',
    "year=2024/a%2Fb [1] *",
]


@pytest.mark.parametrize("name", NAMES)
def test_a_folder_may_have_any_name(built, tmp_path, name):
    project = Project(shutil.copytree(built.root, tmp_path / name, symlinks=True))
    configure(project, "lgd = 0.5", instead_of="lgd = 0.45")
    manifest = build(project).manifest
    assert [*content_damage(project, manifest), *copy_damage(project)] == []
    assert database_path(project, manifest).exists()
    assert set(table(project, "expected_losses")["lgd"]) == {0.5}
    shutil.rmtree(project.releases)
    assert set(table(project, "expected_losses")["lgd"]) == {0.5}
    os.utime(project.manifest(manifest["run_id"]), (0, 0))  # as some shares leave it
    for arguments in (["bundle"], ["export", "--format", "parquet", "--table", "a2"]):
        assert command(arguments[0], project.root, *arguments[1:]).status == 0
    assert {path.name for path in tmp_path.iterdir()} == {built.root.name, name.split("/")[0]}


def test_a_name_that_duckdb_cannot_open_is_refused_in_words(built, tmp_path):
    project = Project(built.root.rename(tmp_path / "back\\slash"))
    configure(project, "lgd = 0.5", instead_of="lgd = 0.45")
    with pytest.raises(StoreError, match="Rename the folder"):
        build(project)


@pytest.mark.parametrize("arguments", [["refresh"], ["refresh", "--dry-run"], ["check"]])
def test_no_file_is_read_while_one_is_over_its_limit(small, monkeypatch, arguments):
    sizes = {"FILE_BYTES": 90_000, "WORKBOOK_BYTES": 2_000, "DOCUMENT_BYTES": 1_000}
    for limit, size in sizes.items():
        monkeypatch.setattr(limits, limit, size)
    files = {"n3/z.csv": 90_001, "n3/z.XLSX": 2_001, "macro/z.json": 1_001, "macro/ok.json": 1_000}
    for name, size in (files | {"notes/film.mp4": 99_999}).items():
        (small.landing / name).parent.mkdir(exist_ok=True)
        (small.landing / name).write_bytes(bytes(size))
    hashed, real = [], archive.file_digest
    for module in (archive, inspection):
        monkeypatch.setattr(module, "file_digest", lambda p: hashed.append(p) or real(p))
    result = command(arguments[0], small.root, *arguments[1:])
    assert result.status == 1
    named = {line.split(":")[0] for line in result.err.splitlines() if "the limit" in line}
    assert named == {"landing/n3/z.csv", "landing/n3/z.XLSX", "landing/macro/z.json"}
    assert not [path for path in hashed if path.is_relative_to(small.landing)]
