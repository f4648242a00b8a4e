"""The PD history: loan books, the filter's flows, and the anchors that scale them."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from creditstress import quarters
from creditstress.cdm.segments import CORPORATE
from creditstress.explanation.arithmetic import poisson
from creditstress.explanation.filings import history
from creditstress.explanation.nodes import Node, Working, formula, total, words
from creditstress.explanation.stored import Row, Run, only

_RETURNS = {"industry": "a2", "product": "n3"}
_NEGLIGIBLE = 1e-15  # the chance of a stay so long that its cohort no longer counts


def filed_loans(run: Run, row: Row, column: str) -> Node:
    """From a row of `bank_loans`."""
    return run.cell(_RETURNS[row["kind"]], column, row | {row["kind"]: row["segment"]})


def _books(run: Run, segment: str, **where: str) -> list[Row]:
    chosen = {"kind": "industry"} if segment == CORPORATE else {"segment": segment}
    return run.rows("bank_loans", **chosen, **where)


def returns_of(run: Run, books: Iterable[Row]) -> dict[str, list[Row]]:
    """Rows of `bank_loans` as those of their returns."""
    found: dict[str, list[Row]] = {}
    for row in books:
        found.setdefault(_RETURNS[row["kind"]], []).append(row | {row["kind"]: row["segment"]})
    return found


def loan_history(run: Run, row: Row) -> Node:
    key = only(row, *["bank"] * ("bank" in row), "segment")
    books = _books(run, **key)
    return history(run, "The returns of every quarter.", key, returns_of(run, books))


def lgd_setting(run: Run, segment: str, kind: str) -> Node:
    given = run.settings["losses"]["lgd_by_segment"]
    for name in (segment, CORPORATE) if kind == "industry" else (segment,):
        if name in given:
            return run.setting("losses", "lgd_by_segment", name)
    return run.setting("losses", "lgd")


def segment_loans(run: Run, row: Row, column: str) -> Working:
    if row["segment"] == CORPORATE:
        industries = run.rows("segment_loans", kind="industry", quarter=row["quarter"])
        return run.sum_of("segment_loans", column, industries, "segment")
    books = _books(run, row["segment"], quarter=row["quarter"])
    return total((book["bank"], filed_loans(run, book, column)) for book in books)


def weighted_mean(
    run: Run, about: str, key: Row, parts: list[tuple[str, Node, Node]], name: str = "pd"
) -> Working:
    """Of each part's label, value and loans. `about` and `key` say whose mean it is."""

    def product(label: str, value: Node, loans: Node) -> Node:
        working = formula(f"{name} * loans", **{name: value, "loans": loans})
        return run.node(f"{about}: {name} × loans of {label}.", key, lambda: working)

    def summed(what: str, nodes: Callable[[], list[tuple[str, Node]]]) -> Node:
        return run.node(f"{about}: the sum of {what}.", key, lambda: total(nodes()))

    return formula(
        "weighted / loans",
        weighted=summed(f"{name} × loans", lambda: [(part[0], product(*part)) for part in parts]),
        loans=summed("loans", lambda: [(label, loans) for label, _, loans in parts]),
    )


def _from_rapid2(run: Run, row: Row) -> Working:
    where = only(row, "quarter", *(["bank"] if "bank" in row else []))
    industries = {own["segment"] for own in run.rows("segment_loans", kind="industry")}
    wanted, parts = industries if row["segment"] == CORPORATE else {row["segment"]}, []
    for own in (own for own in run.rows("rapid2", **where) if own["industry"] in wanted):
        label = f"{own['bank']} {own['industry']}"
        if own["outstanding"] > 0:
            parts.append(
                (label, *(run.cell("rapid2", name, own) for name in ("pd", "outstanding")))
            )
        if run.settings["anchor"]["include_defaulted"] and own["defaulted_outstanding"] > 0:
            certain = run.given("A defaulted loan's PD.", 1.0, setting="anchor.include_defaulted")
            defaulted = run.cell("rapid2", "defaulted_outstanding", own)
            parts.append((f"{label} defaulted", certain, defaulted))
    return weighted_mean(run, "The anchor", where | only(row, "segment"), parts)  # type: ignore[arg-type]


