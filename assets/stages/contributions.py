"""What drives the ARX model, at each λ."""

from collections.abc import Iterable

from assets.step import LOAN_RETURNS, ByScenario, Group, Setting, Step, branch
from creditstress.cdm.contributions import pd_contributions, simulated_history
from creditstress.settings.root import Settings
from creditstress.tables.contributions import PD_CONTRIBUTIONS, SIMULATED_HISTORY


def steps(settings: Settings) -> Iterable[Step]:
    if not settings.project.corporate_model:
        return
    for poisson_lambda in settings.filter.lambdas:
        folder = branch(poisson_lambda)
        fit = {name: f"{folder}/{name}" for name in ("coefficients", "pd_history")}
        yield Step(
            name=f"simulate_history_{folder}",
            folder=folder,
            group=Group.MODELS,
            function=simulated_history,
            outputs=(SIMULATED_HISTORY,),
            inputs=fit | {"fitted_values": f"{folder}/fitted_values"},
            only_with=LOAN_RETURNS,
        )
        yield Step(
            name=f"split_projections_{folder}",
            folder=folder,
            group=Group.PROJECTIONS,
            function=pd_contributions,
            outputs=(PD_CONTRIBUTIONS,),
            inputs={
                **fit,
                "fit_diagnostics": f"{folder}/fit_diagnostics",
                "projections": f"{folder}/projections",
                "predictors": "prepared/predictors",
                "scenario_predictors": "prepared/scenario_predictors",
            },
            arguments={"starting_pds": Setting("projection.starting_pds")},
            by_scenario=ByScenario(),
            batched=True,
            only_with=LOAN_RETURNS,
        )
