"""The two steps that every feed goes through: read, then check."""

from collections.abc import Iterator, Mapping
from typing import Any

from assets.names import spelled_by
from assets.reading import reading_rules, reading_step
from assets.step import Derived, Every, Group, Input, InputStep, Setting, Step
from creditstress.intake.feed_rules import FEED_RULES
from creditstress.intake.settle import settle
from creditstress.intake.spellings import kinds_in
from creditstress.rules import Rule
from creditstress.settings.root import Settings
from creditstress.tables.banks import BANK_PORTFOLIOS
from creditstress.tables.feeds import MACRO, SCENARIOS, raw
from creditstress.tables.intake import DATA_CHANGES
from creditstress.tables.schema import Table

_LEADERS = {"series": MACRO, "scenario": SCENARIOS, "portfolio": BANK_PORTFOLIOS}


def _spelled_like(feed: Table, kinds: list[str]) -> dict[str, Input]:
    """The inputs from which a feed takes the spelling of its names."""
    inputs: dict[str, Input] = {
        f"{kind}_leader": Every(raw(leader))
        for kind, leader in _LEADERS.items()
        if kind in kinds and leader != feed
    }
    if {"bank", "segment"} & set(kinds):
        inputs["spellings"] = "prepared/label_spellings"
    return inputs


def feed_steps(
    feed: Table,
    settings: Settings,
    required: bool = True,
    rules: tuple[Rule, ...] = (),
    inputs: Mapping[str, Input] | None = None,
    arguments: Mapping[str, Any] | None = None,
) -> Iterator[Step]:
    """From `landing/<name>/` to `raw/<name>` and `checked/<name>`.

    `arguments` may set `whole`, the columns whose rows a restatement replaces together (the key by
    default), and `filing`, the columns that make up one filing. `needed_by` says whose scenarios
    start from a quarter of the feed: `projections` (the default for a book of loans), `banks` or
    `ramm`.
    """
    name = feed.name
    yield reading_step(feed, settings)
    # Monthly series have names of their own, which [ramm] looks up by the rule itself.
    kinds = [] if "month" in feed.names else kinds_in(feed.names)
    labelled = _spelled_like(feed, kinds)
    corrections = tuple(entry for entry in settings.corrections if entry.feed == name)
    breaks = tuple(entry for entry in settings.breaks if entry.feed == name)
    patterns = tuple(s.files for s in settings.sources if s.feed == name and s.files)
    yield InputStep(
        name=f"check_{name}",
        folder="checked",
        group=Group.INPUTS,
        function=settle,
        outputs=(feed, DATA_CHANGES),
        names={DATA_CHANGES.name: f"{name}_changes"},
        feed=feed,
        inputs={"filed": f"raw/{name}", "notes": f"raw/{name}_notes", **labelled, **(inputs or {})},
        arguments={
            "feed": feed,
            "required": required,
            "whole": feed.key,
            "filing": (),
            "needed_by": "projections" if "total_loans" in feed.names else None,
            "named": spelled_by(settings, kinds),
            "corrections": Setting("corrections", corrections),
            "breaks": Setting("breaks", breaks),
            "patterns": Derived(patterns, "sources"),
            **(arguments or {}),
        },
        rules=(*FEED_RULES, *rules, *reading_rules(feed, settings)),
    )
