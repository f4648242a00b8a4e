import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import pipelines  # noqa: F401  (before NumPy loads, so that it has one thread, as in a refresh)

gc.set_threshold(100_000, 20, 100)
os.fsync = lambda _: None  # no test cuts the power, so none need wait for the disk
os.environ["CREDITSTRESS_DEBUG"] = "1"  # a fault of ours shows its traceback
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the public data in ../shared, which is not part of the repository")
    return folder


@pytest.fixture(scope="session")
def demo_project(tmp_path_factory, worker_id):
    """The whole demo, refreshed once for all workers. Do not change it."""
    from filelock import FileLock

    from creditstress.sample.project import write_demo
    from pipelines.refresh import refresh
    from resources.project import Project

    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "demo"
    with FileLock(f"{folder}.lock"):
        if not (folder / "current.duckdb").exists():
            write_demo(folder)
            refresh(Project(folder), engine="plain")
    return folder


@pytest.fixture
def small(tmp_path):
    """A small project that has never been refreshed."""
    from tests.small import write_small

    return write_small(tmp_path / "small")


@pytest.fixture(scope="session")
def _built_once(tmp_path_factory):
    from tests.small import build, write_small

    project = write_small(tmp_path_factory.mktemp("built") / "small")
    build(project)
    return project.root


@pytest.fixture
def built(_built_once, tmp_path):
    """A copy of the small project with one release, in a folder whose name needs care."""
    from resources.project import Project

    return Project(shutil.copytree(_built_once, tmp_path / "l'été [2024] *", symlinks=True))
