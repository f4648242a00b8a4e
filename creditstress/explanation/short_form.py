"""A capital ratio of the short form."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from creditstress.comparison.walk import headline_model
from creditstress.explanation.accounts import Accounts, over_banks
from creditstress.explanation.filings import history
from creditstress.explanation.losses import headline_path
from creditstress.explanation.nodes import Node, Working, formula, named, total, words
from creditstress.explanation.stored import Row, Run
from creditstress.losses.projection import LossModel
from creditstress.names import name_key
from creditstress.settings.cdm import LossSettings
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.accounts import thresholds
from creditstress.short_form.losses import Losses, LossSource
from creditstress.short_form.opening import CAPITAL, open_banks, whole_years

_TABLE, _FEED = "short_form_capital", "bank_summaries"
_RATIOS = {f"{name}_ratio": f"{name} / rwa" for name in CAPITAL}
_KEPT = "net_income_so_far - dividends_so_far - deferred_tax_assets"
_FORMULAS = {
    **{name: f"opening_{name} + {_KEPT}" for name in CAPITAL},
    "net_income": "pre_tax_income - taxes",
    "pre_tax_income": "pre_provision_income - provisions - other_losses",
    "provisions": "write_offs + allowances - allowances_before",
    "deferred_tax_assets": "max(deferred_tax_assets_before - taxes, 0)",
}


def _losses(run: Run, path: Row) -> Losses:
    """The model's own view of each book along one scenario."""
    pds, books = run.pd_history, run.frame("loss_books")
    fitted = LossModel.of(
        *(books, run.frame("loss_roles"), run.frame("macro_series"), pds),
        *(run.frame("loss_effects"), run.frame("loss_covariances")),
        LossSettings(**run.settings["losses"]),
        path["poisson_lambda"],
        seed=0,
    )
    source = LossSource(fitted, books, pds, run.settings["projection"]["starting_pds"])
    changes = run.frame("loss_scenarios", scenario=path["scenario"])
    return source.along(run.frame("expected_losses", **path), changes)


