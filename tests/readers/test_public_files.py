"""The publishers' own files, against what pandas makes of each when told exactly where to look."""

import json
import zipfile

import pandas as pd
import pytest

from creditstress.readers.words import slug
from creditstress.tables.feeds import MACRO


def wide(path, **options):
    return pd.read_csv(path, index_col=options.pop("index_col", 0), **options)


def fed(path):
    frame = wide(path, index_col=1).drop(columns="Scenario Name")
    return frame.set_axis(frame.index.str.replace(" ", ""))


def statcan(source):
    return pd.read_csv(source).pivot(index="REF_DATE", columns="VECTOR", values="VALUE")


def statcan_zip(path):
    with zipfile.ZipFile(path) as archive, archive.open("18100204.csv") as table:
        return statcan(table)


def displayed(path):
    frame = wide(path, skiprows=[*range(11), 12], nrows=31, thousands=",").T
    return frame.set_axis([label[3:] + label[:2] for label in frame.index])


def valet_json(path):
    observations = json.loads(path.read_text())["observations"]
    return pd.DataFrame(
        {o.pop("d"): {k: float(v["v"]) for k, v in o.items()} for o in observations}
    ).T


def excel(path, **options):
    return pd.read_excel(path, index_col=0, engine="calamine", **options)


def named(path):
    return wide(path).set_axis([path.stem], axis=1)


RATES = ["DRBL", "DRCCL", "DRCRELEXF", "DRSFRM", "CORBL", "CORCC", "CORCREXF", "CORSFRM"]
SCENARIOS = ["Historic", "Supervisory_Baseline", "Supervisory_Severely_Adverse"]
# For each file, how to load it, and the observations that make a whole quarter.
FILES = {
    **{f"us/{rate}ACBS.xls": (lambda path: excel(path, skiprows=10), 1) for rate in RATES},
    **{f"us/2026_Final_{name}_Domestic.csv": (fed, 1) for name in SCENARIOS},
    "us/DRBLACBS.csv": (wide, 1),
    "us/BUSLOANS.csv": (wide, 3),
    "us/UNRATE.csv": (wide, 3),
    "us/NFCI.csv": (wide, "1971Q2 2026Q1"),
    "us/STLFSI4.csv": (wide, "1994Q1 2026Q1"),
    "us/2026-02-MD.csv": (lambda path: wide(path, skiprows=[1]), 3),
    "us/2026-02-QD.csv": (lambda path: wide(path, skiprows=[1, 2]), 1),
    "canada/bis_pp_selected.xlsx": (lambda path: excel(path, sheet_name=2, skiprows=3), 1),
    "canada/cba_mortgage_arrears_national.csv": (named, 3),
    "canada/tracker_overnight_rate.csv": (named, 3),
    "canada/lcdma_2023-02_CAN_MD.csv": (
        lambda path: wide(path, index_col=1, na_values=[-99.999]).iloc[:, 1:],
        3,
    ),
    "canada/statcan_11100065_debt_service_full.csv": (statcan, 1),
    "canada/statcan_18100204-eng.zip": (
        statcan_zip,
        3,
    ),
    "canada/statcan_3610010401_nominal_displayed.csv": (displayed, 1),
    "canada/statcan_3610010401_real_displayed.csv": (displayed, 1),
    "canada/valet_bond_yields_all.csv": (lambda path: wide(path, skiprows=27), "2001Q1 2021Q2"),
    "canada/valet_FX_RATES_DAILY.json": (valet_json, "2017Q1 2021Q1"),
}


@pytest.mark.parametrize("name", FILES)
def test_every_value_is_the_files(shared, read, name):
    load, whole = FILES[name]
    path = shared / "data" / name
    frame = load(path).rename(columns=slug)
    grouped = frame.groupby(pd.PeriodIndex(frame.index.astype(str), freq="Q").astype(str))
    if isinstance(whole, str):
        expected = grouped.mean().loc[slice(*whole.split())]
    else:
        expected = grouped.mean().where(grouped.count() == whole)
    expected = expected.stack().dropna().sort_index()
    result = read(MACRO, path, path.name)
    assert not result.errors
    found = result.rows.set_index(["quarter", "series"])["value"].sort_index()
    assert len(found) > 100
    pd.testing.assert_series_equal(
        found, expected, check_names=False, check_dtype=False, rtol=1e-12
    )