def _from_write_offs(run: Run, row: Row) -> Working:
    key = only(row, "segment", "quarter")
    books = [
        book
        for book in run.rows("bank_loans", **key)
        if run.rows("write_offs", **key, bank=book["bank"])
    ]
    return formula(
        "clip(write_offs / (loans * lgd), 0, 1)",
        write_offs=run.node(
            "The write-offs of the banks with a return.",
            key,
            lambda: run.sum_of("write_offs", "net_write_offs", books, "bank"),
        ),
        loans=run.node(
            "The loans of the banks that file write-offs.",
            key,
            lambda: run.sum_of("bank_loans", "total_loans", books, "bank"),
        ),
        lgd=lgd_setting(run, row["segment"], books[0]["kind"]),
    )


def anchor(run: Run, row: Row, column: str) -> Working | None:
    if column != "pd":
        return None
    match row.get("source", "rapid2"):
        case "anchors":
            return run.cell("anchors", "pd", row).same
        case "rapid2":
            return _from_rapid2(run, row)
        case "write_offs":
            return _from_write_offs(run, row)
    parts = [
        (
            own["segment"],
            run.cell("anchor_pds", "pd", own),
            run.cell("segment_loans", "total_loans", own),
        )
        for own in run.rows("segment_loans", kind="industry", quarter=row["quarter"])
        if run.rows("anchor_pds", **only(own, "segment", "quarter"))
    ]
    return weighted_mean(run, "The anchor", only(row, "segment", "quarter"), parts)


