"""The step that reads a feed's landing files."""

from assets.step import EachFile, Step
from creditstress.readers.feed import read_feed
from creditstress.rules import Rule
from creditstress.settings.root import Settings
from creditstress.tables.feeds import READING_NOTES, raw
from creditstress.tables.schema import Table


def reading_step(feed: Table, settings: Settings) -> Step:
    return Step(
        name=f"read_{feed.name}",
        folder=f"raw_{feed.name}",
        group="s0_landing",
        function=read_feed,
        outputs=(raw(feed), READING_NOTES),
        inputs={"file": EachFile(feed.name)},
        arguments={"feed": feed},
    )


def reading_rules(feed: Table, settings: Settings) -> tuple[Rule, ...]:
    return ()
