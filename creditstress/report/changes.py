"""What changed since the release before, and why."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from creditstress.audit.attribution import CAUSES
from creditstress.audit.compare import Comparison, compare
from creditstress.errors import CreditStressError
from creditstress.release import Release
from creditstress.report import formats
from creditstress.report.formats import amount, counted, listed, quoted
from creditstress.report.headline import (
    has_rows,
    headline,
    headline_rows,
    once_per_release,
    scenarios_by_severity,
)

Point = tuple[str, str]

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Since:
    """The earlier release: its `summary` by scenario at its own headline, and the comparison."""

    run_id: str
    day: str
    amount_unit: str
    summary: pd.DataFrame
    comparison: Comparison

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
            day, unit = earlier.manifest["started"][:10], headline(earlier).amount_unit
            return Since(run_id, day, unit, _summary(earlier), compare(earlier, release))
    except CreditStressError as error:
        return "No comparison.", f"The release before, {run_id}, cannot be read: {error}"


def _summary(release: Release) -> pd.DataFrame:
    if not has_rows(release, "scenario_summary"):
        return pd.DataFrame()
    return headline_rows(release, "scenario_summary").set_index("scenario")


def cause_name(cause: str) -> str:
    return cause.replace("re_", "re-").replace("_", " ")


def in_brief(release: Release) -> list[Point]:
    """The move in the most severe scenario that both releases have, and what was different."""
    earlier = since(release)
    if not isinstance(earlier, Since):
        return [earlier]
    ranked = scenarios_by_severity(release)
    shared = [scenario for scenario in ranked if scenario in earlier.summary.index]
    moves = list(_moves(release, earlier, shared[0])) if shared else []
    differences = [
        *_scenarios("new", [name for name in ranked if name not in shared]),
        *_scenarios("withdrawn", [name for name in earlier.summary.index if name not in shared]),
        *_differences(earlier.comparison),
    ]
    return [*moves, (f"Since {earlier.day}:", f"{listed(differences, 9) or 'no input changed'}.")]


def _moves(release: Release, earlier: Since, scenario: str) -> Iterator[Point]:
    before, after = earlier.summary.loc[scenario], _summary(release).loc[scenario]
    unit, where = headline(release).amount_unit, quoted(scenario)
    if unit == earlier.amount_unit and all(
        abs(after[name] - before[name]) <= _NEGLIGIBLE * before[name]
        for name in ("peak_pd", "cumulative_loss")
    ):
        yield "No move", f"in the peak PD or the losses of {where}."
        return

    def explained(measure: str, write: Callable[[float], str]) -> str:
        parts = earlier.parts(measure)
        if scenario not in parts.index:
            return ""
        if list(parts.loc[scenario, ["before", "after"]]) != [before[measure], after[measure]]:
            return ""  # the split is of another model than the headline
        causes = parts.loc[scenario, list(CAUSES)]
        moved = causes[causes.abs() > _NEGLIGIBLE * after[measure]]
        ranked = moved.sort_values(key=abs, ascending=False)
        named = [f"{cause_name(cause)} ({write(value)})" for cause, value in ranked.items()]
        return f", from {listed(named, 3)}" if named else ""

    old, new = formats.percent(before["peak_pd"]), formats.percent(after["peak_pd"])
    why = explained("peak_pd", lambda value: f"{formats.signed(100 * value, 2)} points")
    yield f"Peak PD {_move(old, new)}", f"in {where}{why}."
    old = amount(before["cumulative_loss"], earlier.amount_unit)
    new = amount(after["cumulative_loss"], unit)
    why = ""
    if unit == earlier.amount_unit:
        why = explained("cumulative_loss", lambda v: ("+" if v > 0 else "−") + amount(abs(v), unit))
    yield f"Losses {_move(old, new)}{',' if why else '.'}", f"{why[2:]}." if why else ""


def _move(old: str, new: str) -> str:
    return f"still {new}" if old == new else f"{old} → {new}"


def _scenarios(state: str, names: list[str]) -> Iterator[str]:
    if len(names) == 1:
        yield f"the scenario {quoted(names[0])} is {state}"
    elif names:
        yield f"{len(names)} scenarios are {state}"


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
