"""A what-if for the Python API, with every table in full."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from assets.what_if import effects, scenarios
from assets.what_if.published import Published
from assets.what_if.results import Models, Outcome, lgd_change
from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document
from creditstress.errors import InputError
from creditstress.settings.cdm import LossSettings


def answer(
    layout: Layout,
    manifest: Document,
    given: pd.DataFrame | Path,
    name: str | None,
    deviates: tuple[str, Sequence[str]] | None,
    overlays_of: str | None,
    poisson_lambda: float | None,
    losses: LossSettings | None,
) -> Outcome:
    """`deviates` has a baseline and the series in per cent. A frame needs a `name`."""
    published = Published(layout, manifest)
    models = Models(published, in_full=True, poisson_lambda=poisson_lambda)
    deviation = scenarios.deviation_from(published, *deviates) if deviates else None
    if isinstance(given, Path):
        scenario, *others = found = scenarios.from_file(published, given, name, deviation)
        if others:
            names = ", ".join(one.name for one in found)
            raise InputError(f"{given} has several scenarios: {names}. Name one as `scenario`.")
    else:
        scenario = scenarios.from_path(published, given, str(name), deviation)
    scenario = scenarios.with_overlays_of(published, scenario, overlays_of)
    outcome = models.run(scenario, lgd_change(published, losses) if losses else None)
    start = effects.starting_point(published, scenario)
    outcome.warnings[:0] = effects.cautions(Models(published), scenario, start)
    return outcome
