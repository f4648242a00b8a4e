"""A projected PD: the model's own, then reconciliation, then each overlay in turn."""

from dataclasses import replace

from creditstress import quarters
from creditstress.cdm.projection import MODELS
from creditstress.cdm.segments import CORPORATE
from creditstress.explanation import equations, loss_model
from creditstress.explanation.history import weighted_mean
from creditstress.explanation.nodes import Node, Working, formula, total
from creditstress.explanation.series import origin_of
from creditstress.explanation.stored import Row, Run, only

_SECTOR = ("scenario", "poisson_lambda", "model", "quarter")


class _Sector:
    """The segments of one scenario, λ, model and quarter.

    Stage 0 is after reconciliation, and stage n after the nth overlay that applies.
    """

    def __init__(self, run: Run, row: Row) -> None:
        self.run, self.key = run, only(row, *_SECTOR)
        self.origin, self.own = origin_of(run, row["scenario"]), run.is_loss_model(row["model"])
        books = run.rows("loss_books" if self.own else "segment_loans", quarter=self.origin)
        projected = {own["segment"] for own in run.rows("projections", **self.key)}
        industries = {book["segment"] for book in books if book["kind"] == "industry"}
        self.industries = sorted(industries & projected)
        fixed = run.settings["projection"]["unreconciled"] if CORPORATE in projected else industries
        self.adjustable = [name for name in self.industries if name not in fixed]
        self.overlays = [
            (number, entry)
            for number, entry in enumerate(run.settings["overlays"], 1)
            if entry["scenario"] == row["scenario"] and entry["model"] in (None, row["model"])
            for first, last in [quarters.limits(entry["start"], entry["end"])]
            if first <= row["quarter"] <= last and entry["segment"] in projected
        ]

    def loans(self, segment: str) -> Node:
        key = {"segment": segment, "quarter": self.origin}
        if self.own:
            return loss_model.summed(self.run, "total_loans", key)
        return self.run.cell("segment_loans", "total_loans", key)

    def _all_loans(self, names: list[str]) -> Node:
        about = (
            f"The loans of {'all' if names == self.industries else 'the reconciled'} industries."
        )
        key = only(self.key, "model") | {"quarter": self.origin}
        return self.run.node(about, key, lambda: total((n, self.loans(n)) for n in names))

    def pd(self, segment: str, stage: int) -> Node:
        """At stage −1, the model's own."""
        if stage <= 0:
            column = "pd_unadjusted" if stage else "pd_before_overlay"
            return self.run.cell("projections", column, self.key, segment=segment)
        if (working := self.overlaid(segment, stage)) is None:
            return self.pd(segment, stage - 1)
        about = f"The PD after overlay {self.overlays[stage - 1][0]}."
        return self.run.node(about, self.key | {"segment": segment}, lambda: working)

    def _defaults(self, which: str, names: list[str], stage: int) -> Node:
        def product(name: str) -> Node:
            working = formula("pd * loans", pd=self.pd(name, stage), loans=self.loans(name))
            key = self.key | {"segment": name, "stage": stage + 1}
            return self.run.node("The loans expected to default.", key, lambda: working)

        about = f"The loans expected to default in the industries that are {which}."
        key = self.key | {"stage": stage + 1}
        return self.run.node(about, key, lambda: total((name, product(name)) for name in names))

    def scaled(self, segment: str, stage: int) -> Working:
        """An industry, scaled from the stage before so that all add up to the aggregate."""
        fixed = [name for name in self.industries if name not in self.adjustable]
        gap = "(corporate_pd * loans - left_alone)" if fixed else "corporate_pd * loans"
        inputs = {
            "corporate_pd": self.pd(CORPORATE, stage),
            "loans": self._all_loans(self.industries),
            "left_alone": self._defaults("left alone", fixed, stage - 1),
            "reconciled": self._defaults("reconciled", self.adjustable, stage - 1),
        }
        if not inputs["reconciled"].value > 0:
            shared = self._all_loans(self.adjustable)
            return formula(
                f"clip({gap} / reconciled_loans, 0, 1)", **inputs, reconciled_loans=shared
            )
        factor = self.run.node(
            "What makes the industries add up to the aggregate.",
            self.key | {"stage": stage + 1},
            lambda: formula(f"{gap} / reconciled", **inputs),
        )
        return formula(
            "clip(own_pd * factor, 0, 1)", own_pd=self.pd(segment, stage - 1), factor=factor
        )

    def overlaid(self, segment: str, stage: int) -> Working | None:
        """None if that overlay leaves the segment alone."""
        number, entry = self.overlays[stage - 1]
        if (target := entry["segment"]) == segment:
            return formula(
                "clip(before * multiply + add, 0, 1)",
                before=self.pd(segment, stage - 1),
                **{
                    name: self.run.judgement(f"overlays.{number}.{name}", entry[name], entry)
                    for name in ("multiply", "add")
                },
            )
        if target == CORPORATE and segment in self.adjustable:
            note = f"Overlay {number}, on the aggregate, is passed down."
            return replace(self.scaled(segment, stage), note=note)
        if segment != CORPORATE or target not in self.industries:
            return None
        working = formula(
            "clip(before + (industry_after - industry_before) * industry_loans / loans, 0, 1)",
            before=self.pd(segment, stage - 1),
            industry_after=self.pd(target, stage),
            industry_before=self.pd(target, stage - 1),
            industry_loans=self.loans(target),
            loans=self._all_loans(self.industries),
        )
        return replace(working, note=f'Overlay {number}, on "{target}", is passed up.')


def projection(run: Run, row: Row, column: str) -> Working | None:
    key, segment = only(row, *_SECTOR), row["segment"]
    sector = run.once(("sector", *key.values()), lambda: _Sector(run, row))
    if column == "pd":
        return sector.pd(segment, len(sector.overlays)).same
    if column == "pd_before_overlay":
        # The loss model's aggregate is the mean of its industries, which therefore add up already.
        if segment in sector.adjustable and not sector.own:
            return sector.scaled(segment, 0)
        return sector.pd(segment, -1).same
    if column != "pd_unadjusted":
        return None
    if not sector.own:
        return (equations.equation if row["model"] in MODELS else equations.challenger)(run, row)
    if segment != CORPORATE:
        return loss_model.path(run, row).pd(row["quarter"])
    parts = [(name, sector.pd(name, -1), sector.loans(name)) for name in sector.industries]
    return weighted_mean(run, "The aggregate", key, parts)


RULES = {"projections": projection, "coefficients": equations.coefficient}
