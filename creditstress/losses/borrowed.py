"""What the loss model knows before it sees a project. `calibration/` estimates it."""

from functools import cache
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from creditstress.arrays import FloatArray
from creditstress.losses.drivers import ACTIVITY, BOOM, DRIFT, NAMES, PROPERTY


class Effect(BaseModel):
    estimate: float
    standard_error: float
    between_countries: float  # the standard deviation of single countries' effects


class Kind(BaseModel):
    """How one kind of loan differs from a whole banking system's."""

    activity: float  # a multiple of the effects of unemployment and output
    property: float  # and of property prices
    write_off_rate: float  # per impaired dollar and quarter, with prices at their peak
    on_the_rise: float  # θ: the extra weight of the year's change in the stock
    collateral: float  # η: the rise in write-offs per impaired dollar, were collateral worthless


class Banks(BaseModel):
    """Slopes of a bank's log loss rate, or impaired log-odds, against its segment's."""

    record: float
    impaired: float
    impaired_alone: float  # for a bank with no record of write-offs
    growth: float
    gap_kept: float  # the share of a gap in impaired log-odds that is left after a quarter


class Errors(BaseModel):
    """Standard deviations of logs."""

    yearly: float  # a year's unexplained change in the impaired log-odds
    write_off_rate: float  # write-offs over nine quarters, given the impaired stock
    bank: float  # a bank's loss on all its loans, given its segments'
    bank_without_record: float
    correlation: float  # of the first two, between segments


class Borrowed(BaseModel):
    sources: dict[str, str]
    effects: dict[str, Effect]
    moments: list[list[float]]
    kinds: dict[str, Kind]
    banks: Banks
    errors: Errors

    def prior(self, kind: str) -> tuple[FloatArray, FloatArray]:
        """The mean and standard deviation of each effect, for a book that has not been seen."""
        scale, own = np.ones(len(NAMES)), self.kinds[kind]
        # The drift offsets ordinary growth, so it goes with the effect of output.
        scale[[DRIFT, *ACTIVITY]], scale[[BOOM, *PROPERTY]] = own.activity, own.property
        effects = [self.effects[name] for name in NAMES]
        spread = np.array([np.hypot(e.standard_error, e.between_countries) for e in effects])
        return scale * [effect.estimate for effect in effects], np.maximum(scale, 1) * spread


@cache
def shipped() -> Borrowed:
    return Borrowed.model_validate_json(Path(__file__).with_name("borrowed.json").read_bytes())
