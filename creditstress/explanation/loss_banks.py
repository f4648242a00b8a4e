"""A bank's place within its segment under the loss model."""

from collections.abc import Callable

import numpy as np

from creditstress import quarters
from creditstress.explanation import loss_model
from creditstress.explanation.history import weighted_mean
from creditstress.explanation.nodes import Node, Working, formula, words
from creditstress.explanation.stored import Row, Run, only
from creditstress.losses import banks


class Lending:
    """The banks that lend in one segment at one scenario's origin."""

    def __init__(self, run: Run, row: Row) -> None:
        self.run, self.path = run, loss_model.path(run, row)
        self.key = only(row, "segment") | {"quarter": self.path.origin}
        self.lenders = run.once(
            ("lenders", *self.key.values()), lambda: banks.Lenders.of(self.path.book, self.path.at)
        )
        self.banks: list[str] = np.array(self.path.book.banks)[self.lenders.present].tolist()

    def _book(self, column: str, bank: str) -> Node:
        return self.run.cell("loss_books", column, self.key, bank=bank)

    def _node(self, about: str, bank: str, work: Callable[[], Working]) -> Node:
        return self.run.node(about, self.key | {"bank": bank}, work)

    def _slope(self, name: str) -> Node:
        return loss_model.borrowed(self.run, "banks", name)

    def _trait(self, name: str, bank: str, about: str, how: str) -> Node:
        def work() -> Working:
            span = quarters.shift(self.path.origin, -banks._RECORD), self.path.origin
            own = only(self.key, "segment")
            return words(
                how,
                bank=loss_model.record(self.run, own | {"bank": bank}, *span),
                segment=loss_model.record(self.run, own, *span),
            )

        value = float(getattr(self.lenders, name)[self.banks.index(bank)])
        return self.run.node(about, self.key | {"bank": bank}, work, value)

    def _growth(self, bank: str) -> Node:
        how = "The log growth of its loans in three years less the segment's, without mergers."
        return self._trait("growth", bank, "The bank's growth against its segment's.", how)

    def _ratio(self, bank: str) -> Node:
        working = formula(
            "impaired / loans",
            impaired=self._book("impaired_loans", bank),
            loans=self._book("total_loans", bank),
        )
        return self._node("The bank's impaired ratio at the origin.", bank, lambda: working)

    def _impaired(self, bank: str) -> Node:
        about = "The bank's impaired ratio against its segment's, in logs."
        if not self.path.book.has_stock or np.isnan(self._ratio(bank).value):
            how = "It files no impaired loans, so its write-offs stand in."
            return self._trait("impaired", bank, about, how)
        gap = f"min(bank_ratio / segment_ratio, {banks._WIDEST_GAP:g})"
        working = formula(
            f"log(({gap} + {banks._CUSHION}) / {1 + banks._CUSHION})",
            bank_ratio=self._ratio(bank),
            segment_ratio=self.path.opening_ratio,
        )
        return self._node(about, bank, lambda: working)

    def _standing(self, bank: str) -> Node:
        def work() -> Working:
            how = "Log of its three years' write-offs ÷ those at the segment's rate, cushioned."
            record = self._trait("record", bank, "The bank's record against its segment's.", how)
            known = not np.isnan(record.value)
            return formula(
                f"exp({'record_slope * record + ' * known}impaired_slope * impaired"
                " + growth_slope * growth)",
                record_slope=self._slope("record"),
                record=record,
                impaired_slope=self._slope("impaired" if known else "impaired_alone"),
                impaired=self._impaired(bank),
                growth_slope=self._slope("growth"),
                growth=self._growth(bank),
            )

        return self._node("The bank's riskiness.", bank, work)

    def _mean(self, about: str, key: Row, name: str, each: Callable[[str], Node]) -> Node:
        def work() -> Working:
            parts = [(bank, each(bank), self._book("total_loans", bank)) for bank in self.banks]
            known = [part for part in parts if not np.isnan(part[1].value)]
            return weighted_mean(self.run, about, key, known, name)

        return self.run.node(f"{about}, weighted by loans.", key, work)

    def multiple(self, bank: str) -> Node:
        return self._node(
            "The bank's loss rate ÷ its segment's.",
            bank,
            lambda: formula(
                "riskiness / mean" if self.lenders.loans.sum() > 0 else "riskiness",
                riskiness=self._standing(bank),
                mean=self._mean("The banks' mean riskiness", self.key, "riskiness", self._standing),
            ),
        )

    def impaired_ratio(self, bank: str, quarter: str) -> Working:
        key, h = self.path.key | {"quarter": quarter}, self.path.step(quarter)
        ratio = self.path.ratio(quarter)

        def own(bank: str) -> Node:
            def node(about: str, working: Working) -> Node:
                return self.run.node(about, key | {"bank": bank}, lambda: working)

            moved = formula(
                "logistic(log_odds(clip(bank_ratio, 1e-9, 1 - 1e-9)) + log_odds(segment_ratio)"
                " - log_odds(opening_ratio))",
                bank_ratio=self._ratio(bank),
                segment_ratio=ratio,
                opening_ratio=self.path.opening_ratio,
            )
            settled = formula(
                "segment_ratio * exp(growth_slope * growth)",
                segment_ratio=ratio,
                growth_slope=self._slope("growth"),
                growth=self._growth(bank),
            )
            return node(
                "The bank's ratio, before all are scaled to the segment's.",
                formula(
                    f"gap_kept ** {h} * moved + (1 - gap_kept ** {h}) * settled",
                    gap_kept=self._slope("gap_kept"),
                    moved=node("Its opening ratio, moved as the segment's.", moved),
                    settled=node("Where it settles.", settled),
                ),
            )

        mean = self._mean("The banks' mean ratio", key, "ratio", own)
        return formula(
            "min(segment_ratio * own / mean, 1)", segment_ratio=ratio, own=own(bank), mean=mean
        )


def impaired_projection(run: Run, row: Row, column: str) -> Working:
    return Lending(run, row).impaired_ratio(row["bank"], row["quarter"])


RULES = {"impaired_projections": impaired_projection}
