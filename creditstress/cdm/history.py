"""PD histories: filtered flows, scaled to their anchors (Technical Report 122, §2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from creditstress.cdm.flows import Flows, anchor_scale, filter_flows
from creditstress.cdm.segments import require_segments
from creditstress.errors import ModelError
from creditstress.settings.cdm import FilterMethod
from creditstress.tables.history import BANK_PD_HISTORY

# With fewer quarters of its own RAPID2 PD, a bank takes its industry's scale.
_FEWEST_BANK_ANCHORS = 4


@dataclass(frozen=True)
class _Book:
    """One filtered book and the anchor observations that fall inside it."""

    quarters: list[str]
    flows: Flows
    mean_impaired: float
    anchor: pd.Series

    @property
    def rate_at_anchor(self) -> np.ndarray:
        return self.flows.outflow_rate[np.searchsorted(self.quarters, list(self.anchor.index))]

    def own_scale(self) -> float | None:
        return anchor_scale(self.rate_at_anchor, self.anchor.to_numpy())


def _filter_book(
    loans: pd.DataFrame,
    anchor: pd.DataFrame | None,
    poisson_lambda: float,
    method: FilterMethod,
    sample_end: str | None,
) -> _Book:
    """Quarters without loans at either end are not part of the book."""
    total, impaired = loans["total_loans"].to_numpy(), loans["impaired_loans"].to_numpy()
    lent = np.flatnonzero(total > 0)
    if not len(lent):
        raise ModelError("it has no loans")
    kept = slice(lent[0], lent[-1] + 1)
    quarters, total, impaired = loans["quarter"].tolist()[kept], total[kept], impaired[kept]
    if len(lent) < len(total):
        raise ModelError(f"it has no loans in {quarters[int(np.argmin(total))]}, inside its span")
    if not impaired.any():
        raise ModelError("it never has an impaired loan")
    known = None if sample_end is None else sum(quarter <= sample_end for quarter in quarters)
    flows = filter_flows(total, impaired, poisson_lambda, method, known)
    observed = pd.Series(dtype=float) if anchor is None else anchor.set_index("quarter")["pd"]
    return _Book(quarters, flows, float(impaired.mean()), observed[observed.index.isin(quarters)])


def _scaled(
    book: _Book, scale: float, method: FilterMethod, own: bool, **labels: Any
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The book's PDs with its flows, and its diagnostics."""
    flows = book.flows
    pds = scale * flows.outflow_rate
    if pds.max() > 1:
        raise ModelError(f"its PD would be {pds.max():.3g} in {book.quarters[pds.argmax()]}")
    before = np.full(flows.start, np.nan)
    paths = {name: np.r_[before, getattr(flows, name)] for name in ("inflow", "outflow", "excess")}
    misses = scale * book.rate_at_anchor - book.anchor.to_numpy()
    carried = flows.excess.sum() if method.excess == "keep" else 0.0
    diagnostics = labels | {
        "start_quarter": book.quarters[flows.start],
        "start_rule": flows.start_rule,
        "alpha": flows.alpha,
        "iterated_alpha": flows.iterated_alpha,
        "floored_quarters": int(np.count_nonzero(flows.excess)),
        "excess_share": carried / book.mean_impaired,
        "scale": scale,
        "anchor_quarters": len(misses) if own else 0,
        "anchor_rmse": float(np.sqrt(np.mean(misses**2))) if len(misses) else None,
    }
    return pd.DataFrame(labels | {"quarter": book.quarters, "pd": pds} | paths), diagnostics


def _scale_of(
    segment: str, books: Mapping[str, _Book], borrow: Mapping[str, str], scale: Mapping[str, float]
) -> tuple[float, str]:
    lender = borrow.get(segment, segment)
    for name in (segment, lender):
        if name in scale:
            return scale[name], "setting"
    if lender in books and (found := books[lender].own_scale()):
        return found, lender
    whose = "it has" if lender == segment else f'"{lender}", whose scale it borrows, has'
    raise ModelError(
        f"{whose} no anchor above zero in the anchor window. Add its PDs to landing/anchors, or "
        "name a segment that has an anchor under [anchor.borrow]"
    )


def filter_segments(
    segment_loans: pd.DataFrame,
    anchor_pds: pd.DataFrame,
    poisson_lambda: float,
    method: FilterMethod,
    sample_end: str | None,
    borrow: Mapping[str, str],
    scale: Mapping[str, float],
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`pd_history`, `pd_flows` and `filter_diagnostics` for every segment."""
    segments = set(segment_loans["segment"])
    require_segments([*borrow, *borrow.values(), *scale], segments, "[anchor]")
    anchors = dict(list(anchor_pds.groupby("segment")))
    books: dict[str, _Book] = {}
    paths, diagnostics = [], []
    try:
        for segment, loans in segment_loans.groupby("segment"):
            anchor = anchors.get(segment)
            books[segment] = _filter_book(loans, anchor, poisson_lambda, method, sample_end)
        for segment, book in books.items():
            factor, source = _scale_of(segment, books, borrow, scale)
            labels = {"segment": segment, "poisson_lambda": poisson_lambda}
            path, found = _scaled(book, factor, method, source == segment, **labels)
            paths.append(path)
            diagnostics.append(found | {"scale_from": source})
    except ModelError as error:
        raise ModelError(
            f'No PD can be filtered for "{segment}": {error}. To count it in another segment '
            "instead, use `labels` under [[sources]]."
        ) from None
    history = pd.concat(paths, ignore_index=True)
    return history, history, pd.DataFrame(diagnostics)


def filter_banks(
    bank_loans: pd.DataFrame,
    bank_anchor_pds: pd.DataFrame,
    filter_diagnostics: pd.DataFrame,
    poisson_lambda: float,
    method: FilterMethod,
    sample_end: str | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """PDs and diagnostics for each bank and industry. A cell that fails only records why."""
    industry_scale = filter_diagnostics.set_index("segment")["scale"]
    anchors = dict(list(bank_anchor_pds.groupby(["bank", "segment"])))
    paths, diagnostics = [], []
    for cell, loans in bank_loans[bank_loans["kind"] == "industry"].groupby(["bank", "segment"]):
        bank, segment = cell
        labels = {"bank": bank, "segment": segment, "poisson_lambda": poisson_lambda}
        try:
            book = _filter_book(loans, anchors.get(cell), poisson_lambda, method, sample_end)
            own = book.own_scale() if len(book.anchor) >= _FEWEST_BANK_ANCHORS else None
            path, found = _scaled(book, own or industry_scale[segment], method, bool(own), **labels)
        except ModelError as error:
            diagnostics.append(labels | {"problem": str(error)})
        else:
            paths.append(path)
            diagnostics.append(found | {"scale_from": f"{bank}, {segment}" if own else segment})
    return BANK_PD_HISTORY.stack(paths), pd.DataFrame(diagnostics)
