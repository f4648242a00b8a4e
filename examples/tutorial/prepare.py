"""Write the tutorial's invented files: python prepare.py FOLDER"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

QUARTERS = pd.period_range("2007Q1", "2025Q4", freq="Q").astype(str)
AHEAD = pd.period_range("2025Q4", periods=12, freq="Q").astype(str)
NEW, RESTATED = QUARTERS[-1], QUARTERS[-2]
# A bank's size, and its riskiness.
BANKS = {"north": (1.0, 0.8), "south": (0.6, 1.0), "west": (0.3, 1.5)}
# A segment's loans, its usual impaired ratio, and the share of that written off each quarter.
SEGMENTS = {
    "manufacturing": (30_000, 0.015, 0.08),
    "commercial_real_estate": (20_000, 0.012, 0.05),
    "mortgages": (50_000, 0.008, 0.03),
}


def hump(length: int, peak: float, width: float) -> np.ndarray:
    return np.exp(-(((np.arange(length) - peak) / width) ** 2))


def economy(rng: np.random.Generator) -> pd.DataFrame:
    """Steady growth, a deep recession and a mild one."""
    n = len(QUARTERS)
    slump = hump(n, 13, 5) + 0.5 * hump(n, 50, 4)
    turn = np.diff(slump, prepend=0)
    series = {
        "Quarter": QUARTERS,
        "Real GDP growth": 2.2 - 2 * slump - 20 * turn + rng.normal(0, 0.5, n),
        "Unemployment rate": 5.5 + 3.5 * slump + rng.normal(0, 0.1, n),
        "House prices": 100 * np.exp(np.cumsum(rng.normal(0.007, 0.004, n)) - 0.2 * slump),
        "Short rate": 3 - 2.5 * slump + rng.normal(0, 0.1, n),
        "Credit spread": 1.5 + 2 * slump + rng.normal(0, 0.15, n),
    }
    return pd.DataFrame(series).round(1)


def scenario(last: pd.Series, slump: float, house_price_fall: float) -> pd.DataFrame:
    steps = np.arange(1, len(AHEAD) + 1)
    depth = np.sin(np.pi * steps / 16)
    series = {
        "Quarter": AHEAD,
        "Real GDP growth": 2.2 - slump * (2 * depth + 20 * np.diff(depth, prepend=0)),
        "Unemployment rate": last["Unemployment rate"] + 3.5 * slump * depth,
        "House prices": last["House prices"] * (1 - house_price_fall * depth),
        "Short rate": last["Short rate"] - 2.5 * slump * depth,
        "Credit spread": last["Credit spread"] + 2 * slump * depth,
    }
    return pd.DataFrame(series).round(1)


def books(rng: np.random.Generator, macro: pd.DataFrame) -> pd.DataFrame:
    prices, n = macro["House prices"], len(QUARTERS)
    pressure = 0.2 * (macro["Unemployment rate"] - 5.5) + 2 * np.log(prices.cummax() / prices)
    rows = []
    for bank, (size, risk) in BANKS.items():
        for segment, (loans, usual, written_off) in SEGMENTS.items():
            stress = (pressure + rng.normal(0, 0.12, n)).ewm(alpha=0.35).mean()
            total = size * loans * np.exp(np.cumsum(rng.normal(0.008, 0.004, n)))
            impaired = total * usual * risk * np.exp(stress)
            lost = impaired * written_off * np.exp(0.4 * pressure + rng.normal(0, 0.15, n))
            amounts = {"total_loans": total, "impaired_loans": impaired, "net_write_offs": lost}
            labels = {"quarter": QUARTERS, "bank": bank, "segment": segment}
            rows.append(pd.DataFrame(labels | amounts))
    return pd.concat(rows).sort_values(["quarter", "bank"], kind="stable").round(1)


def summaries(rng: np.random.Generator, filed: pd.DataFrame) -> pd.DataFrame:
    recent = filed[filed["quarter"] >= "2023Q1"]
    rows = recent.groupby(["quarter", "bank"])["total_loans"].sum().rename("loans").reset_index()
    rwa = 0.7 * rows["loans"]
    income = rwa * rng.normal(0.0035, 0.0002, len(rows))
    amounts = {"pre_provision_income": income, "rwa": rwa, "cet1": 0.12 * rwa}
    return rows.assign(**amounts, dividends=0.001 * rwa).round(1)


def files() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(1)
    macro = economy(rng)
    filed = books(rng, macro)
    stocks, homes = filed.drop(columns="net_write_offs"), filed["segment"] == "mortgages"
    feeds = {
        "a2": stocks[~homes].rename(columns={"segment": "industry"}),
        "n3": stocks[homes].rename(columns={"segment": "product"}),
        "write_offs": pd.DataFrame(
            {"Quarter": filed["quarter"], "Bank": filed["bank"], "Portfolio": filed["segment"]}
        ).assign(Losses=(1000 * filed["net_write_offs"]).round()),
        "macro": macro,
        "bank_summaries": summaries(rng, filed),
    }
    made = {}
    for feed, rows in feeds.items():
        suffix, is_new = "xlsx" if feed == "write_offs" else "csv", rows.iloc[:, 0] == NEW
        made[f"history/{feed}/history.{suffix}"] = rows[~is_new]
        made[f"{NEW}/{feed}/{NEW}.{suffix}"] = rows[is_new]
    restated = feeds["a2"].query("quarter == @RESTATED and bank == 'west'").copy()
    restated.loc[restated["industry"] == "manufacturing", "impaired_loans"] += 40
    made[f"{NEW}/a2/west_{RESTATED}.r1.csv"] = restated.round(1)
    made["history/scenarios/baseline.csv"] = scenario(macro.iloc[-2], 0, -0.05)
    made["history/scenarios/recession.csv"] = scenario(macro.iloc[-2], 1.1, 0.2)
    crash = scenario(macro.iloc[-1], 1.1, 0.3)
    made["housing_crash.csv"] = crash.assign(Quarter=(pd.PeriodIndex(AHEAD, freq="Q") + 1))
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the tutorial's invented files.")
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists already. Name a new folder.")
    for name, rows in files().items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        (rows.to_excel if path.suffix == ".xlsx" else rows.to_csv)(path, index=False)
    print(f"Wrote invented files for three banks to {folder}.")


if __name__ == "__main__":
    main()
