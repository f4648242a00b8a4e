"""Write a project from the fifth-year file of the Polish companies bankruptcy data."""

import argparse
import shutil
from pathlib import Path

import pandas as pd
from scipy.io import arff

# Attributes are numbered from 1, as in the data set's description. The 65th is the outcome.
RATIOS = {"roa": 22, "leverage": 2, "interest_cover": 27, "current_ratio": 4}
PLACEHOLDER_YEAR = 2013


def firms_feed(source: Path) -> pd.DataFrame:
    """Every firm, those with missing ratios included: the pipeline reports what it drops."""
    attributes = pd.DataFrame(arff.loadarff(source)[0])
    labels = {
        "firm": [f"firm_{number:04d}" for number in range(1, len(attributes) + 1)],
        "year": PLACEHOLDER_YEAR,
        "industry": "all_firms",
        "defaulted": attributes.iloc[:, 64].astype(int),
    }
    return pd.DataFrame(labels | {name: attributes.iloc[:, n - 1] for name, n in RATIOS.items()})


def prepare(source: Path, project: Path) -> None:
    feed = firms_feed(source)
    (project / "landing" / "firms").mkdir(parents=True, exist_ok=True)
    feed.to_csv(project / "landing" / "firms" / "polish_firms.csv", index=False)
    if not (project / "creditstress.toml").exists():
        shutil.copy(Path(__file__).with_name("creditstress.toml"), project)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the fifth-year ARFF file")
    parser.add_argument("project", type=Path, help="the project folder to write")
    arguments = parser.parse_args()
    if not arguments.source.is_file():
        parser.error(f"{arguments.source} is not a file")
    prepare(arguments.source, arguments.project)
