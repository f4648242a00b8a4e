"""The scenario of a what-if, from a file or a frame, in levels."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from assets.what_if.published import Published, graph_of
from assets.what_if.walk import Walk, refuse
from creditstress.audit.manifests import archived_files
from creditstress.audit.seals import file_digest
from creditstress.errors import CreditStressError, InputError, suggestion
from creditstress.landed import LandedFile
from creditstress.names import name_key
from creditstress.readers import limits
from creditstress.series.paths import in_full
from creditstress.settings.load import parse_settings
from creditstress.settings.reading import Deviation
from creditstress.settings.root import Settings
from creditstress.tables.feeds import READING_NOTES, SCENARIOS, raw
from quality.suites import call, finding_at, parameters

FILED, NOTES, SERIES = "raw/scenarios", "raw/scenarios_notes", "prepared/scenario_series"


@dataclass(frozen=True)
class Scenario:
    """`series` are its rows of `scenario_series`, and `filed` those of the file that it came from.

    `baseline` is the published scenario that it is known to depart from. It takes the overlays and
    other judgements of `judged_as`, or else those of its own name.
    """

    name: str
    series: pd.DataFrame
    baseline: str | None = None
    filed: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    judged_as: str | None = None


def _spelled(name: str, known: Iterable[str]) -> str:
    return next((other for other in known if name_key(other) == name_key(name)), name)


def with_overlays_of(published: Published, scenario: Scenario, other: str | None) -> Scenario:
    if other is None:
        return scenario
    published.path(other := _spelled(other, published.scenarios))  # refuses an unknown name
    return replace(scenario, judged_as=other)


def deviation_from(published: Published, baseline: str, percent: Iterable[str]) -> Deviation:
    baseline = _spelled(baseline, published.scenarios)
    series = published.path(baseline).columns
    return Deviation(baseline=baseline, percent=tuple(_spelled(name, series) for name in percent))


def from_path(
    published: Published, path: pd.DataFrame, name: str, deviation: Deviation | None = None
) -> Scenario:
    known = {*published.macro["series"].unique(), *published.table("scenario_series")["series"]}
    for series in path:
        if series not in known:
            raise InputError(
                f'path has an unknown series "{series}".{suggestion(str(series), known)}'
            )
    name, derived = _spelled(name, published.scenarios), published.settings.derived
    if deviation is None:
        return Scenario(name, in_full({name: path}, published.macro, derived))
    other = f"{name} (baseline)"  # the deviation may take its baseline's name
    rows = in_full(
        {name: path, other: published.path(deviation.baseline)},
        published.macro,
        derived,
        {name: deviation.model_copy(update={"baseline": other})},
    )
    return Scenario(name, _of(rows, name), deviation.baseline)


def _of(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    return rows[rows["scenario"] == name].reset_index(drop=True)


def _reading_settings(published: Published) -> tuple[Settings, list[str]]:
    """The release's settings, with what creditstress.toml now says about reading scenarios."""
    stored, file = published.settings, published.layout.settings_file
    if not file.is_file() or file_digest(file) == archived_files(published.manifest).get(file.name):
        return stored, []
    now = parse_settings(file.read_bytes())
    sources = [source for source in stored.sources if source.feed != SCENARIOS.name]
    sources += [source for source in now.sources if source.feed == SCENARIOS.name]
    merged = stored.model_copy(update={"sources": tuple(sources), "deviations": now.deviations})
    other = [k for k, v in now if v != getattr(stored, k) and k not in ("sources", "deviations")]
    said = f"{file.name} has changed in {', '.join(other)}. The release's settings are used."
    return merged, [said] if other else []


def _read(published: Published, settings: Settings, file: Path) -> tuple[pd.DataFrame, ...]:
    """Its rows and reading notes, as though it lay in landing/scenarios/."""
    if not file.is_file():
        raise InputError(f"{file} is not a file. Give a scenario, as it would land.")
    if file.stat().st_size > limits.WORKBOOK_BYTES:
        raise InputError(f"{file} has more than {limits.WORKBOOK_BYTES:,} bytes. Is it a scenario?")
    step = graph_of(settings).producer[FILED]
    values = {"file": LandedFile(_as_landed(file), file_digest(file), file), **step.arguments}
    if "layouts" in step.inputs.keys() & parameters(step.function):
        folder = published.layout.landing / "layouts"
        values["layouts"] = tuple(
            LandedFile(one.relative_to(published.layout.root).as_posix(), file_digest(one), one)
            for one in sorted(folder.rglob("*"))
            if one.is_file()
        )
    rows, notes = call(step.function, values)
    errors = notes[notes["level"] == "error"].to_dict("records")
    refuse([finding_at(note, note["message"]) for note in errors])
    return rows, notes


def _as_landed(file: Path) -> str:
    return f"landing/{SCENARIOS.name}/{file.name}"


def from_file(
    published: Published, file: Path, name: str | None = None, deviation: Deviation | None = None
) -> list[Scenario]:
    """Each scenario of the file, read, checked and rolled forward as a refresh would.

    `name` picks one of several, or renames the only one. One with a published scenario's name
    takes its place.
    """
    try:
        found = _from_file(published, file, name, deviation)
    except CreditStressError as error:
        raise type(error)(str(error).replace(_as_landed(file), str(file))) from None
    return [
        replace(one, warnings=[line.replace(_as_landed(file), str(file)) for line in one.warnings])
        for one in found
    ]


def _from_file(
    published: Published, file: Path, name: str | None, deviation: Deviation | None
) -> list[Scenario]:
    settings, warnings = _reading_settings(published)
    rows, notes = _read(published, settings, file)
    own = rows["scenario"].dropna().unique().tolist()
    if name and len(own) == 1:
        rows, own = rows.assign(scenario=name), [name]
    elif name and _spelled(name, own) not in own:
        raise InputError(f'{file} has no scenario "{name}". It has: {", ".join(own)}.')
    known = [*published.scenarios, *settings.deviations]
    names = {one: _spelled(one, known) for one in own}
    rows = rows.assign(scenario=rows["scenario"].map(names))
    chosen = [names[_spelled(name, own)]] if name else list(names.values())
    # The release's own scenarios are read as they were, and the file's as the settings now say.
    deviations = {n: d for n, d in published.settings.deviations.items() if n not in names.values()}
    deviations |= {n: d for n, d in settings.deviations.items() if n in names.values()}
    if deviation:
        if deviation.baseline in chosen:
            raise InputError(
                f'{file} is called "{deviation.baseline}", like the scenario it deviates from. '
                "Rename it, or give another name."
            )
        deviations |= dict.fromkeys(chosen, deviation)
    graph = graph_of(settings.model_copy(update={"deviations": deviations}))
    stored = Walk(published, graph, {})
    given = {
        key: (old := stored.asset(key))[~old["scenario"].isin(names.values())]
        for key, table in graph.tables.items()
        if key == FILED or table.name == "generated_scenarios"
    }
    kept = stored.asset(NOTES)
    given[NOTES] = READING_NOTES.stack([kept[kept["file"].isin(given[FILED]["file"])], notes])
    given[FILED] = raw(SCENARIOS).stack([given[FILED], rows])
    walk = Walk(published, graph, given)
    series = walk.asset(SERIES)
    for verdict in walk.verdicts:
        warnings += [str(one) for one in verdict.findings if one.message not in published.findings]
    chosen = [_spelled(one, series["scenario"].unique()) for one in chosen]
    baselines = {scenario: entry.baseline for scenario, entry in deviations.items()}
    return [Scenario(one, _of(series, one), baselines.get(one), rows, warnings) for one in chosen]
