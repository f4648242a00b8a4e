"""What a release's own past had, to set a what-if beside."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from assets.what_if.published import Published
from assets.what_if.results import Outcome
from creditstress import quarters

_LEAST_RECORD = 8  # quarters; a bank need file its capital only where a scenario opens


@dataclass(frozen=True)
class Worst:
    value: float
    when: str


def worst_of(past: pd.Series, lowest: bool = False, over: int = 1) -> Worst | None:
    """The highest or lowest sum of `over` consecutive quarters, if the record has that many."""
    if (past := past.dropna()).empty:
        return None
    sums = past.reindex(quarters.span(past.index.min(), past.index.max())).rolling(over).sum()
    if sums.isna().all():
        return None
    last = sums.idxmin() if lowest else sums.idxmax()
    first = quarters.shift(last, 1 - over)
    when = last if over == 1 else f"{first} to {last}"
    return Worst(sums[last], when + ", where the record begins" * (first == sums.index[0]))


@dataclass(frozen=True)
class History:
    published: Published

    def _rows(self, table: str) -> pd.DataFrame | None:
        return self.published.table(table) if self.published.has_rows(table) else None

    @cached_property
    def pds(self) -> pd.DataFrame:
        """Filtered PDs by quarter and segment. A project with write-offs alone has none."""
        if (rows := self._rows("pd_history")) is None:
            return pd.DataFrame()
        rows = rows[rows["poisson_lambda"] == self.published.settings.filter.headline]
        return rows.pivot(index="quarter", columns="segment", values="pd")

    @cached_property
    def _write_off_rates(self) -> pd.DataFrame:
        if (books := self._rows("loss_books")) is None:
            return pd.DataFrame()
        filed = books.dropna(subset="net_write_offs").groupby(["quarter", "segment"])
        sums = filed[["net_write_offs", "total_loans"]].sum().query("total_loans > 0")
        return (sums["net_write_offs"] / sums["total_loans"]).unstack()

    def loss_rates(self, outcome: Outcome) -> tuple[pd.Series, str]:
        """Each past quarter's loss rate on the loans of `outcome`, and what it is made from."""
        rows = outcome.headline(outcome.expected_losses)
        rows = rows[rows["quarter"] == rows["quarter"].min()]
        lent = rows.groupby("segment")["exposure"].sum()
        lent = lent[lent > 0]
        if set(lent.index) <= set(self._write_off_rates):
            return (self._write_off_rates[lent.index] @ lent / lent.sum()).dropna(), "write-offs"
        at_risk = (rows["exposure"] * rows["lgd"]).groupby(rows["segment"]).sum()[lent.index]
        rates = self.pds.reindex(columns=lent.index) @ at_risk / lent.sum()
        return rates.dropna().astype(float), "filtered PDs × LGD"

    @cached_property
    def _filings(self) -> pd.DataFrame | None:
        if (sheets := self._rows("bank_balance_sheets")) is None:
            return self._rows("bank_summaries")
        cet1 = sheets["common_equity"] - sheets["cet1_deductions"] - sheets["deferred_tax_assets"]
        rwa = sheets["credit_rwa"] + sheets["market_rwa"] + sheets["operational_rwa"]
        return sheets.assign(cet1=cet1, rwa=rwa)

    def capital_ratios(self, ratio: str, banks: list[str]) -> tuple[pd.DataFrame, pd.Series]:
        """As filed: each bank's by quarter, and theirs together in the quarters that have all."""
        kind, filed = ratio.removesuffix("_ratio"), self._filings
        if filed is not None and kind in filed:
            filed = filed[(filed["rwa"] > 0) & filed[kind].notna()]
        if filed is None or kind not in filed or filed["quarter"].nunique() < _LEAST_RECORD:
            return pd.DataFrame(columns=banks, dtype=float), pd.Series(dtype=float)
        capital, rwa = (
            filed.pivot(index="quarter", columns="bank", values=name).reindex(columns=banks)
            for name in (kind, "rwa")
        )
        together = capital.sum(axis=1, skipna=False) / rwa.sum(axis=1, skipna=False)
        return capital / rwa, together.dropna()