class _Bank(Accounts):
    def __init__(self, run: Run, row: Row) -> None:
        super().__init__(run, _TABLE, row)
        self.settings = ShortFormSettings(**run.settings["short_form"])
        self.path = headline_path(run, row, headline_model(run.release))

    def _setting(self, *path: str) -> Node:
        return self.run.setting("short_form", *path)

    def _books(self, column: str, quarter: str) -> Working:
        rows = self.run.rows("expected_losses", **self.path, bank=self.bank, quarter=quarter)
        return self.run.sum_of("expected_losses", column, rows, "segment")

    @cached_property
    def _own_losses(self) -> Losses:
        return self.run.once(("losses", self.scenario), lambda: _losses(self.run, self.path))

    def _filed(self, years: int) -> list[Row]:
        kept = whole_years(self.run.frame(_FEED, bank=self.bank), self.opening, years)
        return [self.run.row(_FEED, bank=self.bank, quarter=q) for q in kept["quarter"]]

    @cached_property
    def _normal_income(self) -> Node:
        opened = open_banks(self.run.frame(_FEED, bank=self.bank), self.scenario, self.opening)
        rows = history(self.run, "The last two years.", self.key, {_FEED: self._filed(2)})
        how = "Mean pre-provision income ÷ mean RWA of the last two years, × opening RWA."
        working = words(how, summaries=rows, opening_rwa=self.cell("rwa", self.opening))
        return self.step(
            "A normal quarter's income.", self.opening, working, opened["income"].item()
        )

    def pre_provision_income(self, quarter: str) -> Working:
        inputs, terms = {"normal_income": self._normal_income}, []
        for row in self.run.rows("loss_scenarios", scenario=self.scenario, quarter=quarter):
            name = row["variable"]
            if row["value"] is not None and dict(self.settings.income).get(name):
                terms.append(f"{name}_effect * {name}_change")
                inputs[f"{name}_effect"] = self._setting("income", name)
                inputs[f"{name}_change"] = self.run.cell("loss_scenarios", "value", row)
        moved = f" + opening_rwa * ({' + '.join(terms)}) / 100 / 4" * bool(terms)
        return self.formula(f"normal_income{moved}", quarter, **inputs)

    def write_offs(self, quarter: str) -> Working:
        loss = self.step("The bank's expected loss.", quarter, self._books("loss", quarter))
        return self.formula("loss * loans / modelled_loans", quarter, loss=loss)

    def allowances(self, quarter: str) -> Working:
        losses, rule = self._own_losses, self.settings.allowance
        by_book: pd.DataFrame = self.run.once(
            ("allowances", self.scenario), lambda: losses.allowances(rule)
        )
        ahead = [q for q in losses.path if q > quarter][:4] if quarter > self.opening else []
        how = "What the rule asks for, if the book's loss rate stays as it opens."
        if ahead:
            how = (
                "What the rule asks for, given these losses and then a return to the opening rate."
            )

        def book(segment: str, value: float) -> tuple[str, Node]:
            key = self.path | {"bank": self.bank, "segment": segment}
            seen = named(
                (f"loss in {q}", self.run.cell("expected_losses", "loss", key, quarter=q))
                for q in ahead
            )
            working = words(
                how, rule=self._setting("allowance"), opening_loss=self._usual(segment), **seen
            )
            about = "The allowance on one book."
            return segment, self.run.node(about, key | {"quarter": quarter}, lambda: working, value)

        books = total(book(*one) for one in by_book.loc[self.bank, quarter].items())
        required = self.step("The allowance on the modelled loans.", quarter, books)
        return self.formula("required * loans / modelled_loans", quarter, required=required)

    def _usual(self, segment: str) -> Node:
        key = self.path | {"bank": self.bank, "segment": segment}
        first = self._own_losses.path.columns[0]
        working = words(
            "The model's loss on this exposure in a quarter, were the economy to stay as it opens.",
            exposure=self.run.cell("expected_losses", "exposure", key, quarter=first),
        )
        value = self._own_losses.books["at_opening"][self.bank, segment]
        return self.run.node("A quarter's loss at the opening.", key, lambda: working, value)

    def _shocks(self, name: str) -> dict[str, Node]:
        return {
            f"shock_{n}": self.run.given(
                "A setting.", getattr(shock, name), setting=f"short_form.shocks.{n}.{name}"
            )
            for n, shock in enumerate(self.settings.shocks, 1)
            if shock.scenario == self.scenario and getattr(shock, name)
            if name_key(shock.bank or self.bank) == name_key(self.bank)
        }

    def other_losses(self, quarter: str) -> Working:
        if len(self.so_far(quarter)) > 1 or not (shocks := self._shocks("other_losses")):
            return self.run.given("A setting.", 0.0, setting="short_form.shocks").same
        return self.formula(f"({' + '.join(shocks)}) * opening_rwa", quarter, **shocks)

    def rwa(self, quarter: str) -> Working:
        if not (shocks := self._shocks("rwa_growth")):
            return self.cell("rwa", self.opening).same
        growth = f"(1 + max({' + '.join(shocks)}, -0.9)) ** ({len(self.so_far(quarter))} / 4)"
        return self.formula(f"opening_rwa * {growth}", quarter, **shocks)

    def taxes(self, quarter: str) -> Working:
        return self.formula(
            "tax_rate * pre_tax_income", quarter, tax_rate=self._setting("tax_rate")
        )

    @cached_property
    def _planned(self) -> Node:
        if paid := [row for row in self._filed(1) if row["dividends"] is not None]:
            working = self.run.mean_of(_FEED, "dividends", paid, "quarter")
        else:
            segments = self._own_losses.books.loc[self.bank].index
            usual = total((segment, self._usual(segment)) for segment in segments)
            working = self.formula(
                "payout_ratio * (1 - tax_rate) * max(income - loss * loans / modelled_loans, 0)",
                self.opening,
                payout_ratio=self._setting("payout_ratio"),
                tax_rate=self._setting("tax_rate"),
                income=self._normal_income,
                loss=self.step("The bank's loss in a quarter at the opening.", self.opening, usual),
            )
        return self.step("The dividend that the bank plans.", self.opening, working)

    def dividends(self, quarter: str) -> Working:
        filed, tops = self.run.row(_FEED, bank=self.bank, quarter=self.opening), {}
        for name in (name for name in CAPITAL if filed[name] is not None):
            top, about = thresholds(self.settings, quarter)[f"{name}_buffer"], "A buffer's top."
            tops[f"{name}_buffer"] = self.run.given(about, top, setting="short_form.capital_rules")
        above = ", ".join(f"opening_{top.removesuffix('_buffer')} - {top} * rwa" for top in tops)
        paid = " - dividends_so_far_before" * (len(self.so_far(quarter)) > 1)
        room = f"min({above}) + net_income_so_far - deferred_tax_assets{paid}"
        about = "The capital above the buffer, before this quarter's dividend."
        spare = self.step(about, quarter, self.formula(room, quarter, **tops))
        return formula("clip(spare, 0, planned)", planned=self._planned, spare=spare)

    def working(self, column: str, quarter: str) -> Working:
        if column in _RATIOS:
            return self.formula(_RATIOS[column], quarter)
        if column == "modelled_loans":
            return self._books("exposure", self._own_losses.path.columns[0])
        if quarter == self.opening and column == "deferred_tax_assets":
            return replace(formula("0"), note="Only losses since the opening count.")
        if column == "loans" or (quarter == self.opening and column != "allowances"):
            return self.run.cell(_FEED, column, self.key, quarter=self.opening).same
        if column in _FORMULAS:
            return self.formula(_FORMULAS[column], quarter)
        return getattr(self, column)(quarter)


def capital(run: Run, row: Row, column: str) -> Working:
    bank = run.once((_TABLE, row["scenario"], row["bank"]), lambda: _Bank(run, row))
    return bank.working(column, row["quarter"])


RULES = {
    _TABLE: capital,
    "short_form_system_capital": over_banks(_TABLE, "short_form_system_capital", _RATIOS),
}
