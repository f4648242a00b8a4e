"""A scenario's capital, whichever form of the bank block projected it."""

from dataclasses import dataclass

import pandas as pd

from creditstress.release import Release
from creditstress.report.formats import listed, percent, quoted
from creditstress.report.headline import (
    capital_lows,
    charted_rows,
    detailed_scenarios,
    has_rows,
    once_per_release,
)
from creditstress.report.lows import CAPITAL_NAMES, FORMS

# A form has some of each.
_PROVISIONS = ["provisions", "impaired_provisions", "performing_provisions"]
_OTHER_LOSSES = ["other_losses", "operational_losses"]
_DEDUCTIONS = ["cet1_deductions", "shortfall_deduction"]


@dataclass(frozen=True)
class Capital:
    """`system` is indexed by quarter, from the opening one. `kind` is `cet1` or `tier1`."""

    scenario: str
    kind: str
    system: pd.DataFrame
    banks: pd.DataFrame

    @property
    def name(self) -> str:
        return CAPITAL_NAMES[self.kind]

    @property
    def ratio(self) -> pd.Series:
        return self.system[f"{self.kind}_ratio"]

    @property
    def minimum(self) -> pd.Series:
        return self.system[f"{self.kind}_minimum"]

    @property
    def low(self) -> str:
        """The projected quarter with the lowest ratio."""
        return self.ratio.iloc[1:].idxmin()

    def walk(self) -> pd.Series:
        """The opening ratio, then what moves it. They add up to the ratio at its low."""
        path = self.system.loc[: self.low]
        first, last, flows = path.iloc[0], path.iloc[-1], path.sum(numeric_only=True)
        provisions, other = (flows.filter(names).sum() for names in (_PROVISIONS, _OTHER_LOSSES))
        deferred = last["deferred_tax_assets"] - first["deferred_tax_assets"]
        amounts = {
            "Income before provisions": flows["net_income"] + flows["taxes"] + provisions + other,
            "Provisions for credit losses": -provisions,
            "Market and other losses": -other - flows.get("market_losses", 0),
            "Taxes": -flows["taxes"] - deferred,
            "Payouts": -flows["dividends"] - flows.get("at1_coupons", 0),
            "Deductions from capital": (first.filter(_DEDUCTIONS) - last.filter(_DEDUCTIONS)).sum(),
        }
        amounts["Risk-weighted assets"] = first[self.kind] * (1 - last["rwa"] / first["rwa"])
        steps = pd.Series(amounts) / last["rwa"]
        opening = pd.Series({f"Ratio in {path.index[0]}": self.ratio.iloc[0]})
        return pd.concat([opening, steps[steps.abs() > 1e-12]])

    def by_bank(self) -> pd.DataFrame:
        """Each bank's opening and lowest ratio, the weakest first."""
        rows = self.banks.assign(ratio=self.banks[f"{self.kind}_ratio"])
        opens = rows["quarter"] == self.system.index[0]
        ahead = rows[~opens].assign(below=lambda r: r["ratio"] < r["quarter"].map(self.minimum))
        lows = ahead.loc[ahead.groupby("bank")["ratio"].idxmin()].set_index("bank")
        table = {
            "opening": rows[opens].set_index("bank")["ratio"],
            "lowest": lows["ratio"],
            "quarter": lows["quarter"],
            "below_minimum": ahead.groupby("bank")["below"].any(),
        }
        return pd.DataFrame(table).sort_values("lowest", kind="stable")

    def finding(self) -> str:
        banks = self.by_bank()
        below = list(banks.index[banks["below_minimum"]])
        if below:
            fall = "One bank falls" if len(below) == 1 else f"{len(below):,} banks fall"
            lows = [f"{bank} ({percent(banks.at[bank, 'lowest'])})" for bank in below]
            weakest = f"{fall} below it: {listed(lows, 3)}."
        else:
            lowest = percent(banks["lowest"].iloc[0])
            weakest = f"No bank falls below it; the lowest is {banks.index[0]}, at {lowest}."
        return (
            f"In {quoted(self.scenario)}, the banks’ combined {self.name} ratio starts at "
            f"{percent(self.ratio.iloc[0])}, and its low is {percent(self.ratio[self.low])} in "
            f"{self.low}, against a minimum of {percent(self.minimum[self.low])}. {weakest}"
        )


@once_per_release
def capital_by_scenario(release: Release) -> dict[str, Capital]:
    """The detailed scenarios that reach capital, the headline first."""
    if not (names := next((form[:2] for form in FORMS if has_rows(release, form[0])), None)):
        return {}
    systems, banks = (dict(list(charted_rows(release, n).groupby("scenario"))) for n in names)
    kinds = capital_lows(release)["kind"]
    return {
        name: Capital(
            name, kinds[name], systems[name].set_index("quarter").sort_index(), banks[name]
        )
        for name in detailed_scenarios(release)
        if name in kinds
    }
