from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def answers():
    """Reads a file that answers/make_answers.R wrote."""
    return lambda name: pd.read_csv(Path(__file__).parent / "answers" / f"{name}.csv")
