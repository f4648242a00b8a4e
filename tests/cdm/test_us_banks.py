"""Real data, against answers from a separate implementation and from R's lm and quantreg."""

import shutil

import pandas as pd
import pytest

from resources.project import Project
from tests.small import build, configure, table


@pytest.fixture(scope="module")
def project(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("us") / "banks"
    shutil.copytree(shared / "projects/us-banks", folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    project = Project(folder)
    configure(project, 'start_rule = "steady_state"', instead_of='start_rule = "iterate"')
    configure(project, "[backtests]\nenabled = false\n[challengers]\nmodels = []")
    build(project)
    return project


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("pd_history", ["segment", "poisson_lambda", "quarter"], ["pd"]),
        ("coefficients", ["model", "quantile", "term"], ["estimate", "std_error"]),
        ("projections", ["scenario", "model", "quarter"], ["pd"]),
    ],
)
def test_expected_answers(project, name, key, values):
    expected, ours = pd.read_csv(project.root / "expected" / f"{name}.csv"), table(project, name)
    if "segment" not in key:
        ours = ours.query("segment == 'corporate' and poisson_lambda == 3")
    both = expected.merge(ours, on=key, how="left", suffixes=("_expected", ""), validate="1:1")
    for value in values:
        known = both.dropna(subset=f"{value}_expected")
        assert len(known)
        assert known[value].to_numpy() == pytest.approx(known[f"{value}_expected"], rel=1e-6, abs=0)
