"""The loss model and the short form for 5,000 banks against 500, cold, from files to report.

python -m benchmarks.many_banks [BANKS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import CREDITSTRESS, Cost, cost, judged
from creditstress import quarters

HISTORY, AHEAD = quarters.span("2000Q1", "2024Q4"), quarters.span("2025Q1", "2028Q1")
# Each segment's kind, and its write-offs in a normal quarter as a share of loans.
SEGMENTS = {
    "business": ("business", 0.0012),
    "farms": ("business", 0.0005),
    "construction": ("construction", 0.0015),
    "offices": ("commercial_property", 0.0005),
    "mortgages": ("mortgage", 0.0003),
    "home_equity": ("mortgage", 0.0008),
    "cards": ("consumer", 0.009),
    "cars": ("consumer", 0.003),
}
SETTINGS = """
[project]
synthetic = true

[roles]
output = "gdp"
unemployment = "unemployment"
house_prices = "house_prices"
short_rate = "short_rate"
credit_spread = "credit_spread"

[short_form]

[segment_kinds]
""" + "".join(f'{name} = "{kind}"\n' for name, (kind, _) in SEGMENTS.items())


def slump(length: int, peak: int) -> np.ndarray:
    """The depth of a recession, from 0 to 1."""
    return np.exp(-(((np.arange(length) - peak) / 4) ** 2))


def economy(span: list[str], first: int, depth: np.ndarray) -> pd.DataFrame:
    trend = 100 * 1.005 ** (first + np.arange(len(span)))
    return pd.DataFrame(
        {
            "quarter": span,
            "gdp": trend * (1 - 0.06 * depth),
            "unemployment": 5 + 4.5 * depth,
            "house_prices": trend * (1 - 0.25 * depth),
            "short_rate": 3 - 2.5 * depth,
            "credit_spread": 1.5 + 3 * depth,
        }
    )


def write_project(folder: Path, count: int) -> None:
    rng, length = np.random.default_rng(19), len(HISTORY)
    banks, shape = [f"bank_{n:04}" for n in range(count)], (count, len(SEGMENTS), length)
    depth = slump(length, 38) + 0.4 * slump(length, 8)
    loans = rng.lognormal(8, 1.3, (count, 1, 1)) * rng.lognormal(0, 0.5, (*shape[:2], 1))
    loans = loans * np.exp(rng.normal(0.008, 0.015, shape).cumsum(axis=2))
    usual = np.array([rate for _, rate in SEGMENTS.values()])[:, None]
    luck = rng.lognormal(0, 0.4, (*shape[:2], 1)) * rng.lognormal(0, 0.3, shape)
    total = loans.sum(axis=1)
    rwa = rng.uniform(0.8, 1.1, (count, 1)) * total

    def rows(index: dict[str, list[str]], **amounts: np.ndarray) -> pd.DataFrame:
        keys = pd.MultiIndex.from_product(list(index.values()), names=list(index))
        return pd.DataFrame({name: x.ravel() for name, x in amounts.items()}, keys).reset_index()

    files = {
        "write_offs/all": rows(
            {"bank": banks, "segment": list(SEGMENTS), "quarter": HISTORY},
            total_loans=loans,
            net_write_offs=loans * usual * luck * np.exp(1.5 * depth),
        ),
        "bank_summaries/all": rows(
            {"bank": banks, "quarter": HISTORY},
            loans=total,
            pre_provision_income=rwa * rng.normal(0.007, 0.001, rwa.shape),
            rwa=rwa,
            cet1=rwa * rng.uniform(0.1, 0.16, (count, 1)),
        ),
        "macro/all": economy(HISTORY, 0, depth),
        "scenarios/baseline": economy(AHEAD, length, np.zeros(len(AHEAD))),
        "scenarios/recession": economy(AHEAD, length, slump(len(AHEAD), 6)),
    }
    for name, frame in files.items():
        path = folder / "landing" / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.round(3).to_csv(path, index=False)
    (folder / "creditstress.toml").write_text(SETTINGS, encoding="utf-8")


def cold(count: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write_project(Path(folder), count)
        return cost(*CREDITSTRESS, "refresh", folder)


def main(count: int = 5000) -> bool:
    tenth, whole = cold(count // 10), cold(count)
    ratio, title = whole.seconds / tenth.seconds, f"{count:,} banks against {count // 10:,}"
    figure = f"{whole.seconds:.0f} s ÷ {tenth.seconds:.0f} s = {ratio:.1f}×"
    memory = whole.gigabytes
    return all(
        [
            judged(title, figure, "at most 15×", ratio <= 15),
            judged("Their peak memory", f"{memory:.1f} GB", "at most 4 GB", memory <= 4),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:2])))
