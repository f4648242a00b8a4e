"""Why the credit losses behind the capital ratios differ from the headline loss."""

import pandas as pd

from creditstress.report.blocks import Listing
from creditstress.report.formats import decimals, display, number

_STEPS = {
    "headline_loss": "Headline loss",
    "horizon": "Quarters beyond the capital horizon",
    "banks_left_out": "Banks without accounts",
    "loans_left_out": "Loans that no portfolio stands for",
    "opening_loans": "Opening loans that differ from the returns",
    "default_rates": "Default rates from other models",
    "regions": "Regions’ multiples on default rates",
    "loss_rates": "The banks’ own loss rates",
    "loan_growth": "Loan growth, drawings and write-offs",
    "undrawn_lines": "Lines drawn before default",
    "other_portfolios": "Portfolios outside the headline",
    "other_loans": "Loans outside the headline",
}


def listing(steps: pd.DataFrame, unit: str) -> Listing:
    """`steps` are one scenario's rows of `loss_bridge`."""
    amounts = steps["amount"]
    largest = amounts.abs().max()
    shown = steps[(amounts.abs() > 1e-6 * largest) | (steps["step"] == "headline_loss")]
    names = [_STEPS.get(step, display(step)) for step in shown["step"]]
    rows = {
        "Step": [*names, "Credit losses behind capital"],
        unit: [*shown["amount"], amounts.sum()],
    }
    return Listing(
        "From the headline loss to the loss behind capital",
        pd.DataFrame(rows),
        decimals(0) if largest >= 1000 else number,
        note="The headline holds each bank’s loans at their opening size. Each line is what one "
        "difference adds, after those above it. Allowances on performing loans come on top.",
        total=True,
    )
