"""The one spelling of each bank and segment, which the checked feeds take."""

from collections.abc import Iterable

from assets.step import Derived, Every, Group, InputStep, Step
from creditstress.readers.spellings import label_spellings
from creditstress.segment_titles import is_paper_segment
from creditstress.settings.root import Settings
from creditstress.tables.feeds import A2, ANCHORS, N3, RAPID2, raw
from creditstress.tables.intake import LABEL_SPELLINGS


def steps(settings: Settings) -> Iterable[Step]:
    named = {*settings.models, *settings.anchor.borrow, *settings.anchor.scale}
    segments = tuple(sorted(name for name in named if not is_paper_segment(name)))
    yield InputStep(
        name="agree_spellings",
        folder="prepared",
        group=Group.INPUTS,
        function=label_spellings,
        outputs=(LABEL_SPELLINGS,),
        inputs={feed.name: Every(raw(feed)) for feed in (A2, N3, RAPID2, ANCHORS)},
        arguments={
            "segments_in_settings": Derived(segments, "models", "anchor.borrow", "anchor.scale")
        },
    )
