"""Whatever happens to a refresh, the last release stays whole and the next refresh completes."""

import errno
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import duckdb
import numpy as np
import pytest

from creditstress.audit import manifests
from creditstress.errors import StoreError
from pipelines.engine.publication import publish
from pipelines.engine.run import started_run
from resources.integrity import store_damage
from resources.project import Project
from tests.small import build, command, configure, hashes, table


def lgd(project):
    (value,) = set(table(project, "expected_losses")["lgd"])
    return value


def stable_lgd(project):
    with duckdb.connect(project.current_database, read_only=True) as analyst:
        return analyst.execute("SELECT max(lgd) FROM expected_losses").fetchone()[0]


def at_rename(number, action):
    """`os.replace`, which acts instead at its `number`th call. Every write ends in one."""
    calls, real = [], os.replace

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == number:
            action()
        return real(*arguments)

    return counted, calls


def die_during_refresh(root, number):
    os.replace, _ = at_rename(number, lambda: os.kill(os.getpid(), signal.SIGKILL))
    build(Project(root))


def copy_of(project, folder):
    return Project(shutil.copytree(project.root, folder, symlinks=True))


@pytest.fixture
def pending(built, tmp_path, monkeypatch):
    """A project with a change to publish, the renames that this takes, and the hashes it gives."""
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    trial = copy_of(built, tmp_path / "trial")
    with monkeypatch.context() as patch:
        counted, calls = at_rename(0, None)
        patch.setattr(os, "replace", counted)
        expected = hashes(build(trial))
    return built, len(calls), expected


def assert_recovers(project, expected):
    assert store_damage(project) == []
    assert lgd(project) in (0.45, 0.5)
    assert stable_lgd(project) in (0.45, 0.5)
    assert hashes(build(project)) == expected
    assert lgd(project) == stable_lgd(project) == 0.5
    assert store_damage(project) == []


def test_killed_at_twenty_points(pending, tmp_path):
    project, renames, expected = pending
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.small", "great_expectations"])
    points = sorted(set(np.linspace(1, renames, 20).round().astype(int)))
    assert len(points) == 20
    statuses = set()
    for point in points:
        copy = copy_of(project, tmp_path / f"killed{point}")
        child = context.Process(target=die_during_refresh, args=(copy.root, point))
        child.start()
        child.join()
        assert child.exitcode == -signal.SIGKILL
        assert_recovers(copy, expected)
        assert not list(copy.root.rglob("*.partial*"))
        statuses |= {
            manifests.read_manifest(copy, run)["status"] for run in manifests.run_ids(copy)
        }
        shutil.rmtree(copy.root)
    assert statuses == {"published", "interrupted"}


@pytest.mark.parametrize("share", [0.05, 0.4, 0.85])
def test_a_full_disk(pending, monkeypatch, share):
    project, renames, expected = pending
    allowed, real = iter(range(int(renames * share))), os.replace

    def until_full(source, target):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target))
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", until_full)
        with pytest.raises(Exception, match="No space left on device"):
            build(project)
    assert lgd(project) == 0.45
    assert_recovers(project, expected)


def test_a_write_that_the_system_cuts_short(pending):
    """The limit on file size stops Dagster's event log, and then the release's database."""
    project, _, expected = pending
    limited = (
        "import resource, signal, sys; from pipelines.cli import main;"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000));"
        "import pipelines.refresh as r; main(['refresh', sys.argv[1]]);"
        "r._has_news = lambda run: False; sys.exit(main(['refresh', sys.argv[1]]))"
    )
    result = subprocess.run(
        [sys.executable, "-c", limited, project.root], capture_output=True, text=True
    )
    assert result.returncode == 1
    assert "event log could not be written" in result.stderr
    assert "database could not be written" in result.stderr
    assert "Traceback" not in result.stderr
    assert lgd(project) == 0.45
    assert_recovers(project, expected)


def test_a_second_refresh_is_refused_and_readers_are_not(built):
    with started_run(built, "command"):
        second = command("refresh", built.root)
        assert (second.status, lgd(built)) == (1, 0.45)
    assert "Another refresh is already running" in second.err
    assert build(built).computed == []


def test_an_analyst_who_writes_to_the_open_database_blocks_and_alters_nothing(built):
    session = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1]);"
        "c.execute('UPDATE expected_losses SET lgd = 0.99'); print(flush=True); input();"
        "c.execute('UPDATE expected_losses SET lgd = 0.98')"
    )
    arguments = [sys.executable, "-c", session, built.current_database]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        analyst.stdout.readline()
        assert lgd(built) == 0.45
        configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
        build(built)
        assert stable_lgd(built) == 0.5
        analyst.communicate(b"\n")
    assert lgd(built) == stable_lgd(built) == 0.5
    assert store_damage(built) == []


@pytest.mark.parametrize("fault", ["missing", "other inputs", "unchecked"])
def test_publication_confirms_the_checks_of_the_very_hashes_it_publishes(built, fault):
    with started_run(built, "command") as run:
        records = run.records()
        if fault == "missing":
            del records["fit_lambda_3"]
        elif fault == "other inputs":
            records["check_a2"].outputs["checked/a2"]["hash"] = records["check_n3"].hashes[
                "checked/n3"
            ]
        else:
            records["check_a2"] = replace(records["check_a2"], verdicts=[])
        with pytest.raises(StoreError, match=r"is not up to date|has not passed its checks"):
            publish(run)
    assert manifests.run_number(manifests.current_id(built)) == 1