class _Filter:
    """The filter of a segment, or of one bank's book in it, at one λ."""

    def __init__(self, run: Run, row: Row) -> None:
        self.run, own = run, "bank" in row
        self.book = only(row, *["bank"] * own, "segment")
        self.key = self.book | only(row, "poisson_lambda")
        self.prefix = "bank_" * own
        self.loans_table = "bank_loans" if own else "segment_loans"
        self.flows_table = "bank_pd_history" if own else "pd_flows"
        self.found = run.row(f"{self.prefix}filter_diagnostics", **self.key)
        self.mean_stay = run.given(
            "λ, the mean stay in impairment.", row["poisson_lambda"], setting="filter.lambdas"
        )

    def _diagnostic(self, column: str) -> Node:
        return self.run.cell(f"{self.prefix}filter_diagnostics", column, self.key)

    def _loans(self, column: str, quarter: str) -> Node:
        return self.run.cell(self.loans_table, column, self.book, quarter=quarter)

    def _flow(self, column: str, quarter: str) -> Node:
        return self.run.cell(self.flows_table, column, self.key, quarter=quarter)

    def _outflow_rate(self, quarter: str) -> tuple[str, dict[str, Node]]:
        loans = self._loans("total_loans", quarter)
        if quarter >= self.found["start_quarter"]:
            return "outflow / loans", {"outflow": self._flow("outflow", quarter), "loans": loans}
        inputs = {"alpha": self._diagnostic("alpha"), "loans": loans}
        inputs["impaired"] = self._loans("impaired_loans", quarter)
        return "alpha / (1 - alpha) * impaired / loans", inputs

    def pd(self, quarter: str) -> Working:
        rate, inputs = self._outflow_rate(quarter)
        return formula(f"scale * {rate}", scale=self._diagnostic("scale"), **inputs)

    def _due(self, quarter: str) -> Node:
        """What leaves in `quarter` of the loans that became impaired before it."""
        run, start, key = self.run, self.found["start_quarter"], self.key | {"quarter": quarter}
        about, mean = "The outflow that earlier inflows bring.", self.mean_stay.value
        earlier = quarters.span(start, quarters.shift(quarter, -1))

        def cohorts() -> Working:
            terms, inputs = [], {"mean_stay": self.mean_stay}
            for stay, then in enumerate(reversed(earlier), 1):
                if stay > mean and poisson(stay, mean) < _NEGLIGIBLE:
                    break
                # All inflows before the filter's start are taken to equal its first.
                weight = f"poisson_above({stay - 1}" if then == start else f"poisson({stay}"
                terms.append(f"{weight}, mean_stay) * inflow_{then}")
                inputs[f"inflow_{then}"] = self._flow("inflow", then)
            return Working(f"sum({', '.join(terms)})", inputs)

        if run.settings["filter"]["excess"] == "keep" or not any(
            self._flow("excess", then).value for then in earlier
        ):
            return run.node(about, key, cohorts)
        inflow, outflow = (self._flow(name, quarter).value for name in ("inflow", "outflow"))
        return run.node(
            about,
            key,
            lambda: words(
                "Poisson shares of these inflows, cut to the reported stock at each floor.",
                excess=run.setting("filter", "excess"),
                **cohorts().inputs,
            ),
            outflow - poisson(0, mean) * inflow,
        )

    def flow(self, column: str, quarter: str) -> Working:
        impaired = self._loans("impaired_loans", quarter)
        if quarter == self.found["start_quarter"]:
            first = "0" if column == "excess" else "alpha / (1 - alpha) * impaired"
            working = formula(first, alpha=self._diagnostic("alpha"), impaired=impaired)
            return replace(working, note="The filter starts in this quarter.")
        text = {
            "outflow": "due + poisson(0, mean_stay) * inflow",
            "inflow": "max(impaired - impaired_before + due, 0) / (1 - poisson(0, mean_stay))",
            "excess": "max(impaired_before - impaired - due, 0)",
        }
        return formula(
            text[column],
            impaired=impaired,
            impaired_before=self._loans("impaired_loans", quarters.shift(quarter, -1)),
            due=self._due(quarter),
            inflow=self._flow("inflow", quarter),
            mean_stay=self.mean_stay,
        )

    def alpha(self) -> Working:
        if self.found["start_rule"] != "iterate":
            return formula("1 / (1 + mean_stay)", mean_stay=self.mean_stay)
        return words(
            "The fixed point at which the first relative outflow equals the mean of all.",
            mean_stay=self.mean_stay,
            start_rule=self.run.setting("filter", "start_rule"),
            returns=loan_history(self.run, self.book),
        )

    def scale(self) -> Working:
        run, segment, source = self.run, self.book["segment"], self.found["scale_from"]
        if source == "setting":
            given = run.settings["anchor"]
            name = segment if segment in given["scale"] else given["borrow"][segment]
            return run.setting("anchor", "scale", name).same
        if not self.found["anchor_quarters"]:
            lent = run.cell("filter_diagnostics", "scale", self.key, segment=source)
            why = (
                "The bank has too few PDs of its own." if self.prefix else "Under [anchor.borrow]."
            )
            return Working("borrowed", {"borrowed": lent}, note=why)
        return self._slope()

    def _slope(self) -> Working:
        run, anchors = self.run, f"{self.prefix}anchor_pds"
        anchored = [
            row["quarter"]
            for row in run.rows(anchors, **self.book)
            if run.rows(f"{self.prefix}pd_history", **self.key, quarter=row["quarter"])
        ]

        def term(about: str, text: str, quarter: str) -> tuple[str, Node]:
            rate, inputs = self._outflow_rate(quarter)
            inputs["anchor"] = run.cell(anchors, "pd", self.book, quarter=quarter)
            working = formula(text.format(rate), **inputs)
            return f"in {quarter}", run.node(
                about, self.key | {"quarter": quarter}, lambda: working
            )

        def summed(about: str, text: str) -> Node:
            terms = (term(f"{about}.", text, quarter) for quarter in anchored)
            return run.node(f"{about}, over the anchor window.", self.key, lambda: total(terms))

        working = formula(
            "products / squares",
            products=summed("The anchor × the outflow rate", "anchor * {}"),
            squares=summed("The outflow rate squared", "({}) ** 2"),
        )
        return replace(working, note="The slope of the observed PDs on the outflow rate.")


def filtered(run: Run, row: Row, column: str) -> Working | None:
    book = _Filter(run, row)
    if column == "pd":
        return book.pd(row["quarter"])
    if column in ("inflow", "outflow", "excess"):
        return book.flow(column, row["quarter"])
    return book.alpha() if column == "alpha" else book.scale() if column == "scale" else None


RULES = {
    "bank_loans": lambda run, row, column: filed_loans(run, row, column).same,
    "segment_loans": segment_loans,
    "anchor_pds": anchor,
    "bank_anchor_pds": anchor,
    **dict.fromkeys(("pd_history", "bank_pd_history", "pd_flows"), filtered),
    **dict.fromkeys(("filter_diagnostics", "bank_filter_diagnostics"), filtered),
}
