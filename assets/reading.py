"""The step that reads a feed's landing files, and the rules on the units of what it read."""

from dataclasses import replace
from typing import Any

from assets.names import spelled_in
from assets.step import Derived, EachFile, Files, Group, Input, InputStep, Setting, Step
from creditstress.formulas import parse, series_in
from creditstress.names import slug
from creditstress.readers import unit_mistakes
from creditstress.readers.feed import SOURCES_NAME_FILES, read_feed
from creditstress.readers.series_feeds import is_series_feed
from creditstress.rules import Rule
from creditstress.settings.reading import Source
from creditstress.settings.root import Settings
from creditstress.tables.feeds import READING_NOTES, raw
from creditstress.tables.schema import Table

_RETURN_RULES = (
    unit_mistakes.AMOUNTS_KEEP_THEIR_UNIT,
    unit_mistakes.FILES_SHARE_A_UNIT,
    unit_mistakes.COLUMNS_SHARE_A_UNIT,
)
_UNIT_RULES = {
    "a2": _RETURN_RULES,
    "n3": _RETURN_RULES,
    "write_offs": _RETURN_RULES[:2],
    "rapid2": (unit_mistakes.AMOUNTS_KEEP_THEIR_UNIT, unit_mistakes.PDS_KEEP_THEIR_UNIT),
    "anchors": (unit_mistakes.PDS_KEEP_THEIR_UNIT,),
}


def _sources(feed: Table, settings: Settings) -> tuple[Source, ...]:
    return tuple(source for source in settings.sources if source.feed == feed.name)


def _series_spellings(feed: Table, settings: Settings) -> tuple[str, ...]:
    """The names of series that the settings write in anything but lower snake case."""
    names = list(spelled_in(settings, "series") if "quarter" in feed.names else ())
    names += [variable.series or name for name, variable in settings.variables.items()]
    names += [name for text in settings.derived.values() for name in series_in(parse(text))]
    names += [name for source in settings.sources for name in source.series]
    return tuple(sorted({name for name in names if name != slug(name)}))


def reading_step(feed: Table, settings: Settings) -> Step:
    sources = _sources(feed, settings)
    inputs: dict[str, Input] = {"file": EachFile(feed.name)}
    if any(source.address_map or source.layout or source.concordance for source in sources):
        inputs["layouts"] = Files("layouts")
    if feed.name in ("a2", "n3") and any(source.loan_stock for source in sources):
        inputs["macro"] = "prepared/macro_series"
    arguments: dict[str, Any] = {"feed": feed, "sources": Setting("sources", sources)}
    if is_series_feed(feed):
        arguments["spellings"] = Derived(
            _series_spellings(feed, settings), "variables", "derived", "deviations", "sources"
        )
    elif any(column.unit == "amount" for column in feed.columns):
        arguments["amount_unit"] = Setting("project.amount_unit")
    return InputStep(
        name=f"read_{feed.name}",
        folder="raw",
        names={raw(feed).name: feed.name, READING_NOTES.name: f"{feed.name}_notes"},
        group=Group.INPUTS,
        function=read_feed,
        outputs=(raw(feed), READING_NOTES),
        inputs=inputs,
        arguments=arguments,
    )


def unless_trusted(rule: Rule, feed: Table, settings: Settings) -> Rule:
    """`rule` as a mere warning, if a source of `feed` vouches for its units."""
    trusted = any(source.trust_units for source in _sources(feed, settings))
    return replace(rule, blocking=False) if trusted else rule


def reading_rules(feed: Table, settings: Settings) -> tuple[Rule, ...]:
    rules = _UNIT_RULES.get(feed.name, ())
    if is_series_feed(feed) and "scenario" not in feed.names:
        rules = (unit_mistakes.SERIES_KEEP_THEIR_UNIT,)
    if any(source.files for source in _sources(feed, settings)):
        rules = (*rules, SOURCES_NAME_FILES)
    return tuple(unless_trusted(rule, feed, settings) for rule in rules)
