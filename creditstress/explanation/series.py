"""Macro series, scenarios and the predictors made of them."""

from dataclasses import replace

from creditstress import quarters
from creditstress.explanation.filings import history
from creditstress.explanation.nodes import (
    Node,
    UntraceableError,
    Working,
    formula,
    named,
    symbol,
    words,
)
from creditstress.explanation.stored import Row, Run, only
from creditstress.formulas import Formula, Operation, parse, series_in
from creditstress.names import name_key

_PEAK_WINDOW = 8


def origin_of(run: Run, scenario: str) -> str:
    def origin() -> str:
        rows = run.rows("scenario_series", scenario=scenario)
        return quarters.shift(min(row["quarter"] for row in rows), -1)

    return run.once(("origin", scenario), origin)


def level(run: Run, scenario: str | None, series: str, quarter: str) -> Node:
    """A series along a scenario, and before it, or without one, in the history."""
    key = {"scenario": scenario, "series": series, "quarter": quarter}
    ahead = scenario is not None and quarter > origin_of(run, scenario)
    return run.cell("scenario_series" if ahead else "macro_series", "value", key)


def _as_spelled(run: Run, name: str) -> str:
    known = run.once("series", lambda: {row["series"] for row in run.rows("macro_series")})
    alike = (other for other in sorted(known) if name_key(other) == name_key(name))
    return name if name in known else next(alike, name)


def _filed_behind(run: Run, series: str) -> list[str]:
    if (text := run.settings["derived"].get(series)) is None:
        return [series]
    names = (_as_spelled(run, name) for name in series_in(parse(text)))
    return [filed for name in names for filed in _filed_behind(run, name)]


def macro_history(run: Run, names: list[str]) -> Node:
    filed = sorted({filed for name in names for filed in _filed_behind(run, name)})
    rows = [row for name in filed for row in run.rows("macro", series=name)]
    return history(run, f"The history of {', '.join(filed) or 'no series'}.", {}, {"macro": rows})


class _Derivation:
    """A formula of [derived] at one quarter, with its lags and windows written out."""

    def __init__(self, run: Run, scenario: str | None, quarter: str) -> None:
        self._run, self._scenario, self._quarter = run, scenario, quarter
        self.inputs: dict[Node, str] = {}

    def _series(self, name: str, lag: int) -> str:
        when = quarters.shift(self._quarter, -lag)
        node = level(self._run, self._scenario, _as_spelled(self._run, name), when)
        label = symbol(f"{name} {when}" if lag else name, self.inputs.values())
        return self.inputs.setdefault(node, label)

    def text(self, part: Formula, lag: int = 0) -> str:
        if not isinstance(part, Operation):
            return (
                self._series(part, lag) if isinstance(part, str) else f"{part!r}".removesuffix(".0")
            )
        first, last = part.operands[0], part.operands[-1]
        window = range(lag, lag + int(last)) if isinstance(last, float) else range(0)
        match part.name:
            case "lag":
                return self.text(first, window.stop)
            case "growth":
                return f"(100 * ({self.text(first, lag)} / {self.text(first, window.stop)} - 1))"
            case "mean" | "drop":
                each = [self.text(first, back) for back in window]
                if part.name == "mean":
                    return f"(sum({', '.join(each)}) / {len(each)})"
                return f"(1 - {each[0]} / max({', '.join(each)}))"
            case "fill" | "splice":
                try:
                    return self.text(first, lag)
                except UntraceableError:
                    if part.name == "splice":
                        raise
                    return self.text(last, lag)
            case "compound":
                raise UntraceableError("An index rests on every quarter before it.")
        operands = [self.text(operand, lag) for operand in part.operands]
        if part.name.isalpha():
            return f"{part.name}({', '.join(operands)})"
        return f"({operands[0]} {part.name} {operands[1]})"


