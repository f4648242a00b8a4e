"""Loan books, anchors and predictors."""

from collections.abc import Iterable

from assets.step import ANY_RETURNS, Derived, Group, InputStep, Setting, Step
from creditstress.cdm.anchors import anchors_with_write_offs
from creditstress.cdm.filter_rules import anchor_rules
from creditstress.cdm.loans import loan_books
from creditstress.cdm.model_rules import LGDS_USED
from creditstress.cdm.predictors import predictor_history, scenario_predictors
from creditstress.cdm.sample import LONG_ENOUGH, modelled_segments
from creditstress.intake.series_rules import HAS_RETURNS
from creditstress.losses.model import RECOMMENDED
from creditstress.settings.cdm import SelectionSettings, Variable, Window
from creditstress.settings.root import Settings
from creditstress.tables import history


def steps(settings: Settings) -> Iterable[Step]:
    yield InputStep(
        name="sum_loan_books",
        folder="prepared",
        group=Group.INPUTS,
        function=loan_books,
        outputs=(history.BANK_LOANS, history.SEGMENT_LOANS),
        inputs={"a2": "checked/a2", "n3": "checked/n3", "write_offs": "checked/write_offs"},
        rules=(HAS_RETURNS,) if settings.project.corporate_model else (),
    )
    if not settings.project.corporate_model:
        return
    anchor = settings.anchor
    yield InputStep(
        name="gather_anchors",
        folder="prepared",
        group=Group.INPUTS,
        function=anchors_with_write_offs,
        outputs=(history.ANCHOR_PDS, history.BANK_ANCHOR_PDS),
        inputs={
            "rapid2": "checked/rapid2",
            "anchors": "checked/anchors",
            "write_offs": "checked/write_offs",
            "bank_loans": "prepared/bank_loans",
            "segment_loans": "prepared/segment_loans",
        },
        arguments={
            "window": Setting("anchor", Window(start=anchor.start, end=anchor.end)),
            "include_defaulted": Setting("anchor.include_defaulted"),
            "losses": Setting("losses"),
            "borrow": Setting("anchor.borrow"),
            "scale": Setting("anchor.scale"),
            "fewest_anchors": Setting("checks.fewest_anchors"),
        },
        rules=(*anchor_rules(settings.checks.fewest_anchors), LGDS_USED),
        only_with=ANY_RETURNS,
    )
    variables = {
        name: Variable(series=variable.series, transform=variable.transform)
        for name, variable in settings.variables.items()
    }
    yield InputStep(
        name="transform_history",
        folder="prepared",
        group=Group.INPUTS,
        function=predictor_history,
        outputs=(history.PREDICTORS,),
        inputs={"macro_series": "prepared/macro_series"},
        arguments={"variables": Setting("variables", variables)},
        only_with=ANY_RETURNS,
    )
    optional = settings.projection.headline_model == RECOMMENDED
    yield InputStep(
        name="choose_modelled_segments",
        folder="prepared",
        group=Group.INPUTS,
        function=modelled_segments,
        outputs=(history.MODELLED_SEGMENTS,),
        inputs={"segment_loans": ANY_RETURNS, "predictors": "prepared/predictors"},
        arguments={
            "sample": Setting("sample"),
            "selection": Setting("selection", SelectionSettings(folds=settings.selection.folds)),
            "optional": Derived(optional, "projection.headline_model"),
        },
        rules=(LONG_ENOUGH,),
        only_with=ANY_RETURNS,
    )
    yield InputStep(
        name="transform_scenarios",
        folder="prepared",
        group=Group.SCENARIOS,
        function=scenario_predictors,
        outputs=(history.SCENARIO_PREDICTORS,),
        inputs={
            "scenario_series": "prepared/scenario_series",
            "macro_series": "prepared/macro_series",
            "joined": "prepared/scenario_spans",  # so that its checks come first
        },
        arguments={"variables": Setting("variables", variables)},
        only_with=ANY_RETURNS,
    )
