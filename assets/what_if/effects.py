"""Whether each series that a what-if changes moves the result, and which way."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from assets.what_if import scope
from assets.what_if.levers import ROLE_SIGNS
from assets.what_if.published import Published
from assets.what_if.results import Models, Outcome, published_outcome
from assets.what_if.scenarios import Scenario
from creditstress.cdm.terms import split_term
from creditstress.formulas import parse, series_in
from creditstress.losses.model import RECOMMENDED
from creditstress.report.formats import amount, listed, number
from creditstress.series.paths import as_path, in_full, without_derived
from creditstress.settings.names import mentions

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
    for name in (scenario.baseline, scenario.judged_as, scenario.name):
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


def loss_moves(models: Models, start: str, tried: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The `amount` and `share` by which each path's loss exceeds that of `start`.

    The paths end together, and `start` is cut off there.
    """
    published, end = models.published, max(path.index[-1] for path in tried.values())
    paths = {**tried, _UNCHANGED: published.path(start).loc[:end]}
    series = in_full(paths, published.macro, published.settings.derived)
    losses = models.losses(series, judged_as=start)["cumulative_loss"].reindex(list(paths))
    return moves_from(losses.pop(_UNCHANGED), losses)


def moves_from(before: float, losses: pd.Series) -> pd.DataFrame:
    moves = (losses - before).dropna()
    moves = moves.mask(moves.abs() <= _ROUNDING * before, 0.0)
    return pd.DataFrame({"amount": moves, "share": moves / before})


def wrong_way(published: Published, change: str, move: pd.Series) -> str:
    """`move` is a row of `loss_moves`."""
    size = amount(abs(move["amount"]), published.settings.project.amount_unit)
    return (
        f"{change} moves losses the wrong way: alone it "
        f"{'raises' if move['amount'] > 0 else 'lowers'} them by {size} "
        f'({abs(move["share"]):.1%}). Do not rely on the model "{published.model}" for it.'
    )


def cautions(models: Models, scenario: Scenario, start: str | None) -> list[str]:
    """Each changed series that the model reads is tried alone on `start`, and the rest together."""
    published = models.published
    if start is None:
        return []
    path = without_derived(as_path(scenario.series), published.macro, published.settings.derived)
    # Past the path's end a series would jump back to `start`, which is a shock of its own.
    old, whole = published.path(start).loc[: path.index[-1]], as_path(published.scenarios[start])
    said = [
        *_other_quarters(published, scenario, start),
        *_judgement_left_out(published, scenario, start),
    ]
    if published.by_another_version and (stored := published_outcome(published, start)):
        again = models.run(Scenario(start, published.scenarios[start]), checked=False)
        said += outdated(again, stored)
    if not (changed := changed_series(path, whole)):
        return said
    read = _read_by(published, published.model)
    groups = {name: [name] for name in changed if name in read}
    groups[_UNREAD] = [name for name in changed if name not in read]
    tried = {
        key: old.assign(**{n: path[n].reindex(old.index).fillna(whole[n]) for n in names})
        for key, names in groups.items()
        if names
    }
    moves = loss_moves(models, start, tried)
    still = sorted(name for key in moves.index[moves["amount"] == 0] for name in groups[key])
    said += idle(published, start, still)
    for name, move in moves.drop(_UNREAD, errors="ignore").iterrows():
        direction, sign = _expected(published, name, path[name] - whole[name])
        if direction * sign * move["amount"] < 0:
            change = f'{"Higher" if direction > 0 else "Lower"} {name} than in "{start}"'
            said.append(wrong_way(published, change, move))
    return said


def outdated(again: Outcome, stored: Outcome) -> Iterator[str]:
    """Whether a published scenario, run `again` by this program, keeps its figures."""
    start = stored.scenario
    pairs = {"loss": [one.summary["cumulative_loss"] for one in (again, stored)]}
    if (lowest := stored.lowest(stored.ratio)) and (now := again.lowest(stored.ratio)):
        pairs["lowest capital ratio, in per cent,"] = [100 * now[1], 100 * lowest[1]]
    for figure, (new, old) in pairs.items():
        if not np.isclose(new, old, rtol=1e-6, atol=0):
            yield (
                f'This version of creditstress puts the {figure} of "{start}" at {number(new, 4)}, '
                f"where the release has {number(old, 4)}. Run `creditstress refresh` before you "
                "compare a what-if with it."
            )


def _other_quarters(published: Published, scenario: Scenario, start: str) -> Iterator[str]:
    """A short recession may lose less in all than a long baseline."""
    own, theirs = (set(rows["quarter"]) for rows in (scenario.series, published.scenarios[start]))
    if own == theirs or not (stored := published_outcome(published, start)):
        return
    said = (
        f'"{scenario.name}" covers {min(own)} to {max(own)}, and the published "{start}" '
        f"{min(theirs)} to {max(theirs)}, so their totals do not compare."
    )
    if own < theirs:
        rows = stored.headline(stored.expected_losses)
        loss = rows.loc[rows["quarter"].isin(own), "loss"].sum()
        unit = published.settings.project.amount_unit
        said += f' Over the same quarters "{start}" loses {loss:,.0f} ({unit}).'
    yield said


def _judgement_left_out(published: Published, scenario: Scenario, start: str) -> Iterator[str]:
    judged = start in (scenario.name, scenario.judged_as)
    if not judged and (keys := list(scope.judgements(published.settings, start))):
        yield (
            f'The {listed(keys)} of "{start}" do not apply to "{scenario.name}", here or in a '
            f"refresh. To keep them, add --overlays-of {start} (in Python, overlays_of)."
        )


def idle(published: Published, start: str, series: list[str]) -> Iterator[str]:
    """What to say of changed `series` that left the loss as it was."""
    banks = _read_by_banks(published) if series else set()
    model = f'The model "{published.model}"'
    read = sorted(_read_by(published, published.model) - set(series))
    if nothing := [name for name in series if name not in banks]:
        yield (
            f'Changing {listed(nothing, _MOST_NAMED)} from "{start}" moves nothing. {model} '
            f"reads {listed(read, 2 * _MOST_NAMED) if read else 'no other series'}."
        )
    if later := [name for name in series if name in banks]:
        yield (
            f'Changing {listed(later, _MOST_NAMED)} from "{start}" moves no PD or expected loss, '
            "and can reach only the banks' accounts."
        )
