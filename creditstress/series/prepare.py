"""The macro history and the scenarios, as the models take them."""

import pandas as pd

from creditstress.tables.feeds import SCENARIO_SERIES


def macro_series(macro: pd.DataFrame) -> pd.DataFrame:
    return macro


def scenario_series(scenarios: pd.DataFrame, generated: pd.DataFrame) -> pd.DataFrame:
    return SCENARIO_SERIES.stack([scenarios, generated])
