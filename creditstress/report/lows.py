"""How low the banks' combined capital ratio goes in each scenario, from either form."""

import pandas as pd

from creditstress.release import Release

# Each form's table of the system, that of the banks, and its kinds of capital by preference.
FORMS = (
    ("bank_system_capital", "bank_capital", ("cet1",)),
    ("short_form_system_capital", "short_form_capital", ("cet1", "tier1")),
)
CAPITAL_NAMES = {"cet1": "CET1", "tier1": "tier 1"}

# The opening quarter is the one without income.
_QUERY = """
SELECT scenario, '{kind}' AS kind, arg_min({kind}_ratio, quarter) AS opening,
    min({kind}_ratio) FILTER (net_income IS NOT NULL) AS lowest,
    bool_or({kind}_ratio < {kind}_minimum AND net_income IS NOT NULL) AS below_minimum
FROM {table} GROUP BY scenario HAVING count({kind}_ratio) = count(*) ORDER BY scenario
"""


def lowest_ratios(release: Release) -> pd.DataFrame:
    """By scenario, the largest fall first: `kind`, `opening`, `lowest` and `below_minimum`."""
    found = [
        release.sql(_QUERY.format(table=table, kind=kind))
        for table, _, kinds in FORMS
        if table in release.tables
        for kind in kinds
    ]
    if not (found := [rows for rows in found if len(rows)]):
        return pd.DataFrame(columns=["kind", "opening", "lowest", "below_minimum"])
    lows = pd.concat(found).drop_duplicates("scenario").set_index("scenario")
    return lows.iloc[(lows["lowest"] - lows["opening"]).argsort(kind="stable")]
