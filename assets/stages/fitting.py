"""ARX and quantile regressions at each λ."""

from collections.abc import Iterable

from assets.step import LOAN_RETURNS, SEED, Derived, Group, Setting, Step, branch
from creditstress.cdm.fit import fit_models
from creditstress.cdm.model_rules import FIT_RULES
from creditstress.settings.root import Settings
from creditstress.tables import models

_NONE = Derived(0, "quantiles.bootstrap")


def steps(settings: Settings) -> Iterable[Step]:
    if not settings.project.corporate_model:
        return
    lambdas, quantiles = settings.filter.lambdas, settings.quantiles
    bootstrapped = {"all": lambdas, "headline": (settings.filter.headline,), "none": ()}
    for poisson_lambda in lambdas:
        folder = branch(poisson_lambda)
        resampled = poisson_lambda in bootstrapped[quantiles.bootstrap]
        yield Step(
            name=f"fit_{folder}",
            folder=folder,
            group=Group.MODELS,
            function=fit_models,
            outputs=(
                models.COEFFICIENTS,
                models.FIT_DIAGNOSTICS,
                models.FITTED_VALUES,
                models.SLOPE_TESTS,
            ),
            inputs={
                "pd_history": f"{folder}/pd_history",
                "predictors": "prepared/predictors",
                "segment_loans": "prepared/segment_loans",
                "final_terms": "selection/final_terms",
            },
            arguments={
                "poisson_lambda": poisson_lambda,
                "sample": Setting("sample"),
                "resamples": Setting("quantiles.resamples") if resampled else _NONE,
                "seed": SEED if resampled else 0,
            },
            rules=FIT_RULES,
            only_with=LOAN_RETURNS,
        )
