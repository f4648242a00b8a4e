"""A published scenario with some levers moved: its path, its results, and its file."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count
from pathlib import Path

import pandas as pd

from assets.what_if import effects, scenarios, scope
from assets.what_if.history import History
from assets.what_if.levers import LEVERS, Start, roles_by_series
from assets.what_if.published import Published
from assets.what_if.results import Models, Outcome, lgd_change, published_outcome
from creditstress.errors import CreditStressError, InputError
from creditstress.names import name_key, slug
from creditstress.series.paths import as_path, in_full

Moved = Mapping[str, float]


@dataclass(frozen=True)
class Exploration:
    """`alone` has the `amount` and `share` by which each change to the path alone moves the loss.

    `surprises` are the changes that move nothing or move it the wrong way.
    """

    moved: Moved
    path: pd.DataFrame
    outcome: Outcome
    beside: Outcome
    alone: pd.DataFrame
    surprises: list[str]


class Explorer:
    def __init__(self, published: Published) -> None:
        self.published, self.history = published, History(published)
        self._models = Models(published)
        self._lgd = lgd_change(published)
        self.start = cache(self._start)
        self._beside = cache(lambda name: published_outcome(published, name))
        self._at_rest = cache(lambda name: self._run(name, {}, self.start(name).path, False)[1])
        if not self.starts:
            raise CreditStressError(
                f"Run {published.manifest['run_id']} has no scenario to start from. Put one in "
                "landing/scenarios/, and refresh."
            )

    @cached_property
    def starts(self) -> list[str]:
        """The scenarios that have results: the pinned one, then the others from the costliest."""
        settings, rows = self.published.settings, self.published.table("scenario_summary")
        at_lambda = rows["poisson_lambda"] == settings.filter.headline
        rows = rows[at_lambda & (rows["model"] == self.published.model)].set_index("scenario")
        rates = (rows["cumulative_loss"] / rows["exposure"]).sort_values(ascending=False)
        pinned = name_key(settings.projection.headline_scenario or "")
        return sorted(rates.index, key=lambda name: name_key(name) != pinned)

    @cached_property
    def _roles(self) -> dict[str, str]:
        return roles_by_series(self.published.macro, self.published.roles)

    def baseline_of(self, name: str) -> str | None:
        """The scenario that it deviates from, or the project's baseline, if that spans it."""
        settings, known = self.published.settings, self.published.scenarios
        deviation = settings.deviations.get(name)
        baseline = deviation.baseline if deviation else settings.challengers.baseline
        spans = baseline in known and set(known[name]["quarter"]) <= set(known[baseline]["quarter"])
        return baseline if spans else None

    def _start(self, name: str) -> Start:
        published = self.published
        if name not in self.starts:
            raise InputError(f'There is no published scenario "{name}" to start from.')
        baseline = self.baseline_of(name)
        return Start(
            published.path(name),
            as_path(published.scenarios[name]),
            as_path(published.macro),
            as_path(published.scenarios[baseline]) if baseline else None,
            self._roles,
        )

    def offered(self, name: str) -> dict[str, list[str]]:
        """The levers that have something to move in this scenario, and their series."""
        start = self.start(name)
        named = {key: start.of(lever.roles) for key, lever in LEVERS.items()}
        whole = ("lgd", "depth", "length") if start.has_gap else ("lgd",)
        return {key: series for key, series in named.items() if series or key in whole}

    def name(self, start: str) -> str:
        """Of the changed scenario, and so of its file. No published one has it."""
        stem = f"{slug(start)}_what_if" + "_synthetic" * self.published.settings.project.synthetic
        taken = {name_key(name) for name in self.published.scenarios}
        names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        return next(name for name in names if name_key(name) not in taken)

    def path(self, name: str, moved: Moved) -> pd.DataFrame:
        start, published = self.start(name), self.published
        for key in moved.keys() - self.offered(name).keys():
            raise InputError(f'{LEVERS[key].label} has nothing to move in "{name}".')
        path = start.reshaped(moved.get("depth", 1), int(moved.get("length", 0)))
        whole = start.whole
        if path is not start.path:
            whole = as_path(in_full({name: path}, published.macro, published.settings.derived))
        return path.assign(**start.shifted(whole, moved))

    def _run(
        self, name: str, moved: Moved, path: pd.DataFrame, checked: bool
    ) -> tuple[pd.DataFrame, Outcome]:
        """The changed scenario keeps the overlays of its start, so that the two compare."""
        scenario = scenarios.from_path(self.published, path, self.name(name))
        lgd = replace(self._lgd, multiple=moved["lgd"]) if "lgd" in moved else None
        outcome = self._models.run(replace(scenario, judged_as=name), lgd, checked)
        return as_path(scenario.series), outcome

    def explore(self, name: str, moved: Moved, checked: bool) -> Exploration:
        """Asked for again, and now `checked`, it adds the warnings and projects nothing anew."""
        path = self.path(name, moved)
        at_rest, beside = self._at_rest(name), self._beside(name)
        assert beside
        whole, outcome = self._run(name, moved, path, checked)
        alone = self._each_alone(name, moved, outcome) if checked else pd.DataFrame()
        said = [*effects.outdated(at_rest, beside), *self._surprises(name, moved, alone)]
        return Exploration(moved, whole, outcome, beside, alone, said)

    def _each_alone(self, name: str, moved: Moved, outcome: Outcome) -> pd.DataFrame:
        keys = [key for key in moved if key != "lgd"]
        if len(moved) == len(keys) == 1:
            after, before = (o.summary["cumulative_loss"] for o in (outcome, self._at_rest(name)))
            return effects.moves_from(before, pd.Series({keys[0]: after}))
        tried = {key: self.path(name, {key: moved[key]}) for key in keys}
        return effects.loss_moves(self._models, name, tried) if tried else pd.DataFrame()

    def _surprises(self, name: str, moved: Moved, alone: pd.DataFrame) -> Iterator[str]:
        for key, move in alone.iterrows():
            lever, series = LEVERS[key], self.offered(name)[key]
            if move["amount"] == 0 and series:
                yield from effects.idle(self.published, name, series)
            elif move["amount"] == 0:
                yield f"The change in {lever.label.lower()} moves no PD or expected loss."
            elif lever.sign * (moved[key] - lever.rest) * move["amount"] < 0:
                yield effects.wrong_way(
                    self.published, f"The change in {lever.label.lower()}", move
                )

    def file(self, name: str, moved: Moved) -> str:
        """The changed scenario as CSV, once it is seen to be read back as it was written."""
        path = self.path(name, moved)
        text = path.rename_axis("quarter").to_csv(lineterminator="\n")
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, f"{self.name(name)}.csv")
            file.write_text(text, encoding="utf-8")
            try:
                read = as_path(scenarios.from_file(self.published, file)[0].series)
            except CreditStressError as error:
                problem = str(error).replace(str(file), file.name)
                raise InputError(f"A refresh would refuse this scenario. {problem}") from None
        read = read.reindex_like(path)
        if effects.changed_series(read, path) or not read.isna().equals(path.isna()):
            raise InputError(
                f"The settings would change {file.name} as it lands. Give the [[sources]] of the "
                f'feed "scenarios" their `files`, and leave {file.stem} out of [deviations].'
            )
        return text

    def settings_to_add(self, name: str) -> str:
        """The judgements on the start as TOML, for the changed scenario."""
        lines = []
        for key, entries in scope.judgements(self.published.settings, name).items():
            for entry in entries:
                values = entry.model_dump(mode="json", exclude_defaults=True)
                lines.append(f"[[{key}]]")
                for field, value in (values | {"scenario": self.name(name)}).items():
                    lines.append(f"{field} = {json.dumps(value, ensure_ascii=False)}")
        return "\n".join(lines)
