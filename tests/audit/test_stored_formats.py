"""What a release stored must open in every later one. Never regenerate these bundles."""

from pathlib import Path

import pytest

from creditstress.audit import manifests
from creditstress.release import open_release
from creditstress.settings.load import validate_settings
from resources.integrity import content_damage, store_damage
from resources.project import Project
from resources.retention import unpack_bundle


@pytest.mark.parametrize("version", [1])
def test_a_stored_run_opens_whole(tmp_path, version):
    unpack_bundle(Path(__file__).with_name(f"format_{version}.zip"), tmp_path)
    project = Project(tmp_path)
    with open_release(tmp_path) as release:
        manifest = release.manifest
        assert manifest["format_version"] == version
        assert store_damage(project) == list(content_damage(project, manifest)) == []
        assert validate_settings(manifest["settings"]).losses.lgd == 0.45
        stored = sum(made["rows"] for made in manifests.outputs(manifest).values())
        own = set(release.tables) - set(manifest["release_tables"])
        assert sum(len(release.table(name)) for name in own) == stored > 0
