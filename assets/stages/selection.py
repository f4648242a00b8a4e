"""Predictor selection: the aggregates at each λ, then the industries, then one list for all λ."""

from collections.abc import Iterable

from assets.step import LOAN_RETURNS, SEED, Derived, Every, Group, Input, Setting, Step, branch
from creditstress.cdm.model_rules import FULL_RANK
from creditstress.cdm.selection import select_for_aggregates, select_for_industries
from creditstress.cdm.specification import JUDGEMENT_HAS_EFFECT, specify_aggregates, specify_models
from creditstress.settings.root import Settings
from creditstress.tables import models

_DATA = {"predictors": "prepared/predictors", "segment_loans": "prepared/segment_loans"}
_NETS = (models.SELECTION_SCORES, models.SELECTION_COEFFICIENTS)


def steps(settings: Settings) -> Iterable[Step]:
    if not settings.project.corporate_model:
        return
    shared = {"sample": Setting("sample"), "selection": Setting("selection")}
    folders = {branch(value): value for value in settings.filter.lambdas}
    for folder, poisson_lambda in folders.items():
        inputs = {"pd_history": f"{folder}/pd_history", **_DATA}
        arguments = {**shared, "poisson_lambda": poisson_lambda, "seed": SEED}
        yield Step(
            name=f"select_{folder}",
            folder=folder,
            group=Group.MODELS,
            function=select_for_aggregates,
            outputs=(*_NETS, models.SECOND_NET_COEFFICIENTS),
            inputs=inputs,
            arguments=arguments,
            only_with=LOAN_RETURNS,
        )
        yield Step(
            name=f"select_industries_{folder}",
            folder=folder,
            group=Group.MODELS,
            function=select_for_industries,
            outputs=_NETS,
            names={table.name: f"industry_{table.name}" for table in _NETS},
            inputs={**inputs, "aggregate_terms": "selection/aggregate_terms"},
            arguments=arguments,
            only_with=LOAN_RETURNS,
        )
    headline: dict[str, Input] = {
        "pd_history": f"{branch(settings.filter.headline)}/pd_history",
        "second_nets": tuple(f"{folder}/second_net_coefficients" for folder in sorted(folders)),
        **_DATA,
    }
    signs = {name: variable.sign for name, variable in settings.variables.items()}
    judged = {**shared, "signs": Derived(signs, "variables"), "models": Setting("models")}
    aggregate_nets = tuple(f"{folder}/selection_coefficients" for folder in sorted(folders))
    yield Step(
        name="specify_aggregates",
        folder="selection",
        group=Group.MODELS,
        function=specify_aggregates,
        outputs=(models.AGGREGATE_TERMS,),
        inputs={"selection_coefficients": aggregate_nets, **headline},
        arguments=judged,
        only_with=LOAN_RETURNS,
    )
    yield Step(
        name="specify_models",
        folder="selection",
        group=Group.MODELS,
        function=specify_models,
        outputs=(models.MODEL_TERMS, models.FINAL_TERMS),
        inputs={"selection_coefficients": Every(models.SELECTION_COEFFICIENTS), **headline},
        arguments=judged,
        rules=(FULL_RANK, JUDGEMENT_HAS_EFFECT),
        only_with=LOAN_RETURNS,
    )
