"""The two steps that every feed goes through: read, then check."""

from collections.abc import Iterator, Mapping
from typing import Any

from assets.reading import reading_rules, reading_step
from assets.step import Derived, Group, Input, InputStep, Setting, Step
from creditstress.intake.feed_rules import FEED_RULES
from creditstress.intake.settle import settle
from creditstress.readers.spellings import KINDS
from creditstress.rules import Rule
from creditstress.settings.root import Settings
from creditstress.tables.intake import DATA_CHANGES
from creditstress.tables.schema import Table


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
    default), and `filing`, the columns that make up one filing.
    """
    name = feed.name
    yield reading_step(feed, settings)
    labelled = {"spellings": "prepared/label_spellings"} if set(KINDS) & set(feed.names) else {}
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
            "corrections": Setting("corrections", corrections),
            "breaks": Setting("breaks", breaks),
            "patterns": Derived(patterns, "sources"),
            **(arguments or {}),
        },
        rules=(*FEED_RULES, *rules, *reading_rules(feed, settings)),
    )
