"""A name in the settings that matches nothing would do nothing, so it is reported."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from creditstress.cdm.segments import CORPORATE
from creditstress.errors import suggestion
from creditstress.intake.spellings import KINDS
from creditstress.names import name_key
from creditstress.rules import Rule
from creditstress.settings.names import Mention


def _matches(mentioned: Iterable[Mention], known: Mapping[str, Iterable[str]]) -> pd.DataFrame:
    names = {kind: {name_key(name): name for name in every} for kind, every in known.items()}
    found = []
    for one in mentioned:
        there = names.get(one.kind, {})
        matched = name_key(one.name) in there
        hint = "" if matched else suggestion(one.name, there.values())
        found.append((one.setting, one.kind, one.name, hint, int(matched)))
    return pd.DataFrame(found, columns=["setting", "kind", "name", "hint", "value"])


def _in_returns(label_spellings: pd.DataFrame, mentioned: tuple[Mention, ...]) -> pd.DataFrame:
    known = {str(kind): list(labels) for kind, labels in label_spellings.groupby("kind")["label"]}
    return _matches(mentioned, known | {"segment": [*known.get("segment", ()), CORPORATE]})


def _in_feed(rows: pd.DataFrame, mentioned: tuple[Mention, ...]) -> pd.DataFrame:
    kinds = {one.kind for one in mentioned}
    known = {KINDS[c]: rows[c].dropna().unique() for c in rows if KINDS.get(c) in kinds}
    return _matches(mentioned if len(rows) else (), known)


def _in_series(
    scenario_series: pd.DataFrame, macro: pd.DataFrame, mentioned: tuple[Mention, ...]
) -> pd.DataFrame:
    series = {*macro["series"].unique(), *scenario_series["series"].unique()}
    return _matches(mentioned, {"series": series, "scenario": scenario_series["scenario"].unique()})


def _names_match(measure: Callable[..., pd.DataFrame]) -> Rule:
    return Rule(
        "names_match",
        "Every name in the settings is that of something in the project.",
        measure,
        'creditstress.toml: {setting} names "{name}", but there is no such {kind}.{hint} '
        "Correct or remove it.",
        low=1,
    )


NAMES_IN_RETURNS = _names_match(_in_returns)
NAMES_IN_FEED = _names_match(_in_feed)
NAMES_IN_SERIES = _names_match(_in_series)
