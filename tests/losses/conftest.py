"""A world whose truth is known, written without any of the model's code."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.losses.history import gather_history
from creditstress.losses.model import fit_effects
from creditstress.losses.projection import Projected, project_losses
from creditstress.settings.cdm import LossSettings, Window
from creditstress.settings.losses import Roles
from creditstress.tables.feeds import WRITE_OFFS
from creditstress.tables.history import BANK_LOANS, PD_HISTORY

ORIGIN = "2019Q4"
SEGMENTS = {"business_loans": 0.10, "construction": 0.05, "mortgages": 0.02, "credit_cards": 0.3}
BANKS = {"north": 9000.0, "south": 4000.0, "east": 1000.0}


@dataclass(frozen=True)
class World:
    """`rows` has each bank's loans, impaired loans and write-offs; `macro` a column per series."""

    rows: pd.DataFrame
    macro: pd.DataFrame
    feeds: tuple = ("returns", "write_offs")
    pd_history: pd.DataFrame = field(default_factory=PD_HISTORY.empty)

    def but(self, **changes):
        return replace(self, **changes)

    def history(self, roles=None, kinds=None):
        is_firm = self.rows["segment"].isin(["business_loans", "construction"])
        rows = self.rows.assign(kind=np.where(is_firm, "industry", "product"))
        loans = BANK_LOANS.conform(rows if "returns" in self.feeds else rows[:0])
        flows = WRITE_OFFS.conform(rows.dropna() if "write_offs" in self.feeds else rows[:0])
        macro = self.macro.reset_index().melt("quarter", var_name="series").dropna()
        return *gather_history(loans, flows, macro, roles or Roles(), kinds or {}, {}), macro

    def effects(self, segment, sample=None):
        rows = fit_effects(*self.history(), sample or Window())[0]
        return rows[rows["segment"] == segment].set_index("driver")

    def project(self, paths, losses=None, overlays=()):
        history = self.history()
        series = pd.concat(paths, names=["scenario"]).reset_index()
        series = series.melt(["scenario", "quarter"], var_name="series").dropna()
        fit = fit_effects(*history, Window())
        made = project_losses(
            *history, self.pd_history, *fit, series, losses or LossSettings(), 3.0, 7, (), overlays
        )
        return Projected(*made[:-1])

    def path(self, depth=0.0, length=12):
        """A recession that bottoms out after six quarters and stays there; 1 is like 2008's."""
        steps, last = np.arange(1, length + 1), self.macro.iloc[-1]
        slump = depth * np.minimum(steps / 6, 1)
        series = {
            "real_gdp": last["real_gdp"] * np.exp(0.005 * steps - 0.08 * slump),
            "unemployment_rate": last["unemployment_rate"] * np.exp(0.7 * slump),
            "house_prices": last["house_prices"] * np.exp(0.005 * steps - 0.35 * slump),
            "commercial_property_prices": last["commercial_property_prices"]
            * np.exp(0.005 * steps - 0.45 * slump),
        }
        ahead = pd.Index(
            [quarters.shift(self.macro.index[-1], step) for step in steps], name="quarter"
        )
        return pd.DataFrame(series, ahead)[[name for name in series if name in self.macro]]


def make_world(length=80, elasticity=0.6, cycle=0.15, noise=0.02, seed=3):
    """The impaired ratio's odds go with unemployment, and a fixed share of it is written off."""
    rng = np.random.default_rng(seed)
    span = pd.Index(quarters.span(quarters.shift(ORIGIN, 1 - length), ORIGIN), name="quarter")
    back = np.arange(length) - length + 1
    slack, trend = cycle * np.sin(back / 3.5), np.exp(0.005 * back)
    series = {"real_gdp": 100 * trend, "unemployment_rate": 6 * np.exp(slack)}
    macro = pd.DataFrame(
        series | {"house_prices": 100 * trend, "commercial_property_prices": 100 * trend}, span
    )
    felt, frames = (slack + np.r_[slack[0], slack[:-1]]) / 2, []
    for segment, share in SEGMENTS.items():
        odds = 0.025 * np.exp(elasticity * felt + noise * rng.standard_normal(length))
        for bank, size in BANKS.items():
            loans = size * trend
            impaired = loans * odds / (1 + odds)
            amounts = {
                "total_loans": loans,
                "impaired_loans": impaired,
                "net_write_offs": share * impaired,
            }
            frames.append(
                pd.DataFrame({"quarter": span, "bank": bank, "segment": segment, **amounts})
            )
    return World(pd.concat(frames, ignore_index=True), macro)


@pytest.fixture(scope="session")
def world():
    return make_world()


def total(made, *by):
    return made.expected_losses.groupby(["scenario", *by])["loss"].sum()
