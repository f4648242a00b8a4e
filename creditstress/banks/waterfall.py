"""What moves the CET1 ratio from its opening to its final value (Figure 17)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.tables.banks import ALL_BANKS

LEVELS = ("opening", "solvency_tool", "first_round", "final")
# Steps that are left out where they are zero for every bank.
ADDITIONS = ("operational_losses", "at1_coupons", "expected_loss_shortfall", "output_floor")


def with_total(amounts: FloatArray) -> FloatArray:
    """The last axis runs over banks, and gains their sum."""
    return np.concatenate([amounts, amounts.sum(axis=-1, keepdims=True)], axis=-1)


def solvency_steps(capital: pd.DataFrame) -> dict[str, FloatArray]:
    """The steps over one scenario's rows of `bank_capital`, for each bank and then all.

    A change in capital is divided by the final RWA, and the change in RWA is valued on the opening
    capital. So nothing is left over.
    """
    banks = capital.groupby("bank")
    first, last, flows = (
        pd.concat([frame, frame.sum().to_frame(ALL_BANKS).T])
        for frame in (
            banks.first(numeric_only=True),
            banks.last(numeric_only=True),
            banks.sum(numeric_only=True),
        )
    )
    provisions = flows["impaired_provisions"] + flows["performing_provisions"]
    fees = flows["market_fees"] + flows["other_fees"] + flows["trading_income"]
    expenses = flows["variable_expenses"] + flows["fixed_expenses"]
    deferred = last["deferred_tax_assets"] - first["deferred_tax_assets"]
    unfloored = first["cet1"] / (last["rwa"] - last["floor_rwa"])
    steps = {
        "opening": first["cet1"] / first["rwa"],
        "pre_provision_income": (flows["net_interest_income"] + fees - expenses) / last["rwa"],
        "credit_losses": -provisions / last["rwa"],
        "operational_losses": -flows["operational_losses"] / last["rwa"],
        "market_losses": -flows["market_losses"] / last["rwa"],
        "taxes": -(flows["taxes"] + deferred) / last["rwa"],
        "dividends": -flows["dividends"] / last["rwa"],
        "at1_coupons": -flows["at1_coupons"] / last["rwa"],
        "expected_loss_shortfall": -last["shortfall_deduction"] / last["rwa"],
        "risk_weighted_assets": unfloored - first["cet1"] / first["rwa"],
        "output_floor": first["cet1"] / last["rwa"] - unfloored,
        "solvency_tool": last["cet1"] / last["rwa"],
    }
    return {
        name: values.to_numpy()
        for name, values in steps.items()
        if name not in ADDITIONS or values.any()
    }


def waterfall_rows(steps: Mapping[str, FloatArray], banks: list[str]) -> pd.DataFrame:
    names = [*banks, ALL_BANKS]
    return pd.DataFrame(
        {
            "bank": names * len(steps),
            "position": np.repeat(np.arange(1, len(steps) + 1), len(names)),
            "step": np.repeat(list(steps), len(names)),
            "kind": np.repeat(["level" if s in LEVELS else "change" for s in steps], len(names)),
            "value": np.concatenate(list(steps.values())),
        }
    )
