"""The readers inside a project's graph, as `creditstress check` runs them."""

import pandas as pd
import pytest

from creditstress import quarters
from pipelines.engine.inspection import inspect_inputs
from resources.project import Project

SETTINGS = """
[variables]
Spread = {}
UNRATE = {}
[models.corporate]
terms = ["Spread", "UNRATE"]
reason = "A test."
[derived]
Spread = "long - short"
[deviations.shock]
baseline = "base"
[[sources]]
feed = "a2"
files = "points*"
address_map = "map.csv"
"""


def table(span, **columns):
    return pd.DataFrame({"quarter": quarters.span(*span.split()), **columns}).to_csv(index=False)


@pytest.mark.parametrize(
    "shock",
    [
        pytest.param(table("2020Q1 2020Q4", unrate=1, long=2), id="whole deviation"),
        pytest.param(
            table("2020Q3 2020Q4", long=2),
            id="partial deviation",
        ),
    ],
)
def test_files_in_other_forms_and_spellings_join_up(tmp_path, shock):
    loans = {"total_loans": 100, "impaired_loans": 1}
    files = {
        "a2/old.csv": table("2010Q1 2019Q3", bank="Rbc", industry="Oil and gas", **loans),
        "a2/points.csv": "quarter,bank,address,value\n2019Q4,RBC,1,100\n2019Q4,RBC,2,1",
        "layouts/map.csv": "address,column,industry\n1,total_loans,OIL & GAS\n2,impaired_loans,OIL & GAS",
        "anchors/a.csv": table("2010Q1 2019Q4", segment="oil_and_gas", pd=0.002),
        "macro/m.csv": table("2010Q1 2019Q4", unrate=5, LONG=3, Short=1),
        "scenarios/base.csv": table("2020Q1 2020Q4", Unrate=5, long=3, short=1),
        "scenarios/shock.csv": shock,
    }
    for name, content in files.items():
        (path := tmp_path / "landing" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
    (tmp_path / "creditstress.toml").write_text(SETTINGS)
    found = inspect_inputs(Project(tmp_path))
    standing = [v.check for record in found.records for v in record.verdicts if v.stands]
    assert standing == ["loss_roles_found"]  # there is no output, and no house price
    assert all(record.succeeded for record in found.records)
    assert len(found.understood) == len(files) - 1