def _derived(run: Run, row: Row) -> Working:
    scenario, text = row.get("scenario"), run.settings["derived"][row["series"]]
    derivation, parsed = _Derivation(run, scenario, row["quarter"]), parse(text)
    try:
        written = derivation.text(parsed)
    except UntraceableError:
        names = [_as_spelled(run, name) for name in series_in(parsed)]
        ahead = [
            (f"{name} {own['quarter']}", run.cell("scenario_series", "value", own))
            for name in (names if scenario else ())
            for own in run.rows("scenario_series", scenario=scenario, series=name)
            if own["quarter"] <= row["quarter"]
        ]
        given = {"formula": run.setting("derived", row["series"])}
        return words(
            "An index or a splice, which rests on other quarters.",
            **named([*given.items(), ("history", macro_history(run, names)), *ahead]),
        )
    inputs = {name: node for node, name in derivation.inputs.items()}
    return replace(formula(written, **inputs), note=f"Set by derived.{row['series']} = {text}")


def macro_series(run: Run, row: Row, column: str) -> Working:
    if row["series"] in run.settings["derived"]:
        return _derived(run, row)
    return run.cell("macro", "value", row).same


def rolled(run: Run, row: Row, column: str) -> Working:
    if not (rolls := run.rows("scenario_rolls", **only(row, "scenario", "series"))):
        return run.cell("scenarios", "value", row).same
    by = rolls[0]["quarters"]
    filed = run.cell("scenarios", "value", row, quarter=quarters.shift(row["quarter"], -by))
    note = f"[roll_forward] moved the scenario on by {by} quarter(s)."
    if rolls[0]["factor"] is None:
        return Working("filed", {"filed": filed}, note=note)
    now = origin_of(run, row["scenario"])
    new, old = (level(run, None, row["series"], quarters.shift(now, -back)) for back in (0, by))
    inputs = {"filed": filed, "at_new_origin": new, "at_old_origin": old}
    return Working("filed * at_new_origin / at_old_origin", inputs, note=note)


def _as_given(run: Run, row: Row) -> Node | None:
    key = only(row, "scenario", "series", "quarter")
    filed = "rolled_scenarios" if "rolled_scenarios" in run.columns else "scenarios"
    tables = (table for table in (filed, "generated_scenarios") if run.rows(table, **key))
    return next((run.cell(table, "value", key) for table in tables), None)


def _is_given(run: Run, row: Row) -> bool:
    deviation = run.settings["deviations"].get(row["scenario"])
    if _as_given(run, row):
        return True
    return bool(deviation) and _is_given(run, row | {"scenario": deviation["baseline"]})


def scenario_series(run: Run, row: Row, column: str) -> Working | None:
    given, deviation = _as_given(run, row), run.settings["deviations"].get(row["scenario"])
    if row["series"] in run.settings["derived"] and not _is_given(run, row):
        return _derived(run, row)
    if not deviation:
        return given.same if given else None
    baseline = run.cell("scenario_series", "value", row, scenario=deviation["baseline"])
    note = f'[deviations.{row["scenario"]}] makes it a deviation from "{deviation["baseline"]}".'
    if not given:
        return Working("baseline", {"baseline": baseline}, note=note)
    in_percent = row["series"] in deviation["percent"]
    text = "baseline * (1 + deviation / 100)" if in_percent else "baseline + deviation"
    return Working(text, {"baseline": baseline, "deviation": given}, note=note)


def predictor(run: Run, row: Row, column: str) -> Working:
    variable = run.settings["variables"][row["variable"]]
    series, transform = variable["series"] or row["variable"], variable["transform"]

    def before(lag: int) -> Node:
        return level(run, row.get("scenario"), series, quarters.shift(row["quarter"], -lag))

    if transform == "level":
        return before(0).same
    if transform == "drop":
        window = {"level": before(0)} | {f"lag_{k}": before(k) for k in range(1, _PEAK_WINDOW)}
        return formula(f"1 - level / max({', '.join(window)})", **window)
    text = "100 * log(level / previous)" if transform == "growth" else "level - previous"
    return formula(text, level=before(0), previous=before(1))


RULES = {
    "macro_series": macro_series,
    "rolled_scenarios": rolled,
    "scenario_series": scenario_series,
    "predictors": predictor,
    "scenario_predictors": predictor,
}
