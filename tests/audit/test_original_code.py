import importlib.metadata
import os
import platform
import shutil
import subprocess
import sys
import zipfile

import pytest

from creditstress.audit import manifests
from pipelines.engine import software
from pipelines.engine.fingerprint import SOURCE_ROOT
from resources.integrity import store_damage
from tests.small import build, command, configure


def kept(project, name, run=None):
    return project.archived(manifests.published_manifest(project, run)["software"][name])


def copy_source(folder):
    for package in software.PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(SOURCE_ROOT / package, folder / package, ignore=ignored)
    return folder


def test_the_program_is_stored_once_and_mended(built):
    source, listed = kept(built, "source"), kept(built, "requirements")
    with zipfile.ZipFile(source) as packed:
        for name in ("pipelines/cli.py", "creditstress/settings/tr122.toml"):
            assert packed.read(name).decode() == (SOURCE_ROOT / name).read_text("utf-8")
    for name in ("numpy", "great-expectations", "pydantic-core"):
        assert f"{name}=={importlib.metadata.version(name)}" in listed.read_text().split()
    before = {path: path.stat().st_mtime_ns for path in built.store.glob("files/*/*")}
    build(built)
    assert {path: path.stat().st_mtime_ns for path in built.store.glob("files/*/*")} == before
    source.write_text("damaged")
    refused = command("verify", built.root, "--original-code")
    assert (refused.status, "not recomputed" in refused.out) == (1, True)
    build(built)
    assert store_damage(built) == []


def test_the_archive_depends_on_the_content_alone(tmp_path):
    copy = copy_source(tmp_path)
    cli = copy / "pipelines/cli.py"
    cli.write_bytes(cli.read_bytes().replace(b"\n", b"\r\n"))
    (copy / "assets/.cli.py.swp").write_text("an editor's")
    pack = software.source_zip.__wrapped__
    assert pack(copy, "1") == pack(SOURCE_ROOT, "1")
    cli.write_text("")
    assert pack(copy, "1") != pack(SOURCE_ROOT, "1")


def test_a_run_of_another_program_verifies_with_it_and_it_runs_only_when_asked(built, tmp_path):
    earlier, trace = copy_source(tmp_path / "earlier"), tmp_path / "it ran"
    with (earlier / "creditstress/cdm/losses.py").open("a") as source:
        source.write(f"\nlgd_of = lambda *_: 0.46\nopen({str(trace)!r}, 'w').close()\n")
    script = (
        "import sys, pipelines; from tests.small import Project, build; build(Project(sys.argv[1]))"
    )
    paths = os.pathsep.join(map(str, (earlier, SOURCE_ROOT)))
    subprocess.run(
        [sys.executable, "-P", "-c", script, built.root],
        env=os.environ | {"PYTHONPATH": paths},
        check=True,
    )
    shutil.rmtree(earlier)
    trace.unlink()
    command("runs", built.root, "--label", "2", "kept")
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    build(built)
    assert "Pruned 1 runs" in command("prune", built.root, "--keep", "1").out
    bundle = tmp_path / "run.zip"
    assert command("bundle", built.root, "--run", "kept", "--output", bundle).status == 0

    plain = command("verify", bundle)
    assert (plain.status, trace.exists()) == (1, False)
    assert "The installed program differs" in plain.out
    assert "--original-code" in plain.out
    original = command("verify", bundle, "--original-code")
    assert (original.status, trace.exists()) == (0, True)
    assert "differs" not in original.out
    assert "within tolerance" not in original.out


def test_code_that_is_not_the_program_or_cannot_run_is_refused_in_words(built, tmp_path):
    (text := tmp_path / "notes.whl").write_text("not a zip")
    broken = copy_source(tmp_path / "broken")
    (broken / "pipelines/__init__.py").write_text("import a_package_long_gone")
    for code, said in (
        (tmp_path / "nowhere", "is not the program"),
        (text, "is not a whole wheel"),
        (broken, "No module named 'a_package_long_gone'"),
    ):
        result = command("verify", built.root, "--code", code)
        assert (result.status, said in result.err, "Traceback" in result.err) == (1, True, False)
    assert not list(broken.rglob("__pycache__"))
    assert command("verify", built.root, "--code", broken, "--original-code").status == 2


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs OpenBLAS's x86-64 routines")
def test_a_run_verifies_under_the_routines_of_another_processor(built):
    result = subprocess.run(
        [sys.executable, "-m", "pipelines", "verify", built.root],
        env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0
    assert "Nehalem" in result.stdout
    assert "program differs" not in result.stdout
