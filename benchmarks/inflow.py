"""The filter's inflow against an observed one: python -m benchmarks.inflow DATA_FOLDER

US holding companies report additions to nonaccrual assets (FR Y-9C item C410), which is the flow
that the filter infers from the stock alone.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from calibration.data import all_filers
from creditstress.cdm.flows import filter_flows
from creditstress.settings.cdm import FilterMethod

# The nonaccrual categories that the summed file has. Their total was not reported until 2018.
CATEGORIES = (
    *("1583", "1608", "3495", "3501", "3507", "5379", "5391", "5400", "5461", "B574", "B577"),
    *("C229", "C230", "F168", "F171", "F176", "F177", "F182", "F183"),
)
# Construction and commercial mortgages begin in 2007, and the flow is half-yearly after 2018Q1.
FIRST, LAST = "2007Q1", "2018Q1"
LAMBDAS = (1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8)


def main(data):
    filed = all_filers(data)
    stock = filed[list(CATEGORIES)].sum(axis=1, skipna=False)
    covered = (stock / (filed["1403"] + filed["3507"])).dropna()
    print(
        f"In {covered.index[0]} these categories are {covered.iloc[0]:.0%} of the reported total."
    )
    filed, stock = filed.loc[FIRST:LAST], stock.loc[FIRST:LAST].to_numpy()
    observed, loans, rows = filed["C410"].to_numpy(), filed["2122"].to_numpy(), {}
    for poisson_lambda in LAMBDAS:
        flows = filter_flows(loans, stock, poisson_lambda, FilterMethod(start_rule="steady_state"))
        inferred, seen = flows.inflow, observed[flows.start :]
        rows[poisson_lambda] = {
            "inferred ÷ observed": inferred.sum() / seen.sum(),
            "correlation": np.corrcoef(inferred, seen)[0, 1],
            "error ÷ mean": np.sqrt(np.mean((inferred - seen) ** 2)) / seen.mean(),
            "at the observed peak": inferred[seen.argmax()] / seen.max(),
        }
    table = pd.DataFrame(rows).T.rename_axis("λ")
    print(
        table.round(2).to_string(),
        f"The best fit is at λ = {table['error ÷ mean'].idxmin():g}.",
        sep="\n",
    )
    stay = pd.Series(stock / observed, filed.index)
    print(
        "Stock ÷ inflow, in quarters:", stay.groupby(stay.index.str[:4]).mean().round(1).to_dict()
    )


if __name__ == "__main__":
    sys.exit(__doc__ if len(sys.argv) != 2 else main(Path(sys.argv[1])))
