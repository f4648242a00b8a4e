"""Scenarios projected into PDs and losses at each λ."""

from collections.abc import Iterable

from assets.step import LOAN_RETURNS, ByScenario, Group, Setting, Step, branch
from creditstress.cdm.coverage import COVERAGE_RULES, scenario_coverage
from creditstress.cdm.losses import expected_losses
from creditstress.cdm.model_rules import OVERLAYS_APPLY, PROJECTION_RULES
from creditstress.cdm.projection import MODELS, project_scenarios
from creditstress.settings.root import Settings
from creditstress.tables import results

_PREDICTORS = {
    "predictors": "prepared/predictors",
    "scenario_predictors": "prepared/scenario_predictors",
}


def steps(settings: Settings) -> Iterable[Step]:
    if not settings.project.corporate_model:
        return
    yield Step(
        name="cover_scenarios",
        folder="projection",
        group=Group.PROJECTIONS,
        function=scenario_coverage,
        outputs=(results.SCENARIO_COVERAGE,),
        inputs={
            **_PREDICTORS,
            "scenario_series": "prepared/scenario_series",
            "final_terms": "selection/final_terms",
            "fit_diagnostics": f"{branch(settings.filter.headline)}/fit_diagnostics",
        },
        rules=COVERAGE_RULES,
        suite=True,
        only_with=LOAN_RETURNS,
    )
    overlays = tuple(o for o in settings.overlays if o.model in (None, *MODELS))
    for poisson_lambda in settings.filter.lambdas:
        folder = branch(poisson_lambda)
        own = ("coefficients", "fit_diagnostics", "pd_history")
        yield Step(
            name=f"project_{folder}",
            folder=folder,
            group=Group.PROJECTIONS,
            function=project_scenarios,
            outputs=(results.PROJECTIONS,),
            inputs={
                **{name: f"{folder}/{name}" for name in own},
                **_PREDICTORS,
                "segment_loans": "prepared/segment_loans",
                "covered": "projection/scenario_coverage",  # so that its checks come first
            },
            arguments={
                "path": Setting("projection.path"),
                "starting_pds": Setting("projection.starting_pds"),
                "unreconciled": Setting("projection.unreconciled"),
                "overlays": Setting("overlays", overlays),
            },
            rules=(OVERLAYS_APPLY, *PROJECTION_RULES),
            by_scenario=ByScenario(),
            batched=True,
            only_with=LOAN_RETURNS,
        )
        yield Step(
            name=f"losses_{folder}",
            folder=folder,
            group=Group.PROJECTIONS,
            function=expected_losses,
            outputs=(results.EXPECTED_LOSSES, results.BANK_PROJECTIONS, results.SCENARIO_SUMMARY),
            inputs={"projections": f"{folder}/projections", "bank_loans": "prepared/bank_loans"},
            arguments={"losses": Setting("losses")},
            batched=True,
            only_with=LOAN_RETURNS,
        )
