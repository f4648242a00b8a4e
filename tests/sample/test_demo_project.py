import tomllib
from importlib.resources import files

import pandas as pd
import pytest

from creditstress.errors import InputError
from creditstress.sample.project import write_demo
from creditstress.settings.root import Settings


@pytest.fixture(scope="module")
def preset():
    text = files("creditstress.settings").joinpath("tr122.toml").read_text(encoding="utf-8")
    return Settings(**tomllib.loads(text))


def test_the_preset_has_the_papers_counts(preset):
    assert len(preset.variables) == 27
    assert len(preset.models["corporate"].terms) == 9  # Table 6 has 11 degrees of freedom
    assert len(preset.models) == 1 + 10 + 3


def test_the_demo_has_all_that_the_preset_needs(preset, world):
    assert {v.series or name for name, v in preset.variables.items()} <= set(world.macro)
    assert set(preset.models) == set(world.true_pds.segment)
    used = {term.split("@")[0] for model in preset.models.values() for term in model.terms}
    assert used - set(preset.variables) == {"residential_mortgages_pd"}


def test_the_demo_is_marked_and_can_be_rewritten_a_quarter_later(tmp_path):
    write_demo(tmp_path, blocks=(), through="2015Q1")
    world = write_demo(tmp_path, blocks=(), through="2015Q2")
    settings = Settings(**tomllib.loads((tmp_path / "creditstress.toml").read_text("utf-8")))
    assert settings.project.synthetic
    unmarked = {p.name for p in tmp_path.rglob("*.csv") if "synthetic" not in p.name}
    assert unmarked == {"baseline.csv", "severe_recession.csv"}
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "landing/a2/synthetic_a2.csv"), world.a2)


@pytest.mark.parametrize("name", ["creditstress.toml", "landing/a2/2024Q3.csv"])
def test_a_real_project_is_never_overwritten(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not the demo"):
        write_demo(tmp_path)
    assert [p.read_text() for p in tmp_path.rglob("*") if p.is_file()] == ["mine"]


def test_an_unknown_block_is_refused(tmp_path):
    with pytest.raises(ValueError, match='no block "nothing"'):
        write_demo(tmp_path, blocks=["nothing"])
