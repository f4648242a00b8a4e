"""What changed since the release before, and why."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from creditstress.comparison.compare import Comparison, compare
from creditstress.comparison.walk import CAUSES
from creditstress.errors import CreditStressError
from creditstress.release import Release
from creditstress.report.formats import amount, counted, listed, model_name, percent, quoted, signed
from creditstress.report.headline import (
    Headline,
    capital_lows,
    every_scenario,
    has_many_scenarios,
    headline,
    headline_scenario,
    headline_summary,
    latest_returns,
    listed_scenarios,
    once_per_release,
    scenarios_by_severity,
)
from creditstress.report.lows import CAPITAL_NAMES

Point = tuple[str, str]

# On the first screen, a cause is named when it moves a figure by more than this share of it.
_WORTH_NAMING = 0.002


@dataclass(frozen=True)
class Since:
    """The earlier release: its own headline's `summary` and `lows` by scenario; the comparison."""

    run_id: str
    day: str
    headline: Headline
    latest_returns: str | None
    summary: pd.DataFrame
    lows: pd.DataFrame
    comparison: Comparison
    scenario: str | None

    def parts(self, measure: str) -> pd.DataFrame:
        """A row for each scenario in both releases: `before`, each cause, and `after`."""
        rows = self.comparison.attribution
        table = rows[rows["measure"] == measure].pivot(
            index="scenario", columns="part", values="value"
        )
        return table.reindex(columns=["before", *CAUSES, "after"])


@once_per_release
def since(release: Release) -> Since | Point:
    """The comparison with the release before, or why there is none."""
    run_id = release.manifest["previous_release"]
    if not run_id:
        return "First release.", "There is nothing to compare it with."
    try:
        if (earlier := release.previous()) is None:
            return "No comparison.", f"The release before, {run_id}, is no longer stored."
        with earlier:
            day, chosen = earlier.manifest["started"][:10], headline(earlier)
            returns, summary = latest_returns(earlier), headline_summary(earlier)
            lows = capital_lows(earlier)
            comparison = compare(earlier, release, _compared(earlier, release))
            return Since(
                run_id, day, chosen, returns, summary, lows, comparison, headline_scenario(earlier)
            )
    except CreditStressError as error:
        return "No comparison.", f"The release before, {run_id}, cannot be read: {error}"


def _compared(earlier: Release, release: Release) -> list[str] | None:
    """Among many scenarios, those with detail and the first in both: each is projected again."""
    if not (has_many_scenarios(earlier) or has_many_scenarios(release)):
        return None
    shared = [
        name for name in scenarios_by_severity(release) if name in headline_summary(earlier).index
    ]
    return list(dict.fromkeys([*shared[:1], *listed_scenarios(release)]))


def cause_name(cause: str) -> str:
    return cause.replace("re_", "re-").replace("_", " ")


def in_brief(release: Release) -> list[Point]:
    """The move in the most severe scenario that both releases have, and what was different."""
    earlier = since(release)
    if not isinstance(earlier, Since):
        return [earlier]
    ranked = scenarios_by_severity(release)
    now, then = set(ranked), set(earlier.summary.index)
    shared = next((scenario for scenario in ranked if scenario in then), None)
    moves = [*(_moves(release, earlier, shared) if shared else ()), *_capital(release, earlier)]
    returns = latest_returns(release)
    leads = ranked[0] if ranked and earlier.scenario not in (None, ranked[0]) else None
    differences = [
        *_headlines(earlier.headline, headline(release)),
        *([f"{quoted(leads)} leads in place of {quoted(str(earlier.scenario))}"] if leads else []),
        *(
            [f"returns now run to {returns}"]
            if returns and returns != earlier.latest_returns
            else []
        ),
        *_scenarios("new", [name for name in ranked if name not in then]),
        *_scenarios("withdrawn", [name for name in earlier.summary.index if name not in now]),
        *_differences(earlier.comparison),
    ]
    return [*moves, (f"Since {earlier.day}:", f"{listed(differences, 9) or 'no input changed'}.")]


def _moves(release: Release, earlier: Since, scenario: str) -> Iterator[Point]:
    before, after = earlier.summary.loc[scenario], headline_summary(release).loc[scenario]
    unit = headline(release).amount_unit

    def causes(measure: str) -> pd.Series:
        """Those worth naming, the largest first. None if the split is not of the headline model."""
        parts = earlier.parts(measure).reindex([scenario]).iloc[0]
        if [parts["before"], parts["after"]] != [before[measure], after[measure]]:
            return pd.Series(dtype=float)
        effects = parts[list(CAUSES)].rename(cause_name)
        return effects[effects.abs() > _WORTH_NAMING * before[measure]].sort_values(
            key=abs, ascending=False
        )

    move = _move(percent(before["peak_pd"]), percent(after["peak_pd"]))
    why = [f"{cause} ({signed(100 * size, 2)} points)" for cause, size in causes("peak_pd").items()]
    yield f"Peak PD {move}", f"in {quoted(scenario)}{', from ' * bool(why)}{listed(why, 3)}."

    lost = before["cumulative_loss"]
    move = _move(amount(lost, earlier.headline.amount_unit), amount(after["cumulative_loss"], unit))
    why = []
    if lost and unit == earlier.headline.amount_unit:
        shares = 100 * causes("cumulative_loss") / lost
        why = [f"{cause} ({signed(share, 2)}%)" for cause, share in shares.items()]
    if scenario != headline_scenario(release):
        yield f"Losses {move}", f"in that scenario{', from ' * bool(why)}{listed(why, 3)}."
    else:
        yield (f"Losses {move},", f"from {listed(why, 3)}.") if why else (f"Losses {move}.", "")


def _capital(release: Release, earlier: Since) -> Iterator[Point]:
    """In the first scenario for which both releases have the same kind of capital."""
    before, after = earlier.lows, capital_lows(release)
    alike = set(after.index[after["kind"] == before["kind"].reindex(after.index)])
    if name := next((name for name in every_scenario(release) if name in alike), None):
        move = _move(*(percent(lows.at[name, "lowest"]) for lows in (before, after)))
        yield f"Lowest {CAPITAL_NAMES[after.at[name, 'kind']]} ratio {move}", f"in {quoted(name)}."


def _move(old: str, new: str) -> str:
    return f"still {new}" if old == new else f"{old} → {new}"


def _headlines(old: Headline, new: Headline) -> Iterator[str]:
    if old.model != new.model:
        yield f"the headline model is {model_name(new.model)}, not {model_name(old.model)}"
    if old.poisson_lambda != new.poisson_lambda:
        yield f"the headline λ is {new.poisson_lambda:g}, not {old.poisson_lambda:g}"


def _scenarios(state: str, names: list[str]) -> Iterator[str]:
    if len(names) == 1:
        yield f"the scenario {quoted(names[0])} is {state}"
    elif names:
        yield f"{len(names):,} scenarios are {state}"


def _differences(comparison: Comparison) -> Iterator[str]:
    files = comparison.inputs[comparison.inputs["file"].str.startswith("landing/")]
    for change, count in files.groupby("change").size().items():
        yield f"{counted(count, 'file')} {change}"
    if len(comparison.settings):
        yield f"{counted(len(comparison.settings), 'setting')} changed"
    if len(comparison.terms):
        yield f"other predictors in {counted(comparison.terms['segment'].nunique(), 'model')}"
    if len(comparison.software):
        yield "other software"
