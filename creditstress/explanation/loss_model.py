"""A segment under the loss model: its drivers, its impaired ratio, its write-offs and its PD.

Every step along the scenario is a formula. What the model distils from the history, such as a
book's long-run write-offs per impaired dollar, is told in words and computed by the model itself.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from creditstress import quarters
from creditstress.explanation.filings import history
from creditstress.explanation.history import filed_loans, lgd_setting, returns_of
from creditstress.explanation.nodes import Node, UntraceableError, Working, formula, named, words
from creditstress.explanation.series import level, macro_history, origin_of
from creditstress.explanation.stored import Row, Run, only
from creditstress.losses import books, drivers, paths, write_offs
from creditstress.losses.borrowed import shipped
from creditstress.losses.economy import LEVELS, PRICES
from creditstress.losses.effects import drivers_of
from creditstress.losses.projection import segments_of
from creditstress.settings.cdm import LossSettings

_YEAR = 4


def borrowed(run: Run, *path: str) -> Node:
    value: Any = run.once("borrowed", lambda: shipped().model_dump())
    for name in path:
        value = value[name]
    about = "An estimate from public data, which comes with the program."
    return run.given(about, value, setting=f"borrowed.json: {'.'.join(path)}")


def segment(run: Run, name: str) -> paths.Segment:
    def every() -> dict[str, paths.Segment]:
        books, roles, macro = map(run.frame, ("loss_books", "loss_roles", "macro_series"))
        losses = LossSettings(**run.settings["losses"])
        return segments_of(books, roles, macro, run.pd_history, losses)

    return run.once("segments", every)[name]


def _roles(run: Run) -> dict[str, str]:
    rows = run.rows("loss_roles", setting="roles")
    return {row["name"]: row["value"] for row in rows if row["value"]}


def summed(run: Run, column: str, key: Row) -> Node:
    """A column of loss_books over the banks of one segment and quarter."""
    rows = run.rows("loss_books", **key)
    about = f"The segment's {column}."
    return run.node(about, key, lambda: run.sum_of("loss_books", column, rows, "bank"))


def record(run: Run, key: Row, first: str, last: str) -> Node:
    """The returns and write-offs of a segment, or of a bank in it, between two quarters."""

    def within(table: str) -> list[Row]:
        return [row for row in run.rows(table, **key) if first <= row["quarter"] <= last]

    about = f"The returns and write-offs {f'from {first} ' * bool(first)}to {last}."
    rows = returns_of(run, within("bank_loans")) | {"write_offs": within("write_offs")}
    return history(run, about, key, rows)


def book_cell(run: Run, row: Row, column: str) -> Working:
    returned = run.rows("bank_loans", **only(row, "bank", "segment", "quarter"))
    if returned and column != "net_write_offs":
        return filed_loans(run, returned[0], column).same
    return run.cell("write_offs", column, row).same


def effect(run: Run, row: Row, column: str) -> Working | None:
    if column != "estimate":
        return None
    last = max(own["quarter"] for own in run.rows("loss_books", segment=row["segment"]))
    return words(
        f"Other countries' effect for this kind of loan, {row['borrowed']:.4g}, updated on the "
        f"book's own yearly changes; {row['share_borrowed']:.0%} of it is still borrowed.",
        prior=borrowed(run, "effects", row["driver"], "estimate"),
        sample=run.setting("sample"),
        record=record(run, only(row, "segment"), "", last),
        macro=macro_history(run, list(_roles(run).values())),
    )


def scenario_change(run: Run, row: Row, column: str) -> Working:
    """The mean of the last two quarters, less the same at the origin."""
    roles, variable, scenario = _roles(run), row["variable"], row["scenario"]
    span = quarters.span(origin_of(run, scenario), row["quarter"])

    def at(role: str, when: list[str]) -> dict[str, Node]:
        return {f"{role}_{q}": level(run, scenario, roles[role], q) for q in when}

    ends = [span[-1], span[-2], span[0], quarters.shift(span[0], -1)]
    try:
        if variable == "output" and "output_growth" in roles:
            rates = at("output_growth", span)
            steps = [f"log(1 + {name} / 100)" for name in rates]
            terms = [f"{steps[0]} / 2", *steps[1:-1], f"{steps[-1]} / 2"]
            return formula(f"sum({', '.join(terms)}) / 4", **rates)
        if variable != "house_prices" or "real_house_prices" not in roles:
            shape = "{}" if variable in ("short_rate", "credit_spread") else "log({})"
            a, b, c, d = (shape.format(f"{variable}_{quarter}") for quarter in ends)
            return formula(f"({a} + {b}) / 2 - ({c} + {d}) / 2", **at(variable, ends))
    except UntraceableError:  # beside a gap, a quarter stands alone
        pass
    wanted = {"house_prices": ("real_house_prices", "inflation"), "output": ("output_growth",)}
    inputs: dict[str, Node] = {}
    for role in (role for role in (variable, *wanted.get(variable, ())) if role in roles):
        for quarter in (ends[-1], *span):
            with suppress(UntraceableError):
                inputs |= at(role, [quarter])
    return words("The two-quarter mean of the nominal level, less that at the origin.", **inputs)


class Path:
    """One segment along one scenario."""

    def __init__(self, run: Run, scenario: str, name: str) -> None:
        self.run, self.segment, self.origin = run, segment(run, name), origin_of(run, scenario)
        self.book, self.key = self.segment.book, {"scenario": scenario, "segment": name}
        self.at = self.book.economy.position(self.origin)

    def step(self, quarter: str) -> int:
        return quarters.ordinal(quarter) - quarters.ordinal(self.origin)

    def _node(
        self, about: str, quarter: str, work: Callable[[], Working], given: Any = None
    ) -> Node:
        return self.run.node(about, self.key | {"quarter": quarter}, work, given)

    def _habit(self, name: str) -> Node:
        return borrowed(self.run, "kinds", self.book.kind, name)

    def _record(self, length: int | None = None) -> Node:
        first = quarters.shift(self.origin, 1 - length) if length else ""
        return record(self.run, only(self.key, "segment"), first, self.origin)

    def _distilled(self, about: str, value: Any, how: str, **inputs: Node) -> Node:
        """What is unknown at the origin counts as nothing unusual."""
        given = float(np.nan_to_num(value))
        return self._node(about, self.origin, lambda: words(how, **inputs), given)

    def _prices(self) -> Node:
        roles = _roles(self.run)
        names = (*PRICES, "real_house_prices", "inflation")
        return macro_history(self.run, [roles[name] for name in names if name in roles])

    @cached_property
    def opening_ratio(self) -> Node:
        about, value = "The segment's impaired ratio at the origin.", self.book.ratio[self.at]
        key = only(self.key, "segment") | {"quarter": self.origin}
        filed = [row["impaired_loans"] for row in self.run.rows("loss_books", **key)]
        if self.book.has_stock and None not in filed:
            sums = {name: summed(self.run, f"{name}_loans", key) for name in ("impaired", "total")}
            if np.isclose(sums["impaired"].value, value * sums["total"].value, rtol=1e-12, atol=0):
                working = formula(
                    "impaired / loans", impaired=sums["impaired"], loans=sums["total"]
                )
                return self._node(about, self.origin, lambda: working)
        how = "Impaired ÷ loans where both are filed, and at least a tenth of its own mean."
        if not self.book.has_stock:
            how = "No impaired loans are filed, so it is what the write-offs imply."
        return self._distilled(about, value, how, record=self._record())

    def _changes(self, quarter: str) -> dict[str, Node]:
        key = only(self.key, "scenario") | {"quarter": quarter}
        cells = {v: self.run.cell("loss_scenarios", "value", key, variable=v) for v in LEVELS}
        return {name: cell for name, cell in cells.items() if not np.isnan(cell.value)}

    def _price_change(self, changes: dict[str, Node]) -> str:
        """The mix of prices behind this kind of loan; empty if the scenario gives neither."""
        known = [name for name in PRICES if name in changes]
        if len(known) < 2:
            return "".join(known)
        weights = zip(books._PRICE_WEIGHTS.get(self.book.kind, (1, 0)), PRICES, strict=True)
        terms = [
            name if weight == 1 else f"{weight} * {name}" for weight, name in weights if weight
        ]
        return f"({' + '.join(terms)})" if len(terms) > 1 else terms[0]

    @cached_property
    def _state(self) -> dict[str, Node]:
        state = self.book.state(np.array([self.at]))
        alike = ", moved only by banks that had no merger or other jump."
        return {
            "opening_ratio": self.opening_ratio,
            "last_change": self._distilled(
                "The last year's change in the impaired log-odds.",
                state.last_change[0],
                f"The log-odds at the origin less those a year before{alike}",
                record=self._record(_YEAR + 1),
            ),
            "above_own_mean": self._distilled(
                "The impaired log-odds above the book's own mean.",
                state.above_own_mean[0],
                f"The log-odds at the origin less their mean so far{alike}",
                record=self._record(),
            ),
            "boom": self._distilled(
                "The boom before the origin.",
                state.boom[0],
                "The mean of the five-year real log growth of these loans and of house prices.",
                record=self._record(21),
                macro=self._prices(),
            ),
        }

    def driver(self, name: str, quarter: str) -> Node:
        h, changes = self.step(quarter), self._changes(quarter)
        prices = self._price_change(changes)
        most, kept = drivers._LARGEST_MOMENTUM, drivers._MOMENTUM_KEPT
        fading = f"(1 - {drivers._PULL_KEPT} ** {h}) / (1 - {drivers._PULL_KEPT} ** 4)"
        text = {
            "drift": f"{h} / 4",
            "momentum": f"clip(last_change, {-most}, {most}) * (1 - {kept} ** {h})",
            "usual_level": f"({drivers.USUAL_LOG_ODDS} - log_odds(opening_ratio)) * {fading}",
            "own_level": f"-above_own_mean * {fading}",
            "boom": f"clip(boom, 0, {drivers._LARGEST_BOOM}) * {fading}",
            "unemployment": "unemployment" * ("unemployment" in changes),
            "output": "-output" * ("output" in changes),
            "property_prices": prices and f"-{prices}",
            "property_slump": prices and f"max(-{prices}, 0)",
        }.get(name, name if name in changes else "0")
        about = f"{drivers.DRIVERS[name]}."
        if text:
            note = "The scenario does not give it." * (text == "0")
            working = replace(formula(text, **self._state, **changes), note=note)
            return self._node(about, quarter, lambda: working)
        given = {v: np.full((1, h), changes[v].value if v in changes else np.nan) for v in LEVELS}
        value = drivers_of(self.book, np.array([self.at]), given)[0, -1, drivers.NAMES.index(name)]
        how = "The scenario does not give it, so it moves with these as in other countries."
        working = words(how, boom=self._state["boom"], **changes)
        return self._node(about, quarter, lambda: working, float(value))

    def ratio(self, quarter: str) -> Node:
        def part(name: str) -> Node:
            return self._node(
                f"What {name} adds to the impaired log-odds.",
                quarter,
                lambda: formula(
                    "effect * driver",
                    effect=self.run.cell("loss_effects", "estimate", self.key, driver=name),
                    driver=self.driver(name, quarter),
                ),
            )

        def change() -> Working:
            parts = named((name, part(name)) for name in drivers.NAMES)
            return Working(f"sum({', '.join(parts)})", parts)

        return self._node(
            "The segment's impaired ratio.",
            quarter,
            lambda: formula(
                "logistic(log_odds(opening_ratio) + change)",
                opening_ratio=self.opening_ratio,
                change=self._node("The change in its log-odds since the origin.", quarter, change),
            ),
        )

    def _severity(self, quarter: str) -> Node:
        fall = "property_prices" if self._price_change(self._changes(quarter)) else "property_slump"
        return self._node(
            "Write-offs per impaired dollar, as a multiple of those at peak property prices.",
            quarter,
            lambda: formula(
                "1 + collateral * (1 - exp(-max(below_peak + price_fall, 0)))",
                collateral=self._habit("collateral"),
                below_peak=self._distilled(
                    "How far log property prices were below their peak at the origin.",
                    self.book.below_peak[self.at],
                    "The highest two-quarter mean of five years, less the last.",
                    macro=self._prices(),
                ),
                price_fall=self.driver(fall, quarter),
            ),
        )

    @cached_property
    def _rates(self) -> dict[str, Node]:
        recent, long_run = (rate[self.at] for rate in self.segment.rates)
        inputs, how = (
            {"record": self._record()},
            "Write-offs ÷ those at a rate of 1, over all years",
        )
        if np.isfinite(self.book.loss_rate[: self.at + 1]).any():
            how += ", with a little weight on the usual rate."
            inputs["usual"] = self._habit("write_off_rate")
        elif np.isfinite(self.segment.anchored_pd[: self.at + 1]).any():
            how += ". None are filed, so pd_history × LGD stands in."
            headline = self.run.settings["filter"]["headline"]
            scale = self.run.cell("filter_diagnostics", "scale", self.key, poisson_lambda=headline)
            inputs |= {"scale": scale, "lgd": self._usual_lgd()}
        else:
            how, inputs = "The usual rate.", {"usual": self._habit("write_off_rate")}
        about = "Write-offs per impaired dollar at peak prices, "
        lasting = self._distilled(f"{about}in the long run.", long_run, how, **inputs)
        if recent == long_run:
            return {"long_run": lasting, "recent": lasting}
        how = "Write-offs ÷ those at a rate of 1, over the last year."
        lately = self._distilled(f"{about}lately.", recent, how, record=self._record(2 * _YEAR))
        return {"long_run": lasting, "recent": lately}

    def _embedded(self, quarter: str) -> Node:
        about, h = "The loss embedded in the impaired stock ÷ loans.", self.step(quarter)
        if h <= 0:
            then = write_offs._embedded_before(self.book, np.array([self.at]), np.array([-h]))
            how = "That quarter's impaired ratio × severity, on the banks of the origin."
            stock = self._node(
                "The impaired ratio × severity.",
                quarter,
                lambda: words(how, record=self._record(1 - h), macro=self._prices()),
                float(then[0, 0]),
            )
            working = formula("recent * stock", **self._rates, stock=stock)
            return self._node(about, quarter, lambda: working)
        rate = formula(
            f"long_run + (recent - long_run) * {write_offs._RECENT_KEPT} ** {h}", **self._rates
        )
        return self._node(
            about,
            quarter,
            lambda: formula(
                "impaired_ratio * severity * write_off_share",
                impaired_ratio=self.ratio(quarter),
                severity=self._severity(quarter),
                write_off_share=self._node(
                    "Write-offs per impaired dollar.", quarter, lambda: rate
                ),
            ),
        )

    def _flow(self, quarter: str) -> Node:
        return self._node(
            "Write-offs ÷ loans: a share of the stock, and a write-down of what has gone bad.",
            quarter,
            lambda: formula(
                "embedded + on_the_rise * (embedded - year_before)",
                embedded=self._embedded(quarter),
                on_the_rise=self._habit("on_the_rise"),
                year_before=self._embedded(quarters.shift(quarter, -_YEAR)),
            ),
        )

    def _write_off_rate(self, quarter: str) -> Node:
        """What a recovery gives back is set against later write-offs."""
        earlier = quarters.span(quarters.shift(self.origin, 1), quarters.shift(quarter, -1))
        unsettled: dict[str, Node] = {}
        for then in earlier:
            unsettled[f"flow_{then}"] = self._flow(then)
            if sum(flow.value for flow in unsettled.values()) >= 0:
                unsettled = {}
        if not unsettled and self._flow(quarter).value >= 0:
            return self._flow(quarter)
        flows = {"flow": self._flow(quarter), **unsettled}
        working = formula(f"max(sum({', '.join(flows)}), 0)", **flows)
        return self._node("Write-offs ÷ loans, after recoveries.", quarter, lambda: working)

    def _usual_lgd(self) -> Node:
        kind = "industry" if self.segment.is_industry else "product"
        given = lgd_setting(self.run, self.segment.name, kind)
        about = "The default LGD, since a book whose losses are all insured still has defaults."
        return given if given.value else self.run.given(about, LossSettings().lgd, setting="losses")

    def _stressed_lgd(self, quarter: str) -> Node:
        return self._node(
            "The LGD, raised by the fall in property prices.",
            quarter,
            lambda: formula(
                f"min(usual_lgd * severity ** {paths._LGD_SHARE}, 1)",
                usual_lgd=self._usual_lgd(),
                severity=self._severity(quarter),
            ),
        )

    def lgd(self, quarter: str) -> Working:
        if self.segment.lgd:
            return self._stressed_lgd(quarter).same
        kind = "industry" if self.segment.is_industry else "product"
        return lgd_setting(self.run, self.segment.name, kind).same

    def lgd_multiple(self, quarter: str) -> Working:
        return formula("lgd / usual", lgd=self._stressed_lgd(quarter), usual=self._usual_lgd())

    def pd(self, quarter: str) -> Working:
        return formula(
            "min(write_off_rate / lgd, 1)",
            write_off_rate=self._write_off_rate(quarter),
            lgd=self._stressed_lgd(quarter),
        )


def path(run: Run, row: Row) -> Path:
    key = row["scenario"], row["segment"]
    return run.once(("path", *key), lambda: Path(run, *key))


RULES = {"loss_books": book_cell, "loss_effects": effect, "loss_scenarios": scenario_change}
