"""The one spelling of each bank and segment, which the checked feeds take."""

from collections.abc import Iterable

from assets.names import looked_for, spelled_in
from assets.step import Derived, Every, Group, InputStep, Step
from creditstress.intake.name_rules import NAMES_IN_RETURNS
from creditstress.intake.spellings import label_spellings
from creditstress.segment_titles import is_paper_segment
from creditstress.settings.names import Mention
from creditstress.settings.root import Settings
from creditstress.tables.feeds import A2, ANCHORS, N3, RAPID2, WRITE_OFFS, raw
from creditstress.tables.intake import LABEL_SPELLINGS


def steps(settings: Settings) -> Iterable[Step]:
    def is_in_the_returns(one: Mention) -> bool:
        """The segments of these other settings may be the firms' or the bankruptcies'."""
        elsewhere = ("firms.", "losses.lgd_by_segment", "polynomial_logit.segments")
        if one.kind == "segment":
            return not one.setting.startswith(elsewhere)
        return one.kind in ("bank", "variable", "probit variable")

    segments = tuple(x for x in spelled_in(settings, "segment") if not is_paper_segment(x))
    yield InputStep(
        name="agree_spellings",
        folder="prepared",
        group=Group.INPUTS,
        function=label_spellings,
        outputs=(LABEL_SPELLINGS,),
        inputs={feed.name: Every(raw(feed)) for feed in (A2, N3, RAPID2, ANCHORS, WRITE_OFFS)},
        arguments={
            "segments_in_settings": Derived(segments, "models", "anchor"),
            "mentioned": looked_for(settings, is_in_the_returns),
        },
        rules=(NAMES_IN_RETURNS,),
    )
