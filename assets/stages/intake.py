"""The Corporate Default Model's feeds, and how they meet in time."""

from collections.abc import Iterable

from assets.feeds import feed_steps
from assets.step import Derived, Group, InputStep, Setting, Step
from creditstress.cdm.terms import split_term
from creditstress.intake.return_rules import BANK_RULES, LOAN_BOOK_RULES, NO_RESERVED_NAME
from creditstress.intake.series_rules import (
    FEEDS_IN_STEP,
    HAS_FIXED_SERIES,
    JOINS_HISTORY,
    MACRO_RULES,
    SCENARIO_RULES,
    STARTS_FROM_LATEST,
    feed_status,
    scenario_spans,
)
from creditstress.intake.write_off_rules import FILING_RULES, WRITE_OFF_RULES
from creditstress.settings.root import Settings
from creditstress.tables.feeds import A2, ANCHORS, MACRO, N3, RAPID2, SCENARIOS, WRITE_OFFS
from creditstress.tables.intake import FEED_STATUS, SCENARIO_SPANS


def _series_of(settings: Settings, names: Iterable[str]) -> tuple[str, ...]:
    variables = settings.variables
    return tuple(sorted({variables[name].series or name for name in names if name in variables}))


def steps(settings: Settings) -> Iterable[Step]:
    modelled = settings.project.corporate_model
    by_bank = {"filing": ("quarter", "bank"), "filings": Setting("filings")}
    for feed in (A2, N3):
        yield from feed_steps(
            feed,
            settings,
            required=False,
            rules=(*LOAN_BOOK_RULES, *BANK_RULES),
            arguments={**by_bank, "line": feed.key[1:], "checks": Setting("checks")},
        )
    yield from feed_steps(
        WRITE_OFFS,
        settings,
        required=False,
        rules=(NO_RESERVED_NAME, *WRITE_OFF_RULES, *FILING_RULES),
        inputs={"a2": "checked/a2", "n3": "checked/n3"},
        arguments={**by_bank, "line": WRITE_OFFS.key[1:]},
    )
    if modelled:
        arguments = {**by_bank, "line": ("bank",), "whole": ("quarter", "bank")}
        yield from feed_steps(RAPID2, settings, False, BANK_RULES, arguments=arguments)
        yield from feed_steps(ANCHORS, settings, False, arguments={"filing": ANCHORS.key})
    needed = Derived(_series_of(settings, settings.variables), "variables")
    arguments = {"filing": MACRO.key, "needed": needed, "needed_by": "projections"}
    yield from feed_steps(MACRO, settings, modelled, MACRO_RULES, arguments=arguments)
    arguments = {"whole": ("scenario",)}
    yield from feed_steps(SCENARIOS, settings, False, SCENARIO_RULES, arguments=arguments)
    yield InputStep(
        name="find_complete_quarters",
        folder="prepared",
        group=Group.INPUTS,
        function=feed_status,
        outputs=(FEED_STATUS,),
        inputs={
            "a2": "checked/a2",
            "n3": "checked/n3",
            "macro_series": "prepared/macro_series",
            "write_offs": "checked/write_offs",
            **({"rapid2": "checked/rapid2"} if modelled else {}),
        },
        arguments={"needed": needed, "anchor_end": Setting("anchor.end")},
        rules=(FEEDS_IN_STEP,),
    )
    if not modelled:
        return
    corporate = settings.models.get("corporate")
    fixed = settings.selection.unpenalized
    if corporate:
        fixed = (*fixed, *corporate.add) if corporate.terms is None else corporate.terms
    series = _series_of(settings, (split_term(term)[0] for term in fixed))
    yield InputStep(
        name="join_scenarios",
        folder="prepared",
        group=Group.SCENARIOS,
        function=scenario_spans,
        outputs=(SCENARIO_SPANS,),
        inputs={
            "scenarios": "prepared/scenario_series",
            "filed": "raw/scenarios",
            "macro": "prepared/macro_series",
            "feed_status": "prepared/feed_status",
        },
        arguments={"fixed": Derived(series, "variables", "selection.unpenalized", "models")},
        rules=(JOINS_HISTORY, HAS_FIXED_SERIES, STARTS_FROM_LATEST),
    )
