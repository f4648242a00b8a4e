"""Whether each series that a what-if changes moves the result, and which way."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from assets.what_if import scope
from assets.what_if.published import Published
from assets.what_if.results import Models, published_outcome
from assets.what_if.scenarios import Scenario
from creditstress.cdm.terms import split_term
from creditstress.formulas import parse, series_in
from creditstress.losses.model import RECOMMENDED
from creditstress.report.formats import amount, listed
from creditstress.series.paths import as_path, in_full, without_derived
from creditstress.settings.names import mentions

# What a rise does to losses. Interest rates and inflation cut both ways.
ROLE_SIGNS = {
    "unemployment": 1,
    "credit_spread": 1,
    "output": -1,
    "output_growth": -1,
    "house_prices": -1,
    "real_house_prices": -1,
    "commercial_property_prices": -1,
}
_ROUNDING = 1e-9
_ONE_WAY = 0.8  # the share of a series' movement that must be net for it to count as a rise or fall
_MOST_NAMED = 6
_UNCHANGED, _UNREAD = "(unchanged)", "(unread)"


def changed_series(path: pd.DataFrame, start: pd.DataFrame) -> list[str]:
    """Those that differ in the quarters and series that both have."""
    new, old = path.align(start, join="inner")
    alike = np.isclose(new, old, rtol=_ROUNDING, atol=0) | new.isna() | old.isna()
    return alike.columns[~alike.all()].tolist()


def starting_point(published: Published, scenario: Scenario) -> str | None:
    """The scenario that it deviates from or replaces; or else the published one most like it."""
    for name in (scenario.baseline, scenario.name):
        if name in published.scenarios:
            return name
    path, distances = as_path(scenario.series), {}
    for name, rows in published.scenarios.items():
        if rows["quarter"].min() == path.index[0]:
            other = as_path(rows).reindex_like(path)
            gaps = ((path - other).abs().mean() / (path.abs() + other.abs()).mean()).fillna(1)
            distances[name] = ((gaps > _ROUNDING).sum(), gaps.sum())
    return min(distances, key=distances.__getitem__, default=None)


def _with_inputs(published: Published, series: Collection[str]) -> set[str]:
    """`series`, and all that [derived] makes them from."""
    formulas = published.settings.derived
    inputs = {n for name in series if name in formulas for n in series_in(parse(formulas[name]))}
    return {*series, *(_with_inputs(published, inputs) if inputs else ())}


def _read_by(published: Published, model: str) -> set[str]:
    if model == RECOMMENDED:
        return _with_inputs(published, list(published.roles.values()))
    terms, variables = published.table("model_terms"), published.settings.variables
    names = {split_term(term)[0] for term in terms.loc[terms["final"], "term"]} & set(variables)
    return _with_inputs(published, [variables[name].series or name for name in names])


def _read_by_banks(published: Published) -> set[str]:
    settings = published.settings
    if not published.capital_tables:
        return set()
    blocks = ("banks.", *(f"{block}." for block in scope.suppliers(settings)))
    own = {
        m.name for m in mentions(settings) if m.kind == "series" and m.setting.startswith(blocks)
    }
    models = scope.models_read(settings, published.model)
    models |= {RECOMMENDED} if settings.banks is None else set()
    return _with_inputs(published, own).union(*(_read_by(published, name) for name in models))


def _expected(published: Published, series: str, change: pd.Series) -> tuple[int, int]:
    """Whether the series rose or fell, and which way a rise should move losses. 0 is unclear."""
    roles = [role for role, name in published.roles.items() if name == series]
    change = change.dropna().cumsum() if "output_growth" in roles else change.dropna()
    one_way = abs(change.sum()) >= _ONE_WAY * change.abs().sum()
    signs = {ROLE_SIGNS[role] for role in roles if role in ROLE_SIGNS}
    for name, variable in published.settings.variables.items():
        if not roles and variable.sign and (variable.series or name) == series:
            signs.add(int(f"{variable.sign}1") * (-1 if variable.transform == "drop" else 1))
    return int(np.sign(change.sum())) * one_way, signs.pop() if len(signs) == 1 else 0


def cautions(models: Models, scenario: Scenario, start: str | None) -> list[str]:
    """Each changed series that the model reads is tried alone on `start`, and the rest together."""
    published = models.published
    if start is None:
        return []
    macro, derived = published.macro, published.settings.derived
    path, old = without_derived(as_path(scenario.series), macro, derived), published.path(start)
    whole = as_path(published.scenarios[start])
    changed = changed_series(path, whole)
    said = list(_judgement_left_out(published, scenario.name, start))
    if not changed:
        return said
    read = _read_by(published, published.model)
    groups = {name: [name] for name in changed if name in read}
    groups |= {_UNREAD: [name for name in changed if name not in read], _UNCHANGED: []}
    tried = {
        key: old.assign(**{n: path[n].reindex(old.index).fillna(whole[n]) for n in names})
        for key, names in groups.items()
        if names or key == _UNCHANGED
    }
    results = models.losses(in_full(tried, macro, derived), judged_as=start)
    if _UNCHANGED not in results.index:
        return said
    before = results.loc[_UNCHANGED, "cumulative_loss"]
    moves = results["cumulative_loss"].drop(_UNCHANGED) - before
    still = moves.abs() <= _ROUNDING * before
    idle = sorted(name for key in moves.index[still] for name in groups[key])
    said += _idle(published, start, idle)
    for name, move in moves[~still].drop(_UNREAD, errors="ignore").items():
        direction, sign = _expected(published, name, path[name] - whole[name])
        if direction * sign * move < 0:
            size = amount(abs(move), published.settings.project.amount_unit)
            said.append(
                f"{name} moves losses the wrong way: it is {'higher' if direction > 0 else 'lower'} "
                f'than in "{start}", which alone {"raises" if move > 0 else "lowers"} them by '
                f'{size} ({abs(move) / before:.1%}). Do not rely on "{published.model}" for it.'
            )
    outcome = published_outcome(published, start)
    if outcome and not np.isclose(outcome.summary["cumulative_loss"], before, rtol=1e-6):
        said.append(
            f'This version of the program gives "{start}" a loss of {before:,.0f}, where the release '
            f"has {outcome.summary['cumulative_loss']:,.0f}. Refresh before you compare the two."
        )
    return said


def _judgement_left_out(published: Published, name: str, start: str) -> Iterator[str]:
    if name != start and (keys := scope.judgements(published.settings, start)):
        yield (
            f'The {listed(keys)} of "{start}" do not apply to "{name}", here or in a refresh. To '
            f'keep them, run the scenario under the name "{start}".'
        )


def _idle(published: Published, start: str, idle: list[str]) -> Iterator[str]:
    banks = _read_by_banks(published) if idle else set()
    model = f'The model "{published.model}"'
    read = sorted(_read_by(published, published.model) - set(idle))
    if nothing := [name for name in idle if name not in banks]:
        yield (
            f'Changing {listed(nothing, _MOST_NAMED)} from "{start}" moves nothing. {model} '
            f"reads {listed(read, 2 * _MOST_NAMED) if read else 'no other series'}."
        )
    if later := [name for name in idle if name in banks]:
        yield (
            f'Changing {listed(later, _MOST_NAMED)} from "{start}" moves no PD or expected loss, '
            "and can reach only the banks' accounts."
        )
