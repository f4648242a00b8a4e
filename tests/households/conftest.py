import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.households.conditions import Conditions
from creditstress.households.quarter import Households
from creditstress.sample.blocks.households import survey
from creditstress.settings.households import HouseholdModel
from creditstress.tables.households import HOUSEHOLD_CONDITIONS, HOUSEHOLDS

FLAT = {
    "unemployment_rate": 0.06,
    "mortgage_rate": 0.05,
    "short_rate": 0.03,
    **dict.fromkeys(("income", "mortgage_credit", "consumer_credit", "house_prices"), 1.0),
}
COMFORTABLE = {
    "weight": 1.0,
    "age": 40,
    "labour_status": "employed",
    "labour_income": 100_000,
    "other_income": 0,
    "rent": 0,
    "financial_assets": 500_000,
    "house_value": 400_000,
    "mortgage": 100_000,
    "consumer_debt": 10_000,
    "undrawn_heloc": 0,
    "undrawn_credit": 0,
}


@pytest.fixture(scope="session")
def records():
    """A survey with a record for each dict of changes to a comfortable household."""

    def build(*changes):
        rows = [COMFORTABLE | {"household_id": f"{i:04d}"} | c for i, c in enumerate(changes)]
        return HOUSEHOLDS.conform(pd.DataFrame(rows))

    return build


@pytest.fixture(scope="session")
def scenario():
    """Flat conditions, but for the `paths` given, which start in the quarter before."""

    def build(length=4, name="test", **paths):
        labels = [quarters.shift("2025Q4", step) for step in range(length + 1)]
        frame = pd.DataFrame({"scenario": name, "quarter": labels} | FLAT | paths)
        return HOUSEHOLD_CONDITIONS.conform(frame)

    return build


@pytest.fixture(scope="session")
def lives():
    """Every quarter of a run, by step."""

    def run(survey, conditions, seed=1, **settings):
        path = [Conditions(**r) for r in conditions.drop(columns="scenario").to_dict("records")]
        model = HouseholdModel(**{"simulated_households": 1000} | settings)
        households = Households.of(survey, path[0], model, seed)
        lived = map(households.advance, [path[0]] * model.settling_quarters + path[1:])
        return {quarter.step: quarter for quarter in lived}

    return run


@pytest.fixture(scope="session")
def sample():
    return HOUSEHOLDS.conform(survey(1500, seed=1))


@pytest.fixture(scope="session")
def recession(scenario):
    return scenario(
        8,
        "recession",
        unemployment_rate=np.linspace(0.06, 0.13, 9),
        income=np.linspace(1, 0.96, 9),
        house_prices=np.linspace(1, 0.75, 9),
    )
